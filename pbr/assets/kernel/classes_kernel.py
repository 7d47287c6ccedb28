"""Each class of assets by itself, for replay and reports. A projection that does not ask for it never comes here."""

from pbr.arrays import Floats
from pbr.assets.curve_kernel import graded
from pbr.assets.kernel import arrays_kernel as a
from pbr.assets.kernel.arrays_kernel import Buying, Held, Index, Lanes, Rules, Starting
from pbr.assets.kernel.prices_kernel import SHIFT, par_durations, price_bought, price_starting
from pbr.jit import step


@step
def record_prices(
    lanes: Lanes, width: Index, tile: Index, now: int, starting: Starting, buying: Buying, held: Held, into: Floats
) -> None:
    """The plain bonds' market values and durations, after this month's sales and before its purchases."""
    for shift in (0.0, -SHIFT, SHIFT):
        measure, weight = (a.MARKET, 1.0) if shift == 0 else (a.DOLLAR_DURATION, -0.5 / shift)
        price_starting(lanes, width, now, starting, held, shift)
        price_bought(lanes, width, now, buying, held, shift)
        for s in range(width):
            into[a.BONDS, measure, now, tile + s] += weight * lanes.kept[s] * lanes.old[s]
            into[a.PURCHASED, measure, now, tile + s] += weight * lanes.held[s] * lanes.new[s]


@step
def record_holdings(
    lanes: Lanes,
    width: Index,
    tile: Index,
    now: int,
    starting: Starting,
    buying: Buying,
    held: Held,
    rules: Rules,
    into: Floats,
) -> None:
    """The balances after this month's purchases, and the flows that those holdings will have in the next month."""
    later = min(now + 1, into.shape[2] - 1)
    for leg in range(len(buying.terms)):
        par_durations(lanes, width, now, leg, buying)
        for s in range(width):
            own, factor = into[a.PURCHASED, :, now, tile + s], lanes.held[s]
            par, coupon, bought = held.totals[leg, 0, s], held.totals[leg, 1, s], held.bought[leg, now, 0, s]
            own[a.STATEMENT] += factor * par
            own[a.MARKET] += factor * bought
            own[a.DOLLAR_DURATION] += factor * bought * lanes.first[s]
            own[a.EARNED] += factor * (coupon - buying.costs[leg, graded(now)] * par)

    for s in range(width):
        scenario = tile + s
        own = into[a.BONDS, :, now, scenario]
        for rung in range(len(held.rungs)):
            factor, bonds = lanes.kept[s] * held.rungs[rung, s], starting.bonds[rung]
            earned = bonds[a.CASH, now] - bonds[a.COSTS, now] + bonds[a.BOOK, later] - bonds[a.BOOK, now]
            own[a.STATEMENT] += factor * bonds[a.BOOK, now]
            own[a.EARNED] += factor * earned

        own, value, grown = into[a.EQUITIES, :, now, scenario], lanes.kept[s] * lanes.equity[s] + lanes.stock[s], 0.0
        if len(starting.equities):
            grown = lanes.kept[s] * lanes.equity_left[s] * starting.equities[later, scenario]
        for fund in range(len(held.units)):
            grown += held.units[fund, s] * buying.wealth[fund, later, scenario]
        own[a.STATEMENT] = own[a.MARKET] = value
        own[a.EARNED] = grown - value * (1 + rules.equity_expense)

        for kind in range(len(held.positions)):
            factor = lanes.kept[s] * held.positions[kind, s]
            _of_positions(starting.positions, kind, factor, now, later, scenario, into, a.POSITIONS + kind)
        closed = now == later and (rules.sells_out or rules.repays)
        if len(starting.derivatives) and not closed:
            _of_positions(starting.derivatives, 0, 1.0, now, later, scenario, into, a.DERIVATIVES)


@step
def _of_positions(
    paths: Floats, kind: int, factor: float, now: int, later: int, scenario: Index, into: Floats, row: int
) -> None:
    for measure in range(a.MEASURES):
        into[row, measure, now, scenario] = factor * paths[kind, measure, now, scenario]
    growth = paths[kind, a.STATEMENT, later, scenario] - paths[kind, a.STATEMENT, now, scenario]
    into[row, a.EARNED, now, scenario] += factor * growth
