"""A second rate of commission, on premium over the target (`assumptions.excess_commission`)."""

from pbr.arrays import Floats
from pbr.products.contracts import by_policy_year, formula
from pbr.projection.block import Block


@by_policy_year(unit="share")
def excess_commission_rate(block: Block) -> Floats:
    """Of premium over the target."""
    assert block.assumptions.excess_commission is not None
    return block.assumptions.excess_commission.by_year(block.policies, block.paying)


@formula(unit="dollars")
def commission(standard: float, excess_premium: float, commission_rate: float, excess_commission_rate: float) -> float:
    """On one policy. Each part of the premium bears its own rate."""
    return standard + excess_premium * (excess_commission_rate - commission_rate)
