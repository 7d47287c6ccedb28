"""Universal life plans and their guarantees.

On each monthiversary, in this order:

1. Any premium is added, less its load.
2. A twelfth of the yearly policy and unit charges is taken.
3. The death benefit is the face amount (option A) or face plus fund (B), and at least the corridor times the fund.
4. The cost of insurance, a twelfth of the yearly rate on the death benefit less the fund, is taken.
5. If the fund is now negative the policy lapses without value, unless a secondary guarantee holds it, with a fund of 0.
6. A month's interest is added. Deaths are paid the benefit of step 3, surrenders the fund less the surrender charge.

A survivor at the end of the cover is paid the fund. A shadow account follows steps 1 to 6 on its own rates, with no
corridor, and may go negative; the guarantee holds in a month in which it is not negative after step 4.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from pbr.arrays import Floats, Ints, Mask, Money, first_years
from pbr.files.settings import Section
from pbr.products.plans import LifePlan, NonforfeitureBasis
from pbr.products.policies import Policies
from pbr.products.riders import WithRiders
from pbr.tables.fields import ZERO, Amounts, Factor, Interest, PerThousand, Probabilities, Share, Years, default
from pbr.tables.mortality import Mortality

# Internal Revenue Code §7702(d)(2): the least death benefit as a multiple of the fund, linear between these ages.
CORRIDOR_AGES = (40, 45, 50, 55, 60, 65, 70, 75, 90, 95)
CORRIDOR_MULTIPLES = (2.50, 2.15, 1.85, 1.50, 1.30, 1.20, 1.15, 1.05, 1.05, 1.00)


class Charges(Section):
    """The rates of one account. All are yearly."""

    interest: Interest
    coi: Mortality
    coi_multiple: Factor = 1.0
    premium_load: Probabilities = default(ZERO)
    policy_charge: Amounts = default(ZERO)
    unit_charge: PerThousand = default(ZERO)


class CurrentCharges(Section):
    """What is charged today. A key that is left out is as guaranteed, and no charge exceeds its guarantee."""

    coi: Mortality | None = None
    coi_multiple: Factor | None = None
    premium_load: Probabilities | None = None
    policy_charge: Amounts | None = None
    unit_charge: PerThousand | None = None


class GuaranteePeriod(Section):
    """With neither key, the guarantee lasts as long as the cover."""

    to_age: Years | None = None
    years: Years | None = None
    npr_materiality: Share | None = None
    """The net premium reserve takes a shorter period where that raises it by more than this share (VM-20 §3.B.5)."""

    def length(self, policies: Policies, coverage_years: Ints) -> Ints:
        years = np.minimum(coverage_years, self.years or coverage_years)
        return np.clip(self.to_age - policies.issue_age, 0, years) if self.to_age else years


class ShadowAccount(Charges, GuaranteePeriod):
    type: Literal["shadow_account"]


class CumulativePremium(GuaranteePeriod):
    """Holds while premiums paid cover a twelfth of `guarantee_premium` for each month begun, both at interest."""

    type: Literal["cumulative_premium"]
    interest: Interest = 0.0


class SeparateAccount(Section):
    funds: dict[str, Share]
    """Shares of the fund in the scenarios' funds, rebalanced monthly. The rest is in the fixed account."""
    fund_expense: Interest = 0.0
    """Yearly, kept by the fund's manager."""
    risk_charge: Interest = 0.0
    """Yearly, kept by the insurer."""


class IndexedAccount(Section):
    """Yearly point-to-point crediting, on each anniversary."""

    fund: str = "US"
    dividend_yield: Interest = 0.0
    """Taken from the fund's total return to give a price index."""
    cap: Interest
    floor: Interest = 0.0
    participation: Factor = 1.0
    option_budget: Interest
    """Spent each year on options, as a share of the fund."""


class UniversalPlan(LifePlan, WithRiders):
    product: Literal["universal_life", "variable_universal_life", "indexed_universal_life"]
    guaranteed: Charges
    current: CurrentCharges = Field(default_factory=CurrentCharges)
    surrender_charge: PerThousand = default(ZERO)
    corridor: bool = True
    secondary_guarantee: Annotated[ShadowAccount | CumulativePremium, Field(discriminator="type")] | None = None
    separate_account: SeparateAccount | None = None
    index: IndexedAccount | None = None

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
        if self.separate_account and sum(self.separate_account.funds.values()) > 1 + 1e-9:
            raise ValueError("The shares in separate_account.funds add to more than 1.")
        if self.nonforfeiture != NonforfeitureBasis():
            raise ValueError("Universal life takes no nonforfeiture basis: its cash value follows from its fund.")
        return self


@dataclass(frozen=True)
class Account:
    """One account's terms for each policy and policy year."""

    interest: float
    load: Floats
    charge: Money
    """Monthly policy and unit charges."""
    coi: Floats
    """Monthly, on each dollar at risk."""


def account(charges: Charges, policies: Policies, needed: Mask) -> Account:
    per_thousand = policies.face_amount[:, None] / 1000
    yearly = (
        charges.policy_charge.by_year(policies, needed) + charges.unit_charge.by_year(policies, needed) * per_thousand
    )
    coi = np.minimum(policies.rated(charges.coi.rates(policies, needed)) * charges.coi_multiple, 1.0)
    return Account(charges.interest, charges.premium_load.by_year(policies, needed), yearly / 12, coi / 12)


def current_account(plan: UniversalPlan, policies: Policies, needed: Mask) -> Account:
    most = account(plan.guaranteed, policies, needed)
    changes = {key: value for key, value in plan.current if value is not None}
    now = account(plan.guaranteed.model_copy(update=changes), policies, needed) if changes else most
    return Account(
        most.interest,
        np.minimum(now.load, most.load),
        np.minimum(now.charge, most.charge),
        np.minimum(now.coi, most.coi),
    )


def corridor(plan: UniversalPlan, policies: Policies, width: int) -> Floats:
    by_age = np.interp(np.arange(256), CORRIDOR_AGES, CORRIDOR_MULTIPLES) if plan.corridor else np.ones(256)
    return by_age[policies.issue_age[:, None] + np.arange(width)]


def surrender_charges(plan: UniversalPlan, policies: Policies, years: Ints) -> Money:
    return plan.surrender_charge.by_year(policies, first_years(years)) * policies.face_amount[:, None] / 1000
