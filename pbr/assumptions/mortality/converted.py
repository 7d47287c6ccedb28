"""Policies that were issued by conversion. They were last underwritten at the original issue (VM-20 §9.C.4.d)."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask
from pbr.products.dates import add_months, completed_months
from pbr.products.policies import NO_DATE, Policies
from pbr.tables.rates import RateTable

Rates = Callable[[Policies, Mask, dt.date], Floats]


def is_converted(policies: Policies) -> Mask:
    return policies.original_issue_date < policies.issue_date


def years_before_conversion(policies: Policies) -> Ints:
    """To the nearest whole year; 0 for any other policy."""
    years, rows = np.zeros(len(policies), dtype=np.int64), np.flatnonzero(is_converted(policies))
    months = completed_months(policies.original_issue_date[rows], policies.issue_date[rows])
    years[rows] = np.minimum((months + 6) // 12, policies.issue_age[rows])
    return years


def as_underwritten(policies: Policies, needed: Mask) -> tuple[Policies, Mask]:
    """The same lives as they were first issued, and the same years of age as policy years from then."""
    if not is_converted(policies).any():
        return policies, needed
    years = years_before_conversion(policies)
    first = replace(
        policies,
        issue_date=add_months(policies.issue_date, -12 * years),
        issue_age=policies.issue_age - years,
        joint_age=np.maximum(policies.joint_age - years, 0),
        original_issue_date=np.broadcast_to(NO_DATE, len(policies)),
    )
    later = np.zeros((len(policies), needed.shape[1] + years.max()), dtype=bool)
    np.put_along_axis(later, years[:, None] + np.arange(needed.shape[1]), needed, axis=1)
    return first, later


def point_in_scale(rates: Callable[..., Floats], policies: Policies, needed: Mask, *more: dt.date) -> Floats:
    """The `rates` by each policy's own policy year, select from the original issue."""
    first, later = as_underwritten(policies, needed)
    found = rates(first, later, *more)
    if first is policies:
        return found
    return np.take_along_axis(found, years_before_conversion(policies)[:, None] + np.arange(needed.shape[1]), axis=1)


def multiples(table: RateTable | None, policies: Policies, needed: Mask) -> Floats:
    """Of point-in-scale mortality, by policy year. They are 1 for a policy that is no conversion."""
    converted = is_converted(policies)
    if table is None:
        why = "was issued by conversion, and the mortality assumption of its plan has no conversion_multiple"
        remedy = "Give it under [assumptions.mortality], or the plan's own. Write 1 if the rates hold the extra deaths."
        policies.refuse(converted, "Missing assumption", why, "original_issue_date", remedy)
        return np.ones(needed.shape)
    wanted = needed & converted[:, None]
    return np.where(wanted, table.by_year(policies, wanted), 1.0)
