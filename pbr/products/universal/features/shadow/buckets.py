"""A shadow account in two buckets. Premium goes to the excess one from some year on, or by `split_at_target`.

`shadow_account` is both together. A deficit is the basic bucket's, and is made good before the other holds anything.
"""

import numpy as np

from pbr.arrays import Floats, Money
from pbr.products.contracts import by_policy, by_policy_year, formula, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.features.guarantee import Block, opening_guarantee
from pbr.products.universal.features.shadow.balances import tiered_ledger
from pbr.products.universal.plan import ShadowAccount, UniversalPlan
from pbr.products.universal.rates import Account

NEXT_TO_NOTHING, NO_LIMIT, NEVER = 1e-12, 1e15, 999


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return isinstance(plan.secondary_guarantee, ShadowAccount) and plan.secondary_guarantee.excess_bucket is not None


def _bucket(block: Block) -> Account:
    bucket = tiered_ledger(block).bucket
    assert bucket is not None
    return bucket


@of_plan(unit="flag")
def excess_bucket_first(block: Block) -> bool:
    """Whether deductions are taken from the excess bucket before the basic one."""
    return tiered_ledger(block).excess_first


@by_policy_year(unit="monthly rate")
def excess_bucket_coi_rate(block: Block) -> Floats:
    """On each dollar that the whole account has at risk, while the excess bucket pays."""
    return _bucket(block).coi


@by_policy_year(unit="factor")
def excess_bucket_growth(block: Block) -> Floats:
    """A month's interest on the excess bucket."""
    return np.full(block.needed.shape, (1 + _bucket(block).interest) ** (1 / 12))


@by_policy(unit="dollars")
def stated_excess_bucket(block: Block) -> Money:
    """The in-force's balance of the excess bucket."""
    ledger = tiered_ledger(block)
    return ledger.at_start(ledger.holding(block.once(opening_guarantee)), block.calendar).excess


@formula(unit="dollars")
def opening_excess_shadow_account(stated_excess_bucket: float, late_excess_credit: float) -> float:
    """With the excess part of any premium that is a little late."""
    return stated_excess_bucket + late_excess_credit


@of_plan(unit="years")
def excess_bucket_from_year(block: Block) -> int:
    """The first policy year whose premiums all go to the excess bucket."""
    return tiered_ledger(block).bucket_from_year or NEVER


@formula(unit="dollars")
def excess_bucket_premium(
    shadow_after_premium: float, previous_shadow_account: float, policy_year: int, excess_bucket_from_year: int
) -> float:
    """What the excess bucket receives, after the loads."""
    return shadow_after_premium - previous_shadow_account if policy_year >= excess_bucket_from_year else 0.0


@formula(unit="dollars")
def basic_bucket_room(policy_year: int, excess_bucket_from_year: int) -> float:
    """The most that the basic bucket can receive this month."""
    return 0.0 if policy_year >= excess_bucket_from_year else NO_LIMIT


@formula(unit="dollars")
def excess_after_premium(
    previous_excess_shadow_account: float, excess_bucket_premium: float, shadow_after_premium: float
) -> float:
    """The excess bucket with its part of the premium, less what makes good a deficit."""
    return min(previous_excess_shadow_account + excess_bucket_premium, max(shadow_after_premium, 0.0))


@formula(unit="dollars")
def basic_deduction(
    deduction_due: bool, shadow_charge: float, shadow_coi_rate: float, shadow_amount_at_risk: float
) -> float:
    """The monthly deduction, if the basic bucket pays it all."""
    return shadow_charge + shadow_coi_rate * shadow_amount_at_risk if deduction_due else 0.0


@formula(unit="dollars")
def excess_deduction(
    deduction_due: bool, shadow_charge: float, excess_bucket_coi_rate: float, shadow_amount_at_risk: float
) -> float:
    """The same, if the excess bucket does."""
    return shadow_charge + excess_bucket_coi_rate * shadow_amount_at_risk if deduction_due else 0.0


@formula(unit="share")
def share_paid_by_excess(
    excess_bucket_first: bool,
    excess_after_premium: float,
    shadow_after_premium: float,
    basic_deduction: float,
    excess_deduction: float,
) -> float:
    """The first bucket pays for as much of the month as it can, and the other for the rest, each at its own rates."""
    basic = shadow_after_premium - excess_after_premium
    can_pay = (
        1.0
        if excess_after_premium >= excess_deduction
        else excess_after_premium / max(excess_deduction, NEXT_TO_NOTHING)
    )
    left_to_it = 0.0 if basic >= basic_deduction else 1 - basic / max(basic_deduction, NEXT_TO_NOTHING)
    share = can_pay if excess_bucket_first else min(can_pay, left_to_it)
    return share if excess_after_premium > 0 else 0.0


@formula(unit="dollars")
def shadow_after_deduction(
    standard: float, share_paid_by_excess: float, basic_deduction: float, excess_deduction: float
) -> float:
    """Both buckets, after the whole monthly deduction."""
    return standard - share_paid_by_excess * (excess_deduction - basic_deduction)


@formula(unit="dollars")
def excess_after_deduction(
    excess_after_premium: float, share_paid_by_excess: float, excess_deduction: float, shadow_after_deduction: float
) -> float:
    """The excess bucket's part of that."""
    return max(min(excess_after_premium - share_paid_by_excess * excess_deduction, shadow_after_deduction), 0.0)


@formula(unit="dollars")
def shadow_with_interest(
    standard: float, excess_after_deduction: float, shadow_growth: float, excess_bucket_growth: float
) -> float:
    """Each bucket earns its own rate."""
    return standard + excess_after_deduction * (excess_bucket_growth - shadow_growth)


@formula(unit="dollars")
def excess_shadow_account(
    excess_after_deduction: float,
    excess_bucket_growth: float,
    excess_bucket_first: bool,
    shadow_with_interest: float,
    shadow_account: float,
) -> float:
    """The excess bucket at the month's end. A withdrawal is taken in the same order as deductions."""
    withdrawn = shadow_with_interest - shadow_account if excess_bucket_first else 0.0
    return max(min(excess_after_deduction * excess_bucket_growth - withdrawn, shadow_account), 0.0)
