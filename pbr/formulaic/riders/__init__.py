"""Reserves for accidental death and waiver of premium benefits.

The Standard Valuation Law names the tables (§4) and asks for a method consistent with CRVM (§5). Active lives survive
on the policy's own valuation mortality, and interest is the policy's.
"""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, at, first_years
from pbr.formulaic.calculation import Calculation, Valued
from pbr.formulaic.crvm import Contract, Method, crvm, quantity_a
from pbr.formulaic.present_values import Discounting, plain
from pbr.formulaic.riders.waiver_kernel import waived_from
from pbr.formulaic.timing import Clock
from pbr.law.life import Standard, rider_table
from pbr.law.settings import Law
from pbr.products.dates import add_months, elapsed, position
from pbr.products.policies import NO_DATE, Policies
from pbr.products.riders import AccidentalDeath, Waiver, WithRiders
from pbr.products.riders.claim_tables import AGES, by_claim_year, row_of
from pbr.products.traditional.plan import TraditionalPlan
from pbr.tables.mortality import Mortality
from pbr.tables.rates import RateTable

COLUMNS = {"accidental_death": ("adb_amount", "adb_premium"), "waiver": ("waiver_premium",)}


@dataclass(frozen=True, kw_only=True)
class Riders(Valued):
    """The reserves of one rider or several. For those valued apart, `basic` has the deficiency reserves too."""

    death_part: Money


def with_riders(plan: object, policies: Policies) -> Mask:
    """The policies that have a rider. One that its plan does not offer is refused."""
    offered = plan if isinstance(plan, WithRiders) else WithRiders()
    disabled = ~np.isnat(policies.disabled_date)
    for key, column, has in (
        ("accidental_death", "adb_amount", policies.adb_amount > 0),
        ("waiver", "waiver_premium", policies.waiver_premium > 0),
        ("waiver", "disabled_date", disabled),
    ):
        if getattr(offered, key) is None:
            remedy = f"Describe it under the plan's {key} key." if offered is plan else "This product takes no riders."
            policies.refuse(has, "Unknown rider", "has a rider that its plan does not describe", column, remedy)
    unfunded = (policies.adb_premium > 0) & (policies.adb_amount == 0)
    policies.refuse(unfunded, "Unknown rider", "pays adb_premium for no benefit", "adb_amount", "Give the amount.")
    has_any = (policies.adb_amount > 0) | (policies.waiver_premium > 0) | disabled
    why, remedy = "has a rider, though riders end when extended term begins", "Clear its rider columns."
    policies.refuse(has_any & (policies.status == "extended_term"), "Contradictory status", why, "status", remedy)
    return has_any


def without_riders(policies: Policies, date: dt.date, plan: object = None) -> Policies:
    """Less those that the `plan` values apart. A disabled life owes no arrears, so its paid-to date is brought up."""
    none, disabled = np.zeros(len(policies)), ~np.isnat(policies.disabled_date)
    paid_to = policies.paid_to_date
    if disabled.any():
        paid_to = np.where(disabled, add_months(policies.issue_date, position(policies, date).paid_to), paid_to)
    kept = plan.riders_with_policy if isinstance(plan, WithRiders) else []
    cleared: dict[str, Any] = {name: none for key, names in COLUMNS.items() if key not in kept for name in names}
    return replace(policies, **cleared, disabled_date=np.full(len(policies), NO_DATE), paid_to_date=paid_to)


@dataclass(frozen=True)
class Costs:
    """By rider, for each of `rows` and policy year."""

    rows: Ints
    gross: dict[str, Money]
    """Its premiums."""
    cost: dict[str, Money]
    """Its claims, valued at the year's start."""
    claims: dict[str, Money]
    """The same as they arise, on average at mid-year."""
    waived: Money
    """The premiums that a disability would waive."""


def supplemental_costs(plan: object, policies: Policies, standard: Standard, premium: Money) -> Costs:
    """`premium` is the policy's own, which a disability waives with those of its riders."""
    rows, width = np.flatnonzero(with_riders(plan, policies)), premium.shape[1]
    found = Costs(rows, {}, {}, {}, premium[rows])
    if not len(rows):
        return found
    assert isinstance(plan, WithRiders)
    some, years, waived = policies.take(rows), standard.years[rows], premium[rows]
    interest, loading = standard.valuation.interest[rows], plan.loading_in_premiums(some)
    paying = first_years(standard.premium_years[rows] * (some.status == "active"), width)
    if plan.accidental_death:
        key, covered = (
            "accidental_death",
            first_years(plan.accidental_death.years(some, years) * (some.adb_amount > 0), width),
        )
        rates = accidental_death_rates(plan.accidental_death, some, standard.coverage.law, covered)
        immediate = standard.coverage.plan.valuation.claims == "immediate"
        found.cost[key] = Discounting.of(rates, interest, immediate=immediate).claim * some.adb_amount[:, None]
        found.claims[key] = rates * some.adb_amount[:, None]
        found.gross[key] = (some.adb_premium / loading)[:, None] * (covered & paying)
        waived = waived + found.gross[key]
    if plan.waiver:
        has = (some.waiver_premium > 0) | ~np.isnat(some.disabled_date)
        covered = first_years(plan.waiver.years(some, years) * has, width) & paying
        found.gross["waiver"] = (some.waiver_premium / loading)[:, None] * covered
        waived = waived + found.gross["waiver"]
        for cover in plan.covers(some, years) if isinstance(plan, TraditionalPlan) else ():
            waived[cover.rows] += cover.premiums(width)
        if plan.waiver.benefit_to_age:
            waived = waived * first_years(plan.waiver.benefit_to_age - some.issue_age, width)
        found.cost["waiver"] = waiver_cost(plan.waiver, some, waived, interest, covered.sum(axis=1))
        found.claims["waiver"] = found.cost["waiver"] * np.sqrt(1 + interest[:, None])
    return replace(found, waived=waived)


def active_lives(
    costs: Costs, keys: Collection[str], standard: Standard, clock: Clock, working: bool, *, with_premium: bool = False
) -> dict[str, Valued]:
    """The reserves of the riders among `keys`, for `costs.rows`."""
    life, now = (
        Discounting.of(standard.valuation.q[costs.rows], standard.valuation.interest[costs.rows]),
        clock.take(costs.rows),
    )
    return {
        key: active_life(life, cost, costs.gross[key], now, working, with_premium=with_premium)
        for key, cost in costs.cost.items()
        if key in keys
    }


def value(
    plan: object, policies: Policies, standard: Standard, premium: Money, clock: Clock, date: dt.date, working: bool
) -> Riders:
    """Those that are valued apart, and every disabled life. `premium` is what is waived."""
    none, costs = np.zeros(len(policies)), supplemental_costs(plan, policies, standard, premium)
    rows, nothing = costs.rows, Riders(none, none, none, death_part=none)
    if not len(rows):
        return nothing
    assert isinstance(plan, WithRiders)
    parts = active_lives(costs, COLUMNS.keys() - plan.riders_with_policy, standard, clock, working)
    if plan.waiver:
        interest = standard.valuation.interest[rows]
        disabled = disabled_life_reserve(plan.waiver, policies.take(rows), costs.waived, interest, date)
        parts["disabled_life"] = Valued(disabled, none[rows], none[rows])
    total = Riders(
        basic=sum((part.total for part in parts.values()), none[rows]),
        deficiency=none[rows],
        deferred=sum((part.deferred for part in parts.values()), none[rows]),
        death_part=parts["accidental_death"].total if "accidental_death" in parts else none[rows],
    )
    for name, part in parts.items() if working else ():
        total.by_year.update({f"{name}_{column}": values for column, values in part.by_year.items()})
        total.working[f"{name.replace('_', ' ').capitalize()} reserve"] = part.total
    return Riders.join(len(policies), [(np.arange(len(policies)), nothing), (rows, total)])


def look_up_rates(plan: object, policies: Policies, standard: Standard) -> None:
    """Refuses the policies that the riders' stated tables do not cover, at far less cost than valuing them."""
    assert isinstance(plan, WithRiders)
    if plan.accidental_death and plan.accidental_death.rates:
        years = plan.accidental_death.years(policies, standard.years) * (policies.adb_amount > 0)
        plan.accidental_death.rates.rates(policies, first_years(years, int(standard.years.max())))
    if plan.waiver:
        paying = standard.premium_years * (policies.status == "active")
        years = np.minimum(plan.waiver.years(policies, standard.years), paying) * (policies.waiver_premium > 0)
        if not isinstance(plan, TraditionalPlan):
            paying = years  # a flexible premium may be 0, and then only the rider's own is waived
        if plan.waiver.benefit_to_age:
            paying = np.minimum(paying, plan.waiver.benefit_to_age - policies.issue_age)
        waived = first_years(paying, int(standard.years.max())).astype(float)
        waiver_cost(plan.waiver, policies, waived, standard.valuation.interest, years)


def accidental_death_rates(rider: AccidentalDeath, policies: Policies, law: Law, needed: Mask) -> Floats:
    if rider.rates is not None:
        return rider.rates.rates(policies, needed)
    tables = rider_table(policies, law, "accidental_death")
    tables.require(policies, "accidental death table", "State accidental_death.rates.", np.asarray(needed.any(axis=1)))
    rates = np.zeros(needed.shape)
    for rule, rows in tables.groups():
        if rule.value is not None:
            rates[rows] = Mortality.named(rule.value).rates(policies.take(rows), needed[rows])
    return rates


def active_life(
    life: Discounting, cost: Money, gross: Money, clock: Clock, working: bool, *, with_premium: bool = False
) -> Valued:
    """CRVM, whose 19-pay limit no rider reaches, and at least the unexpired cost of the year."""
    contract = Contract(life, cost, gross, np.full(len(cost), np.inf))
    method = crvm(contract)
    floors = {"tabular_cost": Method.unexpired(cost)}
    calculation = Calculation(contract, method, quantity_a(contract, method, gross), floors=floors)
    valued = calculation.value(clock, np.zeros_like(cost), cost.max(axis=1), working)
    if not working:
        return valued
    terminal = valued.by_year["basic_reserve"] + valued.by_year["deficiency_reserve"]
    by_year = {"cost": cost, "net_premium": method.net_premium, "reserve": terminal}
    return replace(valued, by_year=by_year | {"premium": gross} if with_premium else by_year)


def continuance(termination: RateTable) -> Floats:
    """The chance that a disability lasts each whole number of years from 0, for each sex and age at disablement."""
    rates = by_claim_year(termination)
    lasting = np.ones((len(rates), AGES + 1))
    lasting[:, 1:] = np.cumprod(1 - rates, axis=1)
    return np.where(np.logical_or.accumulate(lasting == 0, axis=1), 0.0, lasting)


def waiver_cost(rider: Waiver, policies: Policies, premium: Money, interest: Floats, years: Ints) -> Money:
    """Each year's rate of disablement times the premiums then waived. Disablement falls at the middle of the year."""
    rates = rider.disablement.by_year(policies, first_years(years, premium.shape[1]))
    lasting = continuance(rider.termination)
    halfway = (lasting[:, :-1] + lasting[:, 1:]) / 2
    waived = waived_from(plain(premium), plain(interest), halfway, row_of(policies, policies.issue_age), years)
    cost = np.where(rates > 0, rates * waived, 0.0)
    _refuse_gaps(rider, policies, np.asarray(np.isnan(cost).any(axis=1)))
    return cost


def disabled_life_reserve(rider: Waiver, policies: Policies, premium: Money, interest: Floats, date: dt.date) -> Money:
    """The premiums still to be waived: the rest of this policy year's, and later years' while the disability lasts."""
    reserve = np.zeros(len(policies))
    rows = np.flatnonzero(~np.isnat(policies.disabled_date))
    if not len(rows):
        return reserve
    policies, premium, now = policies.take(rows), premium[rows], position(policies.take(rows), date)
    onset = elapsed(policies.issue_date, policies.disabled_date, 12)
    age = policies.issue_age + np.floor(onset).astype(np.int64)
    outside = (onset < 0) | (policies.disabled_date > np.datetime64(date)) | (age >= rider.to_age)
    why = f"was disabled before issue, after the valuation date or after the rider ended at age {rider.to_age}"
    policies.refuse(outside, "Impossible date", why, "disabled_date", "Correct the date, or leave it blank.")
    lasting = continuance(rider.termination)[row_of(policies, age)]
    anniversary, today = np.arange(premium.shape[1])[None, :], (now.year + now.fraction)[:, None]
    so_far = _lasts(lasting, today - onset[:, None])
    _refuse_gaps(rider, policies, ~(so_far[:, 0] > 0))
    chance = _lasts(lasting, np.maximum(anniversary - onset[:, None], 0.0)) / so_far
    value = premium * chance * (1 + interest[rows, None]) ** (today - anniversary)
    later = np.cumsum(np.where((anniversary > today) & (premium > 0), value, 0.0), axis=1)[:, -1]
    _refuse_gaps(rider, policies, np.isnan(later))
    reserve[rows] = later + at(premium, now.year) * (now.year + 1 - now.next_due / 12)
    return reserve


def _lasts(lasting: Floats, years: Floats) -> Floats:
    whole = years.astype(np.int64)
    before, after = np.take_along_axis(lasting, whole, axis=1), np.take_along_axis(lasting, whole + 1, axis=1)
    return before + (years - whole) * (after - before)


def _refuse_gaps(rider: Waiver, policies: Policies, missing: Mask) -> None:
    why = f"could be disabled at an age, or for a time, that {rider.termination.source} does not cover"
    policies.refuse(missing, "Missing rate", why, "issue_age", "Extend the termination rates, or set benefit_to_age.")
