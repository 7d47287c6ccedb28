"""The rate that each policy is credited today, and how long it holds."""

import datetime as dt

import numpy as np

from pbr.arrays import Floats, ratio
from pbr.products.dates import elapsed
from pbr.products.policies import Policies


def months_guaranteed(policies: Policies) -> Floats:
    """From issue to `rate_guarantee_date`; 0 with no date, or no rate."""
    dated = ~np.isnat(policies.rate_guarantee_date) & ~np.isnan(policies.credited_rate)
    return dated * elapsed(policies.issue_date, np.fmax(policies.rate_guarantee_date, policies.issue_date), 1)


def months_held(policies: Policies, date: dt.date) -> Floats:
    """The same, but a rate that has no date holds to the next anniversary."""
    undated = np.isnat(policies.rate_guarantee_date) & ~np.isnan(policies.credited_rate)
    next_anniversary = 12 * (np.floor(elapsed(policies.issue_date, np.datetime64(date, "D"), 12)) + 1)
    return np.where(undated, next_anniversary, months_guaranteed(policies))


def blended(held: Floats, others: float | Floats, until: Floats, start: Floats, end: Floats, width: int) -> Floats:
    """By policy year, the one rate that comes to the same from `start` to `end` as `held` does `until` then `others`.

    The three times are months from issue.
    """
    years = 12 * np.arange(width)
    first, last = (np.clip(months[:, None], years, years + 12) for months in (start, end))
    share = ratio(np.clip(until[:, None], first, last) - first, last - first)
    share = np.where(last > first, share, (until[:, None] > first) & (first < years + 12))
    return np.where(share > 0, (1 + held) ** share * (1 + others) ** (1 - share) - 1, others)
