"""A planned premium that changes or stops within a policy year. `yearly_premium` has the rest of the plan's pattern."""

from pbr.arrays import Floats, Ints, ratio
from pbr.products.contracts import by_policy, formula
from pbr.products.universal.terms.planned_premiums import Planned
from pbr.projection.universal.block import UniversalBlock


def _planned(block: UniversalBlock) -> Planned:
    return Planned.of(block.plan.planned_premium, block.policies, block.premium_years)


@by_policy(unit="months")
def months_of_planned_premiums(block: UniversalBlock) -> Ints:
    """From issue to the first monthiversary on which none is planned."""
    return block.once(_planned).stop


@by_policy(unit="months")
def months_to_premium_change(block: UniversalBlock) -> Ints:
    """From issue to the first monthiversary of the later premium."""
    return block.once(_planned).change


@by_policy(unit="factor")
def first_premium_share(block: UniversalBlock) -> Floats:
    """The first premium over the later one, and at most 1."""
    return ratio(block.once(_planned).first, block.once(_planned).later, 1.0).clip(max=1.0)


@by_policy(unit="factor")
def later_premium_share(block: UniversalBlock) -> Floats:
    """The later premium over the first, and at most 1."""
    return ratio(block.once(_planned).later, block.once(_planned).first, 1.0).clip(max=1.0)


@formula(unit="share")
def share_of_yearly_premium(
    policy_month: int,
    policy_year: int,
    months_to_premium_change: int,
    first_premium_share: float,
    later_premium_share: float,
) -> float:
    """In the policy year in which it changes, `yearly_premium` is the greater of the two premiums."""
    changes = months_to_premium_change > 12 * (policy_year - 1) and months_to_premium_change < 12 * policy_year
    share = first_premium_share if policy_month <= months_to_premium_change else later_premium_share
    return share if changes else 1.0


@formula(unit="dollars")
def modal_premium(
    standard: float, share_of_yearly_premium: float, policy_month: int, months_of_planned_premiums: int
) -> float:
    """One instalment of the premium that is planned for this month."""
    return standard * share_of_yearly_premium if policy_month <= months_of_planned_premiums else 0.0
