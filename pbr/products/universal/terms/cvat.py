"""The corridor of the cash value accumulation test: Internal Revenue Code §7702(b) and (e).

The cash value may not exceed the net single premium for the benefits, so the least death benefit is the fund divided by
the net single premium for 1.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pbr.arrays import Floats, Mask, first_years, ratio
from pbr.files.settings import Section
from pbr.products.policies import Policies
from pbr.products.universal.interest import InterestRates
from pbr.tables.by_policy import TextColumn, text_column
from pbr.tables.fields import AS_WRITTEN
from pbr.tables.mortality import Mortality

LOWER_FLOOR_FROM, FLOOR_BEFORE, FLOOR_SINCE = np.datetime64("2021-01-01"), 0.04, 0.02
"""The least rate of the test, by date of issue. The Consolidated Appropriations Act, 2021 lowered it."""
TESTS = {
    "cvat": ("cash value accumulation", "cash value accumulation test", "cva"),
    "gpt": ("guideline premium", "guideline premium test", "guideline", "glp", "gp"),
}


class Cvat(Section):
    mortality: Mortality | None = None
    """By default, the guaranteed cost of insurance, with no multiple over 1."""
    interest: InterestRates | None = None
    """By default, the guaranteed rate with its bonuses or the law's floor, whichever is more."""
    maturity_age: Annotated[int, Field(strict=True, ge=95, le=100)] = 100
    """§7702(e)(1)(B)."""
    claims: Literal["immediate", "year_end"] = "year_end"
    tax_test: Annotated[TextColumn, text_column(), AS_WRITTEN] | None = None
    """If each policy chose its test, the column that says which."""

    def chosen(self, policies: Policies) -> Mask:
        if self.tax_test is None:
            return np.ones(len(policies), dtype=bool)
        return self.tax_test.coded(policies, TESTS) == "cvat"

    def years(self, policies: Policies) -> Mask:
        """Those to the deemed maturity."""
        return first_years(np.maximum(self.maturity_age - policies.issue_age, 0))


def least_interest(policies: Policies) -> Floats:
    return np.where(policies.issue_date < LOWER_FLOOR_FROM, FLOOR_BEFORE, FLOOR_SINCE)


def cvat_factors(q: Floats, interest: float | Floats, years: Mask, *, immediate: bool) -> Floats:
    """1 over the net single premium at the start of each of the `years`, for an endowment at their end. 1 after."""
    interest = np.broadcast_to(interest, q.shape)
    claim = ratio(interest, np.log1p(interest), 1.0) if immediate else np.ones(q.shape)
    single = np.ones((len(q), q.shape[1] + 1))
    for t in reversed(range(q.shape[1])):
        value = (q[:, t] * claim[:, t] + (1 - q[:, t]) * single[:, t + 1]) / (1 + interest[:, t])
        single[:, t] = np.where(years[:, t], value, 1.0)
    return np.maximum(1 / single, 1.0)
