"""Planned premiums of the universal life policies, and their accounts rolled from issue."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Ints, Money, first_years
from pbr.contracts.accounts import Ledger, guarantee_ledger
from pbr.contracts.dates import position
from pbr.contracts.policies import Policies
from pbr.contracts.universal import ShadowAccount, UniversalPlan, corridor, current_account
from pbr.example.lines import DATE, Line, chosen
from pbr.law.life import coverage_years
from pbr.law.settings import Law

ILLUSTRATED_TO_AGE = 100
MOST_ILLUSTRATED = 0.05
GUARANTEE_INTEREST = 0.055
"""At which the premium of a cumulative premium guarantee is priced, on the current charges."""


def universal(line: Line, plan: UniversalPlan, policies: Policies, law: Law, rng: np.random.Generator) -> Policies:
    count, years = len(policies), coverage_years(plan, policies, law)
    increasing = chosen(rng, count, 0.25 if plan.secondary_guarantee is None else 0.0)
    policies = replace(policies, death_benefit_option=np.where(increasing, "B", "A"))
    where, needed = position(policies, DATE), first_years(years)
    terms = replace(current_account(plan, policies, needed), interest=line.past_interest)
    fund = Ledger.of(terms, policies, years, corridor(plan, policies, needed.shape[1])).paid(policies.premium_mode)
    if plan.secondary_guarantee is None:
        illustrated = _until(fund, policies, min(line.past_interest, MOST_ILLUSTRATED))
        least = illustrated.level_premium(needed, np.where(increasing, 0.0, policies.face_amount))[0]
        policies = replace(policies, annual_premium=np.ceil(least * rng.uniform(1.0, 1.4, count)))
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
        least = _until(fund, policies, GUARANTEE_INTEREST).level_premium(first_years(years))[0]
        policies = replace(policies, guarantee_premium=np.ceil(line.price * least))
    guarantee = guarantee_ledger(plan, policies, years).paid(policies.premium_mode)
    paying = first_years(guarantee.years, guarantee.width)
    lump = guarantee.level_premium(paying)[0] * chosen(rng, count, 0.3) * rng.uniform(2, 7, count)
    # Less than the lump sum is counted, since it is paid through the first year and bears the premium load.
    planned = np.ceil(guarantee.level_premium(paying, 0.0, 0.8 * lump)[0] * 1.002)
    paid = planned[:, None] * paying
    paid[:, 0] += np.rint(lump)
    balance = guarantee.balance_on(paid, where)
    if shadowed:
        return replace(policies, annual_premium=planned, shadow_account=balance), paid
    required = -guarantee.balance_on(0 * paid, where)
    return replace(policies, annual_premium=planned, cumulative_premium=balance + required), paid


def _until(fund: Ledger, policies: Policies, interest: float) -> Ledger:
    """The fund as a sales illustration shows it."""
    years = np.minimum(fund.years, ILLUSTRATED_TO_AGE - policies.issue_age)
    return replace(fund, terms=replace(fund.terms, interest=interest), years=years)
