"""Yearly point-to-point crediting of the whole fund on one index, and the options that the company buys to back it."""

import numpy as np

from pbr.arrays import Floats
from pbr.products.contracts import Contracts, by_month_and_scenario, formula, of_plan
from pbr.products.economy import Economy
from pbr.products.policies import Policies
from pbr.products.universal.indexed.keys import IndexedAccount
from pbr.products.universal.indexed.terms import accumulation, earlier, index_growth, prescribed_multiple
from pbr.products.universal.plan import UniversalPlan

Block = Contracts[UniversalPlan]


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return isinstance(plan.index, IndexedAccount)


def _index(block: Block) -> IndexedAccount:
    assert isinstance(block.plan.index, IndexedAccount)
    return block.plan.index


def payoff_rates(index: IndexedAccount, economy: Economy) -> Floats:
    """The credit above the floor on an anniversary at each month's end. The first index year starts today."""
    if economy.prescribed_index_credits:
        accumulated = accumulation(economy)
        spent = np.cumsum(1 / earlier(accumulated, 1, 1.0), axis=0) * index.option_budget / 12
        return prescribed_multiple(economy.months) * (spent - earlier(spent, 12, 0.0)) * accumulated
    gain = index_growth(index.fund, index.dividend_yield, economy) - 1
    return np.clip(index.participation * gain, index.floor, index.cap) - index.floor


@of_plan(unit="yearly rate")
def index_floor(block: Block) -> float:
    """The least index credit."""
    return _index(block).floor


@of_plan(unit="yearly rate")
def option_budget(block: Block) -> float:
    """Spent on options, as a share of the fund."""
    return _index(block).option_budget


@by_month_and_scenario(unit="yearly rate")
def option_payoff_rate(block: Block) -> Floats:
    """The index's gain over the last twelve months, within the cap, less the floor."""
    return payoff_rates(_index(block), block.economy)


@formula(unit="yearly rate")
def credited_rate(index_floor: float, option_payoff_rate: float) -> float:
    """The index credit, if this month ends on an anniversary. The guarantee comes after."""
    return index_floor + option_payoff_rate


@formula(unit="yearly rate")
def interest_rate(standard: float, index_floor: float) -> float:
    """The floor is guaranteed too."""
    return max(standard, index_floor)


@formula(unit="yearly rate")
def compared_rate(option_budget: float) -> float:
    """A policyholder holds the option budget against a competitor's rate."""
    return option_budget


@formula(unit="factor")
def growth(interest_rate: float, anniversary: bool) -> float:
    """The whole year's credit comes on the anniversary."""
    return 1 + interest_rate if anniversary else 1.0


@formula(unit="dollars")
def option_costs(previous_fund: float, deposits: float, charges: float, option_budget: float) -> float:
    """A twelfth of the budget is spent in each month, on the opening funds with the month's premiums and charges."""
    return (previous_fund + deposits - charges) * (option_budget / 12)


@formula(unit="dollars")
def option_payoffs(covered: float, invested: float, option_payoff_rate: float, anniversary: bool) -> float:
    """The options pay the credit above the floor. The company pays the floor and any guarantee itself."""
    return covered * invested * option_payoff_rate if anniversary else 0.0
