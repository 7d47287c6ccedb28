"""The choices that Regulation XXX (NAIC Model 830) leaves to the company, for one plan."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pbr.arrays import Floats, Ints
from pbr.files.settings import Section
from pbr.products.policies import Policies
from pbr.tables.fields import Years
from pbr.tables.rates import RateTable

Tolerance = Annotated[float, Field(strict=True, ge=-0.01, le=0.01)]
RATING_CLASS = ("plan", "sex", "smoker", "risk_class")


class XxxOptions(Section):
    tolerance: Tolerance | Annotated[list[Tolerance], Field(min_length=1)] = 0.0
    """§4B: the change to the mortality ratio. A list runs by policy year, and its last value carries on."""
    adjustment: Literal["unitary", "cash_value"] | None = None
    """§6A: what is treated as a pure endowment at the end of each segment."""
    exclude_policy_fee: bool = False
    """§5D: net premiums follow the gross premiums without the fee. The deficiency test always counts the fee."""
    ten_year_factors_after_first_segment: bool = False
    """§5C."""
    exemption: Literal["yrt_reinsurance", "attained_age_yrt", "renewable_term", "juvenile"] | None = None
    """§6E to §6H."""
    initial_years: Years | None = None
    initial_to_age: Years | None = None
    """§6F(6): the period before the policy becomes attained-age yearly renewable term."""

    @model_validator(mode="after")
    def _all_are_used(self) -> Self:
        if self.initial_years and self.initial_to_age:
            raise ValueError("Give initial_years or initial_to_age, not both.")
        if (self.initial_years or self.initial_to_age) and self.exemption != "attained_age_yrt":
            raise ValueError('An initial period belongs to exemption = "attained_age_yrt".')
        if self.adjustment == "unitary" and self.exemption:
            raise ValueError('adjustment = "unitary" needs the unitary reserve that the exemption leaves out.')
        return self

    @property
    def yearly_renewable(self) -> bool:
        return self.exemption in ("yrt_reinsurance", "attained_age_yrt")

    def initial_period(self, policies: Policies) -> Ints:
        if self.initial_to_age:
            return np.maximum(self.initial_to_age - policies.issue_age, 0)
        return np.full(len(policies), self.initial_years or 0)

    def tolerances(self, width: int) -> Floats:
        given = np.atleast_1d(self.tolerance)
        return given[np.minimum(np.arange(width), len(given) - 1)]

    def by_attained_age(self, scale: RateTable) -> bool:
        """§6F(5): whether, after any initial period, insureds of one sex, class and attained age all pay one rate."""
        blank = np.full(len(scale.values), np.nan)
        year = scale.keys.get("policy_year", blank)
        age = np.fmax(scale.keys.get("attained_age", blank), scale.keys.get("issue_age", blank) + year - 1)
        later = ~(year <= (self.initial_years or 0)) & ~(age < (self.initial_to_age or 0))
        if np.isnan(age[later]).any():
            return False
        cells = [scale.keys[key][later].tolist() for key in RATING_CLASS if key in scale.keys] + [age[later].tolist()]
        return len(set(zip(*cells, strict=True))) == len(set(zip(*cells, scale.values[later].tolist(), strict=True)))
