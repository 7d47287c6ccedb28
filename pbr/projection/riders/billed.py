"""Riders' premiums on a traditional policy. They fall due in its mode, and bear its commission and premium expense."""

import numpy as np

from pbr.arrays import Floats, Mask, Money
from pbr.products.contracts import by_policy, by_policy_year, formula
from pbr.projection.block import Block
from pbr.projection.riders.schedules import base_of, schedules


def _yearly(block: Block) -> Money:
    return block.once(schedules).premium + block.once(schedules).spouse_premium


def _paying(block: Block) -> Mask:
    return block.needed & (_yearly(block) > 0)


@by_policy_year(unit="share")
def rider_commission_rate(block: Block) -> Floats:
    """The policy's, even once its own premiums have ended."""
    return block.assumptions.commission.by_year(block.policies, _paying(block))


@by_policy_year(unit="share")
def rider_expense_rate(block: Block) -> Floats:
    """Likewise, with its margin."""
    assumed, policies, paying = block.assumptions, block.policies, _paying(block)
    assert assumed.expenses is not None
    return assumed.expenses.of_premium.by_year(policies, paying) * assumed.margins.expenses.by_year(policies, paying)


@by_policy(unit="dollars")
def rider_arrears(block: Block) -> Money:
    """Unpaid with the policy's own premiums. The paid-to date of a policy that has none left tells nothing."""
    calendar, starts = block.calendar, 12 * np.arange(block.needed.shape[1])
    paying = calendar.deducted // 12 < block.once(base_of).standard.premium_years
    paid_to, period = (
        np.where(paying, calendar.paid_to, np.maximum(calendar.paid_to, calendar.deducted + 1)),
        calendar.period[:, None],
    )
    first, last = np.maximum(paid_to[:, None], starts), np.minimum(calendar.start[:, None], starts + 12)
    return (np.maximum(np.ceil(last / period) - np.ceil(first / period), 0) * _yearly(block) * period / 12).sum(axis=1)


@formula(unit="dollars")
def rider_premium(
    premium_due: bool, yearly_rider_premium: float, months_between_premiums: int, step: int, rider_arrears: float
) -> float:
    """What one policy pays for its riders at the month's start."""
    due = yearly_rider_premium * months_between_premiums / 12 if premium_due else 0.0
    return due + (rider_arrears if step == 1 else 0.0)


@formula(unit="dollars")
def rider_premiums(covered: float, rider_premium: float) -> float:
    """Expected."""
    return covered * rider_premium


@formula(unit="dollars")
def premiums(standard: float, rider_premiums: float) -> float:
    """With the riders'."""
    return standard + rider_premiums


@formula(unit="dollars")
def commissions(standard: float, rider_premiums: float, rider_commission_rate: float) -> float:
    """With those on the riders' premiums."""
    return standard + rider_premiums * rider_commission_rate


@formula(unit="dollars")
def expenses(standard: float, rider_premiums: float, rider_expense_rate: float) -> float:
    """With those on the riders' premiums."""
    return standard + rider_premiums * rider_expense_rate
