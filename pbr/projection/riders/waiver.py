"""A waiver of premium, whose claims are paid in full as they begin."""

from pbr.arrays import Money
from pbr.products.contracts import by_policy_year, formula
from pbr.projection.block import Block
from pbr.projection.riders.schedules import schedules


@by_policy_year(unit="dollars")
def yearly_waiver_cost(block: Block) -> Money:
    """The year's rate of disablement, times the value of the premiums that it waives."""
    return block.once(schedules).waiver_cost


@formula(unit="dollars")
def premiums_waived(covered: float, yearly_waiver_cost: float, time_passes: bool) -> float:
    """The value of those that this month's disablements will waive."""
    return covered * (yearly_waiver_cost / 12 if time_passes else 0.0)


@formula(unit="dollars")
def premiums(standard: float, premiums_waived: float) -> float:
    """Less those that are waived."""
    return standard - premiums_waived
