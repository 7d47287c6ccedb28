"""A death benefit and an amount at risk that are found before the month's policy and unit charges."""

from pbr.products.contracts import formula
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.guaranteed.risk_before_charges


@formula(unit="dollars")
def fund_for_risk(previous_account_value: float, net_premium: float) -> float:
    """The fund after the premium, and before any charge."""
    return previous_account_value + net_premium
