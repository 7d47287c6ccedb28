"""Projected statutory reserves: the valuation's own formulas, applied to the policies in force at each year end."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, ratio
from pbr.formulaic.riders import without_riders
from pbr.formulaic.tax import TAX_FACTOR
from pbr.law.life import coverage_years
from pbr.products.calendar import Calendar
from pbr.products.dates import add_months, position
from pbr.products.plans import LifePlan
from pbr.products.policies import NO_DATE, Policies
from pbr.products.traditional.dividends import buying_additions
from pbr.products.universal.accounts import guarantee_balance, guarantee_ledger
from pbr.products.universal.indexed.holdings import with_projected_shares
from pbr.products.universal.plan import CumulativePremium, UniversalPlan
from pbr.products.universal.terms.surrender_charges import MULTIPLE, multiple, with_multiple
from pbr.projection.requests import States
from pbr.valuation.accounts import held_on
from pbr.valuation.accounts.supplemental import Supplemental
from pbr.valuation.accounts.tax import TaxBasis, with_separate_share
from pbr.valuation.blocks import BLOCK_POLICIES
from pbr.valuation.floors import PlanBasis, floor_of, formulaic_reserves, npr_of

FLOOR, FLOOR_DEFERRED, NPR, NPR_DEFERRED, FIGURES = range(5)
"""The reserves after reinsurance, each with its due and deferred premiums. The NPR is nil outside VM-20.

The floor includes the reserve for immediate payment of claims, since the projection pays claims as they fall.
"""
TAX_ON_FLOOR, TAX_ON_NPR, WITH_TAX = range(FIGURES, FIGURES + 3)
"""Further figures, if they are asked for: the tax reserve, where each of the two is held and so caps it."""


@dataclass(frozen=True, eq=False)
class ReserveTable:
    """Each life policy's figures at each year end from 1, as a function of its fund. With no fund it has one knot.

    Only through withdrawals do the face amount and a secondary guarantee's balance depend on the scenario. The fund
    is then taken with all that has been withdrawn, and each knot has the other balances of its own scenario.

    Where dividends buy paid-up additions, their face amount takes the place of a fund.
    """

    opening: Money
    """By figure and row, for all the policies that the row stands for."""
    funds: Money
    """By row, year and knot, ascending."""
    figures: Money
    """By figure, row, year and knot, for one policy."""
    claims_held: Floats
    """By figure and row: the share that it holds of `States.claim_reserve`."""

    @classmethod
    def of(cls, basis: PlanBasis, policies: Policies, states: States, *, wide: bool) -> "ReserveTable":
        """Revalued in each of the `states`. A `wide` table serves other scenarios than theirs too."""
        assert isinstance(basis.plan, LifePlan)
        policies = basis.cessions.with_shares_fixed(policies)
        if basis.with_tax:
            policies = with_separate_share(basis.plan, policies)
        calendar = Calendar.of(policies, coverage_years(basis.plan, policies, basis.law), basis.date)
        in_force, opening = states.policies > 0, _figures(basis, policies) * policies.policy_count
        needed: Mask = np.asarray(in_force.any(axis=2))
        if wide:
            needed = calendar.months[:, None] > 12 * np.arange(1, needed.shape[1] + 1)
        if states.paid_up_additions is not None:
            additions = _knots_of_additions(policies, states.paid_up_additions, wide=wide)
            figures = _on_additions(basis, policies, calendar.without_advance_premiums(), additions, needed)
            return cls(opening, additions, figures, _claims_held(basis, policies))
        if states.account_value is None:
            figures = _without_fund(basis, policies, calendar.without_advance_premiums(), needed)
            return cls(opening, np.zeros((*needed.shape, 1)), figures[..., None], _claims_held(basis, policies))

        # A scenario on which the policy has ended needs no knot of its own.
        places = _place(states)
        greatest = np.where(in_force, places, -1.0).argmax(axis=2)[..., None]
        scenarios = np.where(in_force, np.arange(places.shape[2]), greatest)
        order = np.argsort(np.take_along_axis(places, scenarios, axis=2), axis=2, kind="stable")
        scenarios = np.take_along_axis(scenarios, order, axis=2)
        funds = np.take_along_axis(states.account_value * in_force, scenarios, axis=2)
        if wide:
            far = np.maximum(3 * funds.max(axis=2), policies.face_amount[:, None])
            funds = np.dstack([np.zeros(far.shape), funds, far])
            scenarios = np.pad(scenarios, ((0, 0), (0, 0), (1, 1)), mode="edge")
        knots = replace(states.on(scenarios), account_value=funds)
        return cls(opening, _place(knots), _on_funds(basis, policies, knots, needed), _claims_held(basis, policies))

    def take(self, rows: slice) -> "ReserveTable":
        return ReserveTable(self.opening[:, rows], self.funds[rows], self.figures[:, rows], self.claims_held[:, rows])

    def total(self, states: States) -> Money:
        """By figure, year from 0 and scenario: exact on a knot, linear between two, in proportion above the last."""
        knots = self.funds
        fund = knots if states.account_value is None else _place(states)
        fund = fund if states.paid_up_additions is None else states.paid_up_additions
        above: Ints = np.full(fund.shape, min(knots.shape[2] - 1, 1))
        for knot in range(1, knots.shape[2] - 1):
            above += fund > knots[:, :, knot, None]
        below = np.maximum(above - 1, 0)
        low, high = (np.take_along_axis(knots, index, axis=2) for index in (below, above))
        weight = np.clip(ratio(fund - low, high - low), 0.0, 1.0)
        count, beyond = states.policies, np.maximum(ratio(fund, high), 1.0)
        totals = []
        for figure, values in enumerate(self.figures):
            lower, upper = (np.take_along_axis(values, index, axis=2) for index in (below, above))
            scale = count if figure in (FLOOR_DEFERRED, NPR_DEFERRED) else count * beyond
            later = (scale * (lower + weight * (upper - lower))).sum(axis=0)
            if states.claim_reserve is not None:
                later = later + (self.claims_held[figure, :, None, None] * states.claim_reserve).sum(axis=0)
            totals.append(np.concatenate([np.full((1, later.shape[1]), self.opening[figure].sum()), later]))
        return np.stack(totals)


def _count(basis: PlanBasis) -> int:
    return WITH_TAX if basis.with_tax else FIGURES


def _claims_held(basis: PlanBasis, policies: Policies) -> Floats:
    """What reinsurance leaves of a reserve that is as large as the face amount, as that of a claim nearly is."""
    held = np.zeros((_count(basis), len(policies)))
    if getattr(basis.plan, "accelerated_benefit", None):
        reserves = replace(formulaic_reserves(basis, policies), basic_reserve=policies.face_amount, alone=None)
        floor = floor_of(basis, policies, reserves)
        held[FLOOR] = ratio(floor.reserve, floor.reserve_before_reinsurance, 1.0)
        held[NPR] = held[FLOOR] * (basis.mortality is not None)
        held[FIGURES:] = TAX_FACTOR * held[FLOOR]
    return held


def _place(states: States) -> Money:
    assert states.account_value is not None
    return states.account_value if states.withdrawn is None else states.account_value + states.withdrawn


def _figures(basis: PlanBasis, policies: Policies, year: int = 0) -> Money:
    """For one policy of each row, by figure, `year` years after the valuation date, less riders valued apart."""
    if year and getattr(basis.plan, "accelerated_benefit", None):  # later claims are in `States.claim_reserve`
        policies = replace(policies, acceleration_date=np.full(len(policies), NO_DATE))
    policies, basis = without_riders(policies, basis.date, basis.plan), replace(basis, date=_date(basis, year))
    found, reserves = np.zeros((_count(basis), len(policies))), formulaic_reserves(basis, policies)
    floor = floor_of(basis, policies, reserves)
    found[FLOOR], found[FLOOR_DEFERRED] = floor.reserve + floor.immediate_claims, floor.deferred
    npr = None if basis.mortality is None else npr_of(basis, policies, reserves)
    if npr is not None:
        found[NPR], found[NPR_DEFERRED] = npr.reserve, npr.deferred
    if basis.with_tax:
        tax = TaxBasis.of(basis, policies, reserves, floor, npr, Supplemental.of(basis, policies, reserves).benefits)
        for figure, governing in ((TAX_ON_FLOOR, floor), (TAX_ON_NPR, npr or floor)):
            found[figure] = tax.figures(0.0, held_on(reserves, governing))["tax_reserve"]
    return found


def _without_fund(
    basis: PlanBasis, policies: Policies, calendar: Calendar, needed: Mask, additions: Money | None = None
) -> Money:
    """By figure, row and year from 1, with any `additions` by row and year in place of today's.

    A premium that the projection has yet to collect is due, and so is no part of the surplus twice over.
    """
    found = np.zeros((_count(basis), *needed.shape))
    for year, wanted in enumerate(needed.T, 1):
        rows = np.flatnonzero(wanted & ~(policies.term_end_date <= np.datetime64(_date(basis, year))))
        if len(rows):
            some, period = policies.take(rows), calendar.period[rows]
            unpaid = np.maximum(-(-(calendar.start[rows] + 12 * year) // period) * period, calendar.paid_to[rows])
            some = replace(some, paid_to_date=add_months(some.issue_date, unpaid))
            some = some if additions is None else replace(some, paid_up_additions=additions[rows, year - 1])
            found[:, rows, year - 1] = _figures(basis, some, year)
    return found


def _knots_of_additions(policies: Policies, additions: Money, *, wide: bool) -> Money:
    """By row, year and knot. A `wide` table runs from today's additions to far more, for a policy that buys any."""
    knots = np.sort(additions, axis=2)
    if not wide:
        return knots
    least, most = np.minimum(knots[..., 0], policies.paid_up_additions[:, None]), knots[..., -1]
    far = np.where(buying_additions(policies)[:, None], np.maximum(3 * most, policies.face_amount[:, None]), most)
    return np.dstack([least, knots, far])


def _on_additions(basis: PlanBasis, policies: Policies, calendar: Calendar, knots: Money, needed: Mask) -> Money:
    """By figure, row, year from 1 and knot. Equal knots are valued once."""
    distinct = needed[..., None] & (np.diff(knots, axis=2, prepend=-1.0) > 0)
    each = range(knots.shape[2])
    found = np.stack([_without_fund(basis, policies, calendar, distinct[..., k], knots[..., k]) for k in each], axis=3)
    same = np.maximum.accumulate(distinct * np.arange(knots.shape[2]), axis=2)
    return np.take_along_axis(found, same[None], axis=3)


def _on_funds(basis: PlanBasis, policies: Policies, states: States, needed: Mask) -> Money:
    """By figure, row, year from 1 and knot. Equal knots are valued once."""
    plan, funds = basis.plan, states.account_value
    assert isinstance(plan, UniversalPlan) and funds is not None
    if plan.surrender_charge_by_policy is not None or states.withdrawn is not None:
        years = coverage_years(plan, policies, basis.law)
        policies = with_multiple(policies, multiple(plan, policies, years, basis.date))
    distinct = needed[..., None] & (np.diff(_place(states), axis=2, prepend=-1.0) > 0)
    found = np.zeros((_count(basis), *funds.shape))
    for year in range(funds.shape[1]):
        all_rows, all_knots = np.nonzero(distinct[:, year])
        for first in range(0, len(all_rows), BLOCK_POLICIES):
            rows, knots = (index[first : first + BLOCK_POLICIES] for index in (all_rows, all_knots))
            cells = (rows, year, knots)
            some = replace(policies.take(rows), account_value=funds[cells])
            if states.face_withdrawn is not None and states.charge_left is not None:
                some = _after_withdrawals(some, _in(states.face_withdrawn, cells), _in(states.charge_left, cells))
            if states.guarantee_balance is not None:
                some = _with_guarantee(basis, some, _in(states.guarantee_balance, cells), year + 1)
            if states.excess_shadow_account is not None:
                some = replace(some, excess_shadow_account=_in(states.excess_shadow_account, cells))
            if states.guarantee_loan is not None:
                some = replace(some, loan_balance=_in(states.guarantee_loan, cells))
            if states.premiums_paid is not None:
                some = replace(some, premiums_paid=_in(states.premiums_paid, cells))
            some = with_projected_shares(some, {name: _in(each, cells) for name, each in states.indexed_shares.items()})
            found[:, rows, year, knots] = _figures(basis, some, year + 1)
    same = np.maximum.accumulate(distinct * np.arange(funds.shape[2]), axis=2)
    return np.take_along_axis(found, same[None], axis=3)


def _in(balances: Money, cells: tuple[Ints, int, Ints]) -> Money:
    """By row, year and knot, though one column may serve every knot."""
    rows, year, knots = cells
    return balances[rows, year, knots if balances.shape[2] > 1 else 0]


def _after_withdrawals(policies: Policies, face_withdrawn: Money, charge_left: Money) -> Policies:
    """The plan's surrender charge is for each 1,000 of face, so its multiple makes up for the smaller face."""
    face = policies.face_amount - face_withdrawn
    times = policies.own[MULTIPLE] * charge_left * policies.face_amount / face
    return with_multiple(replace(policies, face_amount=face), times)


def _with_guarantee(basis: PlanBasis, policies: Policies, balance: Money, year: int) -> Policies:
    """The in-force columns from which the valuation would find this balance."""
    plan = basis.plan
    assert isinstance(plan, UniversalPlan)
    if not isinstance(plan.secondary_guarantee, CumulativePremium):
        return replace(policies, shadow_account=balance) if plan.secondary_guarantee else policies
    ledger = guarantee_ledger(plan, policies, coverage_years(plan, policies, basis.law))
    _, required = guarantee_balance(plan, policies, ledger, position(policies, _date(basis, year)))
    return replace(policies, cumulative_premium=balance + required)


def _date(basis: PlanBasis, year: int) -> dt.date:
    return dt.date.fromisoformat(str(add_months(np.array([basis.date], dtype="datetime64[D]"), 12 * year)[0]))
