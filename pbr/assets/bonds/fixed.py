"""The contractual cash flows and statement values of bonds that have no options."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, Texts, ratio

AT_ONCE = 1_000


def monthly_coupon(rate: Floats) -> Floats:
    """The monthly rate that is worth a yearly rate paid semi-annually."""
    return (1 + rate / 2) ** (1 / 6) - 1


@dataclass(frozen=True, eq=False)
class Bonds:
    par: Money
    book_value: Money
    coupon: Floats
    months: Ints
    repayment: Texts
    """`bullet`, `level` (equal payments, as on a mortgage) or `sinking` (equal repayments of principal)."""

    def slices(self) -> Iterator[tuple[slice, "Bonds"]]:
        """The portfolio in parts whose schedules fit in memory. A part holds its schedules until it is let go."""
        for first in range(0, len(self.par), AT_ONCE):
            rows = slice(first, first + AT_ONCE)
            yield rows, self.take(rows)

    def take(self, rows: slice | Mask | Ints) -> "Bonds":
        return Bonds(self.par[rows], self.book_value[rows], self.coupon[rows], self.months[rows], self.repayment[rows])

    @cached_property
    def repaid(self) -> Money:
        """Principal repaid at the end of each month."""
        term = self.months[:, None]
        left = np.maximum(term - np.arange(self.months.max() + 1), 0)
        discount = 1 / (1 + monthly_coupon(self.coupon)[:, None])
        level = (self.repayment == "level") & (self.coupon > 0)
        owed = np.where(self.repayment[:, None] == "bullet", left > 0, left / term)
        owed = np.where(level[:, None], ratio(1 - discount**left, 1 - discount**term), owed)
        return -np.diff(owed, axis=1) * self.par[:, None]

    @cached_property
    def cash(self) -> Money:
        """Interest and principal received at the end of each month."""
        return self.repaid + _still_to_come(self.repaid) * monthly_coupon(self.coupon)[:, None]

    @property
    def average_life(self) -> Floats:
        return (self.repaid * self._times).sum(axis=1) / self.par / 12

    @cached_property
    def book_force(self) -> Floats:
        """The monthly force of interest at which the cash flows are worth the statement value.

        The logarithm of a price is convex in the force, so Newton's method converges from anywhere.
        """
        force = np.zeros(len(self.par))
        for _ in range(100):
            present = self.cash * np.exp(-force[:, None] * self._times)
            value = present.sum(axis=1)
            step = np.log(value / self.book_value) * value / (present * self._times).sum(axis=1)
            force += step
            if np.abs(step).max() < 1e-14:
                return force
        raise ArithmeticError("The book yields of the starting bonds did not converge.")

    @property
    def statement_values(self) -> Money:
        """Amortised cost at the start of each month, by the constant yield method."""
        discount = np.exp(-self.book_force[:, None] * np.arange(len(self._times) + 1))
        values = _still_to_come(self.cash * discount[:, 1:]) / discount[:, :-1]
        values[:, 0] = self.book_value
        return values

    @property
    def _times(self) -> Floats:
        return np.arange(1.0, self.months.max() + 1)


NO_BONDS = Bonds(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64), np.zeros(0, dtype=str))


def _still_to_come(flows: Money) -> Money:
    return np.cumsum(flows[:, ::-1], axis=1)[:, ::-1]
