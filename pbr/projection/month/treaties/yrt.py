"""Yearly renewable term that is ceded. `yrt_premiums` adds a formula for each way of paying for it."""

from pbr.arrays import Floats
from pbr.products.contracts import by_policy, formula
from pbr.projection.block import Block
from pbr.projection.month.treaties import parts


@by_policy(unit="share")
def ceded_share(block: Block) -> Floats:
    """Of the amount at risk."""
    return parts.total_share(block, parts.ceded_on_yrt(block))


@formula(unit="dollars")
def ceded_risk(ceded_share: float, reinsurable_risk: float) -> float:
    """On one policy."""
    return ceded_share * reinsurable_risk


@formula(unit="dollars")
def yrt_benefits(policies_paid: float, ceded_risk: float) -> float:
    """Expected claims on the reinsurers."""
    return policies_paid * ceded_risk
