"""A grace period: a policy in default stays covered, and lapses only if it is still in default at the period's end."""

from typing import Annotated

from pydantic import Field

from pbr.products.contracts import Contracts, formula, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan


class Keys(UniversalPlan):
    grace_months: Annotated[int, Field(strict=True, ge=0, le=12)] = 0


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return isinstance(plan, Keys) and plan.grace_months > 0


@of_plan(unit="months")
def grace_months(block: Contracts[Keys]) -> int:
    """The length of the grace period."""
    return block.plan.grace_months


@formula(unit="months")
def opening_months_in_default() -> float:
    """A policy that is in default on the valuation date is given the whole period."""
    return 0.0


@formula(unit="months", public=True)
def months_in_default(previous_months_in_default: float, in_default: bool) -> float:
    """Months in a row in which nothing has kept the policy in force."""
    return previous_months_in_default + 1 if in_default else 0.0


@formula(unit="flag")
def in_cover() -> bool:
    """Cover holds through the grace period."""
    return True


@formula(unit="policies")
def policies(standard: float, months_in_default: float, grace_months: int) -> float:
    """All that remain lapse without value when the grace period ends."""
    return 0.0 if months_in_default >= grace_months else standard
