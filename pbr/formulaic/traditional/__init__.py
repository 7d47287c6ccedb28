"""Formulaic reserves for term, whole life and endowment policies."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Money, Texts, first_years
from pbr.formulaic import immediate_claims, riders
from pbr.formulaic.calculation import Valued, spread
from pbr.formulaic.cases import Case, Rates, reserve_rates, unrated
from pbr.formulaic.nonforfeiture import minimum_cash_values
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.reserves import Reserves, Timing
from pbr.formulaic.schedules import Additions, current_premiums, guaranteed
from pbr.formulaic.timing import Clock
from pbr.formulaic.traditional import changes as xxx_changes
from pbr.formulaic.traditional import methods, notices
from pbr.law.life import Standard, standard
from pbr.law.settings import Law
from pbr.products.policies import Policies
from pbr.products.traditional.plan import Schedule, TraditionalPlan


@dataclass(frozen=True, kw_only=True)
class TraditionalReserves(Reserves):
    """Carries the work that tax reserves and premium accounts would otherwise do again."""

    case: Case
    standard: Standard
    net_premium: Money
    """By policy year."""


def schedule(plan: TraditionalPlan, policies: Policies, law: Law) -> Schedule:
    """All that each policy now guarantees, with its paid-up additions."""
    legal = standard(plan, policies, law)
    own, additions = guaranteed(plan, policies, legal, plan.guarantee_changes), Additions.of(plan, policies, legal)
    return additions.added_to(own) if additions else own


def value(
    plan: TraditionalPlan, policies: Policies, law: Law, date: dt.date, timing: Timing, working: bool = False
) -> Reserves:
    """`by_year` and `working` are filled only if `working` is asked for."""
    return value_on(plan, policies, standard(plan, policies, law), date, timing, working)


def value_on(
    plan: TraditionalPlan, policies: Policies, legal: Standard, date: dt.date, timing: Timing, working: bool = False
) -> Reserves:
    case = case_of(plan, policies, legal, date, timing)
    own, clock, count = case.schedule, case.clock, len(policies)
    valued = methods.value(case, working=working)
    endowment_part = _endowment_part(case, valued)
    if plan.guarantee_changes:
        valued = xxx_changes.greatest(case, legal, valued, working)
    death_part = np.maximum(valued.total - endowment_part, 0.0)
    basic, cash_value = valued.basic, cash_value_on(own, clock, legal, np.arange(count))
    on_nonforfeiture = _on_nonforfeiture_basis(case, legal, cash_value)
    next_cash_value = clock.current(own.cash_value)

    extra: dict[str, Floats] = {}
    of_additions = np.zeros(count)
    if additions := Additions.of(plan, policies, legal):
        rows, added = additions.rows, additions.schedule
        life = Discounting.of(
            legal.valuation.q[rows], legal.valuation.interest[rows], immediate=case.valuation.immediate
        )
        terminal, now = life.value(life.cost(added.death_benefit, added.endowment)), clock.take(rows)
        of_additions[rows] = now.reserve(terminal, added.premium, added.endowment)
        basic[rows] += of_additions[rows]
        death_part[rows] += now.reserve(life.value(life.cost(added.death_benefit)), added.premium)
        worth = cash_value_on(added, now, legal, rows)
        cash_value[rows] += worth
        next_cash_value[rows] += now.current(added.cash_value)
        on_nonforfeiture[rows] += worth
        if working:
            found = {"additions_reserve": terminal[:, 1:] + added.endowment, "additions_cash_value": added.cash_value}
            extra = {name: spread(count, [(rows, values)]) for name, values in found.items()}

    billed = (
        own.premium + plan.extra_premiums(policies, own.premium > 0) if policies.extra_premium.any() else own.premium
    )
    attached = riders.value(plan, policies, legal, billed, clock, date, working)
    by_year = _by_year(case, legal, valued, extra | attached.by_year) if working else {}
    figures: dict[str, Floats | Texts] = (
        {"Deficiency mortality": legal.deficiency.table, "Deficiency interest": legal.deficiency.interest}
        if working
        else {}
    )
    if working and immediate_claims.needed(plan):
        figures["Death part of the reserves"] = death_part
    if extra:
        figures |= {"Paid-up additions": policies.paid_up_additions, "Their part of the basic reserve": of_additions}
    assert valued.net_premium is not None
    return TraditionalReserves(
        case=case,
        standard=legal,
        net_premium=valued.net_premium,
        basic_reserve=basic,
        deficiency_reserve=valued.deficiency,
        rider_reserve=attached.basic,
        cash_value=cash_value,
        deferred_premium_asset=valued.deferred + attached.deferred,
        rider_deferred_premiums=attached.deferred,
        immediate_claims=immediate_claims.addition(plan, legal.valuation.interest, death_part),
        rider_immediate_claims=immediate_claims.addition(plan, legal.valuation.interest, attached.death_part),
        nonforfeiture_basis_reserve=on_nonforfeiture,
        valuation_interest=legal.valuation.interest,
        valuation_table=legal.valuation.table,
        valuation_method=legal.method,
        citation=legal.citation,
        by_year=by_year,
        working=figures | valued.working | attached.working if working else {},
        notices=(
            *legal.notices,
            *valued.notices,
            *notices.of(case, legal),
            *notices.of_loans(policies, np.maximum(cash_value, next_cash_value)),
        ),
    )


def require_dates(plan: TraditionalPlan, policies: Policies, legal: Standard) -> None:
    """Under the model law, ask for the dates that only cash values and excess first-year premiums depend on."""
    if not legal.coverage.law.jurisdiction.is_model:
        return
    if plan.cash_values is not None:
        legal.nonforfeiture_law.require_dates()
    rule = legal.coverage.ruling("excess_premium_rule")
    if (doubtful := rule.undated & (policies.status == "active") & np.isin(legal.method, ("crvm", "xxx"))).any():
        has_excess = methods.has_excess_premium(guaranteed(plan, policies, legal, plan.guarantee_changes))
        rule.dated(policies, "reserve for its excess first-year premium", doubtful & has_excess)


def case_of(plan: TraditionalPlan, policies: Policies, legal: Standard, date: dt.date, timing: Timing) -> Case:
    own = guaranteed(plan, policies, legal, plan.guarantee_changes)
    clock = Clock.of(policies, date, timing, legal.coverage.single_premium)
    _refuse_unless_in_force(plan, policies, own, clock, date)
    has_values = plan.cash_values or plan.return_of_premium or plan.endowment_factors
    require_dates(plan, policies, legal)
    return Case(
        plan,
        policies,
        own,
        current_premiums(plan, policies, own),
        clock,
        # With no premium left, every method gives the present value of the benefits.
        np.where(policies.status == "active", legal.method, "net_level"),
        legal.excess_premium_rule,
        legal.nonforfeiture.interest if has_values else None,
        *reserve_rates(legal, plan),
    )


def _refuse_unless_in_force(
    plan: TraditionalPlan, policies: Policies, own: Schedule, clock: Clock, date: dt.date
) -> None:
    kind, remedy = "Not in force", "Correct the policy or its plan, or take it out of the file."
    later = policies.issue_date > np.datetime64(date)
    policies.refuse(later, kind, "was issued after the valuation date", "issue_date", remedy)
    ended = (policies.status == "extended_term") & (policies.term_end_date <= np.datetime64(date))
    policies.refuse(ended, kind, "has extended term cover that has ended", "term_end_date", remedy)
    policies.refuse(
        clock.year >= own.years,
        kind,
        lambda i: f"is in policy year {clock.year[i] + 1}, and its cover ended with year {own.years[i]}",
        "issue_date",
        remedy,
    )
    if plan.premium_rates is None:
        paying = (clock.year < own.premium_years) & (own.premium_years > 1)
        why = "is paying premiums, but its premium is no more than its plan's policy fee"
        remedy = "Give the yearly premium with the fee, or set its status to paid_up."
        policies.refuse(
            paying & (plan.annual_mode_premium(policies) <= plan.policy_fee),
            "No premium",
            why,
            "annual_premium",
            remedy,
        )
    for change in plan.guarantee_changes:
        why = f"has a guarantee that was changed on {change.date}, after the valuation date"
        remedy = "Leave that change out of guarantee_changes."
        policies.refuse(np.full(len(policies), change.date > date), "Impossible date", why, "plan", remedy)


def _endowment_part(case: Case, valued: Valued) -> Money:
    """What a policy's reserves exceed those of its death benefits alone by. Only a curtate plan needs to know."""
    part = np.zeros(len(case.policies))
    rows = np.flatnonzero(((case.schedule.endowment > 0) & (case.valuation.q < 1)).any(axis=1))
    if len(rows) and immediate_claims.needed(case.plan):
        some = case.take(rows)
        none = np.zeros(some.schedule.endowment.shape)
        deaths = replace(some, schedule=replace(some.schedule, endowment=none, cash_value=none))
        part[rows] = np.maximum(valued.total[rows] - methods.value(deaths, working=False).total, 0.0)
    return part


def cash_value_on(own: Schedule, clock: Clock, legal: Standard, rows: Ints) -> Money:
    """Insurance that is fully paid for has a value from the day of issue: that of its first year and what follows."""
    new = (clock.year == 0) & (own.premium_years <= 1) & (own.cash_value[:, 0] > 0)
    if not new.any():
        return clock.cash_value(own.cash_value, own.endowment)
    life = Discounting.of(legal.nonforfeiture.q[rows, :1], legal.nonforfeiture.interest[rows])
    at_issue = life.cost(own.death_benefit[:, :1], own.cash_value[:, :1])[:, 0]
    return clock.cash_value(own.cash_value, own.endowment, at_issue * new)


def _on_nonforfeiture_basis(case: Case, legal: Standard, cash_value: Money) -> Money:
    """For the floor on a company's aggregate reserves (Standard Valuation Law §6): the same methods, on that basis."""
    plan, lapsed = case.plan, case.policies.status != "active"
    reserve = np.full(len(cash_value), np.nan)
    if plan.cash_values is None and not lapsed.any():
        return reserve
    if plan.cash_values is not None:
        rates = Rates.of(unrated(legal.nonforfeiture), plan, case.method == "xxx")
        reserve = methods.value(replace(case, valuation=rates, minimum=rates, x_factors=False), working=False).total
    law = legal.nonforfeiture_law
    return np.where(law.covered & law.applies, np.where(lapsed, cash_value, reserve), np.nan)


def _by_year(case: Case, legal: Standard, valued: Valued, extra: dict[str, Floats]) -> dict[str, Floats]:
    own, plan = case.schedule, case.plan
    shape = own.premium.shape
    columns = {
        "age": case.policies.issue_age[:, None] + np.arange(shape[1]),
        "interest": np.broadcast_to(legal.valuation.interest[:, None], shape),
        "gross_premium": own.premium,
        "death_benefit": own.death_benefit,
        "endowment": own.endowment,
        **valued.by_year,
        "deficiency_interest": np.broadcast_to(legal.deficiency.interest[:, None], shape),
        "cash_value": own.cash_value,
        **extra,
    }
    if plan.cash_values is not None and legal.nonforfeiture_law.covered.all():
        active = (case.policies.status == "active")[:, None]
        columns["minimum_cash_value"] = np.where(active, minimum_cash_values(own, legal), own.cash_value)
    covered = first_years(own.years, shape[1])
    return {name: np.where(covered, values, np.nan) for name, values in columns.items()}
