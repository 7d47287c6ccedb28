"""A loan that runs on in dollars, against a part of the fund that earns a rate of its own.

It takes the place of the formulas in `pbr.products.loans`. Benefits are shown before the loan is repaid from them.
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from pbr.arrays import Ints, Money
from pbr.files.settings import Section
from pbr.products.contracts import Contracts, formula, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.indexed.keys import IndexedAccount
from pbr.products.universal.interest import greatest_interest
from pbr.products.universal.plan import UniversalPlan
from pbr.tables.by_policy import PolicyColumn, column_in
from pbr.tables.fields import AS_WRITTEN, Interest


class Participating(Section):
    """Loans of an indexed plan whose security stays in its accounts."""

    interest: Interest
    """What such a loan is charged, in place of `loan_interest`."""
    balance: Annotated[PolicyColumn, column_in("money"), AS_WRITTEN] | None = None
    """The part of `loan_balance` that is of this sort. The default is all of it."""


class Loans(Section):
    credited_rate: Interest
    """What the loaned part of the fund earns."""
    interest: Literal["capitalized", "paid"] = "capitalized"
    participating: Participating | None = None


class Keys(UniversalPlan):
    loans: Loans | None = None

    @model_validator(mode="after")
    def _can_have_a_loaned_fund(self) -> Self:
        if self.loans is None:
            if getattr(self.secondary_guarantee, "loan", None) == "deducted":
                raise ValueError('secondary_guarantee.loan = "deducted" needs loans, which says how a loan runs on.')
            return self
        if self.loan_interest is None:
            raise ValueError("loans needs loan_interest, the rate that a loan is charged.")
        if self.loans.credited_rate < greatest_interest(self.guaranteed.interest):
            raise ValueError("loans.credited_rate is under guaranteed.interest, on which the formulaic reserves rest.")
        if isinstance(self.index, IndexedAccount):
            raise ValueError(
                "loans needs the index to be stated as index.accounts. Give its terms as one account with "
                "allocation = 1, or leave loans out, and a loan's security stays in the index."
            )
        if self.loans.participating and self.index is None:
            raise ValueError("loans.participating is for an indexed plan.")
        return self


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return isinstance(plan, Keys) and plan.loans is not None and bool(policies.loan_balance.any())


def least_fund(plan: UniversalPlan, policies: Policies, month: Ints, width: int) -> Money:
    """The fund that each policy year must end with, from policy `month` on, for the loan not to cause a default.

    It is the loan with a month's interest to spare, since the two do not grow in step within a year.
    """
    if not isinstance(plan, Keys) or plan.loans is None or plan.loan_interest is None:
        return np.zeros((len(policies), width))
    years = np.arange(1, width + 1) - month[:, None] / 12
    rate = max(plan.loan_interest, plan.loans.participating.interest if plan.loans.participating else -1.0)
    growth = (1 + rate) ** (years * (plan.loans.interest == "capitalized"))
    to_spare = (1 + max(rate, greatest_interest(plan.guaranteed.interest))) ** (1 / 12)
    return policies.loan_balance[:, None] * growth * to_spare


@of_plan(unit="factor")
def loaned_growth(block: Contracts[Keys]) -> float:
    """A month's interest on the loaned part of the fund."""
    assert block.plan.loans is not None
    return (1 + block.plan.loans.credited_rate) ** (1 / 12)


@of_plan(unit="flag")
def interest_is_capitalized(block: Contracts[Keys]) -> bool:
    """Whether a loan's interest is added to it, and not paid in cash."""
    assert block.plan.loans is not None
    return block.plan.loans.interest == "capitalized"


@formula(unit="flag")
def fund_is_short(fund_after_cost: float, previous_loan_balance: float) -> bool:
    """Whether the fund less the loan cannot pay the monthly deduction."""
    return fund_after_cost < previous_loan_balance


@formula(unit="dollars")
def loaned_fund(previous_loan_balance: float, invested: float) -> float:
    """The part of the fund that stands behind the loan."""
    return min(previous_loan_balance, invested)


@formula(unit="dollars")
def account_value(invested: float, loaned_fund: float, growth: float, loaned_growth: float) -> float:
    """One policy's fund at the month's end. Each part earns its own rate."""
    return (invested - loaned_fund) * growth + loaned_fund * loaned_growth


@formula(unit="dollars")
def loan_balance(previous_loan_balance: float, loan_growth: float, interest_is_capitalized: bool) -> float:
    """One policy's loan at the month's end."""
    return previous_loan_balance * loan_growth if interest_is_capitalized else previous_loan_balance


@formula(unit="dollars")
def loan_interest_paid(
    survivors: float, previous_loan_balance: float, loan_growth: float, loan_balance: float
) -> float:
    """The interest that is not added to the loan."""
    return survivors * (previous_loan_balance * loan_growth - loan_balance)


@formula(unit="dollars")
def loans_repaid_on_death(died: float, previous_loan_balance: float, death_benefit: float) -> float:
    """Like the death benefit, the loan is taken as it stood on the monthiversary."""
    return died * min(previous_loan_balance, death_benefit)


@formula(unit="dollars")
def loans_repaid_on_surrender(lapsed: float, loan_balance: float, cash_value: float) -> float:
    """What the cash value does not cover is lost, as is the loan of a policy that lapses in default."""
    return lapsed * min(loan_balance, cash_value)


@formula(unit="dollars")
def loans_repaid_at_maturity(survivors: float, loan_balance: float, maturity_benefit: float) -> float:
    """From the fund that is then paid."""
    return survivors * min(loan_balance, maturity_benefit)


@formula(unit="dollars")
def loan_flows(
    loan_interest_paid: float,
    loans_repaid_on_death: float,
    loans_repaid_on_surrender: float,
    loans_repaid_at_maturity: float,
) -> float:
    """All the cash that loans bring in."""
    return loan_interest_paid + loans_repaid_on_death + loans_repaid_on_surrender + loans_repaid_at_maturity
