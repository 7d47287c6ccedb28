"""Policy loans that stay at their present share of the policy's value (VM-20 §7.F.3).

Interest is paid in cash, and a termination repays the loan. Benefits are shown before that repayment.
`pbr.projection.month.no_new_loans` has the other behaviour that a company may assume.
"""

from typing import Any

from pbr.arrays import Money
from pbr.products.contracts import Contracts, by_policy, formula, of_plan
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies


def modeled(plan: LifePlan) -> bool:
    return plan.loan_interest is not None and not _lacks_loaned_fund(plan)


def _lacks_loaned_fund(plan: LifePlan) -> bool:
    """A variable policy's loan moves money to the general account, at a rate that only `loans` can give."""
    return getattr(plan, "separate_account", None) is not None and getattr(plan, "loans", None) is None


def refuse_unmodeled(name: str, plan: LifePlan, policies: Policies) -> None:
    """For policies that are to be projected."""
    borrowing = policies.loan_balance > 0
    if _lacks_loaned_fund(plan):
        why = "is a variable policy with a loan"
        remedy = f"Give plans.{name}.loans.credited_rate, which the part of its fund behind the loan earns."
        policies.refuse(borrowing, "Missing value", why, "loan_balance", remedy)
    if plan.loan_interest is None:
        why, remedy = "has a loan, and its plan no rate", f"Give plans.{name}.loan_interest."
        policies.refuse(borrowing, "Missing value", why, "loan_balance", remedy)


@of_plan(unit="factor")
def loan_growth(block: Contracts[Any]) -> float:
    """A month's interest on a loan."""
    return (1 + block.plan.loan_interest) ** (1 / 12)


@by_policy(unit="dollars")
def opening_loan_balance(block: Contracts) -> Money:
    """With accrued interest."""
    return block.policies.loan_balance


@by_policy(unit="dollars")
def opening_policy_loans(block: Contracts) -> Money:
    """For all the policies of the row."""
    return block.policies.loan_balance * block.policies.policy_count


@formula(unit="share")
def loaned_share(opening_loan_balance: float, opening_loan_value: float) -> float:
    """The loan over the value behind it on the valuation date, and at most all of it."""
    return min(opening_loan_balance / opening_loan_value, 1.0) if opening_loan_value != 0 else 0.0


@formula(unit="dollars")
def loan_balance(loan_value: float, loaned_share: float) -> float:
    """One policy's loan at the month's end."""
    return loan_value * loaned_share


@formula(unit="dollars")
def policy_loans(time_passes: bool, policies: float, loan_balance: float, previous_policy_loans: float) -> float:
    """The loans of all that are in force."""
    return policies * loan_balance if time_passes else previous_policy_loans


@formula(unit="dollars")
def loan_flows(time_passes: bool, previous_policy_loans: float, loan_growth: float, policy_loans: float) -> float:
    """Interest and repayments, less new loans."""
    return previous_policy_loans * loan_growth - policy_loans if time_passes else 0.0
