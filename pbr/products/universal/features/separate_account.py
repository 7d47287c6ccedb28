"""Variable life: a fixed share of the fund is in the scenarios' funds, and is held apart from the general account."""

import numpy as np

from pbr.arrays import Floats, Money
from pbr.products.contracts import Contracts, by_month_and_scenario, by_policy, formula, of_plan
from pbr.products.economy import Economy
from pbr.products.policies import Policies
from pbr.products.universal.fund_mix import SeparateAccount
from pbr.products.universal.plan import UniversalPlan

Block = Contracts[UniversalPlan]


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    """The others take the formulas of `pbr.products.universal.variable.subaccounts`."""
    account = plan.separate_account
    if account is None or isinstance(account.fund_expense, dict):
        return False
    return account.has_one_mix and not policies.loan_balance.any()


def _account(block: Block) -> SeparateAccount:
    assert block.plan.separate_account is not None
    return block.plan.separate_account


def net_returns(account: SeparateAccount, economy: Economy) -> Floats:
    share = sum(account.plan_shares.values())
    gross = np.sum([weight / share * economy.returns(fund) for fund, weight in account.plan_shares.items()], axis=0)
    return (1 + gross) * (1 - account.expense(account.names[0]) / 12) - 1


@of_plan(unit="share")
def separate_share(block: Block) -> float:
    """The share of the fund that is in the separate account."""
    return sum(_account(block).plan_shares.values())


@of_plan(unit="yearly rate")
def risk_charge(block: Block) -> float:
    """Kept by the company from the separate account."""
    return _account(block).risk_charge


@by_policy(unit="dollars")
def opening_separate_account(block: Block) -> Money:
    """For all the policies of the row."""
    return sum(_account(block).plan_shares.values()) * block.policies.account_value * block.policies.policy_count


@by_month_and_scenario(unit="monthly rate")
def separate_return(block: Block) -> Floats:
    """The return on the funds, rebalanced monthly, after their managers' expense."""
    return net_returns(_account(block), block.economy)


@formula(unit="factor")
def growth(standard: float, separate_share: float, separate_return: float, risk_charge: float) -> float:
    """The fixed account's interest and the separate account's return, in their shares."""
    return (1 - separate_share) * standard + separate_share * (1 + separate_return) * (1 - risk_charge / 12)


@formula(unit="dollars")
def separate_account(separate_share: float, fund: float) -> float:
    """Its assets at the month's end."""
    return separate_share * fund


@formula(unit="dollars")
def to_separate_account(separate_share: float, deposits: float, charges: float) -> float:
    """Its share of premiums less charges."""
    return separate_share * (deposits - charges)


@formula(unit="dollars")
def from_separate_account(
    previous_separate_account: float, to_separate_account: float, separate_return: float, separate_account: float
) -> float:
    """What it no longer needs: the risk charge, and the funds of policies that have ended."""
    return (previous_separate_account + to_separate_account) * (1 + separate_return) - separate_account
