"""The asset projection of one segment, month by month, on many scenarios at once.

Cash is invested or raised once a month, at its end, for that month's benefits and the next one's opening flows. Most
sales take the same share of every asset, so holdings are kept unscaled, and a factor for each scenario says how much
of them is still held.
"""

import math

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.assets.curve_kernel import MATURITIES
from pbr.assets.kernel import arrays_kernel as a
from pbr.assets.kernel import income_kernel as income
from pbr.assets.kernel.arrays_kernel import TILE, Buying, Held, Index, Lanes, Rules, Starting
from pbr.assets.kernel.classes_kernel import record_holdings, record_prices
from pbr.assets.kernel.purchases_kernel import buy_bonds, buy_equities, steer
from pbr.assets.kernel.sales_kernel import EVERYTHING, raise_cash
from pbr.jit import inline, kernel, step


@kernel
def project(
    assets: Floats,
    opening: Floats,
    closing: Floats,
    taxable: Floats,
    treasury: Floats,
    starting: Starting,
    buying: Buying,
    rules: Rules,
    sell_first: Ints | None,
    tilts: Floats | None,
    steers: bool,
    by_class: Floats,
    out: Floats,
    scratch: np.ndarray,
) -> None:
    """Fill `out` from each scenario's starting `assets` and the net cash at the `opening` and `closing` of each month.

    `taxable` is each year's income before that on assets. `tilts` are found if it `steers`, and else followed.
    `taxable` and `by_class` may have no rows. `scratch` has an empty record of `LANES` for each tile. The code for an
    argument that is None is never compiled.
    """
    months = len(closing)
    for first in range(0, len(assets), TILE):
        tile, width = np.uint64(first), np.uint64(min(TILE, len(assets) - first))
        lanes, held, new_costs = scratch[first // TILE], _nothing_bought(int(width), months, starting, buying), 0.0
        _start(lanes, width, tile, assets, opening, starting)

        for now in range(months + 1):
            for maturity in range(len(MATURITIES)):
                for s in range(width):
                    lanes.curve[maturity, s] = treasury[now, maturity, tile + s]

            if now > 0:
                income.from_bonds_bought(lanes, width, now, buying, held)
                income.from_fixed_income(lanes, width, tile, now, starting, held, rules, new_costs)
                for s in range(width):
                    lanes.cash[s] += lanes.third[s] + closing[now - 1, tile + s]
                    lanes.cash[s] += opening[now, tile + s] if now < months else 0.0
                income.from_equities(lanes, width, tile, now, starting, buying, held, rules)
                income.from_derivatives(lanes, width, tile, now, starting)
                income.count_par(lanes, width, held)
                _pay_tax(lanes, width, tile, now, taxable, rules, out)

                limit = rules.borrowing_limit
                if now == months and (rules.sells_out or rules.repays):
                    limit = EVERYTHING if rules.sells_out else 0.0
                    _close_derivatives(lanes, width, tile, now, starting)
                if _must_sell(lanes, width, limit):
                    raise_cash(lanes, width, tile, now, starting, buying, held, sell_first, limit)
                for s in range(width):
                    out[a.INCOME, now - 1, tile + s] = lanes.income[s]
                for s in range(width):
                    out[a.GAINS, now - 1, tile + s] = lanes.gains[s]
                for s in range(width):
                    out[a.BOOK_YIELD, now - 1, tile + s] = lanes.book_yield[s]

            buy_equities(lanes, width, tile, now, buying, held)
            if tilts is not None:
                if steers:
                    steer(lanes, width, tile, now, starting, buying, held)
                    for s in range(width):
                        tilts[now, tile + s] = lanes.tilt[s]
                for s in range(width):
                    lanes.tilt[s] = tilts[now, tile + s]
            if len(by_class):
                record_prices(lanes, width, tile, now, starting, buying, held, by_class)
            new_costs = buy_bonds(lanes, width, now, buying, held)
            if len(by_class):
                record_holdings(lanes, width, tile, now, starting, buying, held, rules, by_class)

            for s in range(width):
                saleable = lanes.kept[s] * (lanes.book[s] + lanes.equity[s]) + lanes.held[s] * lanes.par[s]
                statement = saleable - lanes.debt[s] + lanes.stock[s] + lanes.hedged[s]
                out[a.ASSETS, now, tile + s] = statement - (opening[now, tile + s] if now < months else 0.0)
                out[a.DEBT, now, tile + s] = lanes.debt[s]


@inline
def _nothing_bought(width: int, months: int, starting: Starting, buying: Buying) -> Held:
    legs = len(buying.terms)
    return Held(
        np.ones((len(starting.bonds), width)),
        np.ones((len(starting.positions), width)),
        np.zeros((legs, months + 1, 2, width)),
        np.zeros((legs, months // 12 + 2, 2, width)),
        np.zeros((legs, 2, width)),
        np.zeros((len(buying.wealth), width)),
    )


@step
def _start(lanes: Lanes, width: Index, tile: Index, assets: Floats, opening: Floats, starting: Starting) -> None:
    """Derivatives are held in full (VM-20 §7.D.4.d), and then the same share of every other asset."""
    for s in range(width):
        lanes.held[s] = lanes.peak[s] = lanes.equity_left[s] = 1.0
        for rung in range(len(starting.bonds)):
            lanes.book[s] += starting.bonds[rung, a.BOOK, 0]
        for kind in range(len(starting.positions)):
            lanes.book[s] += starting.positions[kind, a.STATEMENT, 0, tile + s]
        lanes.equity[s] = starting.equities[0, tile + s] if len(starting.equities) else 0.0
        lanes.hedged[s] = starting.derivatives[0, a.STATEMENT, 0, tile + s] if len(starting.derivatives) else 0.0
        amount = assets[tile + s] - lanes.hedged[s]
        lanes.kept[s] = min(max(amount, 0.0) / starting.value, 1.0) if starting.value > 0 else 0.0
        lanes.cash[s] = amount - lanes.kept[s] * starting.value + opening[0, tile + s]
        lanes.excess[s] = max(-amount - opening[0, tile + s], 0.0)


@inline
def _pay_tax(lanes: Lanes, width: Index, tile: Index, now: int, taxable: Floats, rules: Rules, out: Floats) -> None:
    """At a year's end. Gains on that month's sales are taxed with the next year."""
    for s in range(width):
        lanes.earnings[s] += lanes.income[s]
        lanes.gains[s] = 0.0
    if len(taxable) and now % 12 == 0:
        for s in range(width):
            out[a.TAX, now - 1, tile + s] = rules.tax_rate * (lanes.earnings[s] + taxable[now // 12 - 1, tile + s])
            lanes.cash[s] -= out[a.TAX, now - 1, tile + s]
            lanes.earnings[s] = 0.0


@inline
def _close_derivatives(lanes: Lanes, width: Index, tile: Index, now: int, starting: Starting) -> None:
    if len(starting.derivatives):
        for s in range(width):
            market = starting.derivatives[0, a.MARKET, now, tile + s]
            lanes.cash[s] += market
            lanes.gains[s] += market - lanes.hedged[s]
            lanes.hedged[s] = 0.0


@inline
def _must_sell(lanes: Lanes, width: Index, limit: float) -> bool:
    """Whether any lane is short and has something left. If none has, all that is borrowed is past the limit."""
    short = False
    for s in range(width):
        short |= (lanes.cash[s] < 0) & (lanes.kept[s] + lanes.par[s] + lanes.stock[s] > 0)
        lanes.excess[s] = max(-lanes.cash[s], 0.0)
    return limit == EVERYTHING or (short and limit < math.inf)
