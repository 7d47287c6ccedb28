"""A competitor whose rate differs by policy or by year."""

from pbr.arrays import Floats
from pbr.products.contracts import by_policy_year, formula
from pbr.projection.block import Block


@by_policy_year(unit="yearly rate")
def competitor_spread(block: Block) -> Floats:
    """`dynamic_lapse.spread`."""
    assert block.assumptions.dynamic_lapse is not None
    return block.assumptions.dynamic_lapse.spread.by_year(block.policies, block.needed)


@formula(unit="yearly rate")
def competitor_rate(standard: float, competitor_spread: float) -> float:
    """A Treasury yield, less this policy's spread."""
    return standard - competitor_spread
