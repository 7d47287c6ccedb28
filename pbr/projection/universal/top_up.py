"""Owners who pay what it takes to keep a secondary guarantee (`assumptions.guarantee_top_up`)."""

import numpy as np

from pbr.arrays import Ints, Money, at
from pbr.products.contracts import by_policy, formula
from pbr.products.universal.features.guarantee import ledger_of
from pbr.products.universal.features.loaned.against_guarantee import above_the_loan
from pbr.products.universal.tiers.ledger import TieredLedger
from pbr.projection.universal.block import UniversalBlock

A_CENT = 0.01
"""To spare in an account that must run for decades without a premium, which magnifies the error of rounding."""


@by_policy(unit="months")
def months_of_premiums(block: UniversalBlock) -> Ints:
    """Policy months from issue in which a premium may be paid."""
    return 12 * block.premium_years


@by_policy(unit="dollars")
def paid_up_shadow_account(block: UniversalBlock) -> Money:
    """What the guarantee needs after the deduction of the last of those months, to run to its end."""
    ledger = above_the_loan(block.plan, block.policies, block.once(ledger_of), block.calendar.start)
    if (block.premium_years >= ledger.years).all():
        return np.zeros(len(ledger.years))
    if isinstance(ledger, TieredLedger):
        return _paid_up_in_tiers(block, ledger)
    needed = at(ledger.least_balance(np.zeros(ledger.terms.coi.shape)), block.premium_years)
    growth = (1 + ledger.terms.interest_in(block.premium_years - 1)) ** (1 / 12)
    return np.where(needed > 0, needed / growth + A_CENT, 0.0)


def _paid_up_in_tiers(block: UniversalBlock, ledger: TieredLedger) -> Money:
    rows, last = np.arange(len(ledger.years)), 12 * block.premium_years
    needed = ledger.least_opening(rows, last, 12 * ledger.years, np.ones(len(rows)))
    block.policies.refuse(
        (needed > 0) & (last > block.calendar.start) & (ledger.bucket is not None),
        "Not supported",
        "has guarantee_top_up, and a shadow account with two buckets that must still be funded after premiums end",
        "plan",
        "Set guarantee_top_up = false for the plan, and give as annual_premium one that keeps the guarantee.",
    )
    return np.where(needed > 0, needed + A_CENT, 0.0)


@formula(unit="dollars")
def shadow_to_leave(
    policy_month: int, months_of_premiums: int, paid_up_shadow_account: float, loan_against_guarantee: float
) -> float:
    """The least balance after this month's deduction: no more than any loan, while another premium can follow."""
    return max(paid_up_shadow_account if policy_month == months_of_premiums else 0.0, loan_against_guarantee)


def before_deduction(
    to_leave: float,
    charge: float,
    coi_rate: float,
    before_charges: bool,
    discount: float,
    face: float,
    increasing: bool,
) -> float:
    """The balance of which a month's deduction leaves so much. Each dollar of it lowers the amount at risk."""
    charge_at_risk = charge if before_charges else 0.0
    off_risk = 1 - discount if increasing else 1.0
    with_no_cost = to_leave + charge_at_risk
    with_cost = (with_no_cost + coi_rate * discount * face) / (1 + coi_rate * off_risk)
    return max(with_cost, with_no_cost) + (charge - charge_at_risk)


@formula(unit="dollars")
def shadow_needed(
    shadow_to_leave: float,
    deduction_due: bool,
    shadow_charge: float,
    shadow_coi_rate: float,
    shadow_risk_before_charges: bool,
    shadow_risk_discount: float,
    face_amount: float,
    increasing_benefit: bool,
) -> float:
    """The balance before the deduction that leaves as much."""
    risk = shadow_risk_before_charges, shadow_risk_discount, face_amount, increasing_benefit
    return (
        before_deduction(shadow_to_leave, shadow_charge, shadow_coi_rate, *risk) if deduction_due else shadow_to_leave
    )


@formula(unit="dollars")
def premium_to_keep_guarantee(shadow_needed: float, previous_shadow_account: float, shadow_load: float) -> float:
    """The least premium with which the guarantee holds."""
    return max(shadow_needed - previous_shadow_account, 0.0) / (1 - shadow_load)


@formula(unit="dollars")
def timely_premium(
    standard: float,
    premium_to_keep_guarantee: float,
    guarantee_is_open: bool,
    policy_month: int,
    months_of_premiums: int,
) -> float:
    """The planned premium, or more if the guarantee needs it and the contract allows it."""
    topped_up = guarantee_is_open and policy_month <= months_of_premiums
    return max(standard, premium_to_keep_guarantee) if topped_up else standard
