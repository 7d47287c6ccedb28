"""Checks of the in-force against the law and the plans' tables: expired cover, ages outside a table, missing rates."""

import datetime as dt
from typing import Any

import numpy as np

from pbr.arrays import Floats, Ints, Mask, first_years
from pbr.errors import Problems
from pbr.formulaic import riders
from pbr.formulaic.annuities import standard as annuities
from pbr.formulaic.annuities.carvm import look_up_incomes
from pbr.formulaic.cases import Rates, segmented_of
from pbr.formulaic.traditional import require_dates
from pbr.inputs.inforce.cells import Catalogue, Cells, law_periods, representatives, within
from pbr.inputs.inforce.checks import Audit, stated
from pbr.inputs.inforce.products.annuities import doubt_annuities, doubt_deaths_in_deferral
from pbr.inputs.inforce.products.charges import doubt_charges
from pbr.inputs.inforce.products.fund_terms import check_terms, doubt_terms, look_up_fund_terms
from pbr.inputs.inforce.products.indexed import look_up_terms
from pbr.inputs.inforce.products.universal import check_balances, doubt_policies
from pbr.law import life
from pbr.law.settings import Law
from pbr.manual.vm20.npr.categories import vm20_category
from pbr.products import loans
from pbr.products.annuities import terms as annuity_terms
from pbr.products.annuities.plan import AnnuityPlan, DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.dates import add_months, position
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.products.riders import WithRiders
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.accounts import shadow_ledger
from pbr.products.universal.plan import ShadowAccount, UniversalPlan
from pbr.products.universal.rates import corridor, current_account
from pbr.products.universal.terms.thresholds import dollars
from pbr.tables.mortality import Mortality

NEVER = np.datetime64("9999-12-31")
PREMIUM_TOLERANCE = 0.1
"""Modal loadings, which a stated premium often includes, come to as much as 9%."""
RIDER_COLUMNS = ("adb_amount", "adb_premium", "waiver_premium", "disabled_date")


def check_cover(
    audit: Audit, plan: Plan, law: Law, date: dt.date, drop_expired: bool, seen: Catalogue, stored: bool = False
) -> Mask:
    """For the sound policies of one plan. Returns those whose cover has ended, which are a fault unless dropped.

    The inputs of a `stored` result must always open, so what only a run would refuse is left to the run.
    """
    p, today = audit.policies, np.datetime64(date, "D")
    if isinstance(plan, LifePlan):
        cells = representatives(p, plan, law_periods(plan, p, law, seen), seen=seen)
        years = cells.each("years", lambda some: life.coverage_years(plan, some, law), audit.faults, -1)
        audit.sound &= years >= 0
        ends = np.where(p.has_status("extended_term"), p.term_end_date, NEVER)
        near = np.isnat(p.term_end_date) & ((today - p.issue_date).astype(np.int64) >= 365 * years)
        ends[near] = add_months(p.issue_date[near], 12 * years[near])
    else:
        ends = _annuity_ends(plan, p, drop_expired)
        if isinstance(plan, ImmediateAnnuity) and (dead := p.death_date < p.first_payment_date).any():
            dead &= p.first_payment_date >= p.issue_date
            doubt_deaths_in_deferral(Audit(p.take(dead), audit.faults, audit.doubts), plan, date)
    expired = audit.sound & (ends <= today)
    if drop_expired:
        audit.sound &= ~expired
    else:
        remedy = (
            'Check its dates and its plan\'s cover. If such policies have truly ended, set exclude_if = ["expired"].'
        )
        audit.refuse(expired, "Expired cover", lambda i: f"has had no cover since {ends[i]}", "issue_date", remedy)
    if any(stated(p, column).any() for column in RIDER_COLUMNS):
        with audit.faults.gather():
            riders.with_riders(plan, p)
    if isinstance(plan, LifePlan):
        if not stored:
            _check_what_a_run_needs(audit, plan, years, law, date)
        if not audit.sound.all():
            live = p.take(audit.sound)
            cells, years = (
                representatives(live, plan, law_periods(plan, live, law, seen), seen=seen),
                years[audit.sound],
            )
        passed = cells.check(lambda some: _look_up_rates(plan, some, law), audit.faults)
        if isinstance(plan, TraditionalPlan) and plan.premium_rates and passed.all() and len(passed):
            _compare_premiums(Audit(cells.policies, audit.faults, audit.doubts), cells, plan, years, date)
        if isinstance(plan, UniversalPlan) and passed.all() and len(passed):
            sound = Audit(cells.policies, audit.faults, audit.doubts)
            doubt_policies(sound, plan, years, date)
            doubt_terms(sound, plan, years, date)
            doubt_charges(sound, cells, plan, years, law, date)
        audit.sound[audit.sound] = passed
        if isinstance(plan, WithRiders) and (plan.waiver or (plan.accidental_death and plan.accidental_death.rates)):
            _check_riders(audit, plan, law, seen)
    elif audit.sound.any():
        audit.sound[audit.sound] = _check_annuities(plan, p.take(audit.sound), law, date, audit.faults, seen)
        assert isinstance(plan, AnnuityPlan)
        doubt_annuities(Audit(p.take(audit.sound), audit.faults, audit.doubts), plan, date)
    return expired


def _check_what_a_run_needs(audit: Audit, plan: LifePlan, years: Ints, law: Law, date: dt.date) -> None:
    p = audit.policies
    if isinstance(plan, UniversalPlan):
        check_terms(audit, plan)
        check_balances(audit, plan, np.where(audit.sound, years, 0), date)
    if loans.modeled(plan) or not (projected := audit.sound & (p.loan_balance > 0)).any():
        return
    with audit.faults.gather():
        projected[projected] = vm20_category(plan, p.take(projected), law) != ""
        audit.sound &= ~projected
        loans.refuse_unmodeled(str(p.plan[0]), plan, p.take(projected))


def _check_riders(audit: Audit, plan: LifePlan, law: Law, seen: Catalogue) -> None:
    """A rider's own tables must cover the policies that have it."""
    has = audit.sound & (stated(audit.policies, "adb_amount") | stated(audit.policies, "waiver_premium"))
    if has.any():
        p = audit.policies.take(has)
        cells = representatives(p, plan, law_periods(plan, p, law, seen), p.adb_amount > 0, p.waiver_premium > 0)
        audit.sound[has] = cells.check(
            lambda some: riders.look_up_rates(plan, some, life.standard(plan, some, law)), audit.faults
        )


def _annuity_ends(plan: Any, policies: Policies, drop_expired: bool) -> np.ndarray:
    """An income that a death has ended is no fault: unless it is to be dropped, it is valued at nothing."""
    if isinstance(plan, DeferredAnnuity):
        return add_months(policies.issue_date, 12 * (plan.maturity_age - policies.issue_age))
    if isinstance(plan, GuaranteedInterestContract):
        return policies.rate_guarantee_date
    assert isinstance(plan, ImmediateAnnuity)
    if (plan.life and not drop_expired) or (policies.first_payment_date < policies.issue_date).any():
        return np.full(len(policies), NEVER)
    return annuity_terms.income_ends(plan, policies)


def _check_annuities(plan: Any, p: Policies, law: Law, date: dt.date, faults: Problems, seen: Catalogue) -> Mask:
    """The contracts that have their terms, a table and a rate. Annuity rates change as often as monthly."""

    def look_up(some: Policies) -> None:
        if isinstance(plan, GuaranteedInterestContract):
            annuities.deposit_standard(plan, some, law, date, annuity_terms.deposit_terms(plan, some, date))
            return
        annuities.refuse_principle_based(some, law)
        if isinstance(plan, DeferredAnnuity):
            fund = annuity_terms.fund_terms(plan, some, date)
            annuities.deferred_standard(plan, some, law, fund)
            look_up_incomes(plan, some, fund)
        else:
            annuities.income_standard(plan, some, law, date)

    least = getattr(plan, "guaranteed_interest", 0.0)
    traits = [p.issue_date.astype("datetime64[M]"), position(p, date).year, p.joint_age, p.joint_sex]
    traits += [
        np.isnan(p.credited_rate),
        annuity_terms.exceeds(least, p.credited_rate),
        annuity_terms.exceeds(p.credited_rate, least),
    ]
    traits += [np.isnat(p.rate_guarantee_date), np.fmin(p.rate_guarantee_date, p.first_payment_date) < p.issue_date]
    traits += [died <= np.datetime64(date, "D") for died in (p.death_date, p.joint_death_date)]
    return representatives(p, plan, *traits, seen=seen).check(look_up, faults)


def _look_up_rates(plan: LifePlan, policies: Policies, law: Law) -> None:
    standard = life.standard(plan, policies, law)
    for basis in (standard.valuation, standard.deficiency):
        basis.q  # noqa: B018 (looking the rates up checks them)
    if any(table.loaded is not None for table in within(plan, Mortality)):
        _look_up_rates_for_life(plan, standard)
    needed, paying = first_years(standard.years), first_years(standard.premium_years)
    if isinstance(plan, TraditionalPlan):
        active = policies.has_status("active")[:, None]
        for scale in filter(None, (plan.premium_rates, plan.current_premium_rates)):
            scale.by_year(policies, paying & active)
        plan.benefit_factors.by_year(policies, needed & active)
        if plan.cash_values is not None and not isinstance(plan.cash_values, str):
            plan.cash_values.by_year(policies, needed & active)
        require_dates(plan, policies, standard)
    elif isinstance(plan, UniversalPlan):
        current_account(plan, policies, needed)
        corridor(plan, policies, needed)
        look_up_terms(plan, policies, needed)
        look_up_fund_terms(plan, policies, standard.years)
        if isinstance(guarantee := plan.secondary_guarantee, ShadowAccount):
            length = guarantee.length(policies, standard.years)
            shadow_ledger(plan, guarantee, policies, length, first_years(length, needed.shape[1]))
        if plan.target_premium is not None:
            dollars(plan.target_premium, policies, needed)


def _look_up_rates_for_life(plan: LifePlan, standard: life.Standard) -> None:
    """The 19-pay limit needs rates beyond the cover. A family of tables has them, and an id or a file may not."""
    assert isinstance(plan, TraditionalPlan | UniversalPlan)
    bases = [standard.valuation, standard.deficiency]
    if isinstance(plan, TraditionalPlan) and plan.cash_values is not None:
        bases.append(standard.nonforfeiture)
    segmented = segmented_of(standard) if isinstance(plan, TraditionalPlan) else None
    for basis in bases:
        Rates.of(basis, plan, segmented)


def _compare_premiums(audit: Audit, cells: Cells, plan: TraditionalPlan, years: Ints, date: dt.date) -> None:
    """Reserves rest on the plan's rates. A stated premium far from them points to a wrong table, class or face."""
    p = cells.policies
    agrees = ~p.has_status("active") | (p.annual_premium <= 0)
    given = plan.annual_mode_premium(p)

    def compare(rates: Floats, year: Ints | int) -> Mask:
        premium = rates[cells.cell, year] * p.face_amount / 1000 + plan.policy_fee
        return np.abs(given - premium) <= PREMIUM_TOLERANCE * premium + 1

    for scale in filter(None, (plan.premium_rates, plan.current_premium_rates)):
        agrees |= compare(scale.where_given(cells.representatives, 1), 0)
        if agrees.all():
            return
        now = np.clip(date.year - p.issue_year, 0, years - 1)
        rates = scale.where_given(cells.representatives, int(now.max()) + 1)
        agrees |= compare(rates, now) | compare(rates, np.maximum(now - 1, 0))
    audit.doubt(
        "premium_differs_from_rates",
        ~agrees,
        f"annual_premium is over {PREMIUM_TOLERANCE:.0%} from what the rates and fee of its plan give, "
        "at issue or now. The plan's rates are used.",
        "Check the units of premium_rates, the policy_fee, any modal_factors and the column of premiums.",
    )
