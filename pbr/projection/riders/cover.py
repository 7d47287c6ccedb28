"""The claims of term, spouse, child and accidental death riders, and the cost of a waiver."""

from pbr.arrays import Floats, Money
from pbr.products.contracts import by_policy_year, formula
from pbr.projection.block import Block
from pbr.projection.riders.schedules import schedules


@by_policy_year(unit="dollars")
def term_rider_amount(block: Block) -> Money:
    """Paid with the death benefit."""
    return block.once(schedules).on_insured


@by_policy_year(unit="dollars")
def spouse_rider_amount(block: Block) -> Money:
    """Paid on the spouse's death."""
    return block.once(schedules).spouse_amount


@by_policy_year(unit="yearly rate")
def spouse_mortality(block: Block) -> Floats:
    """The plan's prudent estimate, for the spouse's own life."""
    return block.once(schedules).spouse_mortality


@by_policy_year(unit="dollars")
def child_and_accident_claims(block: Block) -> Money:
    """Expected on one policy in a year."""
    return block.once(schedules).other_claims


@by_policy_year(unit="dollars")
def yearly_waiver_cost(block: Block) -> Money:
    """The year's rate of disablement, times the value of the premiums that it waives."""
    return block.once(schedules).waiver_cost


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


@formula(unit="dollars")
def rider_claim(
    term_rider_amount: float,
    death_chance: float,
    spouse_rider_amount: float,
    previous_spouse_alive: float,
    spouse_alive: float,
    child_and_accident_claims: float,
    time_passes: bool,
) -> float:
    """Expected on one policy in the month."""
    on_spouse = spouse_rider_amount * (previous_spouse_alive - spouse_alive)
    return term_rider_amount * death_chance + on_spouse + (child_and_accident_claims / 12 if time_passes else 0.0)


@formula(unit="policies")
def with_riders(covered: float) -> float:
    """The policies whose riders are in force at the month's start."""
    return covered


@formula(unit="dollars")
def rider_claims(with_riders: float, rider_claim: float) -> float:
    """Expected, at the month's end."""
    return with_riders * rider_claim


@formula(unit="dollars")
def deaths(standard: float, rider_claims: float) -> float:
    """With the riders' claims."""
    return standard + rider_claims


@formula(unit="dollars")
def premiums_waived(covered: float, yearly_waiver_cost: float, time_passes: bool) -> float:
    """The value of those that this month's disablements will waive."""
    return covered * (yearly_waiver_cost / 12 if time_passes else 0.0)


@formula(unit="dollars")
def premiums(standard: float, premiums_waived: float) -> float:
    """Less those that are waived."""
    return standard - premiums_waived
