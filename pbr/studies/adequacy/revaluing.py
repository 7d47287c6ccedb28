"""Projected statutory reserves: the valuation's own formulas, applied to the policies in force at each year end."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, ratio
from pbr.formulaic.valuation import value
from pbr.law.life import coverage_years
from pbr.manual.vm20.npr import net_premium_reserve
from pbr.products.calendar import Calendar
from pbr.products.dates import add_months, position
from pbr.products.plans import LifePlan
from pbr.products.policies import NO_DATE, Policies
from pbr.products.universal.accounts import guarantee_balance, guarantee_ledger
from pbr.products.universal.plan import CumulativePremium, UniversalPlan
from pbr.valuation.blocks import BLOCK_POLICIES
from pbr.valuation.seriatim import Terms, unearned_cost

FLOOR, FLOOR_DEFERRED, NPR, NPR_DEFERRED, FIGURES = range(5)
"""The reserves after reinsurance, each with its due and deferred premiums. The NPR is nil outside VM-20."""
COUNT, FUND, GUARANTEE = range(3)
"""The rows of a probe's states."""


def figures(terms: Terms, policies: Policies, year: int = 0) -> Money:
    """For one policy of each row, by figure, `year` years after the valuation date. Riders are left out."""
    terms = replace(terms, date=_date(terms, year))
    plan, cessions, none = terms.plan, terms.cessions, np.zeros(len(policies))
    policies = replace(
        policies, adb_amount=none, adb_premium=none, waiver_premium=none, disabled_date=np.full(len(none), NO_DATE)
    )
    found, reserves = np.zeros((FIGURES, len(policies))), value(plan, policies, terms.law, terms.date, terms.timing)
    floor = np.maximum(reserves.basic_reserve + reserves.deficiency_reserve, reserves.cash_value)
    found[FLOOR] = floor - sum(cessions.credit(policies, floor, unearned_cost(terms, policies, reserves)))
    found[FLOOR_DEFERRED] = reserves.deferred_premium_asset * (1 - cessions.coinsured)
    if terms.mortality is not None:
        assert isinstance(plan, LifePlan)
        own = net_premium_reserve(plan, policies, terms.law, terms.date, terms.timing, reserves)
        found[NPR] = own.npr - sum(cessions.credit(policies, own.npr, own.unearned_cost * own.amount_at_risk))
        found[NPR_DEFERRED] = own.deferred_premium_asset * (1 - cessions.coinsured)
    return found


def opening(terms: Terms, policies: Policies) -> Money:
    """A disabled life owes no arrears, which `figures` cannot tell once it has left the rider out."""
    paid_to = add_months(policies.issue_date, position(policies, terms.date).paid_to)
    settled = replace(policies, paid_to_date=np.where(np.isnat(policies.disabled_date), policies.paid_to_date, paid_to))
    return (figures(terms, settled) * policies.policy_count).sum(axis=1)


def traditional(terms: Terms, policies: Policies, calendar: Calendar, counts: Floats) -> Money:
    """By figure and year from 0. `counts` are the policies in force at each year end, by row.

    A premium that the projection has yet to collect is due, and so is no part of the surplus twice over.
    """
    totals = np.zeros((FIGURES, 1 + counts.shape[1]))
    totals[:, 0] = opening(terms, policies)
    for year, count in enumerate(counts.T, 1):
        rows = np.flatnonzero((count > 0) & ~(policies.term_end_date <= np.datetime64(_date(terms, year))))
        if len(rows):
            some, period = policies.take(rows), calendar.period[rows]
            unpaid = np.maximum(-(-(calendar.start[rows] + 12 * year) // period) * period, calendar.paid_to[rows])
            some = replace(some, paid_to_date=add_months(some.issue_date, unpaid))
            totals[:, year] = (figures(terms, some, year) * count[rows]).sum(axis=1)
    return totals


@dataclass(frozen=True)
class FundTable:
    """Each universal life policy's figures at each year end from 1, as a function of its fund.

    A secondary guarantee's balance does not depend on the scenario, so the fund is all that does.
    """

    funds: Money
    """By row, year and knot, ascending."""
    figures: Money
    """By figure, row, year and knot."""

    @classmethod
    def of(cls, terms: Terms, policies: Policies, calendar: Calendar, states: Floats, *, wide: bool) -> "FundTable":
        """Revalued at each fund in a probe's `states`. A `wide` table serves other scenarios than the probe's too."""
        funds, in_force = states[:, :, FUND], states[:, :, COUNT] > 0
        # A scenario on which the policy has ended needs no knot of its own.
        funds = np.where(in_force, funds, (funds * in_force).max(axis=2, keepdims=True))
        needed: Mask = np.asarray(in_force.any(axis=2))
        if wide:
            far = np.maximum(3 * funds.max(axis=2), policies.face_amount[:, None])
            funds = np.dstack([np.zeros(far.shape), funds, far])
            needed = calendar.months[:, None] > 12 * np.arange(1, funds.shape[1] + 1)
        funds = np.sort(funds, axis=2)
        distinct = needed[..., None] & (np.diff(funds, axis=2, prepend=-1.0) > 0)
        found = np.zeros((FIGURES, *funds.shape))
        for year in range(funds.shape[1]):
            all_rows, all_knots = np.nonzero(distinct[:, year])
            for first in range(0, len(all_rows), BLOCK_POLICIES):
                rows, knots = (index[first : first + BLOCK_POLICIES] for index in (all_rows, all_knots))
                some = replace(policies.take(rows), account_value=funds[rows, year, knots])
                some = _with_guarantee(terms, some, states[rows, year, GUARANTEE, 0], year + 1)
                found[:, rows, year, knots] = figures(terms, some, year + 1)
        same = np.maximum.accumulate(distinct * np.arange(funds.shape[2]), axis=2)
        return cls(funds, np.take_along_axis(found, same[None], axis=3))

    def total(self, rows: slice, states: Floats) -> Money:
        """By figure, year and scenario: exact on a knot, linear between two, and in proportion above the last."""
        knots, fund = self.funds[rows], states[:, :, FUND]
        above: Ints = np.ones(fund.shape, dtype=np.int64)
        for knot in range(1, knots.shape[2] - 1):
            above += fund > knots[:, :, knot, None]
        low, high = (np.take_along_axis(knots, index, axis=2) for index in (above - 1, above))
        weight = np.clip(ratio(fund - low, high - low), 0.0, 1.0)
        count, beyond = states[:, :, COUNT], np.maximum(ratio(fund, high), 1.0)
        totals = []
        for figure, values in enumerate(self.figures[:, rows]):
            lower, upper = (np.take_along_axis(values, index, axis=2) for index in (above - 1, above))
            scale = count * beyond if figure in (FLOOR, NPR) else count
            totals.append((scale * (lower + weight * (upper - lower))).sum(axis=0))
        return np.stack(totals)


def _with_guarantee(terms: Terms, policies: Policies, balance: Money, year: int) -> Policies:
    """The in-force columns from which the valuation would find this balance."""
    plan = terms.plan
    assert isinstance(plan, UniversalPlan)
    if not isinstance(plan.secondary_guarantee, CumulativePremium):
        return replace(policies, shadow_account=balance) if plan.secondary_guarantee else policies
    ledger = guarantee_ledger(plan, policies, coverage_years(plan, policies, terms.law))
    _, required = guarantee_balance(plan, policies, ledger, position(policies, _date(terms, year)))
    return replace(policies, cumulative_premium=balance + required)


def _date(terms: Terms, year: int) -> dt.date:
    return dt.date.fromisoformat(str(add_months(np.array([terms.date], dtype="datetime64[D]"), 12 * year)[0]))
