"""Checks of universal life policies: the balances that they need, and figures that do not square with the plan."""

import datetime as dt

import numpy as np

from pbr.arrays import Ints
from pbr.inputs.inforce.checks import Audit, stated
from pbr.inputs.inforce.products.guarantee_terms import check_thresholds, doubt_thresholds
from pbr.inputs.inforce.products.indexed import check_accounts, doubt_accounts
from pbr.products.dates import completed_months
from pbr.products.universal.accounts import check_buckets, ended_by_loan, guarantee_years, premium_years
from pbr.products.universal.late_premiums import GIVEN_UP_DAYS, days_late, paid_to_a_due_date
from pbr.products.universal.plan import CumulativePremium, UniversalPlan

TWELFTH_WITHIN = 0.2


def check_balances(audit: Audit, plan: UniversalPlan, years: Ints, date: dt.date) -> None:
    """What the formulaic reserve would refuse."""
    p = audit.policies
    remedy = "Its fund is what extends its cover: give it as active, with an annual_premium of 0."
    extended = audit.sound & p.has_status("extended_term")
    audit.refuse(extended, "Not supported", "is universal life on extended term", "status", remedy)
    if plan.separate_account is not None:
        with audit.faults.gather():
            plan.separate_account.opening_balances(p)
            plan.separate_account.allocation(p)
    check_accounts(audit, plan, date)
    check_thresholds(audit, plan)
    if plan.secondary_guarantee is None:
        return
    length = guarantee_years(plan, p, years)
    feature, needs = "a shadow account guarantee", {"shadow_account": 12 * length}
    if isinstance(plan.secondary_guarantee, CumulativePremium):
        ever = np.where(length > 0, 12 * years, 0)
        feature, needs = (
            "a cumulative premium guarantee",
            {"guarantee_premium": ever, "cumulative_premium": 12 * length},
        )
    elif plan.secondary_guarantee.excess_bucket is not None:
        year = completed_months(p.issue_date, np.datetime64(date, "D")) // 12
        with audit.faults.gather():
            check_buckets(plan.secondary_guarantee.excess_bucket, p, year < length, year + 1)
    for column, months in needs.items():
        if (blank := np.isnan(getattr(p, column))).any():
            needed = completed_months(p.issue_date, np.datetime64(date, "D")) < months
            remedy = "Give its amount on the valuation date, even if that is 0."
            audit.refuse(blank & needed, "Missing value", f"has {feature} and no {column}", column, remedy)


def doubt_policies(audit: Audit, plan: UniversalPlan, years: Ints, date: dt.date) -> None:
    """For policies that have passed every other check."""
    p = audit.policies
    audit.doubt(
        "loan_exceeds_fund",
        p.loan_balance > p.account_value + 0.01,
        "loan_balance is more than account_value, so the loan is not secured.",
        "Give account_value before the loan, with its loaned part, and see whether the policy has lapsed.",
    )
    doubt_accounts(audit, plan)
    doubt_thresholds(audit, plan)
    if stated(p, "paid_to_date").any():
        _paid_to(audit, plan, years, date)
    if plan.secondary_guarantee is not None:
        _guarantee(audit, plan, years, date)


def _paid_to(audit: Audit, plan: UniversalPlan, years: Ints, date: dt.date) -> None:
    p = audit.policies
    allowed = premium_years(plan, p, years)
    days = days_late(p, date, allowed, plan.planned_premium)
    audit.doubt(
        "premium_not_yet_received",
        (days >= 0) & (days < GIVEN_UP_DAYS),
        "a planned premium is due and has not come. Formulaic and net premium reserves rest on the balances without "
        "it, and a projection collects it in month 1.",
    )
    audit.doubt(
        "paid_to_between_due_dates",
        stated(p, "paid_to_date") & (p.annual_premium > 0) & (allowed > 0) & ~paid_to_a_due_date(p, date),
        "paid_to_date is not a due date of the premium mode. No premium is taken to be late, and one that is paid "
        "ahead runs to the nearest due date.",
    )


def _guarantee(audit: Audit, plan: UniversalPlan, years: Ints, date: dt.date) -> None:
    p, length = audit.policies, guarantee_years(plan, audit.policies, years)
    audit.doubt(
        "issued_past_guarantee_age",
        p.has_status("active") & (length == 0) & ~ended_by_loan(plan, p),
        "it was issued at or after secondary_guarantee.to_age, and is valued with no guarantee.",
        "Give an attained age as to_age, or a length as years. Put ages with another period in a plan of their own.",
    )
    if p.loan_balance.any():
        _loans(audit, plan, years, date)
    if isinstance(plan.secondary_guarantee, CumulativePremium):
        audit.doubt(
            "charge_units",
            (length > 0) & (np.abs(12 * p.guarantee_premium - p.annual_premium) < TWELFTH_WITHIN * p.annual_premium),
            "guarantee_premium is about a twelfth of annual_premium, as if monthly. It is read as yearly.",
            "Give the premium that the guarantee requires for a year.",
        )
        audit.doubt(
            "guarantee_premium_stops",
            premium_years(plan, p, years) < length,
            "guarantee_premium is required only while premiums may be paid, and not to the guarantee's end.",
            "Give the contract's own figure, with no scaling for the later years.",
        )


def _loans(audit: Audit, plan: UniversalPlan, years: Ints, date: dt.date) -> None:
    p, guarantee = audit.policies, plan.secondary_guarantee
    assert guarantee is not None
    running = completed_months(p.issue_date, np.datetime64(date, "D")) < 12 * guarantee.length(p, years)
    borrowing = running & p.has_status("active") & (p.loan_balance > 0)
    audit.doubt(
        "guarantee_ignores_loan",
        borrowing & (guarantee.loan is None),
        "it has a loan, which its secondary guarantee is taken to ignore. A projection keeps the guarantee, however "
        "little of the fund is left.",
        'Say what a loan does to the guarantee: secondary_guarantee.loan = "deducted", "ends" or "ignored".',
    )
    audit.doubt(
        "guarantee_ended_by_loan",
        borrowing & (guarantee.loan == "ends"),
        "its loan has ended its secondary guarantee, and no reserve is held for that guarantee.",
    )
