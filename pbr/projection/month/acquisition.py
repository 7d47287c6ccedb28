"""The expense of issuing a policy, for one whose first month is still to be projected (VM-20 §9.E.1.m)."""

from pbr.arrays import Money
from pbr.products.contracts import by_policy, formula
from pbr.projection.block import Block


@by_policy(unit="dollars")
def acquisition_expense(block: Block) -> Money:
    """`expenses.acquisition`."""
    expenses = block.assumptions.expenses
    assert expenses is not None and expenses.acquisition is not None
    return expenses.acquisition.by_year(block.policies, (block.calendar.start == 0)[:, None])[:, 0]


@formula(unit="dollars")
def running_expense(standard: float, acquisition_expense: float, expense_margin: float, step: int) -> float:
    """With the expense of issue, in the first policy month."""
    return standard + (acquisition_expense * expense_margin if step == 1 else 0.0)
