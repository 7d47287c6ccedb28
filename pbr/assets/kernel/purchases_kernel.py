"""Investing spare cash (VM-20 §7.E.1): bonds at par, and equities."""

from pbr.assets.kernel import arrays_kernel as a
from pbr.assets.kernel.arrays_kernel import Buying, Held, Index, Lanes, Starting
from pbr.assets.kernel.prices_kernel import (
    SHIFT,
    graded,
    monthly_rate,
    new_yields,
    par_durations,
    price_bought,
    price_starting,
)
from pbr.jit import inline, step


@inline
def buy_equities(lanes: Lanes, width: Index, tile: Index, now: int, buying: Buying, held: Held) -> None:
    """Borrow what is still lacking, and leave in `cash` what is for bonds."""
    for s in range(width):
        lanes.debt[s] = max(-lanes.cash[s], 0.0)
        lanes.cash[s] = lanes.first[s] = max(lanes.cash[s], 0.0)
    for fund in range(len(held.units)):
        share = buying.fund_shares[now // 12, fund]
        for s in range(width):
            spent = share * lanes.first[s]
            held.units[fund, s] += spent / buying.wealth[fund, now, tile + s]
            lanes.stock[s] += spent
            lanes.cash[s] -= spent


@inline
def ends(buying: Buying, now: int) -> tuple[int, int]:
    """The shortest and the longest leg of this year's allocation."""
    shortest = longest = -1
    for leg in range(len(buying.terms)):
        if buying.shares[now // 12, leg] > 0:
            shortest, longest = leg if shortest < 0 else shortest, leg
    return shortest, longest


@step
def steer(lanes: Lanes, width: Index, tile: Index, now: int, starting: Starting, buying: Buying, held: Held) -> None:
    """Into `tilt`: what brings the fixed income nearest to its target duration, once the cash is spent.

    `second` gathers the dollar duration that would be lacking were the cash spent in the stated shares.
    """
    target = buying.durations[now // 12]
    for s in range(width):
        lanes.second[s] = target * lanes.cash[s]
    for shift in (0.0, -SHIFT, SHIFT):
        price_starting(lanes, width, now, starting, held, shift)
        price_bought(lanes, width, now, buying, held, shift)
        weight = target if shift == 0 else 0.5 / shift
        for s in range(width):
            lanes.second[s] += weight * (lanes.kept[s] * lanes.old[s] + lanes.held[s] * lanes.new[s])
    for kind in range(len(starting.positions)):
        own = starting.positions[kind]
        for s in range(width):
            lacking = target * own[a.MARKET, now, tile + s] - own[a.DOLLAR_DURATION, now, tile + s]
            lanes.second[s] += lanes.kept[s] * held.positions[kind, s] * lacking
    if len(starting.derivatives):
        for s in range(width):
            lanes.second[s] -= starting.derivatives[0, a.DOLLAR_DURATION, now, tile + s]

    shortest, longest = ends(buying, now)
    for s in range(width):
        lanes.third[s] = 0.0
    for leg in range(shortest, longest + 1):
        par_durations(lanes, width, now, leg, buying)
        for s in range(width):
            lanes.third[s] += buying.shares[now // 12, leg] * lanes.first[s]
            lanes.old[s] = lanes.first[s] if leg == shortest else lanes.old[s]
            lanes.new[s] = lanes.first[s]
    for s in range(width):
        stated, cash = lanes.third[s], lanes.cash[s]
        lacking = lanes.second[s] - cash * stated
        reach = lanes.new[s] - stated if lacking > 0 else stated - lanes.old[s]
        lanes.tilt[s] = max(min(lacking / (cash * reach + 1e-300), 1.0), -1.0) if reach > 0 else 0.0


@inline
def buy_bonds(lanes: Lanes, width: Index, now: int, buying: Buying, held: Held) -> float:
    """Returns the monthly costs on new money.

    Debt may not cost less than cash would earn (§7.E.2), so with a target duration it pays the most that a tilt gives.
    """
    steered, new_costs = len(buying.durations) > 0, 0.0
    shortest, longest = ends(buying, now)
    for s in range(width):
        lanes.cash[s] /= lanes.held[s]
        lanes.par[s] += lanes.cash[s]
        lanes.new_money[s], lanes.debt_rate[s], lanes.first[s] = 0.0, -1.0, lanes.cash[s]
    for leg in range(shortest, longest + 1):
        share = buying.shares[now // 12, leg]
        if share == 0:
            continue
        new_yields(lanes, width, now, leg, buying)
        new_costs += share * buying.costs[leg, graded(now)]
        for s in range(width):
            lanes.rates[s] = share * monthly_rate(lanes.rates[s])
            lanes.new_money[s] += lanes.rates[s]
        if steered:
            for s in range(width):
                tilt = lanes.tilt[s]
                moved = abs(tilt) if leg == (longest if tilt > 0 else shortest) else 0.0
                lanes.first[s] = lanes.cash[s] * (1 - abs(tilt) + moved / share)
                if leg in (shortest, longest):
                    lanes.debt_rate[s] = max(lanes.debt_rate[s], lanes.rates[s] / share)
        for part in range(2):
            for s in range(width):
                amount = lanes.first[s] * (share if part == 0 else lanes.rates[s])
                held.bought[leg, now, part, s] = amount
                held.cohorts[leg, (now + 11) // 12, part, s] += amount
                held.totals[leg, part, s] += amount
    for s in range(width):
        lanes.debt_rate[s] = max(lanes.debt_rate[s], lanes.new_money[s])
    return new_costs
