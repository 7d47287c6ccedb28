"""Premiums, riders, loans and nonforfeiture options of the term, whole life and endowment policies."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Money, at, first_years
from pbr.example.lines import DATE, OLDEST_IN_FORCE, Line, chosen
from pbr.formulaic.traditional import schedule
from pbr.law.life import standard
from pbr.law.settings import Law
from pbr.products.dates import add_months, position
from pbr.products.policies import NO_DATE, Policies
from pbr.products.traditional.plan import TraditionalPlan

PREFERRED_DISCOUNT = 0.97
ADB_RATE = 0.001
PARTICIPATING = ("PAR", "PAY20")


def term(plan: TraditionalPlan, policies: Policies) -> Policies:
    assert plan.premium_rates is not None
    year = position(policies, DATE).year
    rate = at(plan.premium_rates.by_year(policies, first_years(year + 1)), year)
    return replace(policies, annual_premium=rate * policies.face_amount / 1000 + plan.policy_fee)


def permanent(line: Line, plan: TraditionalPlan, policies: Policies, law: Law, rng: np.random.Generator) -> Policies:
    count, face, year = len(policies), policies.face_amount, position(policies, DATE).year
    loading = line.price * np.where(policies.risk_class == "preferred", PREFERRED_DISCOUNT, 1.0)
    unrated = loading * net_premium(plan, replace(policies, table_rating=np.ones(count)), law)
    extra = np.maximum(loading * net_premium(plan, policies, law) - unrated, 0.0)
    policies = replace(policies, annual_premium=unrated + plan.policy_fee)
    guaranteed = schedule(plan, policies, law)
    cash_value = np.where(year > 0, at(guaranteed.cash_value, np.maximum(year - 1, 0)), 0.0)

    stopped = (year >= 8) & (year < guaranteed.premium_years) & chosen(rng, count, 0.12)
    extended = stopped & (plan.product == "whole_life") & chosen(rng, count, 0.3)
    paid_up, active = stopped & ~extended, ~stopped
    months_left = np.minimum(rng.integers(6, 180, count), 12 * (OLDEST_IN_FORCE - policies.issue_age - year))
    term_end = add_months(np.full(count, np.datetime64(DATE)), months_left)
    buys_additions = active & (line.plan in PARTICIPATING) & chosen(rng, count, 0.6)
    rider_ends = plan.accidental_death.to_age if plan.accidental_death else 0
    has_rider = active & (policies.issue_age + year < rider_ends) & chosen(rng, count, 0.2)
    accidental = np.where(has_rider, np.minimum(face, 250_000), 0.0)
    return replace(
        policies,
        status=np.select([paid_up, extended], ["paid_up", "extended_term"], "active"),
        face_amount=np.where(paid_up, np.rint(cash_value * rng.uniform(0.6, 1.0, count)).clip(500, face), face),
        annual_premium=np.where(active, policies.annual_premium, 0.0),
        extra_premium=np.where(active, extra, 0.0),
        term_end_date=np.where(extended, term_end, NO_DATE),
        paid_up_additions=np.where(buys_additions, np.rint(0.002 * year**1.5 * face), 0.0),
        loan_balance=np.where(active & chosen(rng, count, 0.15), cash_value * rng.uniform(0.1, 0.8, count), 0.0),
        adb_amount=accidental,
        adb_premium=ADB_RATE * accidental,
    )


def net_premium(plan: TraditionalPlan, policies: Policies, law: Law) -> Money:
    """The net level premium on the valuation basis of the day of issue, so that prices follow their era."""
    legal = standard(plan, policies, law)
    q, v = legal.valuation.q, 1 / (1 + legal.valuation.interest[:, None])
    to_year_end: np.ndarray = np.cumprod(v * (1 - q), axis=1)
    to_year_start = np.pad(to_year_end[:, :-1], ((0, 0), (1, 0)), constant_values=1.0)
    maturity = 0.0 if plan.product == "term" else at(to_year_end, legal.years - 1)
    benefits = (to_year_start * v * q).sum(axis=1) + maturity
    return policies.face_amount * benefits / (to_year_start * first_years(legal.premium_years, q.shape[1])).sum(axis=1)
