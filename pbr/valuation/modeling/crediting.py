"""Bringing credited rates into agreement with the earned rates that they follow (VM-20 §7.C)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from cluster import Shelf
from pbr.arrays import Floats, Money
from pbr.errors import InputError, Problem
from pbr.manual.vm20.groups import Method
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.records import Saved, task
from pbr.valuation.tasks.steps import Steps, Wave

Rates = Saved[list[Floats]]
"""By segment: the portfolio's rates, by year and scenario, on one chunk."""


class Pass(Protocol):
    """One projection of liabilities and assets."""

    @property
    def outcome(self) -> Money:
        """The amounts that must settle."""

    @property
    def earned(self) -> list[Rates]:
        """By chunk."""


AnyPass = TypeVar("AnyPass", bound=Pass)


@dataclass(frozen=True, eq=False)
class Agreement(Generic[AnyPass]):
    last: AnyPass
    changes: list[float]
    """The change in the outcome at each pass after the first."""
    followed: list[Rates]
    """What the last pass's liabilities followed."""


@dataclass(frozen=True, eq=False)
class Earned:
    by_segment: list[Floats]


def agree(
    prefix: str,
    first: AnyPass,
    again: Callable[[str, list[Rates], AnyPass], Steps[AnyPass]],
    change: Callable[[Money, Money], float],
    method: Method,
    where: str,
) -> Steps[Agreement[AnyPass]]:
    """Project `again`, given a key, the rates to follow and the last pass, until the outcome hardly changes.

    A year's rate follows from earlier cash flows, so the passes close in quickly. Where a pass undoes most of the last
    one, as it can when a portfolio is nearly empty, later passes go only half as far.
    """
    latest, followed, changes = first, first.earned, []
    step, last_move = 1.0, np.zeros(first.outcome.shape)
    for number in range(1, method.most_passes):
        key, earlier = f"{prefix}/{number}", latest
        followed = earlier.earned if step == 1 else (yield from _towards(key, followed, earlier.earned, step))
        latest = yield from again(key, followed, earlier)
        changes.append(change(earlier.outcome, latest.outcome))
        if changes[-1] <= method.crediting_tolerance:
            return Agreement(latest, changes, followed)
        move = latest.outcome - earlier.outcome
        if (move * last_move).sum() < -0.5 * (last_move**2).sum():
            step /= 2
        last_move = move
    raise unsettled(f"Credited rates and the portfolio's earned rates did not settle {where}.", "most_passes")


def greatest_change(before: Money, after: Money, scale: float) -> float:
    """As a share of the amounts' size, or of `scale` if that is more."""
    return float(np.abs(after - before).max() / max(np.abs(after).mean(), scale))


def unsettled(message: str, key: str) -> InputError:
    remedy = "Raise it, or review the strategy."
    return InputError(Problem("No convergence", message, column=f"vm20.{key}", remedy=remedy))


def _towards(key: str, old: list[Rates], new: list[Rates], step: float) -> Steps[list[Rates]]:
    tasks = [
        task(f"{key}/rates/{number}", costs.TASK, move_rates, before, after, step)
        for number, (before, after) in enumerate(zip(old, new, strict=True))
    ]
    yield Wave("liabilities", tasks)
    return [each.result.part(lambda moved: moved.by_segment) for each in tasks]


def move_rates(shelf: Shelf, old: Rates, new: Rates, step: float) -> Earned:
    pairs = zip(old.load(shelf), new.load(shelf), strict=True)
    return Earned([before + step * (after - before) for before, after in pairs])
