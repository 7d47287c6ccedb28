"""Paid-up additions that dividends buy, and the dividends that additions earn.

The policy's schedules hold the additions of the valuation date. These formulas add those that are bought later.
"""

import numpy as np

from pbr.arrays import Floats, Mask, Money
from pbr.formulaic.schedules import addition_prices, addition_values
from pbr.law.life import standard
from pbr.products.contracts import by_policy, by_policy_year, formula, of_plan
from pbr.products.traditional.dividends import buying_additions
from pbr.projection.traditional.inputs import TraditionalBlock


def _holders(block: TraditionalBlock) -> Mask:
    return buying_additions(block.policies) | (block.policies.paid_up_additions > 0)


def _values(block: TraditionalBlock) -> Floats:
    values = np.zeros(block.needed.shape)
    if len(rows := np.flatnonzero(_holders(block))):
        legal = standard(block.plan, block.policies, block.law)
        values[rows] = addition_values(block.plan, block.policies, legal, rows)
    return values


@by_policy(unit="flag")
def buys_additions(block: TraditionalBlock) -> Mask:
    """By its `dividend_option`."""
    return buying_additions(block.policies)


@by_policy(unit="dollars")
def opening_paid_up_additions(block: TraditionalBlock) -> Money:
    """Their face amount on the valuation date."""
    return block.policies.paid_up_additions


@by_policy_year(unit="factor")
def addition_value_at_year_start(block: TraditionalBlock) -> Floats:
    """The cash value of 1 of additions, at the start of the policy year."""
    return np.pad(block.once(_values)[:, :-1], ((0, 0), (1, 0)))


@by_policy_year(unit="factor")
def addition_value_at_year_end(block: TraditionalBlock) -> Floats:
    """The same at its end."""
    return block.once(_values)


@by_policy_year(unit="factor")
def addition_price(block: TraditionalBlock) -> Floats:
    """What 1 of additions costs at the end of the policy year."""
    buying = block.needed & buying_additions(block.policies)[:, None]
    return addition_prices(block.plan, block.policies, block.years, block.once(_values), buying)


@by_policy_year(unit="share")
def additions_scale(block: TraditionalBlock) -> Floats:
    """The dividend on 1 of additions, by `dividends.additions_scale`."""
    dividends = block.assumptions.dividends
    if dividends is None or dividends.additions_scale is None:
        return np.zeros(block.needed.shape)
    return dividends.additions_scale.by_year(block.policies, block.needed & _holders(block)[:, None]) / 1000


@of_plan(unit="flag")
def additions_participate(block: TraditionalBlock) -> bool:
    """`dividends.on_additions`."""
    return block.assumptions.dividends is None or block.assumptions.dividends.on_additions


@formula(unit="factor")
def addition_value(addition_value_at_year_start: float, addition_value_at_year_end: float, month_of_year: int) -> float:
    """The cash value of 1 of additions at the month's end. It is linear between anniversaries."""
    rise = addition_value_at_year_end - addition_value_at_year_start
    return addition_value_at_year_start + rise * month_of_year / 12


@formula(unit="dollars")
def additions_since_valuation(previous_paid_up_additions: float, opening_paid_up_additions: float) -> float:
    """The face amount that was bought in earlier months of the projection."""
    return previous_paid_up_additions - opening_paid_up_additions


@formula(unit="dollars")
def death_benefit(standard: float, additions_since_valuation: float) -> float:
    """With the additions that were bought before this month."""
    return standard + additions_since_valuation


@formula(unit="dollars")
def scheduled_value(standard: float, additions_since_valuation: float, addition_value: float) -> float:
    """The cash value before any endowment or dividend that is now due."""
    return standard + additions_since_valuation * addition_value


@formula(unit="dollars")
def participating_value(
    standard: float, additions_participate: bool, previous_paid_up_additions: float, addition_value: float
) -> float:
    """Less that of the additions, if they earn no dividends."""
    return standard if additions_participate else max(standard - previous_paid_up_additions * addition_value, 0.0)


@formula(unit="dollars")
def dividend(standard: float, previous_paid_up_additions: float, additions_scale: float, anniversary: bool) -> float:
    """With the scale dividend on the additions."""
    return standard + (previous_paid_up_additions * additions_scale if anniversary else 0.0)


@formula(unit="dollars")
def dividend_to_additions(dividend: float, buys_additions: bool, anniversary: bool) -> float:
    """The single premium that one policy's dividend pays."""
    return dividend if anniversary and buys_additions else 0.0


@formula(unit="dollars")
def additions_bought(dividend_to_additions: float, addition_price: float, anniversary: bool) -> float:
    """The face amount that it buys."""
    return dividend_to_additions / addition_price if anniversary else 0.0


@formula(unit="dollars")
def paid_up_additions(previous_paid_up_additions: float, additions_bought: float) -> float:
    """One policy's face amount of additions, at the month's end."""
    return previous_paid_up_additions + additions_bought


@formula(unit="dollars")
def maturity_benefit(
    standard: float, paid_up_additions: float, opening_paid_up_additions: float, last_month: bool
) -> float:
    """The additions mature with the policy."""
    return standard + (paid_up_additions - opening_paid_up_additions if last_month else 0.0)


@formula(unit="dollars")
def cash_value(standard: float, additions_bought: float, addition_value: float, last_month: bool) -> float:
    """With the additions that have just been bought."""
    return standard if last_month else standard + additions_bought * addition_value


@formula(unit="dollars")
def dividends_to_additions(survivors: float, dividend_to_additions: float) -> float:
    """Expected."""
    return survivors * dividend_to_additions


@formula(unit="dollars")
def dividends(survivors: float, dividend: float, dividend_to_additions: float) -> float:
    """Expected, but for those that buy additions, which pay out nothing now."""
    return survivors * (dividend - dividend_to_additions)
