"""A loan whose security stays in the indexed accounts and shares in their credits. It has a rate of its own."""

import numpy as np

from pbr.arrays import Floats, Money, ratio
from pbr.products.contracts import Contracts, by_policy, formula, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.features import loaned_fund as fixed_loans
from pbr.products.universal.plan import UniversalPlan

Block = Contracts[UniversalPlan]
ROUNDING = 1.0


def _stated(plan: UniversalPlan) -> fixed_loans.Participating | None:
    return plan.loans.participating if isinstance(plan, fixed_loans.Keys) and plan.loans else None


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return fixed_loans.applies(plan, policies) and _stated(plan) is not None


def participating_part(plan: UniversalPlan, policies: Policies) -> Money:
    """Of each policy's loan on the valuation date."""
    if (stated := _stated(plan)) is None:
        return np.zeros(len(policies))
    if stated.balance is None:
        return policies.loan_balance
    part = stated.balance.of(policies, blank=0.0)
    why = f"has a {stated.balance.name} that is more than its loan_balance"
    remedy = "Give as loan_balance all its loans, fixed and participating."
    policies.refuse(part > policies.loan_balance + ROUNDING, "Amounts disagree", why, "loan_balance", remedy)
    return np.minimum(part, policies.loan_balance)


def loaned_part(plan: UniversalPlan, policies: Policies) -> Money:
    """The part of the fund that is set aside behind a fixed loan on the valuation date."""
    if not isinstance(plan, fixed_loans.Keys) or plan.loans is None:
        return np.zeros(len(policies))
    return np.minimum(policies.loan_balance - participating_part(plan, policies), policies.account_value)


@of_plan(unit="factor")
def participating_growth(block: Block) -> float:
    """A month's interest on a participating loan."""
    stated = _stated(block.plan)
    assert stated is not None
    return (1 + stated.interest) ** (1 / 12)


@by_policy(unit="share")
def opening_participating_share(block: Block) -> Floats:
    """Of the loan, on the valuation date."""
    return ratio(participating_part(block.plan, block.policies), block.policies.loan_balance)


@formula(unit="factor")
def loan_growth(standard: float, participating_growth: float, previous_participating_share: float) -> float:
    """A month's interest on both sorts of loan."""
    return standard + (participating_growth - standard) * previous_participating_share


@formula(unit="share")
def participating_share(
    previous_participating_share: float, participating_growth: float, loan_growth: float, interest_is_capitalized: bool
) -> float:
    """Of the loan, at the month's end."""
    return previous_participating_share * (participating_growth / loan_growth if interest_is_capitalized else 1.0)


@formula(unit="dollars")
def loaned_fund(standard: float, previous_loan_balance: float, previous_participating_share: float) -> float:
    """Only a fixed loan takes its security out of the accounts."""
    return min(standard, previous_loan_balance * (1 - previous_participating_share))
