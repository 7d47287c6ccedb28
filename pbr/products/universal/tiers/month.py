"""Which formulas a shadow account takes beyond those of `features`."""

from types import ModuleType

from pbr.compiler.definitions import Definition
from pbr.products.universal.plan import ShadowAccount, UniversalPlan, shadow_target
from pbr.products.universal.tiers import balances, buckets, loads


def parts(plan: UniversalPlan) -> list[ModuleType | Definition]:
    shadow = plan.secondary_guarantee
    if not isinstance(shadow, ShadowAccount):
        return []
    with_target = shadow_target(plan) is not None
    found: list[ModuleType | Definition] = [loads] if with_target else []
    if shadow.follows_balance:
        found += balances.for_tiers(len(shadow.tiers), shadow.tier_interest == "band", with_target)
    return [*found, buckets] if shadow.excess_bucket else found
