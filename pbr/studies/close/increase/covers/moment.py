"""A point in each policy's life, and what it then holds."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from pbr.arrays import Dates, Floats, Ints, Mask, Money
from pbr.formulaic.reserves import Timing
from pbr.formulaic.timing import Clock
from pbr.products.dates import elapsed, position
from pbr.products.policies import Policies
from pbr.studies.close.increase.lines import Amounts


@dataclass(frozen=True)
class Moment:
    date: Dates
    before_premium: Mask
    """Whether it is the start of that day, so that an anniversary has not passed and a premium has not fallen due."""

    def take(self, rows: Ints) -> "Moment":
        return Moment(self.date[rows], self.before_premium[rows])

    def months(self, policies: Policies) -> Floats:
        return elapsed(policies.issue_date, self.date, 1)

    def rest_of_year(self, policies: Policies) -> Floats:
        fraction = position(policies, self.date).fraction
        return np.where(self.before_premium & (fraction == 0), 0.0, 1 - fraction)

    def clock(self, policies: Policies, timing: Timing, single_premium: Mask | None = None) -> Clock:
        """At the start of an anniversary, the reserve is the terminal one of the year that ends, under any timing."""
        clock = Clock.of(policies, self.date, timing, single_premium)
        if not self.before_premium.any():
            return clock
        now, period = position(policies, self.date), 12 // policies.premium_mode
        due = self.before_premium & (now.month_fraction == 0) & (now.month % period == 0)
        due &= True if single_premium is None else ~single_premium
        unearned = np.where(due, np.maximum(clock.unearned - period / 12, 0.0), clock.unearned)
        premium = clock.premium if timing == "mean" else np.where(due, unearned, clock.premium)
        turning = self.before_premium & (now.fraction == 0)
        return replace(
            clock,
            year=np.where(turning, np.maximum(now.year - 1, 0), clock.year),
            closing=np.where(turning, now.year > 0, clock.closing),
            premium=np.where(turning, 0.0, premium),
            unearned=np.where(turning, 0.0, unearned),
        )


class Cover(Protocol):
    """A reserve that has tabular lines, at one moment."""

    @property
    def name(self) -> str: ...

    @property
    def level(self) -> Money: ...

    def at_issue(self) -> Amounts:
        """The lines that set up `level`, if the moment is that of issue."""

    def walk(self, later: Any) -> Amounts:
        """The lines that take it to the same cover of the same policies at a later moment."""


@dataclass
class Holding:
    """A reserve in the pieces that the analysis follows, for one policy of each row."""

    covers: dict[str, Cover] = field(default_factory=dict)
    layers: Amounts = field(default_factory=Amounts)
    """What is held over the covers, under the part of line 7 that shows its change."""

    def include(self, other: "Holding") -> None:
        self.covers |= other.covers
        self.layers.include(other.layers)
