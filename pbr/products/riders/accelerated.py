"""A death benefit that is paid early, for long-term care or a chronic illness.

Each payment lowers the death benefit, the fund, the cash value and any loan in the same proportion.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from pbr.arrays import Floats, Ints, Mask, first_years, ratio
from pbr.products.dates import elapsed
from pbr.products.policies import Policies
from pbr.products.riders.claim_tables import ByClaimYear, Continuance, row_of
from pbr.products.riders.premiums import WithPremium
from pbr.tables.by_policy import PolicyColumn, is_column, policy_column
from pbr.tables.fields import AS_WRITTEN, ZERO, Disablements, Dollars, Probabilities, Years, default

REFUSED = {
    "extension_of_benefits": "Benefits beyond the death benefit are health insurance. Value them apart.",
    "lien": "Acceleration by a lien is not supported. Only payments that lower the policy in proportion are.",
}
OF_A_CLAIM = ("acceleration_date", "accelerated_amount")
MONTHS_TO_FIRST_PAYMENT = 2
USED_UP = 1e-12
"""A share of the death benefit that is left only by rounding."""


def _share_or_column(value: Any) -> float | PolicyColumn:
    if is_column(value):
        return policy_column(value, "probability")
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 < value <= 1:
        return float(value)
    raise ValueError('Give a share above 0 and at most 1 (0.02 for 2%), or a column, as "policy.ltc_share".')


ShareByPolicy = Annotated[float | PolicyColumn, PlainValidator(_share_or_column), AS_WRITTEN]


class AcceleratedBenefit(WithPremium):
    monthly_share: ShareByPolicy | None = None
    """Of the death benefit when the claim begins. A policy with none has no rider."""
    monthly_limit: Dollars | None = None
    lump_sum: Probabilities | None = None
    """In place of `monthly_share`: what is paid at once for each dollar of death benefit that is given up."""
    total_share: ShareByPolicy = 1.0
    """The most of the death benefit that can be paid early. A policy with none has no rider."""
    total_limit: Dollars | None = None
    to_age: Years | None = None
    """No claim begins after this age."""
    waives_charges: bool = True
    """Whether a policy on claim is free of premiums and charges."""
    charged_on: Literal["face_amount", "amount_at_risk"] = "face_amount"
    """What `premium_rates` are on."""
    incidence: Disablements
    """Yearly rates of a claim that outlasts the elimination period. This and the next two are the valuation basis."""
    claim_mortality: ByClaimYear
    recovery: ByClaimYear = default(ZERO)

    @model_validator(mode="before")
    @classmethod
    def _is_life_insurance(cls, given: Any) -> Any:
        for key in REFUSED.keys() & given.keys() if isinstance(given, dict) else ():
            raise ValueError(REFUSED[key])
        return given

    @model_validator(mode="after")
    def _pays_one_way(self) -> Self:
        if (self.monthly_share is None) == (self.lump_sum is None):
            raise ValueError("Give either monthly_share or lump_sum.")
        if self.monthly_limit is not None and self.monthly_share is None:
            raise ValueError("monthly_limit is for monthly_share. A lump sum has total_limit.")
        if 0 in (self.monthly_limit, self.total_limit):
            raise ValueError("A limit of 0 leaves no benefit. Leave it out.")
        if self.charged_on == "amount_at_risk" and self.premium_rates is None:
            raise ValueError("charged_on is for premium_rates.")
        return self

    @property
    def electing_columns(self) -> list[PolicyColumn]:
        """Those that say whether a policy has the rider."""
        return [share for share in (self.monthly_share, self.total_share) if isinstance(share, PolicyColumn)]


@dataclass(frozen=True, eq=False)
class Acceleration:
    """The rider's terms for each policy. Shares are of today's death benefit, and 0 for a policy with no rider."""

    rider: AcceleratedBenefit
    policies: Policies
    coverage_years: Ints
    years: Ints
    """From issue, in which a claim may begin."""
    monthly_share: Floats
    total_share: Floats
    """What can still be paid early."""
    on_claim: Mask
    claim_year: Ints
    """The policy year, from 0, in which today's claim began."""
    claim_months: Ints
    """How long it has lasted."""

    @classmethod
    def of(cls, rider: AcceleratedBenefit, policies: Policies, coverage_years: Ints, date: dt.date) -> "Acceleration":
        monthly, total = (_of(share, policies) for share in (rider.monthly_share or 1.0, rider.total_share))
        has = (monthly > 0) & (total > 0) & ~policies.has_status("extended_term")
        rider.refuse_unfunded(policies, has, "accelerated_benefit", rider.premium.name if rider.premium else "")
        on_claim, paid = ~np.isnat(policies.acceleration_date), np.nan_to_num(policies.accelerated_amount)
        why, remedy = "has had a claim on an accelerated_benefit that it lacks", "Give its share, or clear the claim."
        policies.refuse(on_claim & ~has, "Unknown rider", why, "acceleration_date", remedy)
        policies.refuse((paid > 0) & ~has, "Unknown rider", why, "accelerated_amount", remedy)

        face = policies.face_amount
        monthly = np.minimum(monthly * (face + paid), rider.monthly_limit or np.inf)
        total = np.minimum(total * (face + paid), rider.total_limit or np.inf) - paid
        monthly, total = (np.clip(ratio(amount, face), 0.0, 1.0) * has for amount in (monthly, total))
        years = np.clip(rider.to_age - policies.issue_age, 0, coverage_years) if rider.to_age else coverage_years
        claim = _claims(policies, on_claim, years, date)
        return cls(rider, policies, coverage_years, years * has, monthly, total, on_claim, *claim)

    def may_begin(self, width: int) -> Mask:
        return first_years(self.years, width)

    def paid_for_a_dollar(self, needed: Mask) -> Floats:
        """By policy year."""
        if self.rider.lump_sum is None:
            return np.ones(needed.shape)
        lasting = np.where(self.on_claim | (self.years > 0), np.minimum(self.years + 1, self.coverage_years), 0)
        lasting = np.where(self.on_claim, self.coverage_years * (self.total_share > 0), lasting)
        return self.rider.lump_sum.by_year(self.policies, needed & first_years(lasting, needed.shape[1]))

    def require(self, continuance: Continuance, incidence: Floats) -> None:
        """Refuse the policies whose claims, today's or later, the tables do not cover."""
        policies = self.policies
        today = self.on_claim[:, None] & (np.arange(incidence.shape[1]) == self.claim_year[:, None])
        continuance.require(policies, today | (incidence > 0), self.coverage_years)
        lasted = continuance.lasting[row_of(policies, policies.issue_age + self.claim_year), self.claim_months]
        why, remedy = "has been on claim for longer than its rates allow", "Correct the date, or the rates."
        policies.refuse(self.on_claim & (lasted == 0), "Impossible date", why, "acceleration_date", remedy)


def _of(share: float | PolicyColumn, policies: Policies) -> Floats:
    return share.of(policies, 0.0) if isinstance(share, PolicyColumn) else np.full(len(policies), share)


def _claims(policies: Policies, on_claim: Mask, years: Ints, date: dt.date) -> tuple[Ints, Ints]:
    """The policy year in which each claim began, and its months to the nearest; 0 with no claim."""
    year, months = np.zeros((2, len(policies)), dtype=np.int64)
    if not on_claim.any():
        return year, months
    some, today = policies.take(on_claim), np.datetime64(date, "D")
    began = some.acceleration_date
    year[on_claim] = np.floor(elapsed(some.issue_date, began, 12))
    outside = (began < some.issue_date) | (began > today) | (year >= years)[on_claim]
    why = "has a claim that began before issue, after the valuation date or after its rider ended"
    some.refuse(outside, "Impossible date", why, "acceleration_date", "Correct the date, or leave it blank.")
    months[on_claim] = np.rint(elapsed(began, today, 1))
    unstated = np.isnan(policies.accelerated_amount) & (months >= MONTHS_TO_FIRST_PAYMENT)
    remedy = "Give the death benefit that has been paid early, and as face_amount what is left."
    policies.refuse(unstated, "Missing value", "is on claim with no accelerated_amount", "accelerated_amount", remedy)
    return year, months
