"""Raising cash (VM-20 §7.E.2): what must be sold, and in which order. What sales do not raise is borrowed."""

import math

from pbr.arrays import Floats, Ints
from pbr.assets.kernel import arrays_kernel as a
from pbr.assets.kernel.arrays_kernel import Buying, Held, Index, Lanes, Starting
from pbr.assets.kernel.income_kernel import count_par
from pbr.assets.kernel.prices_kernel import (
    add_cohort,
    owns,
    price_bought,
    price_rung,
    price_saleable,
    price_starting,
    unmatured,
)
from pbr.jit import inline, step

EVERYTHING = -math.inf
"""In place of a limit on borrowing: all is sold, whatever the cash."""


@step
def raise_cash(
    lanes: Lanes,
    width: Index,
    tile: Index,
    now: int,
    starting: Starting,
    buying: Buying,
    held: Held,
    sell_first: Ints | None,
    limit: float,
) -> None:
    """Sell until the debt is at most `limit` times the market value of what is left.

    Selling x repays x of debt and lowers the limit by `limit` times x, whatever it is that is sold.
    """
    for s in range(width):
        lanes.wanted[s] = math.inf if limit == EVERYTHING else max(-lanes.cash[s], 0.0)
    if limit > 0:
        price_saleable(lanes, width, tile, now, starting, buying, held)
        for s in range(width):
            lanes.wanted[s] = max(lanes.wanted[s] - limit * lanes.market[s], 0.0) / (1 - limit)
    for s in range(width):
        lanes.settled[s] = lanes.cash[s] + lanes.wanted[s]

    if sell_first is not None:
        _sell_in_order(lanes, width, tile, now, starting, buying, held, sell_first)
    if _still_short(lanes, width):
        price_saleable(lanes, width, tile, now, starting, buying, held)
        _sell(lanes, width)
        for s in range(width):
            lanes.kept[s] *= 1 - lanes.sold[s]
            lanes.held[s] *= 1 - lanes.sold[s]
        _scale_stock(lanes, width, held)
    _fold_factor(lanes, width, now, buying, held)
    for s in range(width):
        lanes.excess[s] = max(-lanes.cash[s], 0.0) if lanes.wanted[s] > 0 else 0.0


@step
def _sell_in_order(
    lanes: Lanes, width: Index, tile: Index, now: int, starting: Starting, buying: Buying, held: Held, sell_first: Ints
) -> None:
    for choice in sell_first:
        if not _still_short(lanes, width):
            break
        if choice in (a.SHORTEST, a.LONGEST):
            _sell_by_maturity(lanes, width, now, starting, buying, held, choice == a.SHORTEST)
        elif choice == a.BONDS:
            _sell_starting_bonds(lanes, width, now, starting, held)
        elif choice == a.PURCHASED:
            _sell_bonds_bought(lanes, width, now, buying, held)
        elif choice == a.EQUITIES:
            _sell_equities(lanes, width, held)
        else:
            _sell_positions(lanes, width, tile, now, starting, held, choice - a.POSITIONS)


@inline
def _still_short(lanes: Lanes, width: Index) -> bool:
    short = False
    for s in range(width):
        short |= lanes.wanted[s] > 0
    return short


@step
def _sell(lanes: Lanes, width: Index) -> None:
    """Sell as much of what is on offer as is wanted."""
    for s in range(width):
        market = lanes.market[s]
        sold = min(lanes.wanted[s] / market, 1.0) if market > 0 else 0.0
        sold = 1.0 if lanes.wanted[s] == math.inf else sold
        gain = sold * (market - lanes.statement[s])
        lanes.gains[s] += gain
        lanes.earnings[s] += gain
        lanes.cash[s] = lanes.settled[s] if 0 < sold < 1 else lanes.cash[s] + sold * market
        lanes.wanted[s] = 0.0 if 0 < sold < 1 else max(lanes.wanted[s] - sold * market, 0.0)
        lanes.sold[s] = sold


@step
def _sell_by_maturity(
    lanes: Lanes, width: Index, now: int, starting: Starting, buying: Buying, held: Held, shortest: bool
) -> None:
    """Plain bonds, starting or bought, by projection year of final maturity; within a year, the same share of each."""
    nearest = now // 12
    farthest = max(len(held.rungs) - 1, nearest + buying.terms[-1] // 12)
    for place in range(farthest - nearest + 1):
        rung = nearest + place if shortest else farthest - place
        has_starting = rung < len(held.rungs) and starting.bonds[rung, a.BOOK, now] > 0
        for s in range(width):
            lanes.old[s] = lanes.new[s] = lanes.second[s] = lanes.third[s] = 0.0
        if has_starting:
            price_rung(lanes, width, now, starting.lots, starting.first_lots[rung], starting.first_lots[rung + 1], 0.0)
            for s in range(width):
                lanes.old[s] = held.rungs[rung, s] * lanes.first[s]
                lanes.second[s] = held.rungs[rung, s] * starting.bonds[rung, a.BOOK, now]
        for leg in range(len(buying.terms)):
            year = _cohort_on(width, now, rung, leg, buying.terms[leg], held.cohorts)
            if year >= 0:
                add_cohort(lanes, width, now, leg, year, buying.terms[leg], buying.spreads, held.cohorts, 0.0)
                for s in range(width):
                    lanes.third[s] += held.cohorts[leg, year, 0, s]
        for s in range(width):
            lanes.market[s] = lanes.kept[s] * lanes.old[s] + lanes.held[s] * lanes.new[s]
            lanes.statement[s] = lanes.kept[s] * lanes.second[s] + lanes.held[s] * lanes.third[s]
        _sell(lanes, width)
        if has_starting:
            for s in range(width):
                lanes.book[s] -= lanes.sold[s] * lanes.second[s]
                held.rungs[rung, s] *= 1 - lanes.sold[s]
        for leg in range(len(buying.terms)):
            year = _cohort_on(width, now, rung, leg, buying.terms[leg], held.cohorts)
            if year >= 0:
                _scale_cohort(lanes, width, now, leg, year, held)
        if not _still_short(lanes, width):
            break
    count_par(lanes, width, held)


@step
def _cohort_on(width: Index, now: int, rung: int, leg: int, term: int, cohorts: Floats) -> int:
    """The cohort of a leg that matures in the rung's year, or -1 if no lane has any."""
    first, last = unmatured(now, term)
    year = rung + 1 - term // 12
    if not first <= year < last:
        return -1
    return year if owns(cohorts, width, leg, year) else -1


@inline
def _scale_cohort(lanes: Lanes, width: Index, now: int, leg: int, year: int, held: Held) -> None:
    for part in range(2):
        for purchase in range(max(12 * year - 11, 0), min(12 * year + 1, now)):
            for s in range(width):
                held.bought[leg, purchase, part, s] *= 1 - lanes.sold[s]
        for s in range(width):
            held.totals[leg, part, s] -= lanes.sold[s] * held.cohorts[leg, year, part, s]
            held.cohorts[leg, year, part, s] *= 1 - lanes.sold[s]


@step
def _sell_starting_bonds(lanes: Lanes, width: Index, now: int, starting: Starting, held: Held) -> None:
    price_starting(lanes, width, now, starting, held, 0.0)
    for s in range(width):
        lanes.second[s] = 0.0
    for rung in range(len(held.rungs)):
        for s in range(width):
            lanes.second[s] += held.rungs[rung, s] * starting.bonds[rung, a.BOOK, now]
    _sell_starting(lanes, width)
    for rung in range(len(held.rungs)):
        for s in range(width):
            held.rungs[rung, s] *= 1 - lanes.sold[s]


@inline
def _sell_positions(
    lanes: Lanes, width: Index, tile: Index, now: int, starting: Starting, held: Held, kind: int
) -> None:
    for s in range(width):
        lanes.old[s] = held.positions[kind, s] * starting.positions[kind, a.MARKET, now, tile + s]
        lanes.second[s] = held.positions[kind, s] * starting.positions[kind, a.STATEMENT, now, tile + s]
    _sell_starting(lanes, width)
    for s in range(width):
        held.positions[kind, s] *= 1 - lanes.sold[s]


@step
def _sell_starting(lanes: Lanes, width: Index) -> None:
    """Fixed income whose market value is `old` and whose statement value is `second`."""
    for s in range(width):
        lanes.market[s], lanes.statement[s] = lanes.kept[s] * lanes.old[s], lanes.kept[s] * lanes.second[s]
    _sell(lanes, width)
    for s in range(width):
        lanes.book[s] -= lanes.sold[s] * lanes.second[s]


@inline
def _sell_bonds_bought(lanes: Lanes, width: Index, now: int, buying: Buying, held: Held) -> None:
    price_bought(lanes, width, now, buying, held, 0.0)
    for s in range(width):
        lanes.market[s], lanes.statement[s] = lanes.held[s] * lanes.new[s], lanes.held[s] * lanes.par[s]
    _sell(lanes, width)
    for s in range(width):
        lanes.held[s] *= 1 - lanes.sold[s]


@inline
def _sell_equities(lanes: Lanes, width: Index, held: Held) -> None:
    for s in range(width):
        lanes.market[s] = lanes.statement[s] = lanes.kept[s] * lanes.equity[s] + lanes.stock[s]
    _sell(lanes, width)
    for s in range(width):
        lanes.equity[s] *= 1 - lanes.sold[s]
        lanes.equity_left[s] *= 1 - lanes.sold[s]
    _scale_stock(lanes, width, held)


@inline
def _scale_stock(lanes: Lanes, width: Index, held: Held) -> None:
    for s in range(width):
        lanes.stock[s] *= 1 - lanes.sold[s]
    for fund in range(len(held.units)):
        for s in range(width):
            held.units[fund, s] *= 1 - lanes.sold[s]


@inline
def _fold_factor(lanes: Lanes, width: Index, now: int, buying: Buying, held: Held) -> None:
    """Move `held` into the holdings before it underflows."""
    for s in range(width):
        factor = lanes.held[s]
        if factor < 1e-6:
            for leg in range(len(buying.terms)):
                for part in range(2):
                    for purchase in range(max(now - buying.terms[leg], 0), now):
                        held.bought[leg, purchase, part, s] *= factor
                    for year in range(held.cohorts.shape[1]):
                        held.cohorts[leg, year, part, s] *= factor
                    held.totals[leg, part, s] *= factor
            lanes.par[s] *= factor
            lanes.held[s] = 1.0
