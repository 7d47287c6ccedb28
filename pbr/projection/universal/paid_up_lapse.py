"""Lapses once a secondary guarantee needs no further premium (`assumptions.guarantee_lapse.paid_up_rates`)."""

import numpy as np

from pbr.arrays import Floats, Money, first_years
from pbr.products.contracts import by_policy, by_policy_year, formula
from pbr.products.dates import position
from pbr.products.universal.features.guarantee import HALF_A_CENT, ledger_of, opening_guarantee
from pbr.products.universal.features.loaned.against_guarantee import above_the_loan
from pbr.products.universal.features.target_premium import received
from pbr.products.universal.tiers.ledger import TieredLedger
from pbr.projection.universal.block import UniversalBlock

NEARLY = 0.999
"""A guarantee that holds this share of what it needs counts as paid up, so that rounding does not decide."""


@by_policy_year(unit="yearly rate")
def paid_up_lapse_rate(block: UniversalBlock) -> Floats:
    """By `guarantee_lapse.paid_up_rates_with_value`, or else `paid_up_rates`, with its margin."""
    assumed, policies, needed = block.assumptions, block.policies, block.needed
    assert assumed.guarantee_lapse is not None and assumed.guarantee_lapse.paid_up_rates is not None
    stated = assumed.guarantee_lapse.paid_up_rates_with_value or assumed.guarantee_lapse.paid_up_rates
    rates = stated.by_year(policies, needed)
    return np.minimum(rates * assumed.margins.lapse.by_year(policies, needed) * assumed.lapse_multiple, 1.0)


@by_policy_year(unit="yearly rate")
def graded_paid_up_lapse_rate(block: UniversalBlock) -> Floats:
    """At a minimal cash value: by `paid_up_rates`, with its margin and the manual's grading."""
    assumed, policies, needed = block.assumptions, block.policies, block.needed
    assert assumed.guarantee_lapse is not None
    rule = assumed.guarantee_lapse.model_copy(update={"rates": assumed.guarantee_lapse.paid_up_rates})
    margin = assumed.margins.lapse.by_year(policies, needed)
    rates = block.rules.on_guarantee(policies, block.calendar, needed, rule, margin, block.date)
    return np.minimum(rates * assumed.lapse_multiple, 1.0)


@by_policy_year(unit="dollars")
def paid_up_at_year_end(block: UniversalBlock) -> Money:
    """What the guarantee's account must end the policy year with, to need no further premium."""
    ledger = above_the_loan(block.plan, block.policies, block.once(ledger_of), block.calendar.start)
    if not isinstance(ledger, TieredLedger):
        return ledger.least_balance(np.zeros(block.needed.shape))[:, 1:].copy()
    needed = np.zeros(block.needed.shape)
    rows, year = np.nonzero(block.needed & first_years(ledger.years, ledger.width))
    basic = None if ledger.bucket is None else _basic_bucket(block, ledger)[rows, year]
    needed[rows, year] = ledger.least_opening(
        rows, 12 * (year + 1), 12 * ledger.years[rows], np.zeros(len(rows)), basic
    )
    return needed


def _basic_bucket(block: UniversalBlock, ledger: TieredLedger) -> Money:
    """At the end of each policy year, on the projected premiums."""
    where, basic = position(block.policies, block.date), np.zeros(block.needed.shape)
    today = ledger.with_late(block.once(opening_guarantee), block.late)
    paid = block.once(received) + block.late.in_year(where.year)
    ledger = ledger.paid(block.policies.premium_mode).having_paid(where.year, paid)
    held = ledger.moved(0.0, today.balance, where.month + 1, 0, before=1 - where.month_fraction, basic=today.basic)
    for t in range(ledger.width):
        start = np.maximum(where.month + 1, 12 * t)
        held = ledger.moved(block.premium, held.balance, start, 12 * (t + 1), basic=held.basic)
        basic[:, t] = held.basic
    return basic


@by_policy_year(unit="factor")
def shadow_growth_at_risk(block: UniversalBlock) -> Floats:
    """A month's growth of a dollar in the guarantee's account: its interest, and the cost that it saves."""
    return block.once(ledger_of).growth_at_risk()


@by_policy(unit="dollars")
def face_funded(block: UniversalBlock) -> Money:
    """The face amount for which `paid_up_at_year_end` is found."""
    return block.policies.face_amount


@formula(unit="dollars")
def shadow_change(
    shadow_with_interest: float,
    shadow_after_premium: float,
    deduction_due: bool,
    shadow_charge: float,
    shadow_coi_rate: float,
    shadow_amount_at_risk: float,
) -> float:
    """A month's interest less a month's deduction, even if that was taken before the valuation date."""
    taken_before = 0.0 if deduction_due else shadow_charge + shadow_coi_rate * shadow_amount_at_risk
    return shadow_with_interest - shadow_after_premium - taken_before


@formula(unit="dollars")
def shadow_at_year_end(
    shadow_account: float, shadow_change: float, shadow_growth_at_risk: float, month_of_year: int
) -> float:
    """What the account would come to with no further premium. Each month's change is the last one's, grown."""
    growth, left = shadow_growth_at_risk, 12 - month_of_year
    level = abs(growth - 1) < 1e-9
    return shadow_account + shadow_change * (
        left if level else growth * (growth**left - 1) / (1.0 if level else growth - 1)
    )


@formula(unit="months")
def opening_months_paid_up() -> float:
    """The first month has its own test."""
    return 0.0


@formula(unit="flag")
def stays_paid_up(
    previous_months_paid_up: float, anniversary: bool, shadow_account: float, shadow_with_interest: float
) -> bool:
    """With nothing withdrawn, only the test at the year's end, which is no estimate, can undo last month's."""
    return previous_months_paid_up > 0 and not anniversary and shadow_account >= shadow_with_interest


@formula(unit="flag")
def guarantee_is_paid_up(
    guarantee_holds: bool,
    shadow_at_year_end: float,
    paid_up_at_year_end: float,
    face_amount: float,
    face_funded: float,
    stays_paid_up: bool,
) -> bool:
    """Whether the guarantee would last to its end with no further premium."""
    needed = paid_up_at_year_end * face_amount / face_funded
    return guarantee_holds and (stays_paid_up or shadow_at_year_end + HALF_A_CENT >= NEARLY * needed)


@formula(unit="months")
def months_paid_up(previous_months_paid_up: float, guarantee_is_paid_up: bool) -> float:
    """In a row."""
    return previous_months_paid_up + 1 if guarantee_is_paid_up else 0.0


@formula(unit="share")
def lapse_chance(
    standard: float,
    guarantee_is_paid_up: bool,
    value_given_up: float,
    minimal_value: float,
    paid_up_lapse_rate: float,
    graded_paid_up_lapse_rate: float,
) -> float:
    """Once the guarantee is paid up its own rates take the place of all other rules."""
    graded, own = 1 - (1 - graded_paid_up_lapse_rate) ** (1 / 12), 1 - (1 - paid_up_lapse_rate) ** (1 / 12)
    return (graded if value_given_up <= minimal_value else own) if guarantee_is_paid_up else standard
