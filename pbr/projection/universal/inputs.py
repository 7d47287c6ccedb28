"""What the assumptions add to a universal life policy's month, and its value under weights."""

import numpy as np

from pbr.arrays import Floats, Money, at
from pbr.products.contracts import by_month_and_scenario, by_policy, by_policy_year, formula
from pbr.products.universal.features.guarantee import ledger_of, opening_guarantee, to_first_month
from pbr.products.universal.features.refunds import refunds_of
from pbr.products.universal.tiers.ledger import Rolled, TieredLedger
from pbr.projection.universal.block import UniversalBlock


def _weights(block: UniversalBlock) -> Floats:
    return np.zeros((block.economy.months + 1, 1)) if block.weights is None else block.weights


def _with_and_without_late_premiums(block: UniversalBlock) -> list[Rolled]:
    ledger, balance = TieredLedger.like(block.once(ledger_of)), block.once(opening_guarantee)
    today = ledger.with_late(balance, block.late), ledger.holding(balance)
    return [ledger.at_start(each, block.calendar) for each in today]


@by_policy(unit="dollars")
def late_premium(block: UniversalBlock) -> Money:
    """Planned premiums that fell due by the valuation date, have not come, and are expected in month 1."""
    return block.late.total


@by_policy(unit="dollars")
def late_guarantee_credit(block: UniversalBlock) -> Money:
    """What they add to the guarantee's account when the projection starts."""
    ledger = block.once(ledger_of)
    if isinstance(ledger, TieredLedger):
        with_them, without = block.once(_with_and_without_late_premiums)
        return with_them.balance - without.balance
    return block.late.to_guarantee(ledger.terms) * to_first_month(block)


@by_policy(unit="dollars")
def late_excess_credit(block: UniversalBlock) -> Money:
    """What they add to a shadow account's excess bucket."""
    with_them, without = block.once(_with_and_without_late_premiums)
    return with_them.excess - without.excess


@by_policy(unit="dollars")
def late_premium_this_year(block: UniversalBlock) -> Money:
    """Those of them that fell due in the policy year of the valuation date."""
    return block.late.in_year(block.calendar.deducted // 12)


@by_policy_year(unit="share")
def assumed_refund_rate(block: UniversalBlock) -> Floats:
    """By `assumptions.refund_election`, in a policy year that has a window."""
    refunds, election = refunds_of(block.plan), block.assumptions.refund_election
    if refunds is None or election is None:
        return np.zeros(block.needed.shape)
    return election.by_year(block.policies, block.needed & (refunds.shares(block.needed.shape[1]) > 0))


@by_policy_year(unit="share")
def withdrawal_rate(block: UniversalBlock) -> Floats:
    """The share of the fund that is withdrawn as the policy year ends, by `assumptions.withdrawal_rate`."""
    assumed = block.assumptions.withdrawal_rate
    return np.zeros(block.needed.shape) if assumed is None else assumed.by_year(block.policies, block.needed)


@by_policy(unit="share")
def skipped_withdrawal_rate(block: UniversalBlock) -> Floats:
    """That of an anniversary in the few days by which the valuation date is moved forward."""
    return block.calendar.skips_anniversary * at(withdrawal_rate.supply(block), block.calendar.deducted // 12)


@by_month_and_scenario(unit="factor")
def weight_at_start(block: UniversalBlock) -> Floats:
    """Of cash paid at the month's start."""
    return _weights(block)[:-1]


@by_month_and_scenario(unit="factor")
def weight_at_end(block: UniversalBlock) -> Floats:
    """Of cash paid at the month's end."""
    return _weights(block)[1:]


@formula(unit="dollars")
def weighted_cost(
    premiums: float,
    commissions: float,
    expenses: float,
    deaths: float,
    surrenders: float,
    maturities: float,
    weight_at_start: float,
    weight_at_end: float,
) -> float:
    """The month's benefits and expenses less its premiums, each under its weight."""
    return weight_at_start * (commissions + expenses - premiums) + weight_at_end * (deaths + surrenders + maturities)
