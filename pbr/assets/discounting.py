"""Discount factors by month, bootstrapped from a scenario's par yields. A curve is by maturity and scenario."""

import numpy as np

from pbr.arrays import Floats
from pbr.assets.credit import SWAP_TERMS
from scenarios.source import MATURITIES

ACTUAL_360 = 365.25 / 360
"""What a year accrues at a rate that is quoted on 360 days."""
LEAST_FACTOR = 1e-9
"""The par yields of a very steep curve can imply a factor below nothing."""
NUDGE = 1e-7
"""The rise in the whole curve by which a duration is measured."""


def treasury_discounts(curve: Floats, months: int) -> Floats:
    """By month from 0 and scenario, from bonds at par with a coupon each half year."""
    terms = np.arange(1, months // 6 + 2) / 2
    return _by_month(terms, _bootstrapped(_between(MATURITIES, curve, terms) / 2), months)


def sofr_discounts(curve: Floats, spreads: Floats, months: int) -> Floats:
    """The same from swap rates, which are the Treasury yields plus Table J's `spreads` (VM-20 Appendix 2.F).

    As SOFR swaps are quoted, they accrue actual/360 and pay yearly, or at maturity if that is sooner.
    """
    terms = np.array([0.25, 0.5, *range(1, months // 12 + 2)])
    rates = ACTUAL_360 * (_between(MATURITIES, curve, terms) + np.interp(terms, SWAP_TERMS, spreads)[:, None])
    short = 1 / (1 + rates[:2] * terms[:2, None])
    return _by_month(terms, np.concatenate([short, _bootstrapped(rates[2:])]), months)


def _bootstrapped(coupons: Floats) -> Floats:
    """At par, a factor is 1 less the coupon times the annuity, and each annuity is (1 + the last) / (1 + coupon)."""
    grown = np.cumprod(1 + coupons, axis=0)
    annuities = np.cumsum(grown / (1 + coupons), axis=0) / grown
    return np.maximum(1 - coupons * annuities, LEAST_FACTOR)


def _by_month(terms: Floats, factors: Floats, months: int) -> Floats:
    """The forward rate is level between terms."""
    logarithms = np.concatenate([np.zeros_like(factors[:1]), np.log(factors)])
    return np.exp(_between(np.append(0.0, terms), logarithms, np.arange(months + 1) / 12))


def _between(known: Floats | tuple[float, ...], values: Floats, terms: Floats) -> Floats:
    """Linear between the `known` terms, and flat outside them."""
    place = np.interp(terms, known, np.arange(len(known)))
    below = np.minimum(place.astype(np.int64), len(known) - 2)
    weight = (place - below)[:, None]
    return (1 - weight) * values[below] + weight * values[below + 1]
