"""What an indexed policy holds in each account: the columns of the in-force that its plan names."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Floats
from pbr.example.lines import DATE, chosen
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.products.universal.features.loaned_fund import Keys
from pbr.products.universal.indexed.holdings import AGES
from pbr.products.universal.indexed.keys import IndexedAccounts
from pbr.products.universal.plan import UniversalPlan
from pbr.tables.by_policy import PolicyColumn

FIRST_LOAN_YEAR = 4
TENTHS = 10


def in_accounts(plan: UniversalPlan, policies: Policies, rng: np.random.Generator) -> Policies:
    """Each owner has kept one allocation since issue. Some have borrowed."""
    if not isinstance(plan.index, IndexedAccounts):
        return policies
    accounts, count, where = plan.index.accounts.values(), len(policies), position(policies, DATE)
    own: dict[str, Floats] = {}
    loan = fixed_loan = policies.loan_balance
    if isinstance(plan, Keys) and plan.loans is not None:
        borrows = (where.year >= FIRST_LOAN_YEAR) & (policies.account_value > 0.04 * policies.face_amount)
        share = borrows * chosen(rng, count, 0.2) * rng.uniform(0.05, 0.25, count)
        loan = fixed_loan = (share * policies.account_value).round(2)
        if (participating := plan.loans.participating) and participating.balance:
            own[participating.balance.name] = loan * chosen(rng, count, 0.6)
            fixed_loan = loan - own[participating.balance.name]

    leanings = rng.dirichlet([*np.linspace(1.5, 0.6, len(accounts)), 0.3], count)
    picks = rng.multinomial(TENTHS, leanings) / TENTHS
    began = where.month[:, None] - AGES
    opened = (began >= 0) & (began % (12 // policies.premium_mode[:, None]) == 0)
    for account, picked in zip(accounts, picks.T, strict=False):
        if isinstance(account.allocation, PolicyColumn):
            own[account.allocation.name] = picked
        allocation = picked if isinstance(account.allocation, PolicyColumn) else account.allocation
        sizes = opened * rng.uniform(0.8, 1.2, opened.shape)
        segments = sizes * (allocation * (policies.account_value - fixed_loan) / sizes.sum(axis=1))[:, None]
        stated = segments.T if isinstance(account.balance, tuple) else [segments.sum(axis=1)]
        own |= {column.name: amounts.round(2) for column, amounts in zip(account.balance_columns, stated, strict=False)}
    return replace(policies, loan_balance=loan, own={**policies.own, **own})
