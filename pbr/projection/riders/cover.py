"""The claims of term, spouse, child and accidental death riders."""

from pbr.arrays import Money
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


@by_policy_year(unit="dollars")
def child_and_accident_claims(block: Block) -> Money:
    """Expected on one policy in a year."""
    return block.once(schedules).other_claims


@formula(unit="dollars")
def other_rider_claim(
    spouse_rider_amount: float,
    previous_spouse_alive: float,
    spouse_alive: float,
    child_and_accident_claims: float,
    time_passes: bool,
) -> float:
    """Expected on one policy in the month, for a spouse, children and accidents."""
    on_spouse = spouse_rider_amount * (previous_spouse_alive - spouse_alive)
    return on_spouse + (child_and_accident_claims / 12 if time_passes else 0.0)


@formula(unit="dollars")
def rider_claims(
    insured_deaths: float, term_rider_amount: float, with_riders: float, other_rider_claim: float
) -> float:
    """Expected, at the month's end."""
    return insured_deaths * term_rider_amount + with_riders * other_rider_claim


@formula(unit="dollars")
def deaths(standard: float, rider_claims: float) -> float:
    """With the riders' claims."""
    return standard + rider_claims
