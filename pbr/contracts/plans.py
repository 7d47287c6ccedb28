"""What every plan of the valuation file may say."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pbr.tables.fields import Factors, Interest, Section, Years
from pbr.tables.mortality import Mortality


class StatedBasis(Section):
    """A key that is left out takes the legal minimum for each policy's issue date."""

    mortality: Mortality | None = None
    interest: Interest | None = None


class ValuationBasis(StatedBasis):
    method: Literal["crvm", "xxx", "net_level", "full_preliminary_term", "illinois", "select_and_ultimate"] | None = (
        None
    )
    claims: Literal["curtate", "immediate"] = "curtate"


class DeficiencyBasis(StatedBasis):
    x_factors: Factors | None = None


class Plan(Section):
    group: str | None = None
    """The VM-20 group of the plan's principle-based policies. The default is their category."""
    segment: str | None = None
    """The asset segment. It may be left out if there is only one."""
    age_basis: Literal["nearest", "last"] = "nearest"


class LifePlan(Plan):
    coverage_to_age: Years | None = None
    coverage_years: Years | None = None
    premium_years: Years | None = None
    premium_to_age: Years | None = None
    loan_interest: Interest | None = None
    valuation: ValuationBasis = Field(default_factory=ValuationBasis)
    deficiency: DeficiencyBasis = Field(default_factory=DeficiencyBasis)
    nonforfeiture: StatedBasis = Field(default_factory=StatedBasis)

    @model_validator(mode="after")
    def _one_way_to_end(self) -> Self:
        for years, age in (("coverage_years", "coverage_to_age"), ("premium_years", "premium_to_age")):
            if getattr(self, years) and getattr(self, age):
                raise ValueError(f"Give {years} or {age}, not both.")
        return self
