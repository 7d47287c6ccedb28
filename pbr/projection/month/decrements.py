"""Who stays in force, and what those who leave are paid. Deaths come first, and then the survivors' lapses."""

import math

from pbr.products.contracts import formula


@formula(unit="policies")
def covered(previous_policies: float, in_cover: bool) -> float:
    """In force at the month's start."""
    return previous_policies if in_cover else 0.0


@formula(unit="dollars", public=True)
def premiums(covered: float, premium: float) -> float:
    """Expected, at the month's start."""
    return covered * premium


@formula(unit="share")
def death_chance(prudent_mortality: float, time_passes: bool) -> float:
    """In this month, at a constant force."""
    return 1 - (1 - prudent_mortality) ** (1 / 12) if time_passes else 0.0


@formula(unit="policies")
def died(covered: float, death_chance: float) -> float:
    """Ended by death."""
    return covered * death_chance


@formula(unit="dollars", public=True)
def deaths(died: float, death_benefit: float) -> float:
    """Expected death benefits, at the month's end."""
    return died * death_benefit


@formula(unit="policies")
def policies_at_risk(covered: float) -> float:
    """Those on which a reinsurer of the death risk is paid."""
    return covered


@formula(unit="policies")
def policies_paid(died: float) -> float:
    """Those on which it pays."""
    return died


@formula(unit="policies")
def survivors(covered: float, died: float) -> float:
    """Alive at the month's end."""
    return covered - died


@formula(unit="dollars")
def maturities(survivors: float, maturity_benefit: float) -> float:
    """Expected endowment and maturity benefits."""
    return survivors * maturity_benefit


@formula(unit="months")
def months_between_lapses() -> int:
    """A policy may lapse in any month."""
    return 1


@formula(unit="flag")
def lapse_due(time_passes: bool) -> bool:
    """Whether the policy can lapse at this month's end."""
    return time_passes


@formula(unit="share")
def base_lapse(prudent_lapse: float, months_between_lapses: int, lapse_due: bool) -> float:
    """The yearly rate for the time since the policy could last lapse, at a constant force."""
    return 1 - (1 - prudent_lapse) ** (months_between_lapses / 12) if lapse_due else 0.0


@formula(unit="factor", bounds=(0.0, math.inf))
def lapse_factor() -> float:
    """Multiplies the monthly lapse rate."""
    return 1.0


@formula(unit="share")
def lapse_chance(base_lapse: float, lapse_factor: float) -> float:
    """The share of the survivors that lapses."""
    return min(base_lapse * lapse_factor, 1.0)


@formula(unit="policies")
def lapsed(survivors: float, lapse_chance: float, last_month: bool) -> float:
    """Ended by lapse or surrender. No one lapses as the cover ends."""
    return 0.0 if last_month else survivors * lapse_chance


@formula(unit="policies")
def surrendered(lapsed: float) -> float:
    """All that are given up by their holders."""
    return lapsed


@formula(unit="dollars", public=True)
def surrenders(lapsed: float, cash_value: float) -> float:
    """Expected surrender benefits, at the month's end."""
    return lapsed * cash_value


@formula(unit="policies", public=True)
def policies(survivors: float, surrendered: float, last_month: bool) -> float:
    """Expected in force at the month's end."""
    return 0.0 if last_month else survivors - surrendered


@formula(unit="policies")
def left(previous_policies: float, died: float, policies: float) -> float:
    """Ended in any way but death."""
    return previous_policies - died - policies
