"""Planned premiums of the universal life policies, and their accounts rolled from issue."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Ints, Money, first_years
from pbr.example.lines import DATE, Line, chosen
from pbr.law.life import coverage_years
from pbr.law.settings import Law
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.products.universal.accounts import Ledger, guarantee_ledger
from pbr.products.universal.plan import ShadowAccount, UniversalPlan
from pbr.products.universal.rates import corridor, current_account
from pbr.products.universal.tiers.ledger import TieredLedger

ILLUSTRATED_TO_AGE = 100
ILLUSTRATED_INTEREST = 0.055
LUMP_COUNTED = 0.45
"""Of a lump sum towards a guarantee: it is paid through the first year, and bears that year's premium load."""


def universal(line: Line, plan: UniversalPlan, policies: Policies, law: Law, rng: np.random.Generator) -> Policies:
    count, years = len(policies), coverage_years(plan, policies, law)
    increasing = chosen(rng, count, 0.25 if plan.secondary_guarantee is None else 0.0)
    policies = replace(policies, death_benefit_option=np.where(increasing, "B", "A"))
    where, needed = position(policies, DATE), first_years(years)
    terms = replace(current_account(plan, policies, needed), interest=line.past_interest)
    fund = Ledger.of(terms, policies, years, corridor(plan, policies, needed)).paid(policies.premium_mode)
    if plan.secondary_guarantee is None:
        chosen_premium = _target_premium(fund, policies) * rng.uniform(0.8, 1.4, count) * np.where(increasing, 1.3, 1)
        # Those who paid too little to last a few years more are no longer in force.
        least = replace(fund, years=np.minimum(where.year + 4, years)).level_premium(needed)[0]
        policies = replace(policies, annual_premium=np.ceil(np.maximum(chosen_premium, least)))
        paid = policies.annual_premium[:, None] * needed
    else:
        policies, paid = _guaranteed(line, plan, policies, years, fund, rng)
    balance = fund.balance_on(paid, where, lowest=0.0)
    borrows = (plan.loan_interest is not None) & (where.year >= 15) & chosen(rng, count, 0.15)
    return replace(policies, account_value=balance, loan_balance=borrows * balance * rng.uniform(0.1, 0.6, count))


def _guaranteed(
    line: Line, plan: UniversalPlan, policies: Policies, years: Ints, fund: Ledger, rng: np.random.Generator
) -> tuple[Policies, Money]:
    """Each owner pays just enough to keep the guarantee. Some began with a lump sum, and so pay less each year."""
    count, where, shadowed = (
        len(policies),
        position(policies, DATE),
        isinstance(plan.secondary_guarantee, ShadowAccount),
    )
    if not shadowed:
        policies = replace(policies, guarantee_premium=np.ceil(line.price * _target_premium(fund, policies)))
    guarantee = guarantee_ledger(plan, policies, years).paid(policies.premium_mode)
    paying = first_years(guarantee.years, guarantee.width)
    lump = guarantee.level_premium(paying)[0] * chosen(rng, count, 0.3) * rng.uniform(2, 7, count)
    received = lump * np.minimum(where.next_due / 12, 1.0)  # only the planned premium is projected
    planned = np.ceil(guarantee.level_premium(paying, 0.0, LUMP_COUNTED * received)[0] * 1.002)
    paid = planned[:, None] * paying
    paid[:, 0] += np.rint(lump)
    balance = guarantee.balance_on(paid, where)
    if isinstance(guarantee, TieredLedger) and guarantee.bucket is not None:
        rolled = guarantee.moved(paid, 0.0, 0, where.month + 1, after=where.month_fraction)
        policies = replace(policies, excess_shadow_account=rolled.excess)
    if shadowed:
        return replace(policies, annual_premium=planned, shadow_account=balance), paid
    required = -guarantee.balance_on(0 * paid, where)
    return replace(policies, annual_premium=planned, cumulative_premium=balance + required), paid


def _target_premium(fund: Ledger, policies: Policies) -> Money:
    """The level premium that a sales illustration shows to endow a level death benefit."""
    illustrated = replace(
        fund,
        terms=replace(fund.terms, interest=ILLUSTRATED_INTEREST),
        level=np.ones(len(policies), dtype=bool),
        years=np.minimum(fund.years, ILLUSTRATED_TO_AGE - policies.issue_age),
    )
    return illustrated.level_premium(first_years(fund.years), policies.face_amount)[0]
