"""A guarantee's account whose terms follow its balance, or that has two buckets, or a loan to stay above.

No recursion runs backwards through these. So each amount is searched for, by rolling forward to see whether it lasts.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, at, first_years, ratio
from pbr.products.calendar import Calendar
from pbr.products.dates import Position
from pbr.products.universal.late_premiums import LatePremiums
from pbr.products.universal.ledger import Ledger
from pbr.products.universal.rates import Account
from pbr.products.universal.search import TOLERANCE, least

HALF_A_CENT = 0.005
"""Balances are given to the cent, so one has passed a threshold only when it is further from it than this."""
FOR_EACH_YEAR, ESTIMATE = 1e-9, 1e-4
"""The tolerances of amounts that are found for every year to come. An estimate serves only to choose a period."""


@dataclass(frozen=True)
class Rolled:
    balance: Money
    excess: Money
    """The part of it that is in the excess bucket."""
    margin: Money
    """The least by which it was over any loan, after a deduction."""

    @property
    def basic(self) -> Money:
        return np.maximum(self.balance - self.excess, 0.0)


@dataclass(frozen=True, kw_only=True)
class TieredLedger(Ledger):
    """`terms` are those of the lowest tier, and of the basic bucket."""

    negative: Account | None = None
    tiers: tuple[tuple[Money, Account], ...] = ()
    """Each set of terms, with the balance above which it applies."""
    banded: bool = False
    bucket: Account | None = None
    bucket_from_year: int | None = None
    """The policy year from which all premium goes to `bucket`. With none, what is over the target does."""
    excess_first: bool = True
    basic: Money
    """The basic bucket on the valuation date. What an opening balance has beyond it is in the excess bucket."""
    loan: Money
    """Taken back to issue at its own interest."""
    loan_growth: float = 1.0

    @classmethod
    def like(cls, ledger: Ledger) -> "TieredLedger":
        if isinstance(ledger, TieredLedger):
            return ledger
        count = len(ledger.years)
        return cls(**vars(ledger), basic=np.zeros(count), loan=np.zeros(count))

    def take(self, rows: Ints | Mask) -> "TieredLedger":
        negative, bucket = (terms and terms.cells(rows) for terms in (self.negative, self.bucket))
        tiers = tuple((above[rows], terms.cells(rows)) for above, terms in self.tiers)
        by_policy: dict[str, Any] = vars(super().take(rows)) | {"basic": self.basic[rows], "loan": self.loan[rows]}
        return replace(self, negative=negative, tiers=tiers, bucket=bucket, **by_policy)

    def sets(self) -> list[Ledger]:
        """Each set of charges and credits, as if it were the only one. The interest on a deficit is no credit."""
        found = [self.terms, *(terms for _, terms in self.tiers)]
        if self.negative is not None:
            found.append(replace(self.negative, interest=self.terms.interest))
        if self.bucket is not None:
            found.append(self.bucket)
            found = found if self.bucket_from_year else [terms.with_one_load() for terms in found]
        return [Ledger(terms, self.face, self.level, self.corridor, self.years, self.mode) for terms in found]

    def moved(
        self,
        premium: Money | float,
        opening: Money | float,
        start: Ints | int,
        stop: Ints | int,
        before: Floats | float = 0.0,
        after: Floats | float = 1.0,
        *,
        rows: Ints | None = None,
        scale: Floats | float = 1.0,
        basic: Money | None = None,
    ) -> Rolled:
        """From `before` of a month before month `start`, to `after` of the way through the month before `stop`.

        What is paid is `scale` times `premium`. With `rows`, the other arguments have an entry for each of them.
        `basic` is the basic bucket at the opening, if that is not the valuation date.
        """
        from pbr.products.universal.tiers.roll_kernel import roll

        rows = np.arange(len(self.face)) if rows is None else rows
        scale, before, after, balance = (np.full(len(rows), x, np.float64) for x in (scale, before, after, opening))
        months = np.full(len(rows), start, np.int64), np.minimum(stop, 12 * self.years[rows]).astype(np.int64)
        excess, margin = np.zeros((2, len(rows)))
        if self.bucket is not None:
            excess = np.maximum(balance - (self.basic[rows] if basic is None else basic), 0.0)
        paid = premium if np.shape(premium) == self.terms.coi.shape else np.full(self.terms.coi.shape, premium)
        fixed = self._fixed
        arguments: Any = (*fixed[:3], np.require(paid, np.float64, ("C", "W")), *fixed[3:], rows, scale, *months)
        arguments += (before, after, balance, excess, margin)
        roll(*arguments)
        return Rolled(balance, excess, margin)

    def at_start(self, today: Rolled, calendar: Calendar) -> Rolled:
        """On the monthiversary that stands for the valuation date, so as to reach the next one as the contract does."""
        following, moved_back = calendar.deducted + 1, calendar.deducted + 1 - calendar.start
        due = self.moved(0.0, today.balance, following, 0, before=calendar.shift + moved_back, basic=today.basic)
        held = self.moved(0.0, today.balance, following, 0, before=calendar.shift, basic=today.basic)
        for _ in range(3 * self.banded):  # the rate then follows the balance, and so differs a little between dates
            grown = self.moved(0.0, held.balance, following, 0, before=1.0 * moved_back)
            held = replace(held, balance=held.balance * ratio(due.balance, grown.balance, 1.0))
        return held

    def holding(self, balance: Money) -> Rolled:
        """The valuation date's `balance`, in its buckets."""
        return self.moved(0.0, balance, 0, 0)

    def with_late(self, balance: Money, late: LatePremiums) -> Rolled:
        """Late premiums count as paid when due, on the terms of today's balance or, if that is negative, of none."""
        if self.bucket is None:
            credit = late.to_guarantee(self.terms)
            for above, terms in self.tiers:
                reached = balance > at(above, late.year.max(axis=1, initial=0)) + HALF_A_CENT
                credit = np.where(reached, late.to_guarantee(terms), credit)
            return Rolled(balance + credit, np.zeros(len(balance)), balance + credit)
        if self.bucket_from_year:
            later, basic, bucket = late.amount * (late.year + 1 >= self.bucket_from_year), self.terms, self.bucket
        else:
            later, basic, bucket = late.over_target(self.terms), self.terms.with_one_load(), self.bucket.with_one_load()
        to_basic = replace(late, amount=late.amount - later).to_guarantee(basic)
        to_excess = replace(late, amount=later).to_guarantee(bucket)
        total = balance + to_basic + to_excess
        return Rolled(total, np.minimum(np.maximum(balance - self.basic, 0) + to_excess, np.maximum(total, 0)), total)

    def balance_on(self, premium: Money, where: Position, *, lowest: float = -np.inf) -> Money:
        rolled = self.moved(premium, 0.0, 0, where.month + 1, after=where.month_fraction)
        return np.where(where.year < self.years, rolled.balance, 0.0)

    def level_premium(
        self, paying: Mask, target: Money | float = 0.0, opening: Money | float = 0.0, start: Ints | int = 0
    ) -> tuple[Money, Money]:
        """The least balances that go with it are not found, and are NaN."""
        assert not np.any(target), "a guarantee's account need not end with anything"
        rows = np.arange(len(self.face))
        premium = self.least_premium(paying, rows, self._each(opening), self._each(start, np.int64), 12 * self.years)
        return premium, np.full((len(rows), self.width + 1), np.nan)

    def least_premium(
        self,
        paying: Mask,
        rows: Ints,
        opening: Money,
        start: Ints,
        stop: Ints,
        basic: Money | None = None,
        tolerance: float = TOLERANCE,
    ) -> Money:
        """For each of `rows`, the level premium in the `paying` years that lasts from `start` to `stop`."""
        unit, held = paying.astype(np.float64), self.basic[rows] if basic is None else basic

        def margin(some: Ints, premium: Money) -> Money:
            months = start[some], stop[some]
            return self.moved(unit, opening[some], *months, rows=rows[some], scale=premium, basic=held[some]).margin

        return least(margin, self.face[rows] / 100, tolerance)

    def least_opening(
        self,
        rows: Ints,
        start: Ints,
        stop: Ints,
        before: Floats,
        basic: Money | None = None,
        tolerance: float = TOLERANCE,
    ) -> Money:
        """For each of `rows`, the balance that lasts with no premium."""
        none, held = np.zeros(self.terms.coi.shape), self.basic[rows] if basic is None else basic
        if self.bucket_from_year:  # until that year, a single premium would all go to the basic bucket
            held = np.where(start <= 12 * (self.bucket_from_year - 1), np.inf, held)

        def margin(some: Ints, balance: Money) -> Money:
            months = start[some], stop[some]
            return self.moved(none, balance, *months, before[some], rows=rows[some], basic=held[some]).margin

        return least(margin, self.face[rows] / 10, tolerance)

    def fully_funded(self, where: Position) -> Money:
        """The basic bucket is taken as it stands, and what is lacking or to spare is that of the excess bucket."""
        return self.least_opening(np.arange(len(self.face)), where.month + 1, 12 * self.years, 1 - where.month_fraction)

    def funding_by_year(self, where: Position) -> Money:
        alike, rows, year = self._years_to_come(where)
        needed = np.zeros(self.terms.coi.shape)
        start, before = where.month[rows] + 1, 1 - where.month_fraction[rows]
        needed[rows, year] = self.least_opening(rows, start, 12 * (year + 1), before, tolerance=FOR_EACH_YEAR)
        return needed[alike]

    def level_funding_by_year(self, paying: Mask, where: Position) -> tuple[Money, Money]:
        """For a guarantee that ends with each year to come: its level premium, and the balance left by it today."""
        alike, rows, year = self._years_to_come(where, paying)
        premium, balance = np.zeros((2, *self.terms.coi.shape))
        none = np.zeros(len(rows), dtype=np.int64)
        level = self.least_premium(paying, rows, np.zeros(len(rows)), none, 12 * (year + 1), tolerance=ESTIMATE)
        stop, after = where.month[rows] + 1, where.month_fraction[rows]
        rolled = self.moved(paying.astype(np.float64), 0.0, 0, stop, after=after, rows=rows, scale=level)
        premium[rows, year], balance[rows, year] = level, rolled.balance
        return premium[alike], balance[alike]

    def minimum_premiums(self, premium_years: Ints) -> Money:
        last = np.minimum(premium_years, self.years)
        premium, (rows, year) = np.zeros(self.terms.coi.shape), np.nonzero(first_years(last, self.width))
        stop = 12 * np.where(year + 1 == last[rows], self.years[rows], year + 1)
        paying = first_years(last, self.width)
        premium[rows, year] = self.least_premium(paying, rows, np.zeros(len(rows)), 12 * year, stop)
        return premium

    def _years_to_come(self, where: Position, *traits: np.ndarray) -> tuple[Ints, ...]:
        """For each policy, the first of those in a row that are like it. Then the rows and years to come of those.

        A cash flow test values each policy on several funds, which make no difference here.
        """
        rows, differs = np.arange(len(self.face)), np.zeros(len(self.face), dtype=bool)
        arrays = (each for each in self._fixed if isinstance(each, np.ndarray))
        for values in (*arrays, self.years, self.basic, where.month, where.month_fraction, *traits):
            differs[1:] |= (values[1:] != values[:-1]).any(axis=tuple(range(1, values.ndim)))
        alike = np.maximum.accumulate(rows * differs)
        to_come = first_years(self.years, self.width) & ~first_years(where.year, self.width)
        return alike, *np.nonzero(to_come & (alike == rows)[:, None])

    def _arguments(self, premium: Money, start: Ints | int, stop: Ints | None = None) -> tuple[Any, ...]:
        raise TypeError("The recursions of a plain account would pass over the tiers of this one.")

    @cached_property
    def _fixed(self) -> tuple[Any, ...]:
        """The kernel's arguments that no roll changes."""
        own, shape = self.terms, self.terms.coi.shape
        sets: tuple[tuple[Money | float, Account], ...] = ((0.0, self.negative or own), (0.0, own), *self.tiers)
        bucket = np.zeros((shape[0], 0, 6)) if self.bucket is None else _figures(0.0, self.bucket)
        return (
            np.stack([_figures(above, terms) for above, terms in sets], axis=2),
            bucket,
            np.full(shape, np.inf if own.target is None else own.target),
            *(self._each(values) for values in (self.face, self.level)),
            self._each(self.mode, np.int64),
            self._each(self.loan),
            *(float(figure) for figure in (self.loan_growth, own.risk_discount, own.risk_before_charges)),
            -np.inf if own.deficit_at_risk else 0.0,
            self.banded,
            self.excess_first,
            self.bucket_from_year or 0,
        )


def _figures(above: Money | float, terms: Account) -> Floats:
    """By policy, year and figure, in the kernel's order."""
    figures = (above, terms.load, terms.load_on_excess, terms.charge, terms.coi, (1 + terms.interest) ** (1 / 12))
    return np.stack(np.broadcast_arrays(*figures), axis=2)
