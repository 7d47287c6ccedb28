"""The same formulas as plain Python, for one row on one scenario. It is slow, and shows every name."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbr.compiler.definitions import OPENING, STEP, Formula, Input
from pbr.compiler.expressions import Expression, within
from pbr.compiler.model import Model


@dataclass(eq=False)
class Failure(ArithmeticError):
    """A name had no usable value. `reason` follows the name."""

    name: str
    reason: str
    row: int
    step: int
    scenario: int

    def __str__(self) -> str:
        return f"{self.name} {self.reason} for row {self.row}, in step {self.step} of scenario {self.scenario}."


def evaluate(
    model: Model, wanted: Iterable[str], inputs: Mapping[str, Any], steps: range, row: int = 0, scenario: int = 0
) -> Iterator[dict[str, Any]]:
    """For each step, the value of all that the `wanted` names rest on."""
    ordered = model.ordered(wanted)
    needs = {need for definition in ordered for need in model.needs(definition.name)}
    balances = {name: balance for name in needs if (balance := model.carried(name))}

    def work_out(definitions: Iterable[Formula | Input], values: dict[str, Any]) -> dict[str, Any]:
        for definition in definitions:
            try:
                if isinstance(definition, Input):
                    values[definition.name] = _read(definition, inputs[definition.name], values, row, scenario)
                else:
                    values[definition.name] = _applied(definition, values)
            except ArithmeticError as error:
                raise Failure(definition.name, str(error), row, values[STEP], scenario) from None
        return values

    openings = work_out(model.ordered(OPENING + balance for balance in balances.values()), {STEP: steps.start})
    previous = {name: openings[OPENING + balance] for name, balance in balances.items()}
    for step in steps:
        values = work_out(ordered, previous | {STEP: step})
        previous = {name: values[balance] for name, balance in balances.items()}
        yield values


def _read(given: Input, array: Any, values: Mapping[str, Any], row: int, scenario: int) -> Any:
    month = max(values[STEP] - 1, 0)
    if given.by == "look-up":
        if not 1 <= values[given.index] <= array.shape[1]:
            raise ArithmeticError(f"has nothing for {given.index} {values[given.index]}")
        return given.kind(array[row, values[given.index] - 1])
    if given.by == "scenario":
        return given.kind(array[month // given.every, scenario if array.shape[1] > 1 else 0])
    found = array if given.by == "nothing" else array[row if given.by == "row" else month]
    return tuple(map(given.kind, found)) if given.size else given.kind(found)


def _applied(formula: Formula, values: Mapping[str, Any]) -> Any:
    value = formula.function(*(values[need] for need in formula.needs))
    if isinstance(value, complex) or not (
        np.isfinite(value).all() if isinstance(value, tuple) else math.isfinite(value)
    ):
        raise ArithmeticError("is not finite")
    if isinstance(formula.function, Expression) and formula.bounds and not within(value, formula.bounds):
        raise ArithmeticError(f"gives {value:g}, which is not from {formula.bounds[0]:g} to {formula.bounds[1]:g},")
    return value
