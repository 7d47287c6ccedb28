"""The signs, within one row, that an amount is in another unit. Each limit leaves room for an odd but honest policy."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Mask
from pbr.inputs.inforce.checks import stated
from pbr.inputs.inforce.plausibility.premiums import greatest_premium, light_premium
from pbr.products.annuities.plan import DeferredAnnuity, ImmediateAnnuity
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan

LAST_INDUSTRIAL_ISSUE = np.datetime64("1999-12-31")
SMALL_BUSINESS = ("industrial", "preneed", "group")
BALANCES = ("account_value", "shadow_account", "cumulative_premium", "premiums_paid")


@dataclass(frozen=True)
class Sign:
    column: str
    what: str
    """Completes "COLUMN is ..."."""
    unit: str
    """The likely one, unless the size of the file's face amounts puts the blame on them."""
    beside: str = ""
    """The amount that it was held against."""
    fewest: int = 0
    """If not 0, an honest row may show it. It counts when most of a plan's rows in a file do, and at least so many."""
    too_large: bool = True


Found = Iterator[tuple[Sign, Mask, Mask]]
"""Each sign, with the rows that could show it and those that are beyond its limit."""


@dataclass(frozen=True)
class Shares:
    """The least premiums, as shares of the light net premium."""

    of_any: float
    of_most: float
    of_most_modal: float
    once_yearly: float
    """A premium that is under this even when multiplied by 12 is not a month's."""


TERM = Shares(0.25, 0.3, 0.3, 0.3)
PERMANENT = Shares(0.3, 0.55, 0.8, 0.7)
FLEXIBLE = Shares(0.0, 0.22, 0.22, 0.25)
"""One owner may plan any premium."""
LOW_PREMIUM = "too small for its face_amount, age and plan"


def signs(plan: Plan, policies: Policies, date: dt.date) -> Found:
    if isinstance(plan, LifePlan):
        yield from _face(plan, policies)
        yield from _premium(plan, policies)
        yield from _benefits(plan, policies)
        yield from _extras(policies)
    if isinstance(plan, UniversalPlan):
        yield from _balances(plan, policies, date)
    if isinstance(plan, ImmediateAnnuity):
        yield from _income(plan, policies)
    if isinstance(plan, DeferredAnnuity):
        yield from _annuity_fund(plan, policies)


def may_be_industrial(plan: Plan, policies: Policies) -> Mask:
    """Face amounts of a few hundred dollars were once sold, for a few cents a week."""
    if not isinstance(plan, TraditionalPlan):
        return np.zeros(len(policies), dtype=bool)
    return (policies.issue_date <= LAST_INDUSTRIAL_ISSUE) | (plan.business in SMALL_BUSINESS)


def _face(plan: LifePlan, p: Policies) -> Found:
    active = p.has_status("active") & (p.face_amount > 0)
    if (small := p.face_amount < 500).any():
        small &= ~may_be_industrial(plan, p)
    yield Sign("face_amount", "under 500 dollars", "thousands", fewest=1, too_large=False), active, small
    yield Sign("face_amount", "10 million dollars or more", "cents", fewest=5), active, p.face_amount >= 1e7


def _premium(plan: LifePlan, p: Policies) -> Found:
    premium = p.annual_premium
    paying = p.has_status("active") & (premium > 0) & (p.face_amount > 0)
    too_large = Sign("annual_premium", "too large for its face_amount, age and plan", "cents", "face_amount")
    yield too_large, paying, premium > greatest_premium(plan, p)
    if isinstance(plan, TraditionalPlan) and plan.has_premium_scale:
        return  # it is held against the plan's own rates
    share = premium / np.maximum(light_premium(plan, p), 1e-9)
    shares = FLEXIBLE if isinstance(plan, UniversalPlan) else TERM if plan.product == "term" else PERMANENT
    yearly, far = p.premium_mode == 1, 12 * share < shares.once_yearly
    for fewest, least, least_modal in ((0, shares.of_any, shares.of_any), (3, shares.of_most, shares.of_most_modal)):
        sign = Sign("annual_premium", LOW_PREMIUM, "per_month", "face_amount", fewest, too_large=False)
        yield sign, paying & yearly, (share < least) & ~far
        low = (share < least_modal) & ~far & ~yearly
        yield replace(sign, unit="per_payment"), paying & (low | (p.premium_mode == 12)), low  # other modes seldom show
    unexplained = Sign("annual_premium", LOW_PREMIUM, "", "face_amount", too_large=False)
    yield unexplained, paying, far & (share < shares.of_any)
    yield replace(unexplained, fewest=3), paying, share < shares.of_most


def _benefits(plan: LifePlan, p: Policies) -> Found:
    for column, most in (
        ("paid_up_additions", 50),
        ("dividend_deposits", 20),
        ("pure_endowment", 5),
        ("adb_amount", 20),
    ):
        if (given := stated(p, column)).any():
            sign = Sign(column, f"over {most} times face_amount", "cents", "face_amount")
            in_full = p.has_status("active") | (column == "pure_endowment")  # a reduced face amount may be tiny
            yield sign, given & in_full & (p.face_amount > 0), getattr(p, column) > most * p.face_amount
    if (given := stated(p, "loan_balance")).any():
        factor = max(plan.benefit_factors.values.max(), 1.0) if isinstance(plan, TraditionalPlan) else 1.0
        benefit = factor * p.face_amount + p.paid_up_additions + np.nan_to_num(p.account_value)
        sign = Sign("loan_balance", "well over the death benefit", "cents", "face_amount")
        yield sign, given, p.loan_balance > 1.5 * benefit


def _extras(p: Policies) -> Found:
    for column in ("flat_extra", "joint_flat_extra"):
        if (given := stated(p, column)).any():
            extra = getattr(p, column)
            yield Sign(column, "under 0.1 per 1,000", "per_dollar", too_large=False), given, extra < 0.1
            yield Sign(column, "over 100 per 1,000", "dollars"), given, extra > 100
    if (given := stated(p, "adb_premium")).any():
        sign = Sign("adb_premium", "over 5% of adb_amount", "cents", "adb_amount")
        yield sign, given, p.adb_premium > 0.05 * p.adb_amount + 5
    for column, most in (("waiver_premium", 0.05), ("extra_premium", 0.75)):
        if (given := stated(p, column)).any():
            sign = Sign(column, "too large for its face_amount and annual_premium", "cents", "face_amount")
            yield sign, given, getattr(p, column) > np.fmax(most * p.face_amount, p.annual_premium)


def _balances(plan: UniversalPlan, p: Policies, date: dt.date) -> Found:
    for column in BALANCES:
        if stated(p, column).any():
            balance = getattr(p, column)
            given = (balance > 0) & (p.face_amount > 0)
            for most, fewest in ((3, 3), (20, 0)):  # a fund can outgrow the face amount, and push the benefit up
                sign = Sign(column, f"over {most} times face_amount", "cents", "face_amount", fewest)
                yield sign, given, balance > most * p.face_amount
    funded = (p.account_value > 0) & (p.issue_date < np.datetime64(date, "D") - 730)
    sign = Sign("account_value", "under 0.05% of face_amount", "thousands", "face_amount", 5, too_large=False)
    yield sign, funded, p.account_value < 0.0005 * p.face_amount
    if (given := stated(p, "guarantee_premium")).any():
        sign = Sign("guarantee_premium", "too large for its face_amount and age", "cents", "face_amount")
        yield sign, given, p.guarantee_premium > greatest_premium(plan, p)


def _income(plan: ImmediateAnnuity, p: Policies) -> Found:
    income, given = p.annuity_payment, p.annuity_payment > 0
    sign = Sign("annuity_payment", "under 100 dollars a year", "thousands", fewest=3, too_large=False)
    yield sign, given, income < 100
    if plan.market == "individual" and not plan.jumbo:
        yield Sign("annuity_payment", "over 400,000 dollars a year", "cents", fewest=5), given, income > 400_000
    if (priced := given & (p.annual_premium > 0)).any():  # extracts put the single premium there
        for unit, rows in (("per_month", p.premium_mode == 1), ("per_payment", p.premium_mode > 1)):
            sign = Sign("annuity_payment", "under 2% of the premium", unit, "annual_premium", too_large=False)
            yield sign, priced & rows, income < 0.02 * p.annual_premium


def _annuity_fund(plan: DeferredAnnuity, p: Policies) -> Found:
    fund, given = p.account_value, p.account_value > 0
    if plan.considerations == "single":
        yield Sign("account_value", "under 500 dollars", "thousands", fewest=3, too_large=False), given, fund < 500
    if plan.market == "individual":
        yield Sign("account_value", "over 3 million dollars", "cents", fewest=5), given, fund > 3e6
