"""The month of one indexed account. `copies` gives each account of a plan these formulas, under names of its own.

`segments` holds twelve balances, the newest first. A segment opens on a monthiversary, after the deduction. Its credit
is known twelve months later, at the month's end, and is added on the monthiversary that follows at once.
"""

import numpy as np

from pbr.arrays import Floats, Money
from pbr.compiler.definitions import supplied
from pbr.products.contracts import by_month_and_scenario, by_policy, by_policy_year, formula
from pbr.products.universal.features.indexed_accounts.opening import Opening
from pbr.products.universal.indexed import terms
from pbr.products.universal.indexed.keys import SEGMENTS

Segments = tuple[float, ...]


@by_policy(unit="share")
def allocation(account: Opening) -> Floats:
    """Its share of each premium."""
    return account.holding.allocation


@by_policy(unit="dollars", size=SEGMENTS)
def opening_segments(account: Opening) -> Money:
    """On the valuation date."""
    return account.brought_forward(account.holding.segments)


@by_policy(unit="dollars")
def opening_index_credit(account: Opening) -> Money:
    """On a segment that matures in the days after the valuation date."""
    rate = account.holding.terms.least_credit + account.option_values
    return account.maturing * (account.holding.segments * rate)[:, -1]


@by_policy(unit="dollars")
def opening_hedged(account: Opening) -> Money:
    """The open segments of all the policies of the row."""
    return account.count * account.open_segments.sum(axis=1)


@by_policy(unit="dollars")
def options_held_today(account: Opening) -> Money:
    """What the options behind those segments are worth on the valuation date."""
    return account.count * (account.open_segments * account.option_values).sum(axis=1)


@supplied("look-up", unit="share", index="opening_month")
def gain_so_far(account: Opening) -> Floats:
    """What the index had gained by the valuation date, for the segment that matures at this month's end."""
    return np.pad(account.by_month_of_maturity(account.holding.gains, 0.0), ((0, 0), (0, 1)))


@supplied("look-up", unit="share", index="opening_month")
def option_value_today(account: Opening) -> Floats:
    """What its options were then worth, on 1 of the segment."""
    return np.pad(account.by_month_of_maturity(account.option_values, 0.0), ((0, 0), (0, 1)))


@supplied("look-up", unit="share", index="segment_year")
def cap(account: Opening) -> Floats:
    """Of the segment that matures at this month's end, as are the next five."""
    return account.terms.cap


@supplied("look-up", unit="share", index="segment_year")
def floor(account: Opening) -> Floats:
    """The least credit, before the multiplier."""
    return account.terms.floor


@supplied("look-up", unit="factor", index="segment_year")
def participation(account: Opening) -> Floats:
    """Multiplies the index's gain."""
    return account.terms.participation


@supplied("look-up", unit="share", index="segment_year")
def spread(account: Opening) -> Floats:
    """Taken from the gain, after participation."""
    return account.terms.spread


@supplied("look-up", unit="factor", index="segment_year")
def multiplier(account: Opening) -> Floats:
    """Multiplies the credit, after the cap and the floor."""
    return account.terms.multiplier


@supplied("look-up", unit="share", index="segment_year")
def spent_on_options(account: Opening) -> Floats:
    """The option budget when the maturing segment opened."""
    return account.terms.option_budget


@by_policy_year(unit="share")
def option_budget(account: Opening) -> Floats:
    """What the options for a new segment cost."""
    return account.terms.option_budget


@by_policy_year(unit="yearly rate")
def asset_charge_rate(account: Opening) -> Floats:
    """On the account's balance."""
    return account.terms.asset_charge


@by_policy_year(unit="yearly rate")
def expected_rate(account: Opening) -> Floats:
    """What the account is worth to its owner: the floor and the option budget, less the asset charge."""
    return account.terms.least_credit + account.terms.option_budget - account.terms.asset_charge


@by_month_and_scenario(unit="factor")
def index_growth(account: Opening) -> Floats:
    """Over the last twelve months, or since the projection began."""
    return terms.index_growth(account.stated.fund, account.stated.dividend_yield, account.economy)


@formula(unit="dollars")
def opening_running(opening_segments: Segments) -> float:
    """All the segments but the one that is about to mature."""
    return sum(opening_segments[:-1])


@formula(unit="dollars")
def matured(previous_segments: Segments, previous_index_credit: float) -> float:
    """The segment that closes on this monthiversary, with its credit."""
    return previous_segments[-1] + previous_index_credit


@formula(unit="dollars")
def asset_charge(previous_running: float, matured: float, asset_charge_rate: float) -> float:
    """A month's charge on the balance at its start."""
    return (previous_running + matured) * (asset_charge_rate / 12)


@formula(unit="dollars")
def swept(allocation: float, to_allocate: float, matured: float, reallocating: bool) -> float:
    """What would open a new segment if nothing were taken from it."""
    return allocation * to_allocate + (0.0 if reallocating else matured)


@formula(unit="dollars")
def segments_before_deduction(swept: float, previous_segments: Segments) -> Segments:
    """The newest first."""
    return (swept, *previous_segments[:-1])


@formula(unit="dollars")
def segments(segments_before_deduction: Segments, shares_left: Segments) -> Segments:
    """What the month's deductions leave of each. A segment earns nothing until it matures."""
    return tuple(amount * share for amount, share in zip(segments_before_deduction, shares_left, strict=True))


@formula(unit="dollars")
def running(segments: Segments) -> float:
    """The segments that outlast this month."""
    return sum(segments[:-1])


@formula(unit="dollars")
def balance(running: float, segments: Segments) -> float:
    """One policy's balance in the account."""
    return running + segments[-1]


@formula(unit="dollars")
def expected_credit(balance: float, expected_rate: float) -> float:
    """For a year."""
    return balance * expected_rate


@formula(unit="share")
def index_gain(index_growth: float, gain_so_far: float) -> float:
    """Over the life of the segment that matures at this month's end."""
    return index_growth * (1 + gain_so_far) - 1


@formula(unit="share")
def market_payoff(
    index_gain: float, participation: float, spread: float, floor: float, cap: float, multiplier: float
) -> float:
    """That segment's credit above its floor, by the contract."""
    return multiplier * (min(max(participation * index_gain - spread, floor), cap) - floor)


@formula(unit="share")
def prescribed_payoff(
    open_on_valuation_date: bool, option_value_today: float, spent_on_options: float, prescribed_return: float
) -> float:
    """The same by VM-20 §7.F.4.a: what was spent on its options, accumulated."""
    return (option_value_today if open_on_valuation_date else spent_on_options) * prescribed_return


@formula(unit="share")
def payoff_rate(payoffs_are_prescribed: bool, prescribed_payoff: float, market_payoff: float) -> float:
    """What the options pay on 1 of that segment."""
    return prescribed_payoff if payoffs_are_prescribed else market_payoff


@formula(unit="dollars")
def index_credit(segments: Segments, multiplier: float, floor: float, payoff_rate: float) -> float:
    """On what is left of that segment. It joins the fund at the next month's start."""
    return segments[-1] * (multiplier * floor + payoff_rate)


@formula(unit="dollars")
def credit_by_date(starts_on_a_sweep: bool, index_credit: float) -> float:
    """What a later in-force shows of it: all, if the valuation date falls just after the monthiversary."""
    return 0.0 if starts_on_a_sweep else index_credit


@formula(unit="dollars")
def hedged(covered: float, balance: float, policies: float, segments: Segments) -> float:
    """The segments for which options are still held at the month's end, with those of policies that have just ended."""
    return covered * balance - policies * segments[-1]


@formula(unit="dollars")
def options_bought(covered: float, balance: float, previous_hedged: float, option_budget: float) -> float:
    """For the new segments. Options that deductions and terminations have freed are sold at their cost."""
    return (covered * balance - previous_hedged) * option_budget


@formula(unit="dollars")
def options_paid(policies_credited: float, segments: Segments, payoff_rate: float) -> float:
    """The credit above the floor. The company pays the floor itself."""
    return policies_credited * segments[-1] * payoff_rate
