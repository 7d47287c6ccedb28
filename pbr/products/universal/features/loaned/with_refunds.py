"""A refund of premiums repays the loan, as any surrender does."""

from pbr.products.contracts import formula
from pbr.products.policies import Policies
from pbr.products.universal.features import loaned_fund, refunds
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return loaned_fund.applies(plan, policies) and refunds.applies(plan, policies)


@formula(unit="dollars")
def loans_repaid_on_surrender(
    standard: float, refunded: float, loan_balance: float, refund: float, cash_value: float
) -> float:
    """From cash values, and from refunds."""
    return standard + refunded * min(loan_balance, max(refund, cash_value))
