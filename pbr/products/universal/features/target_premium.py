"""A target premium. What is paid beyond it in a policy year is excess premium, which has a load of its own."""

import numpy as np

from pbr.arrays import Floats, Money
from pbr.products.contracts import Contracts, by_policy, by_policy_year, formula
from pbr.products.policies import Policies
from pbr.products.universal.accounts import planned_premiums
from pbr.products.universal.late_premiums import received_this_year
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.rates import current_account
from pbr.products.universal.terms.thresholds import dollars

Block = Contracts[UniversalPlan]


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.target_premium is not None


def received(block: Block) -> Money:
    return received_this_year(planned_premiums(block.plan, block.policies, block.years), block.date)


def earlier_this_year(by_last_month: float, month_of_year: int, deduction_due: bool) -> float:
    """A policy year's first month may have begun before the valuation date, and then has a premium to its name."""
    return 0.0 if month_of_year == 1 and deduction_due else by_last_month


@by_policy_year(unit="dollars")
def target_premium(block: Block) -> Money:
    """For the policy year."""
    assert block.plan.target_premium is not None
    return dollars(block.plan.target_premium, block.policies, block.needed)


@by_policy_year(unit="share")
def excess_premium_load(block: Block) -> Floats:
    """Today's load on premium over the target, and at most the guaranteed one."""
    return np.asarray(current_account(block.plan, block.policies, block.needed).load_on_excess)


@by_policy(unit="dollars")
def opening_premium_this_year(block: Block) -> Money:
    """Received since the last anniversary."""
    return block.once(received)


@formula(unit="dollars")
def premium_this_year(
    previous_premium_this_year: float, month_of_year: int, deduction_due: bool, premium: float
) -> float:
    """Paid so far in this policy year."""
    return earlier_this_year(previous_premium_this_year, month_of_year, deduction_due) + premium


@formula(unit="dollars")
def excess_premium(premium_this_year: float, target_premium: float, premium: float) -> float:
    """The part of the month's premium that is over the target."""
    return min(max(premium_this_year - target_premium, 0.0), premium)


@formula(unit="dollars")
def net_premium(standard: float, excess_premium: float, premium_load: float, excess_premium_load: float) -> float:
    """What the premium adds to the fund. Each part bears its own load."""
    return standard - excess_premium * (excess_premium_load - premium_load)
