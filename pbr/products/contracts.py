"""What a product's formulas are written with: the policies that supply their inputs, and a decorator for each sort."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, Self, TypeVar

import numpy as np

from pbr.arrays import Floats, Ints, Mask
from pbr.compiler.definitions import formula as formula
from pbr.compiler.definitions import supplied
from pbr.products.calendar import Calendar
from pbr.products.economy import Economy
from pbr.products.plans import Plan
from pbr.products.policies import Policies

OwnPlan = TypeVar("OwnPlan", bound=Plan, covariant=True)
Found = TypeVar("Found")

of_plan = partial(supplied, "nothing")
by_policy = partial(supplied, "row")
by_policy_year = partial(supplied, "look-up", index="policy_year")
by_month = partial(supplied, "month")
by_month_and_scenario = partial(supplied, "scenario")
by_year_and_scenario = partial(supplied, "scenario", every=12)


@dataclass(frozen=True, eq=False)
class Contracts(Generic[OwnPlan]):
    """Some policies of one plan, about to be projected on some scenarios."""

    plan: OwnPlan
    policies: Policies
    date: dt.date
    calendar: Calendar
    needed: Mask
    """The policy years that the projection touches. Every array by policy year has this shape."""
    economy: Economy
    _found: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def years(self) -> Ints:
        """Of cover, from issue."""
        return -(-self.calendar.end // 12)

    def carried_on(self, by_year: Floats) -> Floats:
        """A year that is not `needed` takes the value of the nearest that is."""
        width = self.needed.shape[1]
        first, last = self.needed.argmax(axis=1), width - 1 - self.needed[:, ::-1].argmax(axis=1)
        return np.take_along_axis(by_year, np.clip(np.arange(width), first[:, None], last[:, None]), axis=1)

    def once(self, find: Callable[[Self], Found]) -> Found:
        """For what several inputs share."""
        if find not in self._found:
            self._found[find] = find(self)
        return self._found[find]
