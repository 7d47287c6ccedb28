"""Lapses that move with a competitor's rate against the policy's own (VM-20 §9.D)."""

from dataclasses import replace

from pbr.arrays import Floats
from pbr.assumptions.behaviour import DynamicLapse
from pbr.compiler.definitions import Input
from pbr.products.contracts import by_month_and_scenario, formula, of_plan
from pbr.projection.block import Block


def _rule(block: Block) -> DynamicLapse:
    assert block.assumptions.dynamic_lapse is not None
    return block.assumptions.dynamic_lapse


@by_month_and_scenario(unit="yearly rate", public=True)
def competitor_rate(block: Block) -> Floats:
    """A Treasury yield, less a spread."""
    return block.economy.once(DynamicLapse.competitor, _rule(block))


@of_plan(unit="yearly rate")
def lapse_threshold(block: Block) -> float:
    """A gap within this, either way, changes nothing."""
    return float(_rule(block).threshold.values[0])


@of_plan(unit="factor")
def lapse_per_point(block: Block) -> float:
    """The change in the factor for each 1% of gap beyond the threshold."""
    return float(_rule(block).per_point.values[0])


@of_plan(unit="factor")
def least_lapse_factor(block: Block) -> float:
    """`dynamic_lapse.least`."""
    return float(_rule(block).least.values[0])


@of_plan(unit="factor")
def greatest_lapse_factor(block: Block) -> float:
    """`dynamic_lapse.most`."""
    return float(_rule(block).most.values[0])


def _by_policy_year(given: Input, key: str) -> Input:
    def supply(block: Block) -> Floats:
        return getattr(_rule(block), key).by_year(block.policies, block.needed)

    return replace(given, supply=supply, by="look-up", index="policy_year")


VARYING = (
    _by_policy_year(lapse_threshold, "threshold"),
    _by_policy_year(lapse_per_point, "per_point"),
    _by_policy_year(least_lapse_factor, "least"),
    _by_policy_year(greatest_lapse_factor, "most"),
)
"""For a rule that `varies`. Any other is worked out once for all policies."""


@formula(unit="yearly rate")
def rate_gap(competitor_rate: float, compared_rate: float, lapse_threshold: float) -> float:
    """How far the competitor's rate beats the policy's, or falls short of it, beyond the threshold."""
    gap = competitor_rate - compared_rate
    return gap - min(max(gap, -lapse_threshold), lapse_threshold)


@formula(unit="factor")
def lapse_factor(
    rate_gap: float, lapse_per_point: float, least_lapse_factor: float, greatest_lapse_factor: float
) -> float:
    """Multiplies the monthly lapse rate."""
    return min(max(1 + lapse_per_point * 100 * rate_gap, least_lapse_factor), greatest_lapse_factor)
