"""The asset projection of one segment, month by month, on many scenarios at once.

Cash is invested or raised once a month, at its end, for that month's benefits and the next one's opening flows. A sale
takes the same share of every asset, so holdings are kept unscaled, and one factor for each scenario says how much of
them is still held. Bonds pay their coupon monthly, at the rate equivalent to the semi-annual one.
"""

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.jit import inline, kernel

TILE = 64
MATURITIES = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0)
THIN = 0.05
"""Bonds under this share of the most yet held or owed are made up to it with new money, to give a book yield.

Were the yield to jump as the last bond is sold, credited rates that follow it might never settle.
"""
SERIES = tuple(float(term) for term in np.cumprod([(1 / 6 - k) / (k + 1) for k in range(14)]))

# starting[..., month]: the whole starting portfolio, were none of it sold
BOOK, CASH, COSTS, STARTING = range(4)
# lots[month, year of maturity, ...]: its principal still to be repaid after each month
PAR, COUPON, TERM, SPREAD, LOT = range(5)
# positions[..., month, scenario] and derivatives[...]: were none of them sold
STATEMENT, MARKET, RECEIPTS = range(3)
# rules[...]
AVAILABLE, SELLS, BORROWING_SPREAD, TAX_RATE, SELLS_OUT, REPAYS, EQUITY_EXPENSE, RULES = range(8)
# out[..., month, scenario]
ASSETS, INCOME, GAINS, BOOK_YIELD, DEBT, TAX, OUTPUTS = range(7)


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


@kernel
def _treasury(curve: Floats, months: int, spread: float, into: Floats) -> None:
    """The par yield for a term, linear between the ten maturities, plus a spread."""
    years, below = min(max(months / 12, MATURITIES[0]), MATURITIES[-1]), 0
    while years > MATURITIES[below + 1]:
        below += 1
    weight = (years - MATURITIES[below]) / (MATURITIES[below + 1] - MATURITIES[below])
    for s in range(len(into)):
        into[s] = (1 - weight) * curve[below, s] + weight * curve[below + 1, s] + spread


@kernel
def _market_values(
    now: int,
    curve: Floats,
    lots: Floats,
    terms: Ints,
    spreads: Floats,
    cohorts: Floats,
    old: Floats,
    new: Floats,
    rates: Floats,
) -> None:
    """Price the unscaled starting bonds into `old`, and the bonds bought into `new`, a year's worth at a time."""
    for s in range(len(rates)):
        old[s] = new[s] = 0.0
    for year in range(now // 12, lots.shape[1] if now < len(lots) else 0):
        par, coupon, term = lots[now, year, PAR], lots[now, year, COUPON], int(lots[now, year, TERM])
        if par > 0:
            _treasury(curve, term, lots[now, year, SPREAD], rates)
            for s in range(len(rates)):
                old[s] += price(par, coupon, rates[s], term)
    for leg in range(len(terms)):
        oldest = max(now - terms[leg] + 1, 0)
        for year in range((oldest + 11) // 12, (now + 10) // 12 + 1):
            term = (max(12 * year - 11, oldest) + min(12 * year, now - 1)) // 2 + terms[leg] - now
            _treasury(curve, term, spreads[leg, min(now // 12, 3), min(max((term + 6) // 12, 1), 30) - 1], rates)
            for s in range(len(rates)):
                new[s] += price(cohorts[leg, year, 0, s], cohorts[leg, year, 1, s], rates[s], term)


@kernel
def project(
    assets: Floats,
    opening: Floats,
    closing: Floats,
    taxable: Floats,
    treasury: Floats,
    equities: Floats,
    starting: Floats,
    positions: Floats,
    derivatives: Floats,
    lots: Floats,
    terms: Ints,
    shares: Floats,
    spreads: Floats,
    costs: Floats,
    rules: Floats,
    out: Floats,
) -> None:
    """Fill `out` from each scenario's starting `assets` and the net cash at the `opening` and `closing` of each month.

    Each leg of the strategy has a term in months, a share, `spreads[leg, projection year to 4, life to 30]` and
    monthly `costs[leg, projection year to 4]`. `taxable` is each year's income before that on assets; like
    `equities`, the value of the starting equities, it may have no rows.
    """
    months, legs = len(closing), len(terms)
    has_positions, has_derivatives = positions.shape[1] > 0, derivatives.shape[1] > 0
    for first in range(0, len(assets), TILE):
        width = min(TILE, len(assets) - first)
        tile, lanes = np.uint64(first), np.uint64(width)  # a signed index is tested for wrapping round, lane by lane
        bought = np.zeros((legs, months + 1, 2, width))  # par and coupon, by month of purchase
        cohorts = np.zeros((legs, months // 12 + 2, 2, width))  # the same by year of purchase, less what has matured
        totals = np.zeros((legs, 2, width))
        curve = np.empty((len(MATURITIES), width))
        peak = np.ones(width)
        kept, held, cash, debt = np.empty(width), np.ones(width), np.empty(width), np.zeros(width)
        new_money, new_costs, equity, earnings = np.zeros(width), 0.0, np.zeros(width), np.zeros(width)
        rates, old, new, par, income = (
            np.empty(width),
            np.empty(width),
            np.empty(width),
            np.zeros(width),
            np.empty(width),
        )

        other, hedged = np.zeros(width), np.zeros(width)

        for s in range(lanes):
            other[s] = positions[STATEMENT, 0, tile + s] if has_positions else 0.0
            hedged[s] = derivatives[STATEMENT, 0, tile + s] if has_derivatives else 0.0
            amount = assets[tile + s] - hedged[s]
            kept[s] = min(max(amount, 0.0) / rules[AVAILABLE], 1.0) if rules[AVAILABLE] > 0 else 0.0
            cash[s] = amount - kept[s] * rules[AVAILABLE] + opening[0, tile + s]
            equity[s] = equities[0, tile + s] if len(equities) else 0.0

        for now in range(months + 1):
            for maturity in range(len(MATURITIES)):
                for s in range(lanes):
                    curve[maturity, s] = treasury[now, maturity, tile + s]

            if now > 0:  # the month that has just ended
                t = now - 1
                book, receipts = starting[BOOK, t], starting[CASH, t] - starting[COSTS, t]
                for s in range(lanes):
                    income[s] = cash[s] = 0.0
                for leg in range(legs):
                    cost = costs[leg, min(t // 12, 3)]
                    for s in range(lanes):
                        income[s] += held[s] * (totals[leg, 1, s] - cost * totals[leg, 0, s])
                    purchase = now - terms[leg]
                    for part in range(2 if purchase >= 0 else 0):
                        for s in range(lanes):
                            matured = bought[leg, purchase, part, s]
                            totals[leg, part, s] -= matured
                            cohorts[leg, (purchase + 11) // 12, part, s] -= matured
                            cash[s] += held[s] * matured if part == 0 else 0.0
                for s in range(lanes if has_positions else np.uint64(0)):
                    change = kept[s] * (positions[STATEMENT, now, tile + s] - other[s])
                    income[s] += kept[s] * positions[RECEIPTS, t, tile + s] + change
                    cash[s] -= change
                for s in range(lanes):
                    owed = debt[s] * (new_money[s] + rules[BORROWING_SPREAD])
                    cash[s] += income[s] + kept[s] * receipts - debt[s] - owed + closing[t, tile + s]
                    cash[s] += opening[now, tile + s] if now < months else 0.0
                    income[s] += kept[s] * (receipts + starting[BOOK, now] - book)
                    bonds = kept[s] * (book + other[s]) + held[s] * par[s]
                    peak[s] = max(peak[s], bonds + debt[s])
                    short_of = max(THIN * peak[s] - bonds, 0.0)
                    blended = income[s] + short_of * (new_money[s] - new_costs)
                    out[BOOK_YIELD, t, tile + s] = blended / (bonds + short_of)
                    income[s] -= owed
                if len(equities):
                    for s in range(lanes):
                        expense = kept[s] * equity[s] * rules[EQUITY_EXPENSE]
                        income[s] += kept[s] * (equities[now, tile + s] - equity[s]) - expense
                        cash[s] -= expense
                        equity[s] = equities[now, tile + s]
                if has_positions:
                    for s in range(lanes):
                        other[s] = positions[STATEMENT, now, tile + s]
                if has_derivatives:
                    for s in range(lanes):
                        cash[s] += derivatives[RECEIPTS, t, tile + s]
                        income[s] += (
                            derivatives[RECEIPTS, t, tile + s] + derivatives[STATEMENT, now, tile + s] - hedged[s]
                        )
                        hedged[s] = derivatives[STATEMENT, now, tile + s]
                for s in range(lanes):
                    out[INCOME, t, tile + s] = income[s]
                    earnings[s] += income[s]
                    par[s] = 0.0
                for leg in range(legs):
                    for s in range(lanes):
                        par[s] += totals[leg, 0, s]
                if len(taxable) and now % 12 == 0:  # gains on this month's sales are taxed with the next year
                    for s in range(lanes):
                        out[TAX, t, tile + s] = rules[TAX_RATE] * (earnings[s] + taxable[t // 12, tile + s])
                        cash[s] -= out[TAX, t, tile + s]
                        earnings[s] = 0.0

                if has_derivatives and now == months and rules[SELLS_OUT] + rules[REPAYS] > 0:
                    for s in range(lanes):
                        cash[s] += derivatives[MARKET, now, tile + s]
                        out[GAINS, t, tile + s] = derivatives[MARKET, now, tile + s] - hedged[s]
                        hedged[s] = 0.0

                short, everything = False, now == months and rules[SELLS_OUT] > 0
                for s in range(lanes):
                    short |= (cash[s] < 0) & (kept[s] + par[s] > 0)
                sells = rules[SELLS] > 0 or (now == months and rules[REPAYS] > 0)
                if everything or (short and sells):
                    _market_values(now, curve, lots, terms, spreads, cohorts, old, new, rates)
                    if has_positions:
                        for s in range(lanes):
                            old[s] += positions[MARKET, now, tile + s]
                    for s in range(lanes):
                        market = kept[s] * (old[s] + equity[s]) + held[s] * new[s]
                        statement = kept[s] * (starting[BOOK, now] + equity[s] + other[s]) + held[s] * par[s]
                        sold = min(max(-cash[s], 0.0) / market, 1.0) if market > 0 else 0.0
                        sold = 1.0 if everything else sold
                        out[GAINS, t, tile + s] += sold * (market - statement)
                        earnings[s] += sold * (market - statement)
                        cash[s] = 0.0 if 0 < sold < 1 else cash[s] + sold * market
                        kept[s] *= 1 - sold
                        held[s] *= 1 - sold
                    for s in range(lanes):
                        if held[s] < 1e-6:  # fold the factor into the holdings before it underflows
                            for leg in range(legs):
                                for part in range(2):
                                    for purchase in range(max(now - terms[leg], 0), now):
                                        bought[leg, purchase, part, s] *= held[s]
                                    for year in range(cohorts.shape[1]):
                                        cohorts[leg, year, part, s] *= held[s]
                                    totals[leg, part, s] *= held[s]
                            par[s] *= held[s]
                            held[s] = 1.0

            new_costs = 0.0
            for s in range(lanes):
                debt[s] = max(-cash[s], 0.0)
                cash[s] = max(cash[s], 0.0) / held[s]
                par[s] += cash[s]
                new_money[s] = 0.0
            for leg in range(legs):
                life = min(terms[leg] // 12, 30)
                _treasury(curve, terms[leg], spreads[leg, min(now // 12, 3), life - 1], rates)
                new_costs += shares[leg] * costs[leg, min(now // 12, 3)]
                for s in range(lanes):
                    rates[s] = shares[leg] * monthly_rate(rates[s])
                    new_money[s] += rates[s]
                for part in range(2):
                    for s in range(lanes):
                        amount = cash[s] * (shares[leg] if part == 0 else rates[s])
                        bought[leg, now, part, s] = amount
                        cohorts[leg, (now + 11) // 12, part, s] += amount
                        totals[leg, part, s] += amount
            for s in range(lanes):
                statement = kept[s] * (starting[BOOK, now] + equity[s] + other[s]) + held[s] * par[s] - debt[s]
                statement += hedged[s]
                out[ASSETS, now, tile + s] = statement - (opening[now, tile + s] if now < months else 0.0)
                out[DEBT, now, tile + s] = debt[s]
