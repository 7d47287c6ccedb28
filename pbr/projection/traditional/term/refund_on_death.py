"""A claim includes the premium that was paid for the months after that of death."""

from pbr.arrays import Mask
from pbr.products.contracts import by_policy, formula
from pbr.projection.traditional.inputs import TraditionalBlock


@by_policy(unit="flag")
def single_premium(block: TraditionalBlock) -> Mask:
    """Whether one premium pays for several years. None of it is refunded on death."""
    return (block.schedule.premium_years == 1) & (block.schedule.years > 1)


@formula(unit="dollars")
def deaths(standard: float, died: float, unearned_premium: float, single_premium: bool) -> float:
    """With the refund of unearned premium."""
    return standard + (0.0 if single_premium else died * unearned_premium)
