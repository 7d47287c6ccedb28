"""An amount at risk that takes the death benefit discounted for a month, as most policy forms do."""

from pbr.products.contracts import Contracts, formula, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.guaranteed.risk_discount != 0


@of_plan(unit="factor")
def risk_discount(block: Contracts[UniversalPlan]) -> float:
    """A month's discount on the death benefit."""
    return (1 + block.plan.guaranteed.risk_discount) ** (-1 / 12)


@formula(unit="dollars")
def amount_at_risk(death_benefit: float, fund_for_risk: float, risk_discount: float) -> float:
    """What the cost of insurance is charged on."""
    return max(death_benefit * risk_discount - fund_for_risk, 0.0)
