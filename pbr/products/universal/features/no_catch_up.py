"""A secondary guarantee that no later premium can restore, once it has failed."""

import numpy as np

from pbr.arrays import Money
from pbr.products.contracts import Contracts, by_policy, formula
from pbr.products.policies import Policies
from pbr.products.universal.features.guarantee import HALF_A_CENT, MADE_GOOD, required_premium
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.secondary_guarantee is not None and plan.secondary_guarantee.catch_up is False


def trifling(plan: UniversalPlan, policies: Policies) -> Money:
    """A balance that is no further behind may be rounding, and does not show that the guarantee has failed."""
    return MADE_GOOD * np.maximum(policies.annual_premium, required_premium(plan, policies)) + HALF_A_CENT


@by_policy(unit="dollars")
def trifling_opening_shortfall(block: Contracts[UniversalPlan]) -> Money:
    """The most that the guarantee may be behind on the valuation date."""
    return trifling(block.plan, block.policies)


@formula(unit="months")
def opening_months_behind(
    opening_shadow_account: float, opening_guarantee_loan: float, trifling_opening_shortfall: float
) -> float:
    """A guarantee that is behind on the valuation date has failed already."""
    return 1.0 if opening_shadow_account - opening_guarantee_loan < -trifling_opening_shortfall else 0.0


@formula(unit="months")
def months_behind(previous_months_behind: float, guarantee_margin: float) -> float:
    """Months so far in which the guarantee failed its test."""
    return previous_months_behind + (1.0 if guarantee_margin < 0 else 0.0)


@formula(unit="flag")
def guarantee_is_open(standard: bool, previous_months_behind: float) -> bool:
    """Whether the guarantee has neither reached its end nor ever failed."""
    return standard and previous_months_behind == 0
