"""The formulas that depend on a plan's own accounts: a copy of `account` for each, and the totals over them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from pbr.arrays import Floats, Money, ratio
from pbr.compiler.definitions import PREVIOUS, Definition, Formula, Input
from pbr.compiler.model import defined_in
from pbr.products.contracts import formula
from pbr.products.policies import Policies
from pbr.products.universal.features import loaned_fund
from pbr.products.universal.features.indexed_accounts import account
from pbr.products.universal.features.indexed_accounts.deductions import ORDERS
from pbr.products.universal.features.indexed_accounts.opening import Block, openings
from pbr.products.universal.indexed.keys import IndexedAccount, IndexedAccounts
from pbr.products.universal.plan import UniversalPlan

TOTALS = {
    "index_credits": ("previous_index_credit", "Added to one policy's fund on this monthiversary."),
    "closing_credits": ("index_credit", "On the segments that mature at the month's end."),
    "all_matured": ("matured", "The segments that close on this monthiversary, with their credits."),
    "still_running": ("previous_running", "The segments that do not."),
    "asset_charges": ("asset_charge", "On all the accounts."),
    "all_swept": ("swept", "What would open new segments if nothing were taken from it."),
    "indexed_balance": ("balance", "One policy's balance in all the indexed accounts."),
    "expected_credits": ("expected_credit", "What the accounts are worth to their owner in a year."),
    "all_options_today": ("options_held_today", "What the options held on the valuation date are worth."),
    "all_options_bought": ("options_bought", "For all the accounts."),
    "option_payoffs": ("options_paid", "On the segments that mature at the month's end."),
}
"""Each total, with what it adds over the accounts."""


def in_account(quantity: str, name: str) -> str:
    return f"{quantity}_in_{name}"


def formulas_of(plan: UniversalPlan, policies: Policies) -> tuple[Definition, ...]:
    """They only add names, so they may come anywhere among the features."""
    if not isinstance(plan.index, IndexedAccounts):
        return ()
    return _formulas(tuple(sorted(plan.index.accounts)), plan.index.deductions, loaned_fund.applies(plan, policies))


def balances_of(plan: UniversalPlan) -> tuple[str, ...]:
    """The formulas behind `at_year_ends`."""
    if isinstance(plan.index, IndexedAccount):
        return ("credit_after_date",)
    names = sorted(plan.index.accounts) if isinstance(plan.index, IndexedAccounts) else []
    return tuple(in_account(quantity, name) for name in names for quantity in ("balance", "credit_by_date"))


def at_year_ends(plan: UniversalPlan, snapshots: Mapping[str, Money]) -> tuple[Money, dict[str, Floats]]:
    """The account value as a later in-force would show it, and each indexed account's share of that."""
    fund, held = snapshots["account_value"], {}
    if isinstance(plan.index, IndexedAccount):
        return np.maximum(fund - snapshots["credit_after_date"], 0.0), {}
    for name in plan.index.accounts if isinstance(plan.index, IndexedAccounts) else ():
        credit = snapshots[in_account("credit_by_date", name)]
        fund, held[name] = fund + credit, snapshots[in_account("balance", name)] + credit
    # A withdrawal at the month's end has yet to come out of the accounts.
    whole = np.maximum(fund, sum(held.values()))
    return fund, {name: ratio(balance, whole) for name, balance in held.items()}


@cache
def _formulas(names: tuple[str, ...], deductions: str, has_loaned_fund: bool) -> tuple[Definition, ...]:
    def total(function: Any, name: str, of: str, meaning: str) -> Formula:
        return Formula(name, function, tuple(in_account(of, each) for each in names), "dollars", meaning)

    return (
        *(definition for name in names for definition in _copied(name)),
        *(total(_total, name, *what) for name, what in TOTALS.items()),
        total(_total_by_age, "all_segments", "segments_before_deduction", "By age, over all the accounts."),
        ORDERS[deductions],
        option_costs,
        replace(_less_loaned_fund if has_loaned_fund else _whole_fund, name="unloaned_fund"),
    )


def _copied(name: str) -> Iterator[Definition]:
    own = {each.name for each in defined_in(account)}

    def renamed(need: str) -> str:
        return in_account(need, name) if need.removeprefix(PREVIOUS) in own else need

    def supplier(given: Input) -> Any:
        def supply(block: Block) -> Any:
            return given.supply(block.once(openings)[name])

        return supply

    for each in defined_in(account):
        if isinstance(each, Input):
            yield replace(each, name=renamed(each.name), supply=supplier(each))
        else:
            yield replace(each, name=renamed(each.name), needs=tuple(map(renamed, each.needs)))


def _total(*amounts: float) -> float:
    """Over the accounts."""
    return sum(amounts)


def _total_by_age(*segments: account.Segments) -> account.Segments:
    """Over the accounts."""
    return tuple(map(sum, zip(*segments, strict=True)))


@formula(unit="dollars")
def _whole_fund(invested: float) -> float:
    """What is in the fixed and indexed accounts once the month's deduction is taken."""
    return invested


@formula(unit="dollars")
def _less_loaned_fund(invested: float, loaned_fund: float) -> float:
    """What is in the fixed and indexed accounts once the month's deduction is taken."""
    return invested - loaned_fund


@formula(unit="dollars")
def option_costs(all_options_bought: float, all_options_today: float, month: int) -> float:
    """The options held on the valuation date are not among the starting assets, so the first month buys them."""
    return all_options_bought + (all_options_today if month == 1 else 0.0)
