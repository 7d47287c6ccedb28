"""Checks of the terms that differ among the policies of a universal life plan."""

import datetime as dt

import numpy as np

from pbr.arrays import Ints, Mask, first_years
from pbr.inputs.inforce.checks import Audit
from pbr.inputs.inforce.products.charges import LEAST_YEARLY_RATE, ROUNDING, is_round
from pbr.products.policies import Policies
from pbr.products.universal.accounts import planned_premiums
from pbr.products.universal.features.fund.withdrawals import withdrawals_of
from pbr.products.universal.interest import interest_of
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.rates import cvat_rate
from pbr.products.universal.terms.bonuses import anniversary_share, extra_interest
from pbr.products.universal.terms.cvat import Cvat
from pbr.products.universal.terms.planned_premiums import Planned
from pbr.products.universal.terms.surrender_charges import multiple, outlasts_the_plans, plans_charges
from pbr.tables.by_policy import PolicyColumn

FAR_ABOVE_THE_PLANS = 3.0
MOST_YEARLY_BONUS = 0.03
MOST_PREMIUM_RISE, MOST_PREMIUM_TO_FACE = 10.0, 0.25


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
    else:
        audit.doubt(
            "rate_guarantee_not_valued",
            _declared_ahead(audit.policies, plan, years, date),
            "its credited_rate is above guaranteed.interest until its rate_guarantee_date, and no reserve counts that.",
            "Give the plan credited_rate_by_policy = true.",
        )
    if plan.cvat is not None:
        with audit.faults.gather():
            _cvat_interest(audit, plan, plan.cvat, years)
    _bonus_units(audit, plan)
    _column_units(audit, plan)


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


def _declared_ahead(policies: Policies, plan: UniversalPlan, years: Ints, date: dt.date) -> Mask:
    """Where a rate above the least that the plan guarantees is declared to a date that has yet to come."""
    dated = policies.rate_guarantee_date > np.datetime64(date, "D")
    if not dated.any():
        return dated
    needed = first_years(years)
    least = np.where(needed, interest_of(plan.guaranteed.interest, policies, needed), np.inf).min(axis=1)
    return np.asarray(dated & (policies.credited_rate > least + ROUNDING))


def _cvat_interest(audit: Audit, plan: UniversalPlan, test: Cvat, years: Ints) -> None:
    if test.interest is None:
        return
    p = audit.policies
    tested = first_years(np.clip(test.maturity_age - p.issue_age, 0, years), int(years.max())) & test.chosen(p)[:, None]
    under = interest_of(test.interest, p, tested) < cvat_rate(plan, p, tested) - ROUNDING
    audit.doubt(
        "cvat_interest_too_low",
        np.asarray((under & tested).any(axis=1)),
        "cvat.interest is under the floor for its date of issue, or its guaranteed rate with bonuses (Internal Revenue "
        "Code §7702(b)(2)(A)). So its corridor is lower than the test allows.",
        "Leave cvat.interest out, or give it by issue_year.",
    )


def _bonus_units(audit: Audit, plan: UniversalPlan) -> None:
    yearly = (bonus.interest or bonus.share for bonus in plan.bonuses if not bonus.anniversaries)
    if any(rates and rates.values.max() > MOST_YEARLY_BONUS for rates in yearly):
        audit.doubt(
            "charge_units",
            np.ones(len(audit.policies), dtype=bool),
            f"a bonus is over {MOST_YEARLY_BONUS:.0%} a year, as if in percent, or as if meant for one year.",
            "Write a decimal (0.0025 for 0.25%). Give a share that is paid once its anniversaries.",
        )


def _column_units(audit: Audit, plan: UniversalPlan) -> None:
    p, in_dollars = audit.policies, "Give a year's amount in dollars for one policy, or the column's unit under units."
    if isinstance(column := plan.guaranteed.interest, PolicyColumn):
        rate = column.of(p)
        audit.doubt(
            "charge_units",
            (rate > 0) & (rate < LEAST_YEARLY_RATE) & ~is_round(rate),
            f"{column.name} is under {LEAST_YEARLY_RATE:.2%}, as if monthly. It is read as yearly.",
            "Give the yearly rate: 0.04 for 0.32737% a month.",
        )
    if plan.planned_premium and (later := plan.planned_premium.later_amount):
        most = np.maximum(MOST_PREMIUM_RISE * p.annual_premium, MOST_PREMIUM_TO_FACE * p.face_amount)
        audit.doubt(
            "charge_units",
            later.of(p, blank=0.0) > most,
            f"{later.name} is over {MOST_PREMIUM_RISE:g} times annual_premium and {MOST_PREMIUM_TO_FACE:.0%} of the "
            "face amount, as if in cents.",
            in_dollars,
        )
    if (withdrawals := withdrawals_of(plan)) and (scheduled := withdrawals.scheduled):
        audit.doubt(
            "charge_units",
            scheduled.amount.of(p, blank=0.0) > np.maximum(p.face_amount, p.account_value),
            f"{scheduled.amount.name} is more than both the face amount and the fund, as if in cents.",
            in_dollars,
        )
