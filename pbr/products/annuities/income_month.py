"""The month of an annuity in payment, on one life, two or none.

Each annuitant's chance of being alive is a schedule, with deaths spread evenly over each year of age. An instalment is
paid at the nearest end of a month, on the chances of its own day.
"""

from pbr.products.contracts import formula


@formula(unit="share")
def someone_alive(annuitant_alive: float, joint_annuitant_alive: float) -> float:
    """The chance that either annuitant is alive. The two lives are independent."""
    return annuitant_alive + joint_annuitant_alive - annuitant_alive * joint_annuitant_alive


@formula(unit="share")
def share_for_life(
    annuitant_alive: float, joint_annuitant_alive: float, share_to_annuitant: float, share_to_joint_annuitant: float
) -> float:
    """The expected share of an instalment that is paid, given who is alive."""
    both = annuitant_alive * joint_annuitant_alive
    return (
        both + share_to_annuitant * (annuitant_alive - both) + share_to_joint_annuitant * (joint_annuitant_alive - both)
    )


@formula(unit="share")
def share_paid(instalment_is_certain: bool, chance_of_starting: float, share_for_life: float) -> float:
    """A certain instalment is paid in full, if someone was alive when the income started."""
    return chance_of_starting if instalment_is_certain else share_for_life


@formula(unit="dollars")
def annuity_payments(opening_policies: float, instalment: float, share_paid: float) -> float:
    """What is expected to be paid."""
    return opening_policies * instalment * share_paid


@formula(unit="policies", public=True)
def policies(
    time_passes: bool,
    opening_policies: float,
    certain_period_runs: bool,
    chance_of_starting: float,
    someone_alive: float,
) -> float:
    """Contracts under which something may still be paid."""
    chance = max(chance_of_starting, someone_alive) if certain_period_runs else someone_alive
    return opening_policies * chance if time_passes else opening_policies


@formula(unit="policies")
def covered(previous_policies: float, in_payment: bool) -> float:
    """Contracts that are kept up in this month."""
    return previous_policies if in_payment else 0.0


@formula(unit="policies")
def ended(previous_policies: float, policies: float) -> float:
    """Contracts under which the last payment has been made."""
    return previous_policies - policies
