"""Checks of the terms that differ among the policies of a universal life plan."""

import datetime as dt

import numpy as np

from pbr.arrays import Ints, first_years
from pbr.inputs.inforce.checks import Audit
from pbr.products.policies import Policies
from pbr.products.universal.accounts import planned_premiums
from pbr.products.universal.features.fund.withdrawals import withdrawals_of
from pbr.products.universal.interest import interest_of
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.terms.bonuses import anniversary_share, extra_interest
from pbr.products.universal.terms.planned_premiums import Planned
from pbr.products.universal.terms.surrender_charges import multiple, outlasts_the_plans, plans_charges
from pbr.tables.by_policy import PolicyColumn

FAR_ABOVE_THE_PLANS = 3.0


def check_terms(audit: Audit, plan: UniversalPlan) -> None:
    """Row by row, which a look-up on one policy of each kind would not be."""
    p, withdrawals = audit.policies, withdrawals_of(plan)
    accounts = (plan.guaranteed, plan.secondary_guarantee, plan.cvat)
    for rates in (plan.extra_spread, *(terms.interest for terms in accounts if terms is not None)):
        if isinstance(rates, PolicyColumn) and rates.name in p.own:
            remedy = "Give it, even if it is 0."
            audit.refuse(np.isnan(p.own[rates.name]), "Missing value", f"has no {rates.name}", rates.name, remedy)
    if isinstance(least := plan.guaranteed.interest, PolicyColumn) and (loans := getattr(plan, "loans", None)):
        why = f"has a loan, and a {least.name} above loans.credited_rate"
        remedy = "Put it in a plan whose loaned fund earns at least its guaranteed rate."
        with audit.faults.gather():
            above = least.of(p, blank=0.0) > loans.credited_rate
            audit.refuse(above & (p.loan_balance > 0), "Not supported", why, least.name, remedy)
    if plan.cvat is not None:
        with audit.faults.gather():
            plan.cvat.chosen(p)
    if plan.planned_premium is not None:
        with audit.faults.gather():
            Planned.of(plan.planned_premium, p, np.zeros(len(p), dtype=np.int64))
    if withdrawals and withdrawals.scheduled:
        with audit.faults.gather():
            withdrawals.scheduled.months(p)


def look_up_fund_terms(plan: UniversalPlan, policies: Policies, years: Ints) -> None:
    """Looking the rates up checks them."""
    needed = first_years(years)
    plans_charges(plan, policies, years)
    interest_of(plan.extra_spread or 0.0, policies, needed)
    extra_interest(plan.bonuses, policies, needed)
    anniversary_share(plan.bonuses, policies, needed)
    if plan.planned_premium is not None:
        planned_premiums(plan, policies, years).multiples(needed)


def doubt_terms(audit: Audit, plan: UniversalPlan, years: Ints, date: dt.date) -> None:
    """For policies that have passed every other check."""
    if plan.surrender_charge_by_policy is not None:
        with audit.faults.gather():
            _surrender_charges(audit, plan, plan.surrender_charge_by_policy.amount, years, date)
    if plan.credited_rate_by_policy:
        _credited_rates(audit, date)


def _surrender_charges(audit: Audit, plan: UniversalPlan, column: PolicyColumn, years: Ints, date: dt.date) -> None:
    audit.doubt(
        "surrender_charge_not_taken",
        outlasts_the_plans(plan, audit.policies, years, date),
        f"it has a {column.name} where its plan's surrender_charge is 0, so it is valued with no charge.",
        "Check as_of. If the charge began anew, as on an increase, put the policy in a plan with a longer scale.",
    )
    audit.doubt(
        "surrender_charge_units",
        multiple(plan, audit.policies, years, date) > FAR_ABOVE_THE_PLANS,
        f"{column.name} is over {FAR_ABOVE_THE_PLANS:g} times the charge by its plan's surrender_charge.",
        "Give it in dollars for one policy, and check as_of.",
    )


def _credited_rates(audit: Audit, date: dt.date) -> None:
    p = audit.policies
    audit.doubt(
        "no_credited_rate",
        np.isnan(p.credited_rate) & (p.account_value > 0),
        "it has no credited_rate, and earns the declared rate from the start.",
        "Fill it in.",
    )
    audit.doubt(
        "rate_guarantee_ended",
        (p.rate_guarantee_date < np.datetime64(date, "D")) & (p.credited_rate > 0),
        "its rate_guarantee_date has passed, so it earns the declared rate from the start.",
        "Give the date to which today's credited_rate holds, or a blank for the next anniversary.",
    )
