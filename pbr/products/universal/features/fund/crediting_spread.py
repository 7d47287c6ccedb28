"""A spread that differs by policy year or by policy, on top of that of the crediting rule."""

from pbr.arrays import Floats
from pbr.products.contracts import Contracts, by_policy_year, formula
from pbr.products.policies import Policies
from pbr.products.universal.interest import interest_by_year
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.extra_spread is not None


@by_policy_year(unit="yearly rate")
def extra_spread(block: Contracts[UniversalPlan]) -> Floats:
    """What the company keeps beyond the crediting rule's spread. It may be negative."""
    assert block.plan.extra_spread is not None
    return interest_by_year(block.plan.extra_spread, block.policies, block.needed)


@formula(unit="yearly rate")
def declared_rate(standard: float, extra_spread: float) -> float:
    """The crediting rule's rate, less the extra spread."""
    return standard - extra_spread
