"""A persistency bonus that is extra interest on a fixed plan: it adds to the rate, after the guarantee."""

import numpy as np

from pbr.arrays import Floats
from pbr.products.contracts import Contracts, by_policy_year, formula
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.terms.bonuses import extra_interest


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.product == "universal_life" and any(bonus.interest for bonus in plan.bonuses)


@by_policy_year(unit="yearly rate")
def bonus_interest(block: Contracts[UniversalPlan]) -> Floats:
    """Guaranteed or not."""
    return np.asarray(extra_interest(block.plan.bonuses, block.policies, block.needed))


@formula(unit="yearly rate")
def interest_rate(standard: float, bonus_interest: float) -> float:
    """The rate that the fund earns, with its bonus."""
    return standard + bonus_interest
