"""The premium patterns of the four flexible premium sensitivities of VM-20 §9.D."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Literal

import numpy as np

from pbr.arrays import Ints, Mask, Money, at, first_years
from pbr.products.calendar import Calendar
from pbr.products.dates import Position, position
from pbr.products.policies import Policies
from pbr.products.universal import accounts
from pbr.products.universal.accounts import account_value, guarantee_balance, guarantee_ledger, guaranteed_ledger
from pbr.products.universal.features import no_catch_up
from pbr.products.universal.features.loaned.against_guarantee import above_the_loan
from pbr.products.universal.features.loaned_fund import least_fund
from pbr.products.universal.late_premiums import LatePremiums, received_this_year
from pbr.products.universal.ledger import Ledger
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.rates import with_rider_charges
from pbr.products.universal.tiers.ledger import TieredLedger
from pbr.products.universal.tiers.patterns import guarantee_premiums

Pattern = Literal["minimum", "none", "single", "level"]


def premium_pattern(
    plan: UniversalPlan,
    policies: Policies,
    years: Ints,
    date: dt.date,
    pattern: Pattern,
    late: LatePremiums | None = None,
) -> Money:
    """Yearly premiums by policy year from issue, to be collected in each policy's mode from its next due date.

    They fund the secondary guarantee while one is running, and otherwise the fund on its guaranteed rates.
    "single" does so in the instalments of one policy year, "level" in those of all that are left, and "minimum" pays
    in each year only what that year needs, going on to the fund's own needs when the guarantee ends. They come on
    top of any `late` premiums.
    """
    premium = np.zeros((len(policies), int(years.max())))
    if pattern == "none":
        return premium
    where, last = position(policies, date), accounts.premium_years(plan, policies, years)
    fund = guaranteed_ledger(plan, policies, years).paid(policies.premium_mode)
    fund = replace(fund, terms=with_rider_charges(fund.terms, plan, policies, years, last, date, current=False))
    late = late or LatePremiums.none(len(policies))
    opening = _at_next_due_date(fund, account_value(policies) + late.to_fund(fund.terms), where, lowest=0.0)
    paid = received_this_year(accounts.planned_premiums(plan, policies, years), date) + late.in_year(where.year)
    fund = fund.having_paid(where.year, paid)
    start, pays_fund = where.next_due, np.ones(len(policies), dtype=bool)
    if plan.secondary_guarantee is not None:
        guarantee = guarantee_ledger(plan, policies, years).paid(policies.premium_mode)
        balance = guarantee_balance(plan, policies, guarantee, where)[0]
        guarantee = above_the_loan(plan, policies, guarantee, Calendar.of(policies, years, date).start)
        forgiven = no_catch_up.trifling(plan, policies) if no_catch_up.applies(plan, policies) else np.inf
        if isinstance(guarantee, TieredLedger):
            rolled, guarantee = guarantee.with_late(balance, late), guarantee.having_paid(where.year, paid)
            premium, length = guarantee_premiums(guarantee, rolled, where, last, pattern, forgiven)
        else:
            today, guarantee = balance + late.to_guarantee(guarantee.terms), guarantee.having_paid(where.year, paid)
            balance = _at_next_due_date(guarantee, today, where)
            length = np.where(np.minimum(today, balance) < -forgiven, 0, guarantee.years)
            premium = _premiums(replace(guarantee, years=length), balance, start, last, pattern, np.zeros_like(premium))
        guaranteed = start < 12 * length
        expiry = fund.roll(premium, opening, start, 12 * length, lowest=0.0).closing
        opening = np.where(guaranteed, at(expiry, length - 1), opening)
        start, pays_fund = np.maximum(start, 12 * length), ~guaranteed | (pattern == "minimum")
    least = least_fund(plan, policies, where.month, fund.width)
    return premium + _premiums(fund, opening, start, np.where(pays_fund, last, 0), pattern, least)


def _at_next_due_date(ledger: Ledger, balance: Money, where: Position, lowest: float = -np.inf) -> Money:
    opening, start = balance * ledger.to_next_month(where), where.month + 1
    closing = ledger.roll(np.zeros(ledger.terms.coi.shape), opening, start, where.next_due, lowest=lowest).closing
    return np.where(start < where.next_due, at(closing, np.minimum(where.year, ledger.width - 1)), opening)


def _premiums(
    ledger: Ledger, opening: Money, start: Ints, premium_years: Ints, pattern: Pattern, least: Money
) -> Money:
    """For one account whose balance is `opening` at the start of month `start`, and must end each year at `least`."""
    premium = np.zeros(ledger.terms.coi.shape)
    first, last = start // 12, np.minimum(premium_years, ledger.years)
    if not (rows := np.flatnonzero(first < last)).size:
        return premium
    ledger, opening, start, first, last = ledger.take(rows), opening[rows], start[rows], first[rows], last[rows]
    if pattern == "minimum":
        premium[rows] = _year_by_year(ledger, opening, start, last, least[rows])
    else:
        paying = first_years(first + 1 if pattern == "single" else last, ledger.width)
        paying &= ~first_years(first, ledger.width)
        levels = (cut.level_premium(paying, end, opening, start)[0] for cut, end in _ends(ledger, least[rows], first))
        premium[rows] = paying * reduce(np.maximum, levels)[:, None]
        if (behind := np.flatnonzero((opening < 0) & (paying.sum(axis=1) > 1))).size:
            arguments = (premium[rows[behind]], opening[behind], start[behind], paying[behind])
            premium[rows[behind]] = _after_catching_up(ledger.take(behind), *arguments)
    return premium


def _ends(ledger: Ledger, least: Money, first: Ints) -> Iterator[tuple[Ledger, Money]]:
    """The account up to each year's end that may call for the most premium, with the balance that it needs then."""
    for t in range(int(first.min()), ledger.width) if least.any() else [ledger.width - 1]:
        year = np.clip(t, first, ledger.years - 1)
        yield replace(ledger, years=year + 1), at(least, year)


def _after_catching_up(ledger: Ledger, level: Money, opening: Money, start: Ints, paying: Mask) -> Money:
    """The first instalment must clear a negative balance. The later years need not go on paying at that rate."""
    first = start // 12
    later, anniversary = paying & ~first_years(first + 1, ledger.width), 12 * (first + 1)
    balance = at(ledger.roll(level, opening, start, anniversary).closing, first)
    return np.where(later, ledger.level_premium(later, 0.0, balance, anniversary)[0][:, None], level)


def _year_by_year(ledger: Ledger, opening: Money, start: Ints, last: Ints, least: Money) -> Money:
    premium, balance = np.zeros(ledger.terms.coi.shape), opening.copy()
    paid_up = reduce(np.maximum, (cut.least_balance(premium, end) for cut, end in _ends(ledger, least, start // 12)))
    for t in range(int(start.min()) // 12, int(last.max())):
        rows = np.flatnonzero((start // 12 <= t) & (t < last))
        year, month = ledger.only(np.full(len(start), t)).take(rows), np.maximum(start[rows] - 12 * t, 0)
        target = np.where(t + 1 == last[rows], paid_up[rows, t + 1], least[rows, t])
        premium[rows, t] = year.level_premium(np.ones((len(rows), 1), dtype=bool), target, balance[rows], month)[0]
        balance[rows] = year.roll(premium[rows, t : t + 1], balance[rows], month).closing[:, 0]
    return premium
