"""Premium up to the target goes to a shadow account's basic bucket, and the rest to its excess bucket."""

from pbr.products.contracts import formula
from pbr.products.policies import Policies
from pbr.products.universal.plan import ShadowAccount, UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return isinstance(plan.secondary_guarantee, ShadowAccount) and plan.secondary_guarantee.splits_at_target


@formula(unit="dollars")
def excess_bucket_premium(standard: float, shadow_excess_premium: float, shadow_excess_load: float) -> float:
    """What the excess bucket receives, after the load."""
    return standard + shadow_excess_premium * (1 - shadow_excess_load)


@formula(unit="dollars")
def basic_bucket_room(standard: float, shadow_target_left: float, shadow_load: float) -> float:
    """The most that the basic bucket can receive this month."""
    return min(standard, shadow_target_left * (1 - shadow_load))
