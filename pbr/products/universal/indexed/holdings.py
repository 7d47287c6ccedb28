"""What each policy holds in each indexed account on the valuation date, and how it splits its premiums."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Money, ratio
from pbr.products.dates import Position
from pbr.products.policies import Policies
from pbr.products.universal.indexed.keys import (
    GAIN,
    GREATEST_GAIN,
    LEAST_GAIN,
    SEGMENTS,
    Figure,
    IndexedAccounts,
    SegmentedAccount,
)
from pbr.products.universal.indexed.terms import Terms
from pbr.tables.by_policy import PolicyColumn

AGES = np.arange(SEGMENTS)
"""Whole months since each open segment began."""
SHARES_ROUNDED = 0.005
PROJECTED = "projected share in "
"""Leads the name of a column that a study adds. No column of an in-force has a space in its name."""


@dataclass(frozen=True)
class Holding:
    """One account. The arrays with a second axis are by open segment, the newest first."""

    allocation: Floats
    share: Floats
    """Of the account value. An empty fund has the shares of its next premium."""
    segments: Money
    terms: Terms
    gains: Floats


def holdings(index: IndexedAccounts, policies: Policies, where: Position, loaned: Money) -> dict[str, Holding]:
    """`loaned` is the part of the fund that stands behind a loan, and so is in no account."""
    fund, allocated = policies.account_value, allocations(index, policies)
    if is_projected(policies):
        segments = [_spread(policies.own[PROJECTED + name] * fund, policies, where) for name in index.accounts]
    else:
        unloaned = np.maximum(fund - loaned, 0.0)
        stated = zip(index.accounts.values(), allocated, strict=True)
        segments = [_segments(account, policies, where, allocation, unloaned) for account, allocation in stated]
        # Rounding, or a loan's accrued interest, may take the accounts a little over what there is.
        scale = np.minimum(ratio(unloaned, np.sum(segments, axis=(0, 2))), 1.0)
        segments = [each * scale[:, None] for each in segments]

    opened = np.maximum(where.month[:, None] - AGES, 0) // 12
    years = np.arange(opened.max(initial=0) + 1)
    needed = (years >= opened[:, -1:]) & (years <= opened[:, :1])
    found = {}
    for (name, account), allocation, held in zip(index.accounts.items(), allocated, segments, strict=True):
        terms = Terms.of(account, policies, needed).in_years(opened)
        share = np.where(fund > 0, ratio(held.sum(axis=1), fund), allocation)
        gains = stated_gains(account, policies)
        # Where none is stated, the index is on its way to paying for the options.
        gains = np.where(np.isnan(gains), terms.usual_gain * years_open(where), gains)
        found[name] = Holding(allocation, share, held, terms, gains)
    return found


def allocations(index: IndexedAccounts, policies: Policies) -> Floats:
    """By account and policy."""
    shares = np.array([_figure(each.allocation, policies, 0.0) for each in index.accounts.values()])
    total = shares.sum(axis=0)
    columns = (each.allocation.name for each in index.accounts.values() if isinstance(each.allocation, PolicyColumn))
    policies.refuse(
        total > 1 + SHARES_ROUNDED,
        "Amounts disagree",
        lambda i: f"sends {total[i]:.1%} of each premium to its indexed accounts",
        next(columns, "plan"),
        "The allocations must add to at most 1. The rest goes to the fixed account.",
    )
    return shares / np.maximum(total, 1.0)


def years_open(where: Position) -> Floats:
    """By policy and open segment."""
    return (AGES + where.month_fraction[:, None]) / 12


def stated_segments(account: SegmentedAccount, policies: Policies) -> Money:
    """By policy and column of `balance`. A blank is nothing."""
    return np.stack([column.of(policies, blank=0.0) for column in account.balance_columns], axis=1)


def stated_gains(account: SegmentedAccount, policies: Policies) -> Floats:
    """By policy and open segment; NaN where none is stated."""
    if account.gains is None:
        return np.broadcast_to(np.nan, (len(policies), SEGMENTS))
    gains = np.stack([_figure(gain, policies, np.nan) for gain in account.gains], axis=1)
    for gain, values in zip(account.gains, gains.T, strict=True):
        if isinstance(gain, PolicyColumn):
            odd = (values < LEAST_GAIN) | (values > GREATEST_GAIN)
            policies.refuse(odd, "Unclear unit", f"has a {gain.name} that is not {GAIN}", gain.name, "Correct it.")
    return gains


def with_projected_shares(policies: Policies, shares: Mapping[str, Floats]) -> Policies:
    """For a later date: each account's share of the fund, in place of what the in-force says of today."""
    return replace(policies, own={**policies.own, **{PROJECTED + name: share for name, share in shares.items()}})


def is_projected(policies: Policies) -> bool:
    return any(name.startswith(PROJECTED) for name in policies.own)


def _segments(
    account: SegmentedAccount, policies: Policies, where: Position, allocation: Floats, unloaned: Money
) -> Money:
    if isinstance(account.balance, tuple):
        return stated_segments(account, policies)
    if isinstance(account.balance, PolicyColumn):
        return _spread(stated_segments(account, policies)[:, 0], policies, where)
    return _spread(unloaned * (allocation if account.balance is None else account.balance), policies, where)


def _spread(balance: Money, policies: Policies, where: Position) -> Money:
    """In equal parts over the premium due dates of the last twelve months, since premiums are what open segments."""
    began: Ints = where.month[:, None] - AGES
    opened = (began >= 0) & (began % (12 // policies.premium_mode[:, None]) == 0)
    return opened * (balance / np.maximum(opened.sum(axis=1), 1))[:, None]


def _figure(stated: Figure, policies: Policies, blank: float) -> Floats:
    return stated.of(policies, blank) if isinstance(stated, PolicyColumn) else np.full(len(policies), stated)
