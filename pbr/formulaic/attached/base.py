"""What a rider's valuation needs to know of its policy."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pbr.arrays import Ints, Money, first_years
from pbr.formulaic import traditional
from pbr.formulaic.reserves import Timing
from pbr.formulaic.riders import Riders
from pbr.formulaic.timing import Clock
from pbr.law.life import Standard
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import NO_DATE, Policies
from pbr.products.traditional.plan import Schedule, TraditionalPlan
from pbr.products.universal.plan import UniversalPlan


@dataclass(frozen=True, eq=False)
class Base:
    plan: TraditionalPlan | UniversalPlan
    policies: Policies
    standard: Standard
    date: dt.date
    timing: Timing

    @classmethod
    def of(cls, plan: LifePlan, policies: Policies, standard: Standard, date: dt.date, timing: Timing) -> "Base":
        assert isinstance(plan, TraditionalPlan | UniversalPlan)
        return cls(plan, policies, standard, date, timing)

    @property
    def width(self) -> int:
        return int(self.standard.years.max())

    @property
    def has_fund(self) -> bool:
        return isinstance(self.plan, UniversalPlan)

    @cached_property
    def schedule(self) -> Schedule:
        assert isinstance(self.plan, TraditionalPlan)
        return traditional.schedule(self.plan, self.policies, self.standard.coverage.law)

    @cached_property
    def billed(self) -> Money:
        """By policy year: the guaranteed premium with any extra, or universal life's planned premium."""
        if isinstance(self.plan, UniversalPlan):
            return self.policies.annual_premium[:, None] * first_years(self.standard.premium_years, self.width)
        return self.schedule.premium + self.plan.extra_premiums(self.policies, self.schedule.premium > 0)

    @cached_property
    def clock(self) -> Clock:
        """For a premium that is billed with the policy's, and ends when that does."""
        single = None if self.has_fund else self.standard.coverage.single_premium
        return Clock.of(self.policies, self.date, self.timing, single)

    @property
    def rider_timing(self) -> Timing:
        """A charge on a fund is taken month by month, so none is deferred."""
        return "exact" if self.has_fund and self.timing == "mean" else self.timing

    def as_paid(self, lives: Policies, rows: Ints) -> Policies:
        """The riders of these `rows`, with the mode and paid-to date of their own premiums."""
        if self.has_fund:
            return replace(lives, premium_mode=np.full(len(rows), 12), paid_to_date=np.full(len(rows), NO_DATE))
        paying = position(lives, self.date).year < self.standard.premium_years[rows]
        paying &= np.isnat(self.policies.disabled_date[rows]) & np.isnat(self.policies.acceleration_date[rows])
        return replace(lives, paid_to_date=np.where(paying, lives.paid_to_date, NO_DATE))

    def spread(self, found: list[tuple[Ints, Riders]]) -> Riders:
        """Nothing for the other policies."""
        count, none = len(self.policies), np.zeros(len(self.policies))
        whole = Riders.join(count, [(np.arange(count), Riders(none, none, none, death_part=none)), *found])
        by_year = {
            name: np.pad(values, ((0, 0), (0, self.width - values.shape[1])), constant_values=np.nan)
            for name, values in whole.by_year.items()
        }
        return replace(whole, by_year=by_year)
