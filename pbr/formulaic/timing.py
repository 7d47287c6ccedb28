"""From terminal values and yearly net premiums to the valuation date."""

import datetime as dt
from dataclasses import dataclass, fields

import numpy as np

from pbr.arrays import Dates, Floats, Ints, Mask, Money, at
from pbr.formulaic.reserves import Timing
from pbr.products.dates import elapsed, position
from pbr.products.policies import Policies


@dataclass(frozen=True)
class Clock:
    """The weights of one timing convention for each policy. Terminal values have a column 0, for the date of issue."""

    year: Ints
    """The index of the current policy year."""
    closing: Floats
    """The weight of the next terminal value: a half, or the part of the year that has passed."""
    premium: Floats
    """The share of the year's net premium in the reserve: a half, or the unearned part."""
    unearned: Floats
    """The part of a year to the next due date, or the paid-to date if later, but not past the anniversary."""
    paid_to: Floats
    """Years from issue to the first unpaid premium."""
    assumed_paid_to: Floats
    """Years from issue to the first premium that the reserve does not take as paid."""

    @classmethod
    def of(
        cls, policies: Policies, date: dt.date | Dates, timing: Timing, single_premium: Mask | None = None
    ) -> "Clock":
        """A `single_premium` has no mode and is never deferred: it is part of the value at issue."""
        now = position(policies, date)
        period = 12 // policies.premium_mode
        passed = now.fraction if (period == 12).all() else _part_of_period(policies, date, period)
        covered_to = np.clip(now.paid_to, now.next_due, 12 * (now.year + 1))
        unearned = ((1 - passed) * period + covered_to - now.next_due) / 12
        half = np.full(len(policies), 0.5)
        closing = now.fraction if timing == "exact" else half
        premium, assumed = (half, now.year + 1.0) if timing == "mean" else (unearned, covered_to / 12)
        paid_to = now.paid_to / 12
        if single_premium is not None:
            premium = np.where(single_premium, 1 - closing, premium)
            unearned = np.where(single_premium, 1 - now.fraction, unearned)
            paid_to = np.where(single_premium, assumed, paid_to)
        return cls(now.year, closing, premium, unearned, paid_to, np.asarray(assumed))

    def take(self, rows: Ints | Mask | slice) -> "Clock":
        return Clock(*(getattr(self, item.name)[rows] for item in fields(self)))

    def current(self, by_year: Floats) -> Floats:
        return at(by_year, self.year)

    def between(self, last: Money, following: Money) -> Money:
        return (1 - self.closing) * last + self.closing * following

    def reserve(
        self, terminal: Money, net_premium: Money, endowment: Money | None = None, *, floored: bool = False
    ) -> Money:
        """The mean, mid-terminal or exact reserve. An `endowment` due at the year's end is part of the next terminal.

        With `floored`, a negative terminal reserve counts as zero.
        """
        last, following = at(terminal, self.year), at(terminal, self.year + 1)
        if floored:
            last, following = np.maximum(last, 0.0), np.maximum(following, 0.0)
        if endowment is not None:
            following = following + self.current(endowment)
        return self.between(last, following) + self.premium * self.current(net_premium)

    def cash_value(self, by_year: Money, endowment: Money | None = None, at_issue: Money | float = 0.0) -> Money:
        """Cash values by policy year, which include any endowment then due, weighted as the terminal reserves are."""
        before = np.maximum(self.year - 1, 0)
        last = at(by_year, before) - (0.0 if endowment is None else at(endowment, before))
        return self.between(np.where(self.year > 0, np.maximum(last, 0.0), at_issue), self.current(by_year))

    def tabular_cost(self, cost: Money) -> Money:
        """Model 830 §6C: of a year's `cost`, a half under mean reserves, and otherwise the part that is paid for."""
        return self.premium * self.current(cost)

    def deferred_premiums(self, net_premium: Money) -> Money:
        """The net premiums that the reserve takes as paid and that are not: those due and, if mean, those deferred."""
        unpaid = np.zeros(len(self.year))
        for back in range(int(np.max(self.year - np.floor(self.paid_to), initial=0)) + 1):
            year = self.year - back
            share = np.minimum(self.assumed_paid_to, year + 1) - np.maximum(self.paid_to, year)
            owed = np.fmax(at(net_premium, np.maximum(year, 0)), 0.0)
            unpaid += np.where(year >= 0, np.maximum(share, 0.0) * owed, 0.0)
        return unpaid


def _part_of_period(policies: Policies, date: dt.date | Dates, period: Ints) -> Floats:
    """The part of the current modal period that has passed, by days."""
    passed, days = np.empty(len(policies)), np.broadcast_to(np.asarray(date, "datetime64[D]"), len(policies))
    for months in np.unique(period):
        alike = period == months
        passed[alike] = elapsed(policies.issue_date[alike], days[alike], int(months)) % 1
    return passed
