"""Yearly point-to-point crediting of the whole fund on one index, and the options that the company buys to back it.

The index year that is under way on the valuation date keeps the credit that it has earned so far.
"""

import numpy as np

from pbr.arrays import Floats, Mask, Money, at
from pbr.products.contracts import Contracts, by_month_and_scenario, by_policy, formula, of_plan
from pbr.products.economy import Economy
from pbr.products.policies import Policies
from pbr.products.universal.indexed import terms
from pbr.products.universal.indexed.keys import IndexedAccount
from pbr.products.universal.interest import interest_by_year
from pbr.products.universal.plan import UniversalPlan

Block = Contracts[UniversalPlan]


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return isinstance(plan.index, IndexedAccount)


def account_of(block: Block) -> IndexedAccount:
    assert isinstance(block.plan.index, IndexedAccount)
    return block.plan.index


def _year_passed(block: Block) -> Floats:
    """The part of the index year that lies before month 1: all of it, if month 1 begins on the anniversary to come."""
    return np.where(block.calendar.skips_anniversary, 1.0, block.calendar.start % 12 / 12)


def guaranteed_this_year(block: Block) -> Floats:
    """The least credit of the policy year in which the valuation date falls."""
    by_year = interest_by_year(block.plan.guaranteed.interest, block.policies, block.needed)
    return np.maximum(at(by_year, block.calendar.deducted // 12), account_of(block).floor)


def years_options(block: Block) -> Floats:
    """The worth of that year's whole credit above the floor, on 1 of fund. Without a market value, it is the cost.

    The in-force's value is of the credit above the guarantee, which may be higher than the floor.
    """
    index = account_of(block)
    at_market = block.policies.index_option_value + guaranteed_this_year(block) - index.floor
    return np.nan_to_num(at_market, nan=index.option_budget)


def _options_held(block: Block) -> Floats:
    """That value, less what the rest of the year's budget will buy."""
    return years_options(block) - account_of(block).option_budget * (1 - _year_passed(block))


def prescribed_payoffs(index: IndexedAccount, economy: Economy) -> Floats:
    """VM-20 §7.F.4.a: what the projection has spent in the twelve months to each month's end, accumulated."""
    accumulated = terms.accumulation(economy)
    spent = np.cumsum(1 / terms.earlier(accumulated, 1, 1.0), axis=0) * index.option_budget / 12
    return terms.prescribed_multiple(economy.months) * (spent - terms.earlier(spent, 12, 0.0)) * accumulated


@of_plan(unit="yearly rate")
def index_floor(block: Block) -> float:
    """The least index credit."""
    return account_of(block).floor


@of_plan(unit="yearly rate")
def index_cap(block: Block) -> float:
    """The greatest."""
    return account_of(block).cap


@of_plan(unit="factor")
def participation(block: Block) -> float:
    """Multiplies the index's gain."""
    return account_of(block).participation


@of_plan(unit="yearly rate")
def option_budget(block: Block) -> float:
    """Spent on options, as a share of the fund."""
    return account_of(block).option_budget


@by_policy(unit="flag")
def starts_on_an_anniversary(block: Block) -> Mask:
    """Whether the valuation date is moved forward a few days to one."""
    return block.calendar.skips_anniversary


@by_policy(unit="share")
def options_held(block: Block) -> Floats:
    """What the options bought before the valuation date are worth, on 1 of fund."""
    return _options_held(block)


@by_policy(unit="dollars")
def options_held_today(block: Block) -> Money:
    """The same, for all the policies of the row."""
    return _options_held(block) * block.policies.account_value * block.policies.policy_count


@by_policy(unit="share")
def gain_so_far(block: Block) -> Floats:
    """The index is taken to be on its way to paying what the year's options are worth."""
    index = account_of(block)
    return _year_passed(block) * (index.floor + years_options(block)) / (index.participation or np.inf)


@by_month_and_scenario(unit="factor")
def index_growth(block: Block) -> Floats:
    """Over the last twelve months, or since the projection began. Prescribed payoffs need no index."""
    if block.economy.prescribed_index_credits:
        return np.ones((block.economy.months, 1))
    return terms.index_growth(account_of(block).fund, account_of(block).dividend_yield, block.economy)


@by_month_and_scenario(unit="factor")
def treasury_growth(block: Block) -> Floats:
    """Of 1 at the one-year yield, since the projection began."""
    return terms.accumulation(block.economy)


@by_month_and_scenario(unit="yearly rate")
def spent_with_interest(block: Block) -> Floats:
    """What §7.F.4.a pays for the options that the projection has bought in the last twelve months."""
    return prescribed_payoffs(account_of(block), block.economy)


@formula(unit="flag")
def year_began_earlier(month: int, starts_on_an_anniversary: bool) -> bool:
    """Whether an index year that ends with this month was under way on the valuation date."""
    return month <= 12 and not starts_on_an_anniversary


@formula(unit="yearly rate")
def market_payoff(
    index_growth: float,
    gain_so_far: float,
    year_began_earlier: bool,
    participation: float,
    index_floor: float,
    index_cap: float,
) -> float:
    """That year's credit above the floor, by the contract."""
    gain = index_growth * (1 + gain_so_far if year_began_earlier else 1.0) - 1
    return min(max(participation * gain, index_floor), index_cap) - index_floor


@formula(unit="yearly rate")
def prescribed_payoff(
    spent_with_interest: float, options_held: float, treasury_growth: float, year_began_earlier: bool
) -> float:
    """The same by §7.F.4.a, which counts the options held on the valuation date as bought then."""
    return max(spent_with_interest + (options_held * treasury_growth if year_began_earlier else 0.0), 0.0)


@formula(unit="yearly rate")
def option_payoff_rate(payoffs_are_prescribed: bool, prescribed_payoff: float, market_payoff: float) -> float:
    """What the options pay on 1 of fund, if this month ends on an anniversary."""
    return prescribed_payoff if payoffs_are_prescribed else market_payoff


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
def option_costs(
    previous_fund: float, deposits: float, charges: float, option_budget: float, options_held_today: float, month: int
) -> float:
    """A twelfth of the budget, on the opening funds with the month's premiums and charges.

    The options held on the valuation date are not among the starting assets, so the first month buys them.
    """
    return (previous_fund + deposits - charges) * (option_budget / 12) + (options_held_today if month == 1 else 0.0)


@formula(unit="dollars")
def option_payoffs(covered: float, invested: float, option_payoff_rate: float, anniversary: bool) -> float:
    """The options pay the credit above the floor. The company pays the floor and any guarantee itself."""
    return covered * invested * option_payoff_rate if anniversary else 0.0
