"""A shadow account whose load differs above a target premium."""

from pbr.arrays import Floats, Money
from pbr.products.contracts import by_policy, by_policy_year, formula
from pbr.products.policies import Policies
from pbr.products.universal.features.guarantee import Block, ledger_of
from pbr.products.universal.features.target_premium import earlier_this_year, received
from pbr.products.universal.plan import UniversalPlan, shadow_target


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return shadow_target(plan) is not None


@by_policy_year(unit="dollars")
def shadow_target_premium(block: Block) -> Money:
    """What the shadow account takes in a policy year before any premium is excess."""
    target = block.once(ledger_of).terms.target
    assert target is not None
    return target


@by_policy_year(unit="share")
def shadow_excess_load(block: Block) -> Floats:
    """The share of excess premium that the shadow account does not receive."""
    return block.once(ledger_of).terms.load_on_excess


@by_policy(unit="dollars")
def premium_received(block: Block) -> Money:
    """From the last anniversary to the valuation date."""
    return block.once(received)


@formula(unit="dollars")
def opening_shadow_premiums(premium_received: float, late_premium_this_year: float) -> float:
    """A premium that is a little late counts in the policy year in which it fell due."""
    return premium_received + late_premium_this_year


@formula(unit="dollars")
def earlier_shadow_premiums(previous_shadow_premiums: float, month_of_year: int, deduction_due: bool) -> float:
    """Those of this policy year, before this month's."""
    return earlier_this_year(previous_shadow_premiums, month_of_year, deduction_due)


@formula(unit="dollars")
def shadow_premiums(earlier_shadow_premiums: float, timely_premium: float) -> float:
    """Counted by the shadow account so far in this policy year."""
    return earlier_shadow_premiums + timely_premium


@formula(unit="dollars")
def shadow_target_left(shadow_target_premium: float, earlier_shadow_premiums: float) -> float:
    """What can be paid this month before any of it is excess."""
    return max(shadow_target_premium - earlier_shadow_premiums, 0.0)


@formula(unit="dollars")
def shadow_excess_premium(timely_premium: float, shadow_target_left: float) -> float:
    """The part of the month's premium that is over the target."""
    return max(timely_premium - shadow_target_left, 0.0)


@formula(unit="dollars")
def shadow_after_premium(
    standard: float, shadow_excess_premium: float, shadow_load: float, shadow_excess_load: float
) -> float:
    """The shadow account with the premium. Each part bears its own load."""
    return standard - shadow_excess_premium * (shadow_excess_load - shadow_load)
