"""A variable policy's dynamic lapses follow the recent return on its own fund."""

from pbr.products.contracts import formula, of_plan
from pbr.projection.block import Block


@of_plan(unit="months")
def months_remembered(block: Block) -> float:
    """From `dynamic_lapse.return_years`."""
    rule = block.assumptions.dynamic_lapse
    assert rule is not None and rule.return_years is not None
    return 12 * rule.return_years


@formula(unit="yearly rate")
def opening_recent_shortfall() -> float:
    """The time before the valuation date is taken to have kept pace with the competitor."""
    return 0.0


@formula(unit="yearly rate")
def recent_shortfall(
    previous_recent_shortfall: float, competitor_rate: float, growth: float, months_remembered: float
) -> float:
    """A moving average of the competitor's rate less twelve times the month's return."""
    this_month = competitor_rate - 12 * (growth - 1)
    return previous_recent_shortfall + (this_month - previous_recent_shortfall) / months_remembered


@formula(unit="yearly rate")
def compared_rate(competitor_rate: float, recent_shortfall: float) -> float:
    """The rate that a policyholder holds against a competitor's."""
    return competitor_rate - recent_shortfall
