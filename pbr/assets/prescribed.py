"""A portfolio on the returns that Actuarial Guideline XXXVIII §8D prescribes for its deterministic reserve."""

from dataclasses import replace

import numpy as np

from pbr.assets.credit import LONGEST
from pbr.assets.curve_kernel import GRADED_YEARS
from pbr.assets.dated_bonds import with_dated_bonds
from pbr.assets.portfolio import Holdings, Portfolio, Strategy


def par_yield(rate: float) -> float:
    """The semi-annual yield of a bond that returns `rate` in a year."""
    return 2 * ((1 + rate) ** 0.5 - 1)


def with_return_capped(holdings: Holdings, cap: float) -> Holdings:
    """§8D.a.2.a(I): the bonds with fixed flows, earning each month the lesser of their net return and `cap`."""
    repaid = holdings.book - np.append(holdings.book[1:], 0.0)
    earned = holdings.cash - holdings.costs - repaid
    most = holdings.book * ((1 + cap) ** (1 / 12) - 1)
    costs = holdings.costs + np.maximum(earned - most, 0.0)
    return Holdings(holdings.book, holdings.cash, costs, holdings.repaid, accrued=holdings.accrued)


def prescribed(portfolio: Portfolio, cap: float, value: float) -> Portfolio:
    """The capped bonds, scaled to `value`, with no PIMR. On a level curve, all other money earns or costs its yield.

    No bond is sold, since its price would give back the coupons that the cap takes away.
    """
    bonds = with_return_capped(with_dated_bonds(portfolio.holdings), cap)
    at_the_curve = Strategy(
        np.array([12]), np.ones(1), np.zeros((1, GRADED_YEARS, LONGEST)), np.zeros((1, GRADED_YEARS))
    )
    return Portfolio(bonds.share(value / bonds.value), replace(at_the_curve, sells=False))
