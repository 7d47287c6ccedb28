"""Commissions and expenses, which are paid at the month's start."""

import numpy as np

from pbr.arrays import Floats, Money
from pbr.assumptions.settings import Expenses
from pbr.products.contracts import by_month, by_policy_year, formula
from pbr.projection.block import Block


def _expenses(block: Block) -> Expenses:
    assert block.assumptions.expenses is not None
    return block.assumptions.expenses


@by_policy_year(unit="share")
def commission_rate(block: Block) -> Floats:
    """Of each premium."""
    return block.assumptions.commission.by_year(block.policies, block.paying)


@by_policy_year(unit="share")
def premium_expense_rate(block: Block) -> Floats:
    """Of each premium."""
    return _expenses(block).of_premium.by_year(block.policies, block.paying)


@by_policy_year(unit="dollars")
def yearly_premium(block: Block) -> Money:
    """What is expected to be paid in the policy year."""
    return block.premium


@by_policy_year(unit="dollars")
def yearly_upkeep(block: Block) -> Money:
    """Per policy and per 1,000, in the money of the valuation date."""
    expenses, policies, needed = _expenses(block), block.policies, block.needed
    per_thousand = expenses.per_1000.by_year(policies, needed) * policies.face_amount[:, None] / 1000
    return expenses.per_policy.by_year(policies, needed) + per_thousand


@by_policy_year(unit="dollars")
def claim_expense(block: Block) -> Money:
    """For each death, in the money of the valuation date."""
    return _expenses(block).per_death.by_year(block.policies, block.needed)


@by_policy_year(unit="factor")
def expense_margin(block: Block) -> Floats:
    """`margins.expenses`."""
    return block.assumptions.margins.expenses.by_year(block.policies, block.needed)


@by_month(unit="factor")
def price_index(block: Block) -> Floats:
    """Inflation since the valuation date, where it is the same for all policies."""
    return (1 + _expenses(block).inflation.values[0]) ** (np.arange(block.economy.months) / 12)


@formula(unit="dollars")
def commission(premium: float, commission_rate: float) -> float:
    """On one policy."""
    return premium * commission_rate


@formula(unit="dollars")
def premium_expense(premium: float, premium_expense_rate: float, expense_margin: float) -> float:
    """On one policy, with its margin."""
    return premium * premium_expense_rate * expense_margin


@formula(unit="dollars", bounds=(0.0, 1e9))
def upkeep(yearly_upkeep: float, price_index: float) -> float:
    """The anticipated expense of keeping one policy for this month, with inflation. The margin comes after."""
    return yearly_upkeep / 12 * price_index


@formula(unit="dollars")
def running_expense(
    time_passes: bool,
    upkeep: float,
    death_chance: float,
    claim_expense: float,
    price_index: float,
    expense_margin: float,
) -> float:
    """One policy's upkeep and expected cost of settling a claim, with the margin."""
    return (upkeep + death_chance * claim_expense * price_index) * expense_margin if time_passes else 0.0


@formula(unit="dollars")
def commissions(covered: float, commission: float) -> float:
    """Expected."""
    return covered * commission


@formula(unit="dollars")
def expenses(covered: float, premium_expense: float, running_expense: float) -> float:
    """Expected."""
    return covered * (premium_expense + running_expense)
