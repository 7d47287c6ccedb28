"""Market values: bonds are priced a year's worth at a time, at the par yield for their term plus their spread."""

import numpy as np

from pbr.arrays import Floats
from pbr.assets.curve_kernel import graded, on_curve
from pbr.assets.kernel import arrays_kernel as a
from pbr.assets.kernel.arrays_kernel import Buying, Held, Index, Lanes, Starting
from pbr.jit import inline, step

SERIES = tuple(float(term) for term in np.cumprod([(1 / 6 - k) / (k + 1) for k in range(14)]))
SHIFT = 1e-4
"""Durations are measured by moving the whole curve this far each way."""


@inline
def monthly_rate(par_yield: float) -> float:
    """(1 + y/2)^(1/6) - 1 by its binomial series, which unlike a power compiles to vector instructions."""
    c, x = SERIES, par_yield / 2
    x2 = x * x
    x4 = x2 * x2  # grouped by powers, so that the terms do not wait for one another
    low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2 + ((c[4] + c[5] * x) + (c[6] + c[7] * x) * x2) * x4
    high = (c[8] + c[9] * x) + (c[10] + c[11] * x) * x2 + (c[12] + c[13] * x) * x4
    return (low + high * (x4 * x4)) * x


@inline
def price(par: float, coupon: float, par_yield: float, months: int) -> float:
    """Par, plus the present value of the coupon's excess over the market's."""
    rate = monthly_rate(par_yield)
    grown, power = 1.0, 1 + rate
    for bit in range(11):
        grown *= power if months >> bit & 1 else 1.0
        power *= power
    annuity = (grown - 1) / (grown * rate) if abs(rate) > 1e-7 else months * (1 - (months + 1) * rate / 2)
    return par + (coupon - rate * par) * annuity


@inline
def par_yields(lanes: Lanes, width: Index, months: int, spread: float) -> None:
    """Into `rates`: the Treasury's for a term, linear between the ten maturities, plus a spread."""
    below, weight = on_curve(months / 12)
    for s in range(width):
        lanes.rates[s] = (1 - weight) * lanes.curve[below, s] + weight * lanes.curve[below + 1, s] + spread


@inline
def new_yields(lanes: Lanes, width: Index, now: int, leg: int, buying: Buying) -> None:
    """Into `rates`: the yield of the bonds that a leg buys this month."""
    term = buying.terms[leg]
    par_yields(lanes, width, term, buying.spreads[leg, graded(now), min(term // 12, 30) - 1])


@step
def par_durations(lanes: Lanes, width: Index, now: int, leg: int, buying: Buying) -> None:
    """Into `first`: the duration of those bonds."""
    new_yields(lanes, width, now, leg, buying)
    for s in range(width):
        lanes.first[s] = 0.0
    for shift in (-SHIFT, SHIFT):
        for s in range(width):
            rate = lanes.rates[s]
            lanes.first[s] -= price(1.0, monthly_rate(rate), rate + shift, buying.terms[leg]) / (2 * shift)


@inline
def unmatured(now: int, term: int) -> tuple[int, int]:
    """The range of the cohorts of a leg that have bonds left, before this month's purchase.

    Cohort 0 is bought on the valuation date, and cohort n at the ends of the months of projection year n.
    """
    return (max(now - term + 1, 0) + 11) // 12, (now + 10) // 12 + 1


@step
def price_rung(lanes: Lanes, width: Index, now: int, lots: Floats, first: int, last: int, shift: float) -> None:
    """Into `first`: the value of a range of lots, were none of them sold."""
    for s in range(width):
        lanes.first[s] = 0.0
    for lot in range(first, last if now < len(lots) else 0):
        par, coupon, term = lots[now, lot, a.PAR], lots[now, lot, a.COUPON], int(lots[now, lot, a.TERM])
        if par > 0:
            par_yields(lanes, width, term, lots[now, lot, a.SPREAD] + shift)
            for s in range(width):
                lanes.first[s] += price(par, coupon, lanes.rates[s], term)


@step
def add_cohort(
    lanes: Lanes,
    width: Index,
    now: int,
    leg: int,
    year: int,
    months: int,
    spreads: Floats,
    cohorts: Floats,
    shift: float,
) -> None:
    """Add to `new` the value of the bonds of `months` that a leg bought in one year."""
    oldest = max(now - months + 1, 0)
    term = (max(12 * year - 11, oldest) + min(12 * year, now - 1)) // 2 + months - now
    par_yields(lanes, width, term, spreads[leg, graded(now), min(max((term + 6) // 12, 1), 30) - 1] + shift)
    for s in range(width):
        lanes.new[s] += price(cohorts[leg, year, 0, s], cohorts[leg, year, 1, s], lanes.rates[s], term)


@step
def price_starting(lanes: Lanes, width: Index, now: int, starting: Starting, held: Held, shift: float) -> None:
    """Into `old`: the starting plain bonds."""
    for s in range(width):
        lanes.old[s] = 0.0
    for rung in range(now // 12 if len(held.rungs) > 1 else 0, len(held.rungs)):
        price_rung(lanes, width, now, starting.lots, starting.first_lots[rung], starting.first_lots[rung + 1], shift)
        for s in range(width):
            lanes.old[s] += held.rungs[rung, s] * lanes.first[s]


@step
def price_bought(lanes: Lanes, width: Index, now: int, buying: Buying, held: Held, shift: float) -> None:
    """Into `new`: the bonds bought before this month."""
    for s in range(width):
        lanes.new[s] = 0.0
    for leg in range(len(buying.terms)):
        first, last = unmatured(now, buying.terms[leg])
        for year in range(first, last):
            if owns(held.cohorts, width, leg, year):
                add_cohort(lanes, width, now, leg, year, buying.terms[leg], buying.spreads, held.cohorts, shift)


@inline
def owns(cohorts: Floats, width: Index, leg: int, year: int) -> bool:
    found = False
    for s in range(width):
        if cohorts[leg, year, 0, s] != 0 or cohorts[leg, year, 1, s] != 0:
            found = True
            break
    return found


@step
def price_saleable(
    lanes: Lanes, width: Index, tile: Index, now: int, starting: Starting, buying: Buying, held: Held
) -> None:
    """Into `market` and `statement`: everything but the derivatives."""
    price_starting(lanes, width, now, starting, held, 0.0)
    price_bought(lanes, width, now, buying, held, 0.0)
    for kind in range(len(starting.positions)):
        for s in range(width):
            lanes.old[s] += held.positions[kind, s] * starting.positions[kind, a.MARKET, now, tile + s]
    for s in range(width):
        kept, equity, stock = lanes.kept[s], lanes.equity[s], lanes.stock[s]
        lanes.market[s] = kept * (lanes.old[s] + equity) + lanes.held[s] * lanes.new[s] + stock
        lanes.statement[s] = kept * (lanes.book[s] + equity) + lanes.held[s] * lanes.par[s] + stock
