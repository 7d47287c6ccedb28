"""A guaranteed rate that differs by policy year or by policy."""

from pbr.arrays import Floats
from pbr.products.contracts import Contracts, by_policy_year
from pbr.products.policies import Policies
from pbr.products.universal.interest import interest_by_year
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return not isinstance(plan.guaranteed.interest, float)


@by_policy_year(unit="yearly rate")
def guaranteed_interest(block: Contracts[UniversalPlan]) -> Floats:
    """The least rate credited."""
    return interest_by_year(block.plan.guaranteed.interest, block.policies, block.needed)
