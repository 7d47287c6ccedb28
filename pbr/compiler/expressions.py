"""What a parsed expression means: on numbers, and on symbols for a kernel.

A kernel cannot raise, and `max(0, 1 / 0)` would pass there unseen. So each step that can fail leaves a test beside
the value, under the conditions on which Python would have reached that step.
"""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pbr.compiler.graph import OPERATIONS
from pbr.compiler.parsing import Tree
from pbr.compiler.symbols import apply, greatest, least, select

CAN_FAIL = {
    "div": "divides by zero",
    "floordiv": "divides by zero",
    "mod": "divides by zero",
    "pow": "takes a power that has no finite value",
    "exp": "takes an exp that is too large",
    "log": "takes the log of a number that is not positive",
    "sqrt": "takes the square root of a negative number",
    "floor": "rounds a number that is not finite",
    "ceil": "rounds a number that is not finite",
}
ON_NUMBERS = {name: operation.function for name, operation in OPERATIONS.items()}
ON_NUMBERS |= {"gt": operator.gt, "ge": operator.ge, "min": min, "max": max}
ON_SYMBOLS: dict[str, Any] = {"gt": operator.gt, "ge": operator.ge, "min": least, "max": greatest}


@dataclass(frozen=True)
class Expression:
    """A function of its terms, in their order. It raises `ArithmeticError`, whose words follow "the formula"."""

    tree: Tree

    def __call__(self, *terms: float) -> float:
        return _value(self.tree, terms)

    def traced(self, terms: Sequence[Any], failures: list[Any]) -> Any:
        return apply("float", _traced(self.tree, terms, True, failures))


def _value(tree: Tree, terms: Sequence[float]) -> float:
    if isinstance(tree, int):
        return float(terms[tree])
    op, *branches = tree
    if op == "if":
        test, yes, no = branches
        return _value(yes if _value(test, terms) else no, terms)
    if op in ("and", "or"):
        for branch in branches:
            if bool(value := _value(branch, terms)) == (op == "or"):
                break
        return value
    values = [_value(branch, terms) for branch in branches]
    try:
        value = float(ON_NUMBERS[op](*values))
    except (ArithmeticError, ValueError):
        value = math.nan
    if op in CAN_FAIL and not math.isfinite(value):
        raise ArithmeticError(CAN_FAIL[op])
    return value


def _traced(tree: Tree, terms: Sequence[Any], reached: Any, failures: list[Any]) -> Any:
    def of(branch: Tree, condition: Any = True) -> Any:
        return _traced(branch, terms, apply("and", reached, condition), failures)

    if isinstance(tree, int):
        return terms[tree]
    op, *branches = tree
    if op == "if":
        test = of(branches[0])
        return select(test, of(branches[1], test), of(branches[2], apply("not", test)))
    if op in ("and", "or"):
        value = of(branches[0])
        for branch in branches[1:]:
            goes_on = value if op == "and" else apply("not", value)
            value = select(goes_on, of(branch, goes_on), value)
        return value
    values = [apply("float", of(branch)) for branch in branches]
    value = ON_SYMBOLS[op](*values) if op in ON_SYMBOLS else apply(op, *values)
    if op in CAN_FAIL:
        failures.append(apply("and", reached, apply("not", abs(value) < math.inf)))
    return value


def within(value: Any, bounds: tuple[float, float] | None) -> Any:
    """Whether a user's formula has given a usable value. With no bounds it need only be finite."""
    return abs(value) < math.inf if bounds is None else apply("and", value >= bounds[0], value <= bounds[1])
