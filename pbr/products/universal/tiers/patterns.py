"""The premium patterns of VM-20 §9.D that fund a `TieredLedger`. `funding` has those of a plain account."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Ints, Mask, Money, first_years
from pbr.products.dates import Position
from pbr.products.universal.tiers.ledger import Rolled, TieredLedger

A_CENT = 0.01
"""To spare in each premium. Without it a balance may lie on a threshold, where rounding would choose its tier."""


def guarantee_premiums(
    ledger: TieredLedger, today: Rolled, where: Position, premium_years: Ints, pattern: str, forgiven: Money | float
) -> tuple[Money, Ints]:
    """The yearly premiums, and the guarantee's length, which is 0 if it is behind by more than is `forgiven`."""
    start, rest = where.next_due, 1 - where.month_fraction
    due = ledger.moved(0.0, today.balance, where.month + 1, start, before=rest, basic=today.basic)
    loan = ledger.loan * ledger.loan_growth**where.month
    failed = np.minimum(today.balance - loan, due.margin) < -forgiven
    ledger = replace(ledger, years=np.where(failed, 0, ledger.years))
    first, last = start // 12, np.minimum(premium_years, ledger.years)
    allowed = first_years(last, ledger.width) & ~first_years(first, ledger.width)
    if pattern == "minimum":
        return _year_by_year(ledger, due, start, allowed), ledger.years
    this_year = allowed & first_years(first + 1, ledger.width)
    premium = _level(ledger, this_year if pattern == "single" else allowed, due, start, 12 * ledger.years)
    if pattern == "level" and (behind := due.balance < loan).any():
        caught_up = ledger.moved(premium, due.balance, start, 12 * (first + 1), basic=due.basic)
        later = allowed & ~this_year & behind[:, None]
        premium = np.where(later, _level(ledger, later, caught_up, 12 * (first + 1), 12 * ledger.years), premium)
    return premium, ledger.years


def _level(ledger: TieredLedger, paying: Mask, opening: Rolled, start: Ints, stop: Ints) -> Money:
    rows, level = np.flatnonzero(paying.any(axis=1)), np.zeros(len(start))
    level[rows] = ledger.least_premium(
        paying, rows, opening.balance[rows], start[rows], stop[rows], opening.basic[rows]
    )
    to_spare = A_CENT * (level > 0) * bool(ledger.tiers)
    return np.where(paying, (level + to_spare)[:, None], 0.0)


def _year_by_year(ledger: TieredLedger, held: Rolled, start: Ints, allowed: Mask) -> Money:
    """The last premium funds all the years that are left."""
    premium, years = np.zeros(allowed.shape), np.arange(ledger.width)
    for t in years[allowed.any(axis=0)]:
        month, anniversary = np.maximum(start, 12 * t), 12 * (t + 1)
        stop = np.where(allowed[:, t + 1 :].any(axis=1), anniversary, 12 * ledger.years)
        premium += _level(ledger, allowed & (years == t), held, month, stop)
        held = ledger.moved(premium, held.balance, month, anniversary, basic=held.basic)
    return premium
