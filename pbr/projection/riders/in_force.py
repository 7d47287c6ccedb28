"""Which riders are in force, and their premiums for a year."""

from pbr.arrays import Floats, Money
from pbr.products.contracts import by_policy_year, formula
from pbr.projection.block import Block
from pbr.projection.riders.schedules import schedules


@by_policy_year(unit="yearly rate")
def spouse_mortality(block: Block) -> Floats:
    """The plan's prudent estimate, for the spouse's own life."""
    return block.once(schedules).spouse_mortality


@by_policy_year(unit="dollars")
def spouse_rider_premium(block: Block) -> Money:
    """Yearly, while the spouse lives."""
    return block.once(schedules).spouse_premium


@by_policy_year(unit="dollars")
def other_rider_premiums(block: Block) -> Money:
    """Yearly."""
    return block.once(schedules).premium


@formula(unit="share")
def opening_spouse_alive() -> float:
    """A spouse who has a rider today is alive."""
    return 1.0


@formula(unit="share")
def spouse_alive(previous_spouse_alive: float, spouse_mortality: float, time_passes: bool) -> float:
    """At the month's end."""
    return previous_spouse_alive * ((1 - spouse_mortality) ** (1 / 12) if time_passes else 1.0)


@formula(unit="dollars")
def yearly_rider_premium(
    other_rider_premiums: float, spouse_rider_premium: float, previous_spouse_alive: float
) -> float:
    """The riders' premiums or charges, expected on one policy."""
    return other_rider_premiums + spouse_rider_premium * previous_spouse_alive


@formula(unit="policies")
def with_riders(covered: float) -> float:
    """The policies whose riders are in force at the month's start."""
    return covered


@formula(unit="policies")
def insured_deaths(with_riders: float, death_chance: float) -> float:
    """Those on which a term rider would pay."""
    return with_riders * death_chance
