"""What every plan of the valuation file may say."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from pbr.arrays import Ints
from pbr.files.settings import Section
from pbr.products.own_formulas import WithFormulas
from pbr.products.policies import Policies
from pbr.products.two_lives.keys import OneOrTwoLives
from pbr.tables.fields import AS_WRITTEN, Factors, Interest, Years, rate_table
from pbr.tables.mortality import Mortality
from pbr.tables.rates import RateTable

Method = Literal["crvm", "xxx", "net_level", "full_preliminary_term", "illinois", "select_and_ultimate"]
Business = Literal["ordinary", "guaranteed_issue", "preneed", "industrial", "group", "underwritten_group"]
SelectFactors = Annotated[
    RateTable | Literal["ten_year"],
    PlainValidator(lambda value, info: value if value == "ten_year" else rate_table(value, "factor", info)),
    AS_WRITTEN,
]


def _not_a_number(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("Give a whole date, such as 2017-01-01.")
    return value


Day = Annotated[dt.date, BeforeValidator(_not_a_number)]


class PlanElections(Section):
    """The operative dates that a company may elect plan by plan."""

    cso_2001: Day | None = None
    cso_2017: Day | None = None
    vm20: Day | None = None
    vm20_group: Day | None = None


class StatedBasis(Section):
    """A key that is left out takes the legal minimum for each policy's issue date."""

    mortality: Mortality | None = None
    interest: Interest | None = None
    select: bool | None = None
    """Elects the select form of the legal table: ten-year factors on 1980 CSO, select rates on 2001 and 2017 CSO."""

    @model_validator(mode="after")
    def _one_choice_of_form(self) -> Self:
        if self.mortality is not None and self.select is not None:
            raise ValueError("select is for the legal table. With a stated one, write mortality = { table, select }.")
        return self


class ReserveBasis(StatedBasis):
    select_factors: SelectFactors | None = None
    """Multiply a stated table. With the legal table they serve 1980 CSO alone, and a file only under Model 830."""


class ValuationBasis(ReserveBasis):
    method: Method | None = None
    claims: Literal["curtate", "immediate"] = "curtate"
    interest_on_claims: bool = True
    """Whether claims bear interest from the date of death, which sets the reserve for their immediate payment."""


class DeficiencyBasis(ReserveBasis):
    """The form of the legal table is as elected for `valuation`, unless it is given here."""

    x_factors: Factors | None = None


class NonforfeitureBasis(StatedBasis):
    method: Literal["1941", "1980"] | None = None
    """The adjusted premium method, by the year of the table that came with it."""
    extended_term: Mortality | None = None
    prior_year_interest: bool = False
    """Elects the nonforfeiture rate of the year before issue, where that is higher."""
    paid_up_interest: Interest | None = None
    """For paid-up benefits and additions, if higher than the rate for cash values."""

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if self.prior_year_interest and self.interest is not None:
            raise ValueError("Give interest or prior_year_interest, not both.")
        return self


class Plan(WithFormulas):
    product: str
    group: str | None = None
    """The VM-20 group of the plan's principle-based policies. The default is their category."""
    segment: str | None = None
    """The asset segment. It may be left out if there is only one."""
    age_basis: Literal["nearest", "last"] = "nearest"


class LifePlan(Plan, OneOrTwoLives):
    coverage_to_age: Years | None = None
    coverage_years: Years | None = None
    premium_years: Years | None = None
    premium_to_age: Years | None = None
    loan_interest: Interest | None = None
    business: Business = "ordinary"
    guarantee_years: Years | None = None
    """The guarantee duration that sets the interest rate, if an option to convert makes it longer than the cover."""
    smoker_distinct: bool = False
    preferred_classes: dict[str, Literal["super_preferred", "preferred", "residual_standard"]] = Field(
        default_factory=dict
    )
    """Elects the preferred tables for reserves, and gives the table's class for each `risk_class`."""
    female_setback: Annotated[int, Field(strict=True, ge=0, le=6)] | None = None
    """Years off the male table, as far as the law of the date allows. The default is the 1958 CSO female table."""
    elections: PlanElections = Field(default_factory=PlanElections)
    valuation: ValuationBasis = Field(default_factory=ValuationBasis)
    deficiency: DeficiencyBasis = Field(default_factory=DeficiencyBasis)
    nonforfeiture: NonforfeitureBasis = Field(default_factory=NonforfeitureBasis)

    @model_validator(mode="after")
    def _one_way_to_end(self) -> Self:
        for years, age in (("coverage_years", "coverage_to_age"), ("premium_years", "premium_to_age")):
            if getattr(self, years) and getattr(self, age):
                raise ValueError(f"Give {years} or {age}, not both.")
        return self

    @model_validator(mode="after")
    def _elects_forms_that_are_used(self) -> Self:
        if self.valuation.mortality and self.deficiency.mortality:
            unused = {"preferred_classes": bool(self.preferred_classes)}
            if self.nonforfeiture.mortality:
                unused |= {"smoker_distinct": self.smoker_distinct, "female_setback": self.female_setback is not None}
            if keys := [key for key, given in unused.items() if given]:
                raise ValueError(f"{keys[0]} chooses a form of the legal table, but this plan states its own tables.")
        return self

    def stated_premium_years(self, policies: Policies, otherwise: Ints | float) -> Ints | float:
        """From issue, by `premium_to_age` or `premium_years`. With neither key it is `otherwise`."""
        return self.premium_to_age - policies.issue_age if self.premium_to_age else self.premium_years or otherwise

    def with_immediate_claims(self) -> Self:
        """The same plan, with reserves that take claims as paid at the moment of death."""
        return self.model_copy(update={"valuation": self.valuation.model_copy(update={"claims": "immediate"})})
