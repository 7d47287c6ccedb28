"""A credited rate that is each policy's own for a time, before the company's declared rate takes over."""

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.products.contracts import Contracts, by_policy, formula
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.terms.current_rates import months_held


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.credited_rate_by_policy


@by_policy(unit="yearly rate")
def stated_credited_rate(block: Contracts[UniversalPlan]) -> Floats:
    """The in-force's `credited_rate`; 0 for a blank."""
    return np.nan_to_num(block.policies.credited_rate)


@by_policy(unit="months")
def months_of_stated_rate(block: Contracts[UniversalPlan]) -> Ints:
    """From issue to the monthiversary nearest to the day on which that rate ends."""
    return np.rint(months_held(block.policies, block.date)).astype(np.int64)


@formula(unit="flag")
def stated_rate_holds(policy_month: int, months_of_stated_rate: int) -> bool:
    """Whether the policy still earns its own rate."""
    return policy_month <= months_of_stated_rate


@formula(unit="yearly rate")
def held_rate(stated_rate_holds: bool, stated_credited_rate: float) -> float:
    """That rate while it holds, and 0 after, so that policies share the work of their later months."""
    return stated_credited_rate if stated_rate_holds else 0.0


@formula(unit="yearly rate")
def declared_rate(standard: float, stated_rate_holds: bool, held_rate: float) -> float:
    """The policy's own rate while that holds, and then the company's."""
    return held_rate if stated_rate_holds else standard
