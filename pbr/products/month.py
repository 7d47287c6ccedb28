"""What every product's month begins with: where the policy stands in time, and its premium.

A projection has a step 0 if the valuation date is moved forward to a monthiversary. No time passes in that step, but
what happens at the end of the policy month still happens, and counts in month 1.
"""

from pbr.arrays import Floats, Ints, Money
from pbr.products.contracts import Contracts, by_policy, formula


@by_policy(unit="months")
def months_before(block: Contracts) -> Ints:
    """Policy months completed when the projection starts."""
    return block.calendar.start


@by_policy(unit="months")
def months_of_cover(block: Contracts) -> Ints:
    """Policy months from issue to the end of the cover."""
    return block.calendar.end


@by_policy(unit="months")
def months_between_premiums(block: Contracts) -> Ints:
    """From the premium mode."""
    return block.calendar.period


@by_policy(unit="months")
def months_paid(block: Contracts) -> Ints:
    """Policy months from issue for which no further premium is due."""
    return block.calendar.paid_to


@by_policy(unit="years", public=True)
def issue_age(block: Contracts) -> Ints:
    """On the plan's age basis."""
    return block.policies.issue_age


@by_policy(unit="dollars", public=True)
def face_amount(block: Contracts) -> Money:
    """Of one policy."""
    return block.policies.face_amount


@by_policy(unit="policies")
def opening_policies(block: Contracts) -> Floats:
    """The identical policies that the row of the in-force stands for."""
    return block.policies.policy_count


@formula(unit="months", public=True)
def month(step: int) -> int:
    """The month of the projection, from 1."""
    return max(step, 1)


@formula(unit="flag")
def time_passes(step: int) -> bool:
    """False only in the few days that are skipped to reach a monthiversary."""
    return step > 0


@formula(unit="months", public=True)
def policy_month(months_before: int, step: int) -> int:
    """The month since issue, from 1."""
    return max(months_before + step, 1)


@formula(unit="years", public=True)
def policy_year(policy_month: int) -> int:
    """The year since issue, from 1."""
    return (policy_month - 1) // 12 + 1


@formula(unit="years", public=True)
def attained_age(issue_age: int, policy_year: int) -> int:
    """At the start of the policy year."""
    return issue_age + policy_year - 1


@formula(unit="months")
def month_of_year(policy_month: int, policy_year: int) -> int:
    """The month within the policy year, from 1 to 12."""
    return policy_month - 12 * (policy_year - 1)


@formula(unit="flag", public=True)
def anniversary(month_of_year: int) -> bool:
    """Whether the month ends on a policy anniversary."""
    return month_of_year == 12


@formula(unit="flag")
def last_month(policy_month: int, months_of_cover: int) -> bool:
    """Whether the cover ends with this month."""
    return policy_month == months_of_cover


@formula(unit="flag")
def premium_due(time_passes: bool, policy_month: int, months_paid: int, months_between_premiums: int) -> bool:
    """Whether a premium falls due at the month's start."""
    return time_passes and policy_month > months_paid and (policy_month - 1) % months_between_premiums == 0


@formula(unit="dollars")
def modal_premium(yearly_premium: float, months_between_premiums: int) -> float:
    """One instalment, with no loading for the mode."""
    return yearly_premium / (12 / months_between_premiums)


@formula(unit="dollars", public=True)
def premium(premium_due: bool, modal_premium: float) -> float:
    """What one policy pays at the month's start."""
    return modal_premium if premium_due else 0.0


@formula(unit="flag")
def in_cover() -> bool:
    """Whether the contract lets the policy go on into this month."""
    return True


@formula(unit="dollars")
def opening_loan_balance() -> float:
    """The policy has no loan."""
    return 0.0


@formula(unit="dollars", public=True)
def loan_balance() -> float:
    """The policy has no loan."""
    return 0.0
