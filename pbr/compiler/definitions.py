"""The two things that a name can stand for: a formula, or an input.

A formula is a pure function of single numbers. Each argument names what it needs: an input, another formula,
`previous_NAME` for last month's value of one, or `standard` for the formula that it replaces. What has a previous
value needs an `opening_NAME` too. A tuple of fixed length is a vector.
"""

import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Literal

from pbr.arrays import Ints, Mask

PREVIOUS, OPENING, STANDARD = "previous_", "opening_", "standard"
STEP = "step"
"""The month being worked out, from 1. A row may have a step 0 before it, which sees the inputs of month 1."""
KINDS: dict[Any, type] = {int: int, Ints: int, bool: bool, Mask: bool}


@dataclass(frozen=True)
class Formula:
    name: str
    function: Callable[..., Any]
    needs: tuple[str, ...]
    """The name behind each argument."""
    unit: str
    meaning: str
    public: bool = False
    """Whether a user's formula may read it."""
    bounds: tuple[float, float] | None = None
    """A user may replace it if it has these, and the value must then lie within them."""
    keeps: str = ""
    """The name by which other formulas may read the `standard` that it replaces."""

    @property
    def shape(self) -> Hashable:
        """All that a kernel depends on."""
        return self.name, self.function, self.needs, self.bounds


@dataclass(frozen=True)
class Input:
    """Numbers that are made before a kernel runs. `supply` is called only if some formula needs them."""

    name: str
    supply: Callable[[Any], Any]
    by: Literal["nothing", "row", "month", "look-up", "scenario"]
    unit: str
    meaning: str
    kind: type = float
    public: bool = False
    index: str = ""
    """Of a look-up, which is by row and column: the formula that gives the column, from 1."""
    every: int = 1
    """Of an input by time and scenario: the months for which each value holds."""
    size: int = 0
    """The length of a vector by row, which has a column for each element."""

    @property
    def shape(self) -> Hashable:
        return self.name, self.by, self.kind, self.index, self.every, self.size


Definition = Formula | Input


def formula(
    unit: str, *, public: bool = False, bounds: tuple[float, float] | None = None, keeps: str = ""
) -> Callable[[Callable[..., Any]], Formula]:
    def define(function: Callable[..., Any]) -> Formula:
        needs = tuple(inspect.signature(function).parameters)
        readable = public or bool(bounds)
        return Formula(function.__name__, function, needs, unit, _meaning(function), readable, bounds, keeps)

    return define


def supplied(by: Any, unit: str, **options: Any) -> Callable[[Callable[[Any], Any]], Input]:
    """Makes an `Input` of a function. Its return annotation tells whole numbers and flags from amounts."""

    def define(supply: Callable[[Any], Any]) -> Input:
        kind = KINDS.get(supply.__annotations__.get("return"), float)
        return Input(supply.__name__, supply, by, unit, _meaning(supply), kind, **options)

    return define


def _meaning(function: Callable[..., Any]) -> str:
    return " ".join(inspect.cleandoc(function.__doc__ or "").split("\n\n")[0].split())
