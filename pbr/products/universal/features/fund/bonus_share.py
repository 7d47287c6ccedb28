"""A persistency bonus that is a share of the fund, added after the month's interest.

Indexed and variable funds earn no one rate, so their extra interest comes in this way too, each month.
"""

import numpy as np

from pbr.arrays import Floats, Money, at
from pbr.products.contracts import Contracts, by_policy, by_policy_year, formula
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.terms.bonuses import anniversary_share, extra_interest

Block = Contracts[UniversalPlan]


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return any(bonus.share or plan.product != "universal_life" for bonus in plan.bonuses)


def _shares(block: Block) -> Floats:
    return np.broadcast_to(anniversary_share(block.plan.bonuses, block.policies, block.needed), block.needed.shape)


@by_policy_year(unit="share")
def anniversary_bonus_share(block: Block) -> Floats:
    """Of the fund, as this policy year ends."""
    return block.once(_shares)


@by_policy_year(unit="share")
def monthly_bonus_share(block: Block) -> Floats:
    """A month's extra interest on an indexed or variable fund."""
    bonuses = block.plan.bonuses if block.plan.product != "universal_life" else ()
    return np.full(block.needed.shape, (1 + extra_interest(bonuses, block.policies, block.needed)) ** (1 / 12) - 1)


@by_policy(unit="dollars")
def skipped_bonus(block: Block) -> Money:
    """That of an anniversary in the few days by which the valuation date is moved forward."""
    share = at(block.once(_shares), block.calendar.deducted // 12)
    return block.calendar.skips_anniversary * share * block.policies.account_value


@formula(unit="share")
def bonus_share(monthly_bonus_share: float, anniversary_bonus_share: float, anniversary: bool) -> float:
    """Of the fund at this month's end."""
    return monthly_bonus_share + ((1 + monthly_bonus_share) * anniversary_bonus_share if anniversary else 0.0)


@formula(unit="dollars", public=True)
def bonus(fund_before_bonus: float, bonus_share: float, skipped_bonus: float, month: int) -> float:
    """Added to one policy's fund at the month's end."""
    return fund_before_bonus * bonus_share + (skipped_bonus if month == 1 else 0.0)


@formula(unit="dollars", keeps="fund_before_bonus")
def account_value(standard: float, bonus: float) -> float:
    """One policy's fund at the month's end, with its bonus."""
    return standard + bonus
