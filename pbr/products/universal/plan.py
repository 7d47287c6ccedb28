"""The keys of a universal life plan. `rates` looks them up for each policy, and `month` says how they are applied."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self, TypeVar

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

from pbr.arrays import Ints
from pbr.files.settings import Section
from pbr.products.plans import LifePlan, NonforfeitureBasis
from pbr.products.policies import Policies
from pbr.products.riders import WithRiders
from pbr.products.two_lives.keys import JointLoads
from pbr.products.universal.fund_mix import SeparateAccount
from pbr.products.universal.indexed.keys import Index
from pbr.products.universal.interest import InterestRates
from pbr.products.universal.terms.bonuses import Bonus
from pbr.products.universal.terms.cvat import Cvat
from pbr.products.universal.terms.planned_premiums import PlannedPremium
from pbr.products.universal.terms.surrender_charges import WithSurrenderCharges
from pbr.products.universal.terms.thresholds import Threshold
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

LEAST_USUAL_MONTHLY_COI = 0.01
"""Per 1,000. It is 12 deaths a year in 100,000, which only children's rates are under."""
GREATEST_FUND_CHARGE = 0.1


def _corridor(value: Any, info: ValidationInfo) -> bool | RateTable:
    with suppress(ValidationError):
        return TypeAdapter(bool).validate_python(value)
    if isinstance(value, str) and value.lower() == "cvat":
        raise ValueError("For the cash value accumulation test, leave corridor out and write cvat = {}.")
    table = rate_table(value, "corridor", info)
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


def _small_share(table: RateTable) -> RateTable:
    if table.values.max() > GREATEST_FUND_CHARGE:
        raise ValueError(f"{table.values.max():g} is out of range. Write a yearly decimal (0.009 for 0.9%).")
    return table


YearlyCoi = Annotated[Mortality, IN_TWELFTHS]
MonthlyCoi = Annotated[PerThousand, AfterValidator(_monthly_per_thousand), MONTHLY]
PolicyCharge = Annotated[Amounts, IN_TWELFTHS]
UnitCharge = Annotated[PerThousand, IN_TWELFTHS]
FundCharge = Annotated[Probabilities, AfterValidator(_small_share), IN_TWELFTHS]
Corridor = Annotated[bool | RateTable, PlainValidator(_corridor), AS_WRITTEN]


class Charges(JointLoads):
    """The rates of one account. All but `monthly_coi` are yearly."""

    interest: InterestRates
    coi: YearlyCoi | None = None
    monthly_coi: MonthlyCoi | None = None
    coi_multiple: Factor = 1.0
    premium_load: Probabilities = default(ZERO)
    excess_premium_load: Probabilities | None = None
    """On what is paid in a policy year beyond the target premium. The default is `premium_load`."""
    policy_charge: PolicyCharge = default(ZERO)
    unit_charge: UnitCharge = default(ZERO)
    fund_charge: FundCharge | None = None
    """A share of the fund."""
    risk_discount: Annotated[Interest, Field(ge=0)] = 0.0
    """The amount at risk takes the death benefit discounted a month at this rate."""
    risk_before_charges: bool = False
    """Whether the death benefit and the amount at risk are found before the month's policy and unit charges."""

    @model_validator(mode="after")
    def _has_one_cost_of_insurance(self) -> Self:
        if (self.coi is None) == (self.monthly_coi is None):
            raise ValueError("Give either coi, a table of yearly rates, or monthly_coi, per 1,000 at risk.")
        return self


AnyCharges = TypeVar("AnyCharges", bound=Charges)


class CurrentCharges(JointLoads):
    """What is charged today. A key that is left out is as guaranteed, and no charge exceeds its guarantee."""

    coi: YearlyCoi | None = None
    monthly_coi: MonthlyCoi | None = None
    coi_multiple: Factor | None = None
    premium_load: Probabilities | None = None
    excess_premium_load: Probabilities | None = None
    policy_charge: PolicyCharge | None = None
    unit_charge: UnitCharge | None = None
    fund_charge: FundCharge | None = None

    @model_validator(mode="after")
    def _has_one_cost_of_insurance(self) -> Self:
        if self.coi is not None and self.monthly_coi is not None:
            raise ValueError("Give coi or monthly_coi, not both.")
        return self


def with_changes(charges: AnyCharges, stated: dict[str, Any]) -> AnyCharges:
    changes = {key: value for key, value in stated.items() if value is not None}
    if changes.keys() & {"coi", "monthly_coi"}:
        changes = {"coi": None, "monthly_coi": None} | changes
    return charges.model_copy(update=changes) if changes else charges


class GuaranteePeriod(Section):
    """With neither key, the guarantee lasts as long as the cover."""

    to_age: Years | None = None
    years: Years | None = None
    npr_materiality: Share | None = None
    """The net premium reserve takes a shorter period where that raises it by more than this share (VM-20 §3.B.5)."""
    catch_up: bool = True
    """Whether paying up a shortfall, at any time, restores the guarantee."""
    loan: Literal["deducted", "ends", "ignored"] | None = None
    """Whether a policy loan is deducted from the guarantee's balance, ends the guarantee, or does neither."""

    def length(self, policies: Policies, coverage_years: Ints) -> Ints:
        years = np.minimum(coverage_years, self.years or coverage_years)
        return np.clip(self.to_age - policies.issue_age, 0, years) if self.to_age else years


class OtherTerms(Section):
    """A further set of a shadow account's terms. A key that is left out is as the account has it."""

    interest: InterestRates | None = None
    coi: YearlyCoi | None = None
    monthly_coi: MonthlyCoi | None = None
    coi_multiple: Factor | None = None
    premium_load: Probabilities | None = None

    @model_validator(mode="after")
    def _has_one_cost_of_insurance(self) -> Self:
        if self.coi is not None and self.monthly_coi is not None:
            raise ValueError("Give coi or monthly_coi, not both.")
        return self


class ExcessBucket(OtherTerms):
    """The part of a shadow account that takes premium over the target, or that of the later years."""

    from_year: Annotated[int, Field(strict=True, ge=2, le=121)] | None = None
    """If given, it takes all premium from this policy year on, and none before. The loads are then the account's."""
    deducted: Literal["first", "last"]
    """Whether it pays the monthly deduction before the basic bucket does."""


class BalanceTerms(OtherTerms):
    excess_premium_load: Probabilities | None = None
    policy_charge: PolicyCharge | None = None
    unit_charge: UnitCharge | None = None


class Tier(BalanceTerms):
    above: Threshold


class ShadowAccount(Charges, GuaranteePeriod):
    type: Literal["shadow_account"]
    deficit_at_risk: bool = True
    """Whether a negative balance adds to the amount at risk. If not, it counts there as 0."""
    target_premium: Threshold | None = None
    """In place of the plan's."""
    loads_are_one_set: bool = False
    """Whether AG 38 takes the loads below and above the target as one set of charges, and not as two."""
    method_of_2011: Literal["lowest", "contract"] = "lowest"
    """The premiums of AG 38 step 1 for issues of July 2005 to 2012. Those of the contract as it runs bring in §8D."""
    when_negative: BalanceTerms | None = None
    tiers: tuple[Tier, ...] = ()
    tier_interest: Literal["whole", "band"] = "whole"
    """Whether a tier's rate is earned by the whole balance, or by the part of it that lies in the tier."""
    excess_bucket: ExcessBucket | None = None

    @model_validator(mode="after")
    def _has_one_design(self) -> Self:
        if self.excess_bucket and self.tiers:
            raise ValueError("tiers together with excess_bucket is not supported. Give one of them.")
        if self.excess_bucket and self.excess_bucket.from_year and self.excess_bucket.premium_load:
            raise ValueError("With from_year, the bucket takes no premium_load. Give the account's own, by year.")
        if self.splits_at_target and any(terms.excess_premium_load for terms in self.by_balance):
            raise ValueError("Premium over the target bears excess_bucket.premium_load. Leave excess_premium_load out.")
        if "tier_interest" in self.model_fields_set and not self.tiers:
            raise ValueError("tier_interest has no effect without tiers.")
        if self.target_premium is not None and not self.has_excess_premium:
            raise ValueError("target_premium has no effect without excess_premium_load or a bucket for the excess.")
        if self.method_of_2011 == "contract" and not (self.other_terms or self.has_excess_premium):
            raise ValueError("method_of_2011 has no effect on an account with one set of charges and credits.")
        return self

    @property
    def follows_balance(self) -> bool:
        return self.when_negative is not None or bool(self.tiers)

    @property
    def by_balance(self) -> list[Charges | BalanceTerms]:
        """Its own terms, and those that its balance may bring."""
        return [self, *filter(None, [self.when_negative]), *self.tiers]

    @property
    def other_terms(self) -> dict[str, OtherTerms]:
        """By their keys."""
        found: dict[str, OtherTerms | None] = {"when_negative": self.when_negative, "excess_bucket": self.excess_bucket}
        found |= {f"tiers.{place}": tier for place, tier in enumerate(self.tiers)}
        return {key: terms for key, terms in found.items() if terms is not None}

    @property
    def splits_at_target(self) -> bool:
        """Whether premium over the target goes to a bucket of its own."""
        return self.excess_bucket is not None and self.excess_bucket.from_year is None

    @property
    def has_excess_premium(self) -> bool:
        return self.splits_at_target or any(terms.excess_premium_load for terms in self.by_balance)

    def on(self, other: OtherTerms) -> Self:
        """With another set of terms in place of its own."""
        return with_changes(self, {key: value for key, value in other if key in Charges.model_fields})


class CumulativePremium(GuaranteePeriod):
    """Holds while premiums paid cover a twelfth of `guarantee_premium` for each month begun, both at interest.

    Only the months of the premium period count.
    """

    type: Literal["cumulative_premium"]
    interest: InterestRates = 0.0


class UniversalPlan(LifePlan, WithRiders, WithSurrenderCharges):
    product: Literal["universal_life", "variable_universal_life", "indexed_universal_life"]
    guaranteed: Charges
    current: CurrentCharges = Field(default_factory=CurrentCharges)
    credited_rate_by_policy: bool = False
    """Whether each policy earns the in-force's `credited_rate` until its `rate_guarantee_date`."""
    extra_spread: InterestRates | None = None
    """Taken from the declared rate, beyond the spread of the crediting rule."""
    bonuses: tuple[Bonus, ...] = ()
    planned_premium: PlannedPremium | None = None
    deferred_premiums: Annotated[bool, Field(strict=True)] = True
    """Whether a mean reserve takes the rest of the year's instalments as paid, and has an asset for them."""
    target_premium: Threshold | None = None
    """For a policy year. Premium beyond it has its own loads and commission."""
    corridor: Corridor = True
    """Whether the multiples of Internal Revenue Code §7702(d)(2) apply, or the contract's own multiples."""
    cvat: Cvat | None = None
    """The corridor of §7702(b), in place of that."""
    secondary_guarantee: Annotated[ShadowAccount | CumulativePremium, Field(discriminator="type")] | None = None
    separate_account: SeparateAccount | None = None
    index: Index | None = None

    @field_validator("guaranteed", "current", "cvat", "secondary_guarantee")
    @classmethod
    def _charges_on_its_age_basis(cls, terms: Section | None, info: ValidationInfo) -> Section | None:
        """A named `coi` table counts age as the plan does, unless it says otherwise."""
        key = "mortality" if isinstance(terms, Cvat) else "coi"
        coi, basis = getattr(terms, key, None), info.data.get("age_basis", "nearest")
        if terms is None or coi is None or "age_basis" in coi.model_fields_set or basis == coi.age_basis:
            return terms
        return terms.model_copy(update={key: coi.model_copy(update={"age_basis": basis})})

    @model_validator(mode="after")
    def _leaves_no_term_idle(self) -> Self:
        if self.cvat and self.cvat.tax_test is None and "corridor" in self.model_fields_set:
            raise ValueError("Give corridor or cvat. With cvat.tax_test, corridor serves the other policies.")
        if self.current.fund_charge and not self.guaranteed.fund_charge:
            raise ValueError("current.fund_charge needs guaranteed.fund_charge, the most that may be charged.")
        if getattr(self.secondary_guarantee, "fund_charge", None):
            raise ValueError("A shadow account takes no fund_charge. Give its interest net of the charge.")
        if self.surrender_charge_by_policy and not self.surrender_charge.values.any():
            raise ValueError("surrender_charge_by_policy needs surrender_charge, by which the amounts run off.")
        accounts = self.separate_account or self.index
        if (
            (self.credited_rate_by_policy or self.extra_spread is not None)
            and accounts
            and not accounts.has_fixed_account
        ):
            raise ValueError("credited_rate_by_policy and extra_spread are for a plan that has a fixed account.")
        return self

    @field_validator("secondary_guarantee")
    @classmethod
    def _other_terms_on_its_age_basis(cls, terms: Section | None, info: ValidationInfo) -> Section | None:
        if not isinstance(terms, ShadowAccount) or not terms.other_terms:
            return terms
        on_its_basis: Any = cls._charges_on_its_age_basis
        stated = terms.model_fields_set
        changes = {key: on_its_basis(getattr(terms, key), info) for key in stated & {"when_negative", "excess_bucket"}}
        changes |= {"tiers": tuple(on_its_basis(tier, info) for tier in terms.tiers)} if terms.tiers else {}
        return terms.model_copy(update=changes)

    @model_validator(mode="after")
    def _has_its_target_premium(self) -> Self:
        for key in ("guaranteed", "current"):
            if getattr(self, key).excess_premium_load is not None and self.target_premium is None:
                raise ValueError(f"{key}.excess_premium_load needs target_premium, above which it is charged.")
        shadow = self.secondary_guarantee
        if isinstance(shadow, ShadowAccount) and shadow.has_excess_premium and shadow_target(self) is None:
            raise ValueError("The shadow account's excess premium needs a target_premium: the plan's, or its own.")
        return self

    @model_validator(mode="after")
    def _has_its_accounts(self) -> Self:
        for product, key in (("variable_universal_life", "separate_account"), ("indexed_universal_life", "index")):
            if (self.product == product) != (getattr(self, key) is not None):
                raise ValueError(f"The product {product} needs the key {key}, and no other product takes it.")
        if self.nonforfeiture != NonforfeitureBasis():
            raise ValueError("Universal life takes no nonforfeiture basis: its cash value follows from its fund.")
        return self


def shadow_target(plan: UniversalPlan) -> Threshold | None:
    """The target premium, if it makes a difference to a shadow account."""
    shadow = plan.secondary_guarantee
    if not isinstance(shadow, ShadowAccount) or not shadow.has_excess_premium:
        return None
    return shadow.target_premium or plan.target_premium
