"""Expense inflation that differs by policy."""

from pbr.arrays import Floats
from pbr.products.contracts import by_policy, formula
from pbr.projection.block import Block


@by_policy(unit="yearly rate")
def inflation(block: Block) -> Floats:
    """`expenses.inflation`."""
    assert block.assumptions.expenses is not None
    return block.assumptions.expenses.inflation.at_issue(block.policies)


@formula(unit="factor")
def price_index(inflation: float, month: int) -> float:
    """Inflation since the valuation date."""
    return (1 + inflation) ** ((month - 1) / 12)
