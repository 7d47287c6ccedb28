"""What follows a rise in a level premium."""

import numpy as np

from pbr.arrays import Floats, Mask, Money
from pbr.assumptions.settings import PostLevel
from pbr.products.calendar import Calendar

SUBSTANTIAL_RISE = 1.25
"""VM-20 §9.D.6 does not say how large a rise is substantial. We take a quarter."""


def rises(premium: Money) -> Mask:
    """The policy years whose premium rises substantially after two or more level years."""
    level = np.isclose(premium[:, 1:-1], premium[:, :-2], rtol=1e-9) & (premium[:, 1:-1] > 0)
    found = np.zeros(premium.shape, dtype=bool)
    found[:, 2:] = level & (premium[:, 2:] >= SUBSTANTIAL_RISE * premium[:, 1:-1])
    return found


def level_period_ends(rising: Mask, calendar: Calendar) -> Mask:
    """The policy years still to end that are followed by a rise."""
    return np.roll(rising, -1, axis=1) & (np.arange(rising.shape[1]) >= calendar.deducted[:, None] // 12)


def mortality(q: Floats, rule: PostLevel, rising: Mask) -> Floats:
    """The anti-selective mortality of those who keep paying, from the latest rise (VM-20 §9.C.7.e)."""
    after = np.logical_or.accumulate(rising, axis=1)
    return np.where(after & (q < 1), np.minimum(q * _since_rise(rule.mortality, rising), 1.0), q)


def lapses(lapse: Floats, rule: PostLevel, rising: Mask) -> Floats:
    if rule.lapse is None:
        return lapse
    return np.where(np.logical_or.accumulate(rising, axis=1), _since_rise(rule.lapse, rising), lapse)


def _since_rise(values: list[float], rising: Mask) -> Floats:
    """The last value carries on."""
    year = np.arange(rising.shape[1])
    latest = np.maximum.accumulate(year * rising, axis=1)
    return np.array(values)[np.minimum(year - latest, len(values) - 1)]
