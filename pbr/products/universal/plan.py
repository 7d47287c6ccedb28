"""The keys of a universal life plan, and the rates that they give each policy. `month` says how they are applied."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pbr.arrays import Floats, Ints, Mask, Money, at, first_years
from pbr.files.settings import Section
from pbr.products.plans import LifePlan, NonforfeitureBasis
from pbr.products.policies import Policies
from pbr.products.riders import WithRiders
from pbr.products.universal.indexed.keys import Index
from pbr.products.universal.interest import InterestRates, interest_of
from pbr.products.universal.variable.keys import SeparateAccount
from pbr.tables.fields import (
    AS_WRITTEN,
    ZERO,
    Amounts,
    Factor,
    Interest,
    PerThousand,
    Probabilities,
    Share,
    Years,
    default,
    rate_table,
)
from pbr.tables.mortality import Mortality
from pbr.tables.periods import IN_TWELFTHS, MONTHLY
from pbr.tables.rates import RateTable

# Internal Revenue Code §7702(d)(2): the least death benefit as a multiple of the fund, linear between these ages.
CORRIDOR_AGES = (40, 45, 50, 55, 60, 65, 70, 75, 90, 95)
CORRIDOR_MULTIPLES = (2.50, 2.15, 1.85, 1.50, 1.30, 1.20, 1.15, 1.05, 1.05, 1.00)
LEAST_USUAL_MONTHLY_COI = 0.01
"""Per 1,000. It is 12 deaths a year in 100,000, which only children's rates are under."""


def _corridor(value: Any, info: ValidationInfo) -> bool | RateTable:
    with suppress(ValidationError):
        return TypeAdapter(bool).validate_python(value)
    table = rate_table(value, "factor", info)
    if (table.values < 1).any():
        raise ValueError(f"{table.values.min():g} is under 1. Give the death benefit as a multiple of the fund.")
    return table


def _monthly_per_thousand(table: RateTable) -> RateTable:
    if table.source.startswith("soa:"):
        raise ValueError(f"{table.source} holds yearly rates. Give it as coi.")
    charged = table.values[table.values > 0]
    if charged.size and np.median(charged) < LEAST_USUAL_MONTHLY_COI:
        raise ValueError(
            f"Its rates are typically {np.median(charged):g}, as if on each dollar. Give them per 1,000 at risk. "
            "If they are meant, give them larger, and scale them down with coi_multiple."
        )
    return table


YearlyCoi = Annotated[Mortality, IN_TWELFTHS]
MonthlyCoi = Annotated[PerThousand, AfterValidator(_monthly_per_thousand), MONTHLY]
PolicyCharge = Annotated[Amounts, IN_TWELFTHS]
UnitCharge = Annotated[PerThousand, IN_TWELFTHS]
Corridor = Annotated[bool | RateTable, PlainValidator(_corridor), AS_WRITTEN]


class Charges(Section):
    """The rates of one account. All but `monthly_coi` are yearly."""

    interest: InterestRates
    coi: YearlyCoi | None = None
    monthly_coi: MonthlyCoi | None = None
    coi_multiple: Factor = 1.0
    premium_load: Probabilities = default(ZERO)
    policy_charge: PolicyCharge = default(ZERO)
    unit_charge: UnitCharge = default(ZERO)
    risk_discount: Annotated[Interest, Field(ge=0)] = 0.0
    """The amount at risk takes the death benefit discounted a month at this rate."""
    risk_before_charges: bool = False
    """Whether the death benefit and the amount at risk are found before the month's policy and unit charges."""

    @model_validator(mode="after")
    def _has_one_cost_of_insurance(self) -> Self:
        if (self.coi is None) == (self.monthly_coi is None):
            raise ValueError("Give either coi, a table of yearly rates, or monthly_coi, per 1,000 at risk.")
        return self


class CurrentCharges(Section):
    """What is charged today. A key that is left out is as guaranteed, and no charge exceeds its guarantee."""

    coi: YearlyCoi | None = None
    monthly_coi: MonthlyCoi | None = None
    coi_multiple: Factor | None = None
    premium_load: Probabilities | None = None
    policy_charge: PolicyCharge | None = None
    unit_charge: UnitCharge | None = None

    @model_validator(mode="after")
    def _has_one_cost_of_insurance(self) -> Self:
        if self.coi is not None and self.monthly_coi is not None:
            raise ValueError("Give coi or monthly_coi, not both.")
        return self


class GuaranteePeriod(Section):
    """With neither key, the guarantee lasts as long as the cover."""

    to_age: Years | None = None
    years: Years | None = None
    npr_materiality: Share | None = None
    """The net premium reserve takes a shorter period where that raises it by more than this share (VM-20 §3.B.5)."""
    catch_up: bool = True
    """Whether paying up a shortfall, at any time, restores the guarantee."""

    def length(self, policies: Policies, coverage_years: Ints) -> Ints:
        years = np.minimum(coverage_years, self.years or coverage_years)
        return np.clip(self.to_age - policies.issue_age, 0, years) if self.to_age else years


class ShadowAccount(Charges, GuaranteePeriod):
    type: Literal["shadow_account"]
    deficit_at_risk: bool = True
    """Whether a negative balance adds to the amount at risk. If not, it counts there as 0."""


class CumulativePremium(GuaranteePeriod):
    """Holds while premiums paid cover a twelfth of `guarantee_premium` for each month begun, both at interest.

    Only the months of the premium period count.
    """

    type: Literal["cumulative_premium"]
    interest: InterestRates = 0.0


class UniversalPlan(LifePlan, WithRiders):
    product: Literal["universal_life", "variable_universal_life", "indexed_universal_life"]
    guaranteed: Charges
    current: CurrentCharges = Field(default_factory=CurrentCharges)
    surrender_charge: PerThousand = default(ZERO)
    surrender_charge_falls: Literal["yearly", "monthly"] = "yearly"
    """If monthly, a year's charge is that at its start, and moves to the next year's in twelve equal steps."""
    corridor: Corridor = True
    """Whether the multiples of Internal Revenue Code §7702(d)(2) apply, or the contract's own multiples."""
    secondary_guarantee: Annotated[ShadowAccount | CumulativePremium, Field(discriminator="type")] | None = None
    separate_account: SeparateAccount | None = None
    index: Index | None = None

    @field_validator("guaranteed", "current", "secondary_guarantee")
    @classmethod
    def _charges_on_its_age_basis(cls, terms: Section | None, info: ValidationInfo) -> Section | None:
        """A named `coi` table counts age as the plan does, unless it says otherwise."""
        coi, basis = getattr(terms, "coi", None), info.data.get("age_basis", "nearest")
        if terms is None or coi is None or "age_basis" in coi.model_fields_set or basis == coi.age_basis:
            return terms
        return terms.model_copy(update={"coi": coi.model_copy(update={"age_basis": basis})})

    @model_validator(mode="after")
    def _has_its_accounts(self) -> Self:
        for product, key in (("variable_universal_life", "separate_account"), ("indexed_universal_life", "index")):
            if (self.product == product) != (getattr(self, key) is not None):
                raise ValueError(f"The product {product} needs the key {key}, and no other product takes it.")
        if self.nonforfeiture != NonforfeitureBasis():
            raise ValueError("Universal life takes no nonforfeiture basis: its cash value follows from its fund.")
        return self


@dataclass(frozen=True)
class Account:
    """One account's terms for each policy and policy year."""

    interest: float | Floats
    """Yearly. It is one number if all have the same."""
    load: Floats
    charge: Money
    """Monthly policy and unit charges."""
    coi: Floats
    """Monthly, on each dollar at risk."""
    risk_discount: float = 1.0
    """Multiplies the death benefit in the amount at risk."""
    risk_before_charges: bool = False
    deficit_at_risk: bool = True

    def interest_in(self, year: Ints) -> float | Floats:
        """Each policy's rate in the policy year with index `year`, or in the nearest that there is."""
        if isinstance(self.interest, np.ndarray):
            return at(self.interest, np.clip(year, 0, self.interest.shape[1] - 1))
        return self.interest

    def cells(self, index: Any) -> Self:
        """With each array cut down to some policies, or to some policies' years."""
        return replace(self, **{name: terms[index] for name, terms in vars(self).items() if np.ndim(terms) == 2})


def account(charges: Charges, policies: Policies, needed: Mask) -> Account:
    per_thousand = policies.face_amount[:, None] / 1000
    yearly = (
        charges.policy_charge.by_year(policies, needed) + charges.unit_charge.by_year(policies, needed) * per_thousand
    )
    return Account(
        interest_of(charges.interest, policies, needed),
        charges.premium_load.by_year(policies, needed),
        yearly / 12,
        _monthly_coi(charges, policies, needed),
        (1 + charges.risk_discount) ** (-1 / 12),
        charges.risk_before_charges,
        not isinstance(charges, ShadowAccount) or charges.deficit_at_risk,
    )


def _monthly_coi(charges: Charges, policies: Policies, needed: Mask) -> Floats:
    """A rating or a multiple raises a rate to at most a twelfth, as it raises a yearly one to at most 1."""
    if charges.coi is not None:
        return np.minimum(policies.rated(charges.coi.rates(policies, needed)) * charges.coi_multiple, 1.0) / 12
    assert charges.monthly_coi is not None
    stated = charges.monthly_coi.by_year(policies, needed) / 1000
    rated = np.where(stated > 1 / 12, stated, policies.rated(np.minimum(12 * stated, 1.0)) / 12)
    return np.minimum(rated * charges.coi_multiple, np.maximum(stated, 1 / 12))


def stated_current(plan: UniversalPlan) -> Charges:
    """Today's charges before any is cut to its guarantee: `plan.guaranteed` itself, if none is stated."""
    changes = {key: value for key, value in plan.current if value is not None}
    if changes.keys() & {"coi", "monthly_coi"}:
        changes = {"coi": None, "monthly_coi": None} | changes
    return plan.guaranteed.model_copy(update=changes) if changes else plan.guaranteed


def current_account(plan: UniversalPlan, policies: Policies, needed: Mask, most: Account | None = None) -> Account:
    """`most` is the guaranteed account, if that is at hand."""
    most = most or account(plan.guaranteed, policies, needed)
    stated = stated_current(plan)
    now = most if stated is plan.guaranteed else account(stated, policies, needed)
    return replace(
        most,
        load=np.minimum(now.load, most.load),
        charge=np.minimum(now.charge, most.charge),
        coi=np.minimum(now.coi, most.coi),
    )


def corridor(plan: UniversalPlan, policies: Policies, needed: Mask) -> Floats:
    """The least death benefit as a multiple of the fund, by policy year."""
    if isinstance(plan.corridor, RateTable):
        return np.maximum(plan.corridor.by_year(policies, needed), 1.0)
    by_age = np.interp(np.arange(256), CORRIDOR_AGES, CORRIDOR_MULTIPLES) if plan.corridor else np.ones(256)
    return by_age[policies.issue_age[:, None] + np.arange(needed.shape[1])]


def surrender_charges(plan: UniversalPlan, policies: Policies, years: Ints) -> tuple[Money, Money]:
    """At the start and at the end of each policy year. A charge that falls monthly is gone when the cover ends."""
    opening = plan.surrender_charge.by_year(policies, first_years(years)) * policies.face_amount[:, None] / 1000
    if plan.surrender_charge_falls == "yearly":
        return opening, opening
    return opening, np.pad(opening[:, 1:], ((0, 0), (0, 1)))


def surrender_charge_after(plan: UniversalPlan, policies: Policies, years: Ints, months: Ints) -> Money:
    """Once as many policy `months` are complete."""
    year, passed = np.divmod(months, 12)
    opening, closing = (at(charges, year) for charges in surrender_charges(plan, policies, years))
    return opening + (closing - opening) * passed / 12
