"""Checks of policies that have several indexed accounts: their allocations, balances, gains and terms."""

import datetime as dt

import numpy as np

from pbr.arrays import Mask, Money, first_years, ratio
from pbr.inputs.inforce.checks import Audit
from pbr.products.dates import completed_months
from pbr.products.policies import Policies
from pbr.products.universal.features.participating_loans import loaned_part
from pbr.products.universal.fund_mix import LOAN_SET_ASIDE, ROUNDING
from pbr.products.universal.indexed.holdings import AGES, allocations, stated_gains, stated_segments
from pbr.products.universal.indexed.keys import IndexedAccounts, SegmentedAccount
from pbr.products.universal.indexed.terms import Terms
from pbr.products.universal.plan import UniversalPlan
from pbr.tables.by_policy import PolicyColumn

FAR_UNDER_ALLOCATION = 0.5
USUAL_BUDGET = (0.6, 2.0)
"""As multiples of the model price."""
EQUITY_INDEX = "US"


def look_up_terms(plan: UniversalPlan, policies: Policies, needed: Mask) -> None:
    for account in plan.index.accounts.values() if isinstance(plan.index, IndexedAccounts) else ():
        Terms.of(account, policies, needed)
        if account.ag36 is not None:
            account.ag36.issue_costs.by_year(policies, needed)


def check_accounts(audit: Audit, plan: UniversalPlan, date: dt.date) -> None:
    if not isinstance(index := plan.index, IndexedAccounts):
        return
    p = audit.policies
    with audit.faults.gather():
        allocations(index, p)
    for account in index.accounts.values():
        with audit.faults.gather():
            stated_gains(account, p)
    with audit.faults.gather():
        loaned = loaned_part(plan, p)
        held = sum(_held(index, p, loaned).values(), np.zeros(len(p)))
        if index.balance_columns:
            _check_balances(audit, index, held, loaned, date)
        if index.ag36_type in ("2", "2a"):
            audit.refuse(
                np.isnan(p.index_option_value) & (held > 0),
                "Missing value",
                f"is valued by Type {index.ag36_type} of AG 36 and has no index_option_value",
                "index_option_value",
                "Give the market value of its open segments' credits above their floors, as a share of the whole fund.",
            )


def _held(index: IndexedAccounts, policies: Policies, loaned: Money) -> dict[str, Money]:
    unloaned, held = policies.account_value - loaned, {}
    for (name, account), allocation in zip(index.accounts.items(), allocations(index, policies), strict=True):
        if account.balance_columns:
            held[name] = stated_segments(account, policies).sum(axis=1)
        else:
            held[name] = unloaned * (account.balance if isinstance(account.balance, float) else allocation)
    return held


def _check_balances(audit: Audit, index: IndexedAccounts, held: Money, loaned: Money, date: dt.date) -> None:
    p = audit.policies
    audit.refuse(
        held > p.account_value - LOAN_SET_ASIDE * loaned + ROUNDING,
        "Amounts disagree",
        lambda i: (
            f"has {held[i]:,.2f} in its indexed accounts{f', {loaned[i]:,.2f} behind a fixed loan' * bool(loaned[i])} "
            f"and an account_value of {p.account_value[i]:,.2f}"
        ),
        "account_value",
        "Give as account_value all its accounts, with what stands behind a loan. If a loan's security stays in the "
        "indexed accounts, give loans.participating.",
    )
    before_issue = completed_months(p.issue_date, np.datetime64(date, "D"))[:, None] < AGES
    for name, account in index.accounts.items():
        if isinstance(account.balance, tuple):
            audit.refuse(
                np.asarray(((stated_segments(account, p) > 0) & before_issue).any(axis=1)),
                "Amounts disagree",
                f"has a segment of account {name} that is older than the policy",
                "issue_date",
                "List the columns under balance by age, the newest segment first.",
            )


def doubt_accounts(audit: Audit, plan: UniversalPlan) -> None:
    """For policies that have passed every other check."""
    if not isinstance(index := plan.index, IndexedAccounts):
        return
    p, loaned = audit.policies, loaned_part(plan, audit.policies)
    held = _held(index, p, loaned)
    audit.doubt(
        "index_segments_not_stated",
        np.any([_is_guessed(account, p, held[name]) for name, account in index.accounts.items()], axis=0),
        "its segments, or the index's gain on them so far, are not stated. A balance is spread over the last year's "
        "premium due dates, and the index is taken to be on its way to paying for the options.",
        "Give each account twelve columns as its balance, and its gains.",
    )
    indexed = ratio(np.sum(list(held.values()), axis=0), p.account_value - loaned, 1.0)
    audit.doubt(
        "index_accounts_doubtful",
        (indexed < allocations(index, p).sum(axis=0) - FAR_UNDER_ALLOCATION) & bool(index.balance_columns),
        "its indexed accounts hold a far smaller share of its fund than of its premiums. The rest is taken to be in "
        "the fixed account.",
        "See that every account is stated, and that the balances are in dollars.",
    )
    audit.doubt(
        "index_accounts_doubtful",
        (p.index_option_value == 0) & np.any([each > 0 for each in held.values()], axis=0),
        "it has open segments and an index_option_value of 0, so their options are taken to be worth nothing.",
        "Give their market value. Under Type 1 of AG 36, a blank takes our estimate.",
    )
    columns = [each.allocation for each in index.accounts.values() if isinstance(each.allocation, PolicyColumn)]
    if len(columns) == len(index.accounts):
        audit.doubt(
            "index_accounts_doubtful",
            np.all([np.isnan(column.of(p, blank=np.nan)) for column in columns], axis=0),
            "all its allocations are blank, so its premiums go to the fixed account.",
            "Give them, even if they are 0.",
        )
    for name, account in index.accounts.items():
        if account.fund == EQUITY_INDEX:
            _doubt_budget(audit, name, account)


def _is_guessed(account: SegmentedAccount, policies: Policies, held: Money) -> Mask:
    if not isinstance(account.balance, tuple):
        return held > 0
    return np.asarray(
        ((stated_segments(account, policies) > 0) & np.isnan(stated_gains(account, policies))).any(axis=1)
    )


def _doubt_budget(audit: Audit, name: str, account: SegmentedAccount) -> None:
    """The options pay for the credit, so a budget that is too small makes it a gift. One policy stands for all."""
    one = audit.policies.take(slice(1))
    terms = Terms.of(account, one, first_years(np.ones(1, dtype=np.int64)))
    budget, price = float(terms.option_budget[0, 0]), float(terms.model_price(0.0, 1.0)[0, 0])
    audit.doubt(
        "option_budget_doubtful",
        np.full(len(audit.policies), not USUAL_BUDGET[0] * price <= budget <= USUAL_BUDGET[1] * price + 1e-4),
        f"account {name} has an option_budget of {budget:.2%}, and options on its first year's terms would cost about "
        f"{price:.1%} on the fund {account.fund}.",
        "Include what a multiplier costs. For an index of low volatility, name a fund that is like it.",
    )
