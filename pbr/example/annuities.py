"""The funds and incomes of the annuities and interest contracts. The amount drawn for each is its deposit."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Ints, first_years
from pbr.example.lines import DATE
from pbr.products.annuities.plan import ImmediateAnnuity
from pbr.products.dates import add_months, elapsed
from pbr.products.policies import Policies
from pbr.tables.mortality import Mortality

GUARANTEE_YEARS = 5
NEW_MONEY = {2000: 0.065, 2008: 0.05, 2013: 0.028, 2019: 0.03, 2021: 0.021, 2023: 0.047, 2026: 0.044}
"""The synthetic rate offered on new deposits, by year, and in a straight line between these."""
INCOME_LOADING = 1.04


def new_money(year: Ints) -> Floats:
    return np.interp(year, list(NEW_MONEY), list(NEW_MONEY.values())).round(4)


def deposit(policies: Policies) -> Policies:
    """A fund at a rate fixed for five years. A deferred annuity that is older has been renewed year by year."""
    duration, rate = elapsed(policies.issue_date, np.datetime64(DATE), 12), new_money(policies.issue_year)
    renewed = duration >= GUARANTEE_YEARS
    guarantee_years = np.where(renewed, duration.astype(np.int64) + 1, GUARANTEE_YEARS)
    return replace(
        _without_insurance(policies),
        account_value=policies.face_amount * (1 + rate) ** duration,
        credited_rate=np.where(renewed, 0.03, rate),
        rate_guarantee_date=add_months(policies.issue_date, 12 * guarantee_years),
    )


def income(plan: ImmediateAnnuity, policies: Policies) -> Policies:
    """A monthly income for life, with years certain."""
    needed = first_years(110 - policies.issue_age)
    alive = np.cumprod(1 - Mortality.named("2012 IAM Period").rates(policies, needed), axis=1) * needed
    alive[:, : plan.certain_years or 0] = 1.0
    discount = (1 + new_money(policies.issue_year)[:, None]) ** -np.arange(1.0, needed.shape[1] + 1)
    price = INCOME_LOADING * ((alive * discount).sum(axis=1) + 11 / 24)
    monthly = np.rint(policies.face_amount / price / 12)
    return replace(_without_insurance(policies), annuity_payment=12 * monthly, premium_mode=np.full(len(policies), 12))


def _without_insurance(policies: Policies) -> Policies:
    count = len(policies)
    blank = np.full(count, "")
    return replace(
        policies, face_amount=np.zeros(count), smoker=blank, risk_class=blank, premium_mode=np.ones(count, np.int64)
    )
