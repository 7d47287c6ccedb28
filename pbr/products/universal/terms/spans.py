"""When something starts or stops: at an age, after some years or on a date, for the plan or for each policy."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from pbr.arrays import Floats, Ints
from pbr.products.dates import completed_months
from pbr.products.policies import Policies
from pbr.tables.by_policy import DateColumn, PolicyColumn, date_column, is_column, policy_column
from pbr.tables.fields import AS_WRITTEN

MOST_YEARS = 121
NEVER = 12 * 1000


def _years(value: Any) -> int | PolicyColumn:
    if is_column(value):
        return policy_column(value, "number")
    if type(value) is not int or not 1 <= value <= MOST_YEARS:
        raise ValueError(f'Give a whole number from 1 to {MOST_YEARS}, or a column of the in-force, as "policy.NAME".')
    return value


YearsByPolicy = Annotated[int | PolicyColumn, PlainValidator(_years), AS_WRITTEN]
Dated = Annotated[DateColumn, date_column(), AS_WRITTEN]


def months_to(
    policies: Policies,
    *,
    age: int | PolicyColumn | None = None,
    years: int | PolicyColumn | None = None,
    date: DateColumn | None = None,
) -> Ints:
    """From issue to the first monthiversary that is on or after any of these. `NEVER` for a policy that has none."""
    months = np.fmin(12 * (_whole(age, policies) - policies.issue_age), 12 * _whole(years, policies))
    if isinstance(age, PolicyColumn):
        why, remedy = f"has a {age.name} under its issue age", "Give an attained age, and not a number of years."
        policies.refuse(months < 0, "Bad age", why, age.name, remedy)
    if date is not None:
        days = date.of(policies)
        why, remedy = f"has a {date.name} before its issue", "Correct it, or leave it blank."
        policies.refuse(days < policies.issue_date, "Bad date", why, date.name, remedy)
        eve = (np.fmax(days, policies.issue_date) - np.timedelta64(1, "D")).astype("datetime64[D]")
        months = np.fmin(months, np.where(np.isnat(days), np.nan, completed_months(policies.issue_date, eve) + 1))
    return np.clip(np.nan_to_num(months, nan=NEVER), 0, NEVER).astype(np.int64)


def _whole(stated: int | PolicyColumn | None, policies: Policies) -> Floats:
    """NaN where none is stated. Extracts fill a cell that does not apply with a blank or a 0."""
    if not isinstance(stated, PolicyColumn):
        return np.full(len(policies), stated or np.nan, dtype=float)
    values = stated.of(policies, blank=0.0)
    policies.refuse(
        (values < 0) | (values > MOST_YEARS) | (values % 1 != 0),
        "Bad age",
        lambda i: f"has a {stated.name} of {values[i]:g}, which is not a whole number of years up to {MOST_YEARS}",
        stated.name,
        "Correct it, or leave it blank if it does not apply.",
    )
    return np.where(values == 0, np.nan, values)
