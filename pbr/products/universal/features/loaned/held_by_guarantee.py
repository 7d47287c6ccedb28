"""A loaned fund on a policy that a secondary guarantee keeps in force."""

from pbr.products.contracts import formula
from pbr.products.policies import Policies
from pbr.products.universal.features import loaned_fund
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.secondary_guarantee is not None and loaned_fund.applies(plan, policies)


@formula(unit="dollars")
def invested(
    standard: float,
    guarantee_holds: bool,
    previous_account_value: float,
    net_premium: float,
    previous_loan_balance: float,
) -> float:
    """The loaned part of the fund pays no charge while the guarantee holds. What the rest cannot pay is waived."""
    security = min(previous_loan_balance, previous_account_value + net_premium)
    return max(standard, security) if guarantee_holds else standard


@formula(unit="dollars")
def value_given_up(standard: float, loan_balance: float) -> float:
    """The owner has already had the loan."""
    return standard - loan_balance
