"""Planned premiums that fell due by the valuation date, and are on their way.

VM-20 §7.B.1.a projects due premiums, and leaves their timing to the company. A flexible premium is never owed, so the
longer it is late, the less of it is expected.
"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, at
from pbr.products.dates import add_months, position
from pbr.products.policies import Policies
from pbr.products.universal.rates import Account
from pbr.products.universal.terms.planned_premiums import Planned, PlannedPremium

EXPECTED_DAYS = 61
"""The usual grace period of universal life. Premiums that are no later are expected in full."""
GIVEN_UP_DAYS = 92
MOST_INSTALMENTS = 4
"""That can fall due in `GIVEN_UP_DAYS`."""
DUE_DATE_DAYS = 3
"""A system that bills on the 28th is this far from a due date at a month's end."""


def paid_to_a_due_date(policies: Policies, date: dt.date) -> Mask:
    """Where `paid_to_date` tells which premiums have come. Some systems give the date of the last deduction instead."""
    due = add_months(policies.issue_date, position(policies, date).paid_to)
    return np.abs(policies.paid_to_date - due) <= np.timedelta64(DUE_DATE_DAYS, "D")


def days_unpaid(policies: Policies, date: dt.date, premium_years: Ints, terms: PlannedPremium | None = None) -> Ints:
    """Since the planned premium nearest to `paid_to_date` fell due; negative if none is unpaid."""
    first = position(policies, date).paid_to
    due = add_months(policies.issue_date, first)
    days = (np.datetime64(date) - np.fmax(due, policies.paid_to_date - DUE_DATE_DAYS)).astype(np.int64)
    return np.where(Planned.of(terms, policies, premium_years).yearly_at(first[:, None])[:, 0] > 0, days, -1)


def days_late(policies: Policies, date: dt.date, premium_years: Ints, terms: PlannedPremium | None = None) -> Ints:
    """The same, where `paid_to_date` leaves no doubt of which premium that is."""
    if not (policies.paid_to_date <= np.datetime64(date) + DUE_DATE_DAYS).any():
        return np.full(len(policies), -1)
    return np.where(paid_to_a_due_date(policies, date), days_unpaid(policies, date, premium_years, terms), -1)


def received_this_year(planned: Planned, date: dt.date) -> Money:
    """Since the last anniversary. Where the in-force does not say, it is the planned premiums that are not late."""
    policies, now = planned.policies, position(planned.policies, date)
    paid_to = np.where(paid_to_a_due_date(policies, date), now.paid_to, np.maximum(now.paid_to, now.next_due))
    stated = policies.premium_this_year
    return np.where(np.isnan(stated), _planned_in_year(planned, now.year, paid_to), stated)


def _planned_in_year(planned: Planned, year: Ints, stop: Ints) -> Money:
    return at(planned.due(12 * year, np.minimum(stop, 12 * (year + 1)), int(year.max(initial=0)) + 1), year)


@dataclass(frozen=True)
class LatePremiums:
    """By policy and instalment. With none in the block, there are no columns."""

    amount: Money
    """What is expected of each."""
    year: Ints
    """The index of the policy year in which it fell due."""
    months: Floats
    """From then to the valuation date."""
    months_in_year: Floats
    """Those of them that lie in that policy year."""
    received: Money
    """The premiums that have come for that policy year."""

    @classmethod
    def none(cls, count: int) -> "LatePremiums":
        empty = np.zeros((count, 0))
        return cls(empty, np.zeros((count, 0), dtype=np.int64), empty, empty, empty)

    @classmethod
    def of(
        cls, policies: Policies, date: dt.date, premium_years: Ints, terms: PlannedPremium | None = None
    ) -> "LatePremiums":
        days = days_late(policies, date, premium_years, terms)
        expected = np.interp(days, (EXPECTED_DAYS, GIVEN_UP_DAYS), (1.0, 0.0)) * (days >= 0)
        if not expected.any():
            return cls.none(len(policies))
        now, mode = position(policies, date), policies.premium_mode[:, None]
        due = now.paid_to[:, None] + 12 // mode * np.arange(MOST_INSTALMENTS)
        planned = Planned.of(terms, policies, premium_years)
        amount = expected[:, None] * planned.yearly_at(due) / mode
        amount = amount * (due <= now.month[:, None])
        months = np.where(amount > 0, (now.month + now.month_fraction)[:, None] - due, 0.0)
        year, last_year = np.where(amount > 0, due // 12, 0), np.maximum(now.year - 1, 0)
        this, last = received_this_year(planned, date), _planned_in_year(planned, last_year, now.paid_to)
        received = np.where(year == now.year[:, None], this[:, None], last[:, None])
        return cls(amount, year, months, np.minimum(months, 12 - due % 12), received)

    def years(self, width: int) -> Mask:
        """The policy years in which they fell due."""
        return np.asarray(((self.year[..., None] == np.arange(width)) & (self.amount[..., None] > 0)).any(axis=1))

    def scaled(self, share_paid: Floats) -> "LatePremiums":
        """Given the share of planned premiums that is paid, by policy year."""
        return replace(self, amount=self.amount * np.take_along_axis(share_paid, self.year, axis=1))

    @property
    def total(self) -> Money:
        return self.amount.sum(axis=1)

    def in_year(self, year: Ints) -> Money:
        """Those that fell due in the policy year with this index."""
        return (self.amount * (self.year == year[:, None])).sum(axis=1)

    def over_target(self, terms: Account) -> Money:
        """The part of each that is beyond the target premium of the year in which it fell due."""
        if terms.target is None:
            return np.zeros(self.amount.shape)
        so_far = np.tril(self.year[:, :, None] == self.year[:, None, :]) * self.amount[:, None, :]
        over = self.received + so_far.sum(axis=2) - np.take_along_axis(terms.target, self.year, axis=1)
        return np.clip(over, 0.0, self.amount)

    def to_fund(self, terms: Account) -> Money:
        """What they add to a fund, which earns nothing on a premium that it has not had."""
        return self._net(terms).sum(axis=1)

    def to_guarantee(self, terms: Account) -> Money:
        """What they add to a guarantee's account on the valuation date. It counts them as paid when due."""
        if not isinstance(terms.interest, np.ndarray):
            return (self._net(terms) * (1 + terms.interest) ** (self.months / 12)).sum(axis=1)
        years = self.year, np.minimum(self.year + 1, terms.interest.shape[1] - 1)
        then, later = (1 + np.take_along_axis(terms.interest, year, axis=1) for year in years)
        growth = then ** (self.months_in_year / 12) * later ** ((self.months - self.months_in_year) / 12)
        return (self._net(terms) * growth).sum(axis=1)

    def _net(self, terms: Account) -> Money:
        load, on_excess = (np.take_along_axis(rates, self.year, axis=1) for rates in (terms.load, terms.load_on_excess))
        return self.amount * (1 - load) - self.over_target(terms) * (on_excess - load)
