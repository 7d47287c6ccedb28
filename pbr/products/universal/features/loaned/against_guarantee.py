"""A secondary guarantee that holds only while its account covers the loan (`secondary_guarantee.loan = "deducted"`)."""

from dataclasses import replace

from pbr.arrays import Ints
from pbr.products.contracts import formula
from pbr.products.policies import Policies
from pbr.products.universal.accounts import deducted_loan
from pbr.products.universal.features import loaned_fund
from pbr.products.universal.ledger import Ledger
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.tiers.ledger import TieredLedger


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return loaned_fund.applies(plan, policies) and bool(deducted_loan(plan, policies).any())


def above_the_loan(plan: UniversalPlan, policies: Policies, ledger: Ledger, month: Ints) -> Ledger:
    """The guarantee's account, to be kept above a loan that runs on from the start of policy `month`.

    Where a plan has two sorts of loan, all of it is taken to bear the higher rate.
    """
    if not applies(plan, policies):
        return ledger
    assert isinstance(plan, loaned_fund.Keys) and plan.loans is not None and plan.loan_interest is not None
    rate = max(plan.loan_interest, plan.loans.participating.interest if plan.loans.participating else -1.0)
    growth = (1 + rate) ** (1 / 12) if plan.loans.interest == "capitalized" else 1.0
    return replace(TieredLedger.like(ledger), loan=policies.loan_balance / growth**month, loan_growth=growth)


@formula(unit="dollars")
def opening_guarantee_loan(standard: float, opening_loan_balance: float) -> float:
    """The loan on the valuation date."""
    return standard + opening_loan_balance


@formula(unit="dollars")
def loan_against_guarantee(standard: float, previous_loan_balance: float) -> float:
    """The loan as it stands on the monthiversary."""
    return standard + previous_loan_balance


@formula(unit="dollars")
def guarantee_loan(loan_balance: float) -> float:
    """The same at the month's end, for a projected reserve."""
    return loan_balance
