"""A hedge of index credits that falls short: VM-20 §7.K.2. The owner's credit does not change."""

from pbr.products.contracts import Contracts, formula, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.index is not None and bool(plan.index.hedge_margin)


@of_plan(unit="share")
def hedge_margin(block: Contracts[UniversalPlan]) -> float:
    """Of the options' payoffs, for the hedge's residual risks and frictional costs."""
    index = block.plan.index
    assert index is not None and index.hedge_margin is not None
    return index.hedge_margin


@formula(unit="dollars")
def option_payoffs(standard: float, hedge_margin: float) -> float:
    """What the company receives, after that margin."""
    return standard * (1 - hedge_margin)
