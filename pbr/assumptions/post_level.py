"""What follows a rise in a level premium. `rises` are by policy and policy year, from 0 to 1 (see `Rises.sudden`)."""

import numpy as np

from pbr.arrays import Floats
from pbr.assumptions.settings import PostLevel
from pbr.products.calendar import Calendar
from pbr.products.policies import Policies
from pbr.tables.rates import RateTable


def level_period_ends(rises: Floats, calendar: Calendar) -> Floats:
    """Each rise that is still to come, in the policy year before it."""
    return np.roll(rises, -1, axis=1) * (np.arange(rises.shape[1]) >= calendar.deducted[:, None] // 12)


def unpaid_period_ends(rises: Floats, calendar: Calendar) -> Floats:
    """Likewise each rise that has passed, though none of the higher premium has been paid."""
    years = np.arange(1, rises.shape[1] + 1)
    unpaid = (12 * years >= calendar.paid_to[:, None]) & (12 * years <= calendar.deducted[:, None])
    return np.roll(rises, -1, axis=1) * unpaid


def shocks(rule: PostLevel, ends: Floats, policies: Policies) -> Floats:
    """A table by policy year need have no rate for a rise that counts only in part. Such a rise gets a warning."""
    given = ~np.isnan(rule.shock.where_given(policies, ends.shape[1]))
    return ends * rule.shock.by_year(policies, (ends == 1) | ((ends > 0) & given))


def multiples(stated: RateTable, policies: Policies, rises: Floats) -> Floats:
    """For the anti-selective mortality of those who keep paying, from the latest rise (VM-20 §9.C.7.e)."""
    return _since_rise(stated, policies, rises, 1.0)


def lapses(lapse: Floats, rule: PostLevel, policies: Policies, rises: Floats) -> Floats:
    return lapse if rule.lapse is None else _since_rise(rule.lapse, policies, rises, lapse)


def _since_rise(table: RateTable, policies: Policies, rises: Floats, before: Floats | float) -> Floats:
    """The last value carries on. A rise that counts in part starts the values afresh for that part."""
    width, rising = rises.shape[1], rises.any(axis=1, keepdims=True)
    stated = table.by_year(policies, np.repeat(rising, table.select_years + 1, axis=1))
    values = np.hsplit(stated, stated.shape[1])
    found, none_since = np.zeros(rises.shape), np.ones(rises.shape)
    for years_ago, value in enumerate(values[:-1][:width]):
        latest = none_since[:, years_ago:] * rises[:, : width - years_ago]
        found[:, years_ago:] += latest * value
        none_since[:, years_ago:] -= latest
    none_yet = np.cumprod(1 - rises, axis=1)
    return found + np.maximum(none_since - none_yet, 0.0) * values[-1] + none_yet * before
