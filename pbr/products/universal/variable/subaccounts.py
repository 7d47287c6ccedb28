"""The month of a variable policy that has a mix of funds of its own, or a loan.

A premium is split by the policy's allocation. All else that enters or leaves the unloaned value, such as a charge or
what a loan's interest takes as security, is spread over the funds and the fixed account in proportion.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from pbr.arrays import Floats, Money
from pbr.compiler.definitions import OPENING, PREVIOUS, Definition, Formula, Input
from pbr.products.contracts import Contracts, by_policy, formula, of_plan
from pbr.products.universal.fund_mix import SeparateAccount, unloaned
from pbr.products.universal.plan import UniversalPlan

Block = Contracts[UniversalPlan]


def _account(block: Block) -> SeparateAccount:
    assert block.plan.separate_account is not None
    return block.plan.separate_account


def _allocation(block: Block) -> Floats:
    return _account(block).allocation(block.policies)


def _opening_mix(block: Block) -> Floats:
    return _account(block).opening_mix(block.policies)


@of_plan(unit="yearly rate")
def risk_charge(block: Block) -> float:
    """Kept by the company from the separate account."""
    return _account(block).risk_charge


@by_policy(unit="dollars")
def opening_unloaned_value(block: Block) -> Money:
    """The account value less any loan."""
    return unloaned(block.policies)


@by_policy(unit="dollars")
def opening_separate_account(block: Block) -> Money:
    """For all the policies of the row."""
    return _account(block).opening_balances(block.policies).sum(axis=1) * block.policies.policy_count


@formula(unit="dollars")
def unloaned_fund(invested: float) -> float:
    """What is in the funds and the fixed account once the month's charges are taken."""
    return invested


@formula(unit="dollars")
def unloaned_value(account_value: float) -> float:
    """The same at the month's end."""
    return account_value


@formula(unit="share")
def weight_of_premium(net_premium: float, previous_unloaned_value: float) -> float:
    """The month's premium as a share of the unloaned value that includes it."""
    total = previous_unloaned_value + net_premium
    return net_premium / total if total > 0 else 1.0


@formula(unit="factor")
def growth(standard: float, separate_share: float, separate_growth: float, risk_charge: float) -> float:
    """The fixed account's interest and the funds' returns, in their shares."""
    return (1 - separate_share) * standard + separate_growth * (1 - risk_charge / 12)


@formula(unit="dollars")
def to_separate_account(
    covered: float, unloaned_fund: float, separate_share: float, previous_separate_account: float
) -> float:
    """Premiums less charges and transfers, and less the funds of the policies that lapse in default."""
    return covered * unloaned_fund * separate_share - previous_separate_account


@formula(unit="dollars")
def separate_account(policies: float, separate_value: float) -> float:
    """Its assets at the month's end."""
    return policies * separate_value


@formula(unit="dollars")
def from_separate_account(
    covered: float, unloaned_fund: float, separate_growth: float, separate_account: float
) -> float:
    """What it no longer needs: the risk charge, and the funds of policies that have ended."""
    return covered * unloaned_fund * separate_growth - separate_account


def _drifted_share(previous_mix: float, allocation: float, weight_of_premium: float) -> float:
    return previous_mix + (allocation - previous_mix) * weight_of_premium


def _rebalanced_share(allocation: float) -> float:
    return allocation


def _grown(share: float, fund_return: float) -> float:
    return share * (1 + fund_return)


def _closing_mix(grown: float, risk_charge: float, growth: float) -> float:
    return grown * (1 - risk_charge / 12) / growth if growth > 0 else 0.0


def _balance(mix: float, unloaned_value: float) -> float:
    return mix * unloaned_value


def _total(first: float, *others: float) -> float:
    return sum(others, first)


@cache
def for_funds(funds: tuple[str, ...], rebalanced: bool) -> tuple[Definition, ...]:
    """Each fund's own quantities, under names that end in the fund's, and their totals."""
    labels = [re.sub(r"\W", "_", fund.lower()) for fund in funds]
    if len(set(labels)) < len(labels):
        labels = [str(number) for number in range(1, len(funds) + 1)]

    def total(name: str, of: str, unit: str, meaning: str) -> Formula:
        return Formula(name, _total, tuple(f"{of}_{label}" for label in labels), unit, meaning)

    return (
        *(each for place, fund in enumerate(funds) for each in _of_one_fund(place, fund, labels[place], rebalanced)),
        total("separate_share", "share_in", "share", "The share of the unloaned fund that is in the separate account."),
        total("separate_growth", "grown_in", "factor", "What that share becomes in the month, before the risk charge."),
        total("separate_value", "balance_in", "dollars", "One policy's balance in all the funds, at the month's end."),
    )


def _of_one_fund(place: int, fund: str, label: str, rebalanced: bool) -> Iterator[Definition]:
    allocation, returned, share, grown, mix, balance = (
        f"{name}_{label}" for name in ("allocation_to", "return_of", "share_in", "grown_in", "mix_in", "balance_in")
    )

    def column(of: Any) -> Any:
        return lambda block: block.once(of)[:, place].copy()

    def net_return(block: Block) -> Floats:
        return _account(block).net_return(fund, block.economy)

    yield Input(allocation, column(_allocation), "row", "share", f"The share of each premium that goes to {fund}.")
    yield Input(OPENING + mix, column(_opening_mix), "row", "share", f"The share in {fund} on the valuation date.")
    yield Input(returned, net_return, "scenario", "monthly rate", f"The return of {fund}, after its manager's expense.")
    needs = (PREVIOUS + mix, allocation, "weight_of_premium")
    drifted = Formula(share, _drifted_share, needs, "share", f"The share in {fund}, after the premium.")
    yield replace(drifted, function=_rebalanced_share, needs=(allocation,)) if rebalanced else drifted
    yield Formula(grown, _grown, (share, returned), "factor", "What that share becomes, before the risk charge.")
    yield Formula(
        mix, _closing_mix, (grown, "risk_charge", "growth"), "share", f"The share in {fund} at the month's end."
    )
    yield Formula(balance, _balance, (mix, "unloaned_value"), "dollars", f"One policy's balance in {fund}.")
