"""Yearly renewable term reinsurance at guaranteed rates (VM-20 §8)."""

from pbr.arrays import Floats
from pbr.products.contracts import by_policy, by_policy_year, formula
from pbr.projection.block import Block


@by_policy(unit="share")
def ceded_share(block: Block) -> Floats:
    """Of the amount at risk."""
    return block.cessions.yrt_share(block.policies)


@by_policy_year(unit="yearly rate")
def yrt_rate(block: Block) -> Floats:
    """On each dollar ceded, for this life's rating."""
    treaty, policies = block.cessions.yrt, block.policies
    assert treaty is not None and treaty.guaranteed_rates is not None
    ceded = block.needed & (block.cessions.yrt_share(policies) > 0)[:, None]
    return policies.rated(treaty.guaranteed_rates.by_year(policies, ceded) / 1000)


@formula(unit="dollars")
def ceded_risk(ceded_share: float, reinsurable_risk: float) -> float:
    """On one policy."""
    return ceded_share * reinsurable_risk


@formula(unit="dollars")
def yrt_premiums(policies_at_risk: float, ceded_risk: float, yrt_rate: float, time_passes: bool) -> float:
    """Expected, at the month's start."""
    return policies_at_risk * ceded_risk * (yrt_rate / 12 if time_passes else 0.0)


@formula(unit="dollars")
def yrt_benefits(policies_paid: float, ceded_risk: float) -> float:
    """Expected claims on the reinsurer."""
    return policies_paid * ceded_risk
