"""Refund windows: in the month after a stated anniversary, a surrender may take a share of all premiums paid."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pbr.arrays import Floats, Mask, Money
from pbr.files.settings import Section
from pbr.products.contracts import Contracts, by_policy, by_policy_year, formula
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan
from pbr.tables.fields import Factor, Share, Years


class Window(Section):
    anniversary: Years
    share: Factor
    """Of all premiums paid, that month's included."""


class Refunds(Section):
    windows: Annotated[tuple[Window, ...], Field(min_length=1)]
    most: Share = 1.0
    """The greatest refund, as a share of the face amount."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if any(first.anniversary >= second.anniversary for first, second in pairwise(self.windows)):
            raise ValueError("List the windows in order of anniversary, one for each.")
        return self

    def shares(self, width: int) -> Floats:
        """By the policy year in whose first month the refund is offered."""
        offered = {window.anniversary: window.share for window in self.windows}
        return np.array([offered.get(year, 0.0) for year in range(width)])


class Keys(UniversalPlan):
    refunds: Refunds | None = None


def refunds_of(plan: UniversalPlan) -> Refunds | None:
    return plan.refunds if isinstance(plan, Keys) else None


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return refunds_of(plan) is not None


def paid_so_far(refunds: Refunds, policies: Policies, months: np.ndarray) -> Money:
    """A policy that has completed as many policy `months` needs the figure while a window is open or still to come."""
    needed = months <= 12 * refunds.windows[-1].anniversary
    why, remedy = "has a refund window and no premiums_paid", "Give all the premiums that it has paid since issue."
    policies.refuse(needed & np.isnan(policies.premiums_paid), "Missing value", why, "premiums_paid", remedy)
    return np.nan_to_num(policies.premiums_paid)


@by_policy(unit="dollars")
def opening_premiums_paid(block: Contracts[Keys]) -> Money:
    """All premiums paid by the valuation date; 0 if no window is left and the in-force does not say."""
    assert block.plan.refunds is not None
    return paid_so_far(block.plan.refunds, block.policies, block.calendar.deducted)


@by_policy(unit="flag")
def window_month_is_skipped(block: Contracts[Keys]) -> Mask:
    """Whether the valuation date is late in a policy year's first month, and the projection starts in its second."""
    return (block.calendar.deducted % 12 == 0) & (block.calendar.start > block.calendar.deducted)


@by_policy(unit="dollars")
def greatest_refund(block: Contracts[Keys]) -> Money:
    """The limit on a refund."""
    assert block.plan.refunds is not None
    return block.plan.refunds.most * block.policies.face_amount


@by_policy_year(unit="share")
def refund_share(block: Contracts[Keys]) -> Floats:
    """The share of premiums that is refunded in this policy year's first month; 0 if it has no window."""
    assert block.plan.refunds is not None
    return block.plan.refunds.shares(block.needed.shape[1]) * block.needed


@formula(unit="dollars", public=True)
def premiums_paid(previous_premiums_paid: float, premium: float) -> float:
    """All premiums paid since issue."""
    return previous_premiums_paid + premium


@formula(unit="flag")
def window_month(month_of_year: int, month: int, window_month_is_skipped: bool) -> bool:
    """A policy year's first month. A window that is open on the valuation date is offered in month 1."""
    return month_of_year == 1 or (month == 1 and window_month_is_skipped)


@formula(unit="dollars", public=True)
def refund(window_month: bool, refund_share: float, premiums_paid: float, greatest_refund: float) -> float:
    """What a window offers at this month's end; 0 outside one."""
    return min(refund_share * premiums_paid, greatest_refund) if window_month else 0.0


@formula(unit="share", bounds=(0.0, 1.0))
def refund_rate(assumed_refund_rate: float) -> float:
    """The share of those left after deaths and ordinary lapses that takes an open refund."""
    return assumed_refund_rate


@formula(unit="policies")
def refunded(survivors: float, lapsed: float, refund: float, refund_rate: float, last_month: bool) -> float:
    """Policies that are given up for the refund."""
    return (survivors - lapsed) * (refund_rate if refund > 0 and not last_month else 0.0)


@formula(unit="dollars")
def refunds(refunded: float, refund: float, cash_value: float) -> float:
    """What they are paid: the refund, or the cash value if that is more."""
    return refunded * max(refund, cash_value)


@formula(unit="policies")
def surrendered(standard: float, refunded: float) -> float:
    """Policies that lapse or take a refund."""
    return standard + refunded


@formula(unit="dollars")
def surrenders(standard: float, refunds: float) -> float:
    """Surrender benefits and refunds."""
    return standard + refunds
