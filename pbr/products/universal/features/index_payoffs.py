"""What one yearly indexed account and several accounts both ask of the scenario."""

from pbr.products.contracts import Contracts, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.index is not None


@of_plan(unit="flag")
def payoffs_are_prescribed(block: Contracts[UniversalPlan]) -> bool:
    """Whether options pay by VM-20 §7.F.4.a, and not by the index."""
    return block.economy.prescribed_index_credits
