"""Where each policy stands on the valuation date. Anniversaries are counted from issue, never from the last one."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from pbr.arrays import Dates, Floats, Ints, Mask
from pbr.products.policies import Policies


def add_months(start: Dates, months: Ints | int) -> Dates:
    """The same day `months` later, or that month's last day if it is shorter."""
    first = start.astype("datetime64[M]")
    month = first + np.asarray(months).astype("timedelta64[M]")
    last_day = (month + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")
    return np.minimum(month.astype("datetime64[D]") + (start - first.astype("datetime64[D]")), last_day)


def completed_months(start: Dates, end: Dates | np.datetime64) -> Ints:
    months = (end.astype("datetime64[M]") - start.astype("datetime64[M]")).astype(np.int64)
    return months - (add_months(start, months) > end)


def age_on(day: Dates, born: Dates, nearest: Mask | bool) -> Ints:
    """The age nearest birthday, at which half a year rounds up, or else the age last birthday."""
    return (completed_months(born, day) + 6 * nearest) // 12


def elapsed(start: Dates, end: Dates | np.datetime64, step: int) -> Floats:
    """Periods of `step` months from `start` to `end`, the last one in part, by days."""
    whole = completed_months(start, end) // step
    last, following = add_months(start, whole * step), add_months(start, (whole + 1) * step)
    return whole + (end - last) / (following - last)


def nearest_months(start: Dates | dt.date, end: Dates | dt.date) -> Ints:
    """From `start` to `end`, rounded to whole months."""
    first, last = np.broadcast_arrays(np.asarray(start, "datetime64[D]"), np.asarray(end, "datetime64[D]"))
    return np.rint(elapsed(first, last, 1)).astype(np.int64)


@dataclass(frozen=True)
class Position:
    """An anniversary or a due date that falls on the valuation date has passed."""

    year: Ints
    """Completed policy years, and so the index of the current one."""
    fraction: Floats
    """The part of the current policy year that has passed."""
    month: Ints
    """Completed policy months."""
    month_fraction: Floats
    next_due: Ints
    """The policy month, from 0, at whose start the next modal premium falls due."""
    paid_to: Ints
    """The policy month at whose start the first unpaid premium falls due. Below `next_due`, premiums are in arrears."""


def position(policies: Policies, date: dt.date | Dates) -> Position:
    """On one date, or on a date for each policy."""
    issued, today = policies.issue_date, np.asarray(date, "datetime64[D]")
    years, months = elapsed(issued, today, 12), elapsed(issued, today, 1)
    year, month = years.astype(np.int64), months.astype(np.int64)
    period = 12 // policies.premium_mode
    next_due = (month // period + 1) * period
    paid_to = next_due
    if (stated := ~np.isnat(policies.paid_to_date)).any():
        paid = elapsed(issued, np.where(stated, policies.paid_to_date, today), 1)
        paid_to = np.where(stated, np.rint(paid / period).astype(np.int64) * period, next_due)
        # A disabled life's paid-to date may stand still, but what has been waived is not owed.
        owing = np.isnat(policies.disabled_date) & np.isnat(policies.acceleration_date)
        paid_to = np.where(owing, paid_to, np.maximum(paid_to, next_due))
    return Position(year, years - year, month, months - month, next_due, paid_to)
