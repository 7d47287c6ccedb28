"""Term, whole life and endowment plans, and their guaranteed schedules."""

from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from pbr.arrays import Floats, Ints, Mask, Money
from pbr.files.settings import Section
from pbr.products.dates import elapsed
from pbr.products.plans import Day, LifePlan
from pbr.products.policies import Policies
from pbr.products.riders import WithRiders
from pbr.products.traditional import modal
from pbr.products.traditional.conversion import ConversionOption
from pbr.products.traditional.dividends import AdditionTerms
from pbr.products.traditional.xxx import XxxOptions
from pbr.tables.fields import AS_WRITTEN, ONE, Dollars, Factors, Interest, PerThousand, Years, default, rate_table
from pbr.tables.rates import RateTable

CashValues = Annotated[
    RateTable | Literal["minimum"],
    PlainValidator(lambda value, info: value if value == "minimum" else rate_table(value, "per_1000", info)),
    AS_WRITTEN,
]
LevelYears = Annotated[tuple[Years, ...], BeforeValidator(lambda value: [value] if isinstance(value, int) else value)]


class GuaranteeChange(Section):
    """A change by the insurer alone. It holds from each policy's first anniversary on or after `date`."""

    date: Day
    premium_rates: PerThousand | None = None
    benefit_factors: Factors | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.premium_rates is None and self.benefit_factors is None:
            raise ValueError("Give the new premium_rates or benefit_factors.")
        return self

    def duration(self, policies: Policies) -> Floats:
        """Years from issue to the change; 0 for a policy issued since."""
        return elapsed(policies.issue_date, np.maximum(policies.issue_date, np.datetime64(self.date, "D")), 12)


class TraditionalPlan(LifePlan, WithRiders):
    product: Literal["term", "whole_life", "endowment"]
    premium_rates: PerThousand | None = None
    """Guaranteed, before the fee. The default is level at each policy's `annual_premium`, which includes the fee."""
    current_premium_rates: PerThousand | None = None
    """What an indeterminate premium plan charges today. Reserves rest on the guaranteed rates."""
    policy_fee: Dollars = 0.0
    modal_factors: modal.ModalFactors | None = None
    modal_policy_fee: modal.ModalFees | None = None
    annual_premium_is: Literal["annual_mode", "annualized"] | None = None
    """Whether the in-force's premiums are before any modal loading, or a year's payments in the policy's own mode."""
    conversion: ConversionOption | None = None
    refund_unearned_premium: tuple[Literal["surrender", "death"], ...] | None = None
    """The events on which the premium paid for later months is given back."""
    deducts_unpaid_premiums: Annotated[bool, Field(strict=True)] = False
    """Whether a death claim is paid less the rest of the year's instalments, so that they need no reserve."""
    level_years: LevelYears | None = None
    """The length of each level period that a substantial rise follows. The default is read from the premiums."""
    benefit_factors: Factors = default(ONE)
    """The death benefit as a multiple of the face amount."""
    endowment_factors: Factors | None = None
    """Pure endowments at each year's end, as multiples of the face amount, besides any at maturity."""
    cash_values: CashValues | None = None
    return_of_premium: Factors | None = None
    """The share of premiums paid that a surrender gets back. The last share above 0 is paid to every survivor."""
    additions: AdditionTerms | None = None
    """What paid-up additions cost and are worth. The default is the net single premium on the paid-up basis."""
    deposit_interest: Interest | None = None
    """Guaranteed on dividends that are left on deposit."""
    guarantee_changes: tuple[GuaranteeChange, ...] = ()
    xxx: XxxOptions = Field(default_factory=XxxOptions)

    @property
    def has_premium_scale(self) -> bool:
        """If not, each policy's premium is level."""
        return bool(self.premium_rates or self.current_premium_rates or self.guarantee_changes)

    @property
    def has_modal_loading(self) -> bool:
        return self.modal_factors is not None or self.modal_policy_fee is not None

    def modal_terms(self, policies: Policies) -> tuple[Floats, Money]:
        """A year's payments are the annual-mode premium, with its fee, times the first plus the second."""
        paying = policies.has_status("active")
        loading = modal.loading(self.modal_factors, policies, paying)
        return loading, modal.extra_fees(self.modal_policy_fee, loading * self.policy_fee, policies, paying)

    def annualized(self, premium: Money, policies: Policies) -> Money:
        """By policy year: the year's payments in each policy's own mode, from its annual-mode `premium`."""
        if not self.has_modal_loading:
            return premium
        loading, fees = self.modal_terms(policies)
        return premium * loading[:, None] + fees[:, None] * (premium > 0)

    def annual_mode_premium(self, policies: Policies) -> Money:
        """The in-force's `annual_premium`, with its fee and without any modal loading."""
        if self.annual_premium_is != "annualized":
            return policies.annual_premium
        loading, fees = self.modal_terms(policies)
        return np.maximum(policies.annual_premium - fees, 0.0) / loading

    def loading_in_premiums(self, policies: Policies) -> Floats:
        return self.modal_terms(policies)[0] if self.annual_premium_is == "annualized" else np.ones(len(policies))

    def extra_premiums(self, policies: Policies, paying: Mask) -> Money:
        """Likewise its `extra_premium`, by policy year."""
        extra = policies.extra_premiums(paying)
        return extra / self.modal_terms(policies)[0][:, None] if self.annual_premium_is == "annualized" else extra

    @model_validator(mode="after")
    def _says_what_premiums_are(self) -> Self:
        if self.has_modal_loading and self.annual_premium_is is None:
            raise ValueError(
                'With a modal loading, give annual_premium_is = "annual_mode" if the in-force\'s annual_premium leaves '
                "it out, or \"annualized\" if that is a year's payments in the policy's own mode."
            )
        if self.annual_premium_is == "annualized" and not self.has_modal_loading:
            raise ValueError("An annualized premium needs modal_factors or modal_policy_fee, to take out its loading.")
        return self

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if any(first.date >= second.date for first, second in pairwise(self.guarantee_changes)):
            raise ValueError("List guarantee_changes in order of date, one for each date.")
        if self.valuation.method not in (None, "xxx") and (self.deficiency.x_factors or self.xxx != XxxOptions()):
            raise ValueError(f'x_factors and xxx have no effect under method = "{self.valuation.method}".')
        if self.xxx.exemption and self.xxx.exemption != "juvenile" and self.product != "term":
            raise ValueError(f'exemption = "{self.xxx.exemption}" is for term plans.')
        if self.product == "term" and (self.additions or self.deposit_interest is not None):
            raise ValueError("additions and deposit_interest are for whole life and endowments.")
        if self.conversion and self.product != "term":
            raise ValueError("conversion is for term plans. A converted policy has an original_issue_date instead.")
        if self.xxx.exemption and self.guarantee_changes:
            raise ValueError("An exemption from Model 830 together with guarantee_changes is not supported.")
        if self.xxx.yearly_renewable:
            self._is_yearly_renewable()
        return self

    def _is_yearly_renewable(self) -> None:
        if self.premium_rates is None or self.premium_years or self.premium_to_age:
            raise ValueError("Yearly renewable term needs premium_rates, payable for as long as the cover.")
        if self.cash_values or self.return_of_premium or self.endowment_factors:
            raise ValueError("Yearly renewable term covers the risk of death alone, with no cash value or endowment.")
        if self.deficiency.x_factors and not (self.xxx.initial_years or self.xxx.initial_to_age):
            raise ValueError("Model 830 allows no x_factors under its exemptions for yearly renewable term.")
        scales = [self.premium_rates, self.current_premium_rates, *(c.premium_rates for c in self.guarantee_changes)]
        for scale in scales if self.xxx.exemption == "attained_age_yrt" else []:
            if scale is not None and not self.xxx.by_attained_age(scale):
                raise ValueError(
                    f"The rates of {scale.source} do not depend on sex, class and attained age alone, as Model 830 "
                    "§6F(5) requires. State the initial period, or leave out the exemption."
                )


@dataclass(frozen=True)
class Schedule:
    """What one policy guarantees, in dollars, by policy year from issue. Each array is 0 once cover has ended.

    Paid-up and extended term policies show their present benefits and no premium. Paid-up additions are included in
    the death benefit, endowment and cash value that the projection sees.
    """

    years: Ints
    premium_years: Ints
    premium: Money
    """The guaranteed gross premium with its fee, due at the start of the year."""
    death_benefit: Money
    endowment: Money
    """Paid to a survivor at the end of the year. Whole life pays its death benefit to one who outlives the cover."""
    cash_value: Money
    """At the end of the year, before any endowment then due is paid."""

    def take(self, rows: Ints | Mask | slice) -> "Schedule":
        return Schedule(*(getattr(self, item.name)[rows] for item in fields(self)))

    @property
    def cash_value_after_endowment(self) -> Money:
        return np.maximum(self.cash_value - self.endowment, 0.0)


def last_year(years: Ints, width: int) -> Mask:
    return np.arange(1, width + 1) == years[:, None]


def premiums(rates: RateTable, fee: float, policies: Policies, paying: Mask) -> Money:
    """Dollars by policy year, from a scale per 1,000."""
    premium = rates.by_year(policies, paying) * (policies.face_amount[:, None] / 1000)
    return premium + fee * paying if fee else premium
