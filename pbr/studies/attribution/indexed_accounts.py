"""The passage of time for a fund in several indexed accounts. Each policy keeps its mix, and credits accrue evenly."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from pbr.arrays import Floats, Money, ratio
from pbr.products.dates import position
from pbr.products.economy import Economy
from pbr.products.policies import OWN, Policies
from pbr.products.universal.features.participating_loans import loaned_part
from pbr.products.universal.indexed.holdings import holdings
from pbr.products.universal.indexed.keys import IndexedAccounts
from pbr.products.universal.indexed.terms import accumulation
from pbr.products.universal.plan import UniversalPlan


def with_accounts(
    plan: UniversalPlan, policies: Policies, date: dt.date, fixed: Floats, curve: Sequence[float]
) -> Floats:
    """The fund's growth by policy year. Options pay their cost with interest, and the rest earns the `fixed` rate."""
    assert isinstance(plan.index, IndexedAccounts)
    accumulated, rate = accumulation(Economy.level(curve, 12))[-1, 0], fixed
    for held in holdings(plan.index, policies, position(policies, date), loaned_part(plan, policies)).values():
        own = held.terms.least_credit + held.terms.option_budget * accumulated - held.terms.asset_charge
        rate = rate + held.share[:, None] * (own[:, :1] - fixed)
    return rate


def account_balances(plan: UniversalPlan, policies: Policies, account_value: Money) -> dict[str, Money]:
    """The in-force's columns of balances, in step with the unloaned fund."""
    if not isinstance(plan.index, IndexedAccounts):
        return {}
    loaned = loaned_part(plan, policies)
    growth = ratio(np.maximum(account_value - loaned, 0.0), policies.account_value - loaned)
    own = [column.name for column in plan.index.balance_columns if column.name in policies.own]
    return {OWN + name: policies.own[name] * growth for name in own}
