"""Securities on each scenario, one by one: their resets, prepayments, calls, statement values and prices."""

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.assets.bonds.pricing_kernel import DISCOUNT, MORTGAGE_SPREAD, THRESHOLD, floating_rate, not_prepaid, to_share
from pbr.assets.bonds.reading_kernel import (
    NODES,
    Fetched,
    add_shifted,
    fetch,
    fetch_tranche,
    fetched,
    par_yields,
    read,
    room,
    room_to_fetch,
)
from pbr.assets.bonds.schedule_kernel import Record, accrued, interest_due, tranche
from pbr.assets.curve_kernel import MATURITIES, graded
from pbr.jit import kernel, step

TEN_YEARS = MATURITIES.index(10.0)
CALL_BAND = 0.001
"""A call takes a growing share of the principal as its saving passes the threshold by up to this.

Were it all or nothing, the least change of a yield could move the reserve by a whole bond's worth.
"""
# out[month, ..., scenario]
BOOK, MARKET, DOLLAR_DURATION, CASH, COSTS, REPAID_EARLY, ONE_OFF, OUTPUTS = range(8)


@step
def _savings(
    security: Record, month: Record, now: int, yields: Floats, short: Floats, rate: Floats, into: Floats
) -> None:
    """By how much the issuer would lower its yearly cost, were it to borrow anew and call."""
    if security.floats and now >= security.first_reset:
        premium = (month.call_price - 1) / month.life
        for s in range(len(into)):
            into[s] = 12 * rate[s] - premium - short[s]
    else:
        most = security.make_whole - security.spread[graded(now)] if month.makes_whole else np.inf
        for s in range(len(into)):
            into[s] = min(month.break_even - yields[s], most)


@step
def _left_by_calls(par: float, threshold: float, uncalled: Floats, savings: Floats) -> bool:
    """Turn the `savings` into the par that is left. Gives whether any is called."""
    calls = False
    for s in range(len(savings)):
        savings[s] = max(1 - (savings[s] - threshold) * (1 / CALL_BAND), 0.0) * par
        calls |= savings[s] < uncalled[s]
    return calls


@step
def _call(
    security: Record,
    month: Record,
    now: int,
    left: Floats,
    yields: Floats,
    straight: Floats,
    pool: Floats,
    uncalled: Floats,
    out: Floats,
) -> None:
    interest, over = accrued(security, month), security.make_whole - security.spread[graded(now)]
    for s in range(len(left)):
        if left[s] < uncalled[s]:
            price = month.call_price + interest
            if month.makes_whole:
                price = max(read(straight, yields[s] + over)[0], 1 + interest)
            called = (uncalled[s] - left[s]) * tranche(security, pool[s])
            out[CASH, s] += called * price
            out[REPAID_EARLY, s] += called
            out[ONE_OFF, s] += called * (price - interest - month.book)
            uncalled[s] = left[s]


@step
def _statement(
    security: Record, month: Record, now: int, uncalled: Floats, pool: Floats, rate: Floats, owed: Floats, out: Floats
) -> bool:
    """Set what is `owed`, and add its statement value and costs. Gives whether there is any."""
    book, since, junior = month.book, security.period - month.to_payment, security.junior
    statement, costs = out[BOOK], out[COSTS]
    cost, any_owed = book * security.costs[graded(now)], False
    for s in range(len(owed)):
        owed[s] = uncalled[s] * min(max(pool[s] - junior, 0.0), 1.0)
        any_owed |= owed[s] > 0
    for s in range(len(owed)):
        statement[s] += owed[s] * (book + rate[s] * since)
        costs[s] += owed[s] * cost
    return any_owed


@step
def _market(owed: Floats, prices: Fetched, out: Floats) -> None:
    market, risk, (_, ways, four) = out[MARKET], out[DOLLAR_DURATION], prices
    for s in range(len(owed)):
        price, slope = fetched(ways, four, s)
        market[s] += owed[s] * price
        risk[s] -= owed[s] * slope


@step
def _evaluate(found: Fetched, values: Floats, slopes: Floats) -> None:
    _, ways, four = found
    for s in range(len(values)):
        values[s], slopes[s] = fetched(ways, four, s)


@step
def _floating_market(period: int, owed: Floats, rate: Floats, found: Floats, out: Floats) -> None:
    """From its value at its next payment, the interest that has been set for that, and the discount to it."""
    later, later_slope, discount, discount_slope = found[0], found[1], found[2], found[3]
    for s in range(len(owed)):
        out[MARKET, s] += owed[s] * (later[s] + rate[s] * period) * discount[s]
    for s in range(len(owed)):
        slope = later_slope[s] * discount[s] + (later[s] + rate[s] * period) * discount_slope[s]
        out[DOLLAR_DURATION, s] -= owed[s] * slope


@step
def _pay(
    security: Record, month: Record, left: Floats, rate: Floats, uncalled: Floats, pool: Floats, out: Floats
) -> None:
    """Interest and principal at the month's end. Prepayments come out of what the scheduled payment leaves."""
    cash, early = out[CASH], out[REPAID_EARLY]
    period, scheduled, junior = security.period, month.scheduled, security.junior
    for s in range(len(pool)):
        before, unprepaid = pool[s] - junior, pool[s] * scheduled - junior
        pool[s] *= scheduled * left[s]
        owed, after = min(max(before, 0.0), 1.0), min(max(pool[s] - junior, 0.0), 1.0)
        cash[s] += uncalled[s] * (owed * (1 + rate[s] * period) - after)
        early[s] += uncalled[s] * (min(max(unprepaid, 0.0), 1.0) - after)


@kernel
def _certain(
    securities: Record, months: Record, prices: Floats, treasury: Floats, out: Floats, starts: Ints, owed: Floats
) -> None:
    """The months in which no option has yet told the scenarios apart. `starts` takes where each security's end.

    Neighbours with one average life are priced at one Treasury yield, so their tables are added up and read once.
    """
    lanes = treasury.shape[2]
    yields, ones, found = room(lanes), np.ones(lanes), room_to_fetch(lanes)
    table = np.zeros(NODES)
    for row in range(len(securities)):
        security, own = securities[row], months[row]
        fixed = not security.floats and security.psa + security.cpr == 0 and security.pool == 1
        starts[row], owed[row] = 0, 1.0
        while (
            fixed
            and starts[row] < security.months
            and own[starts[row]].call_price == np.inf
            and not own[starts[row]].makes_whole
        ):
            starts[row] += 1
    for now in range(min(starts.max(), len(out))):
        book = costs = cash = life = 0.0
        for row in range(len(securities) + 1):
            last = row == len(securities)
            if not last and now >= starts[row]:
                continue
            if life and (last or months[row, now].life != life):
                par_yields(treasury[now], life, 0.0, yields)
                fetch(table, yields, found)
                _market(ones, found, out[now])
                table[:] = 0.0
            if not last:
                security, month = securities[row], months[row, now]
                amount, life = security.par * owed[row], month.life
                add_shifted(prices[now, row, 0], amount, security.spread[graded(now)], table)
                book += amount * (month.book + accrued(security, month))
                costs += amount * month.book * security.costs[graded(now)]
                cash += amount * (interest_due(security, month) + 1 - month.scheduled)
                owed[row] *= month.scheduled
        for which, amount in ((BOOK, book), (COSTS, costs), (CASH, cash)):
            for s in range(lanes):
                out[now, which, s] += amount


@kernel
def project(
    securities: Record,
    months: Record,
    speeds: Floats,
    incentives: Floats,
    rules: Floats,
    prices: Floats,
    straights: Floats,
    treasury: Floats,
    out: Floats,
) -> None:
    """Add the securities to `out`. They go side by side, so that a month's totals stay in the processor's cache."""
    count, lanes = len(securities), treasury.shape[2]
    starts, stops, opening = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    _certain(securities, months, prices, treasury, out, starts, opening)
    state = room(count * 3 * lanes).reshape(count, 3, lanes)
    for row in range(count):
        security = securities[row]
        state[row, 0], state[row, 1], state[row, 2] = security.pool * opening[row], security.rate, security.par
        stops[row] = security.months
    yields, short, owed, work = room(lanes), room(lanes), room(lanes), room(lanes)
    found, parts = room_to_fetch(lanes), room(4 * lanes).reshape(4, lanes)

    for now in range(starts.min(), min(months.shape[1], len(out))):
        curve, totals = treasury[now], out[now]
        for row in range(count):
            if not starts[row] <= now < stops[row]:
                continue
            security, month = securities[row], months[row, now]
            pool, rate, uncalled, spread = state[row, 0], state[row, 1], state[row, 2], security.spread[graded(now)]
            par_yields(curve, month.life, spread, yields)
            if security.floats:
                if month.to_payment == security.period and now >= security.first_reset:
                    par_yields(curve, security.index_years, 0.0, work)
                    for s in range(lanes):
                        rate[s] = floating_rate(security, now, work[s])
                par_yields(curve, month.to_payment / 12, spread, short)
            if now > 0 and (month.call_price < np.inf or month.makes_whole):
                _savings(security, month, now, yields, short, rate, work)
                if _left_by_calls(security.par, rules[THRESHOLD], uncalled, work):
                    _call(security, month, now, work, yields, straights[now, row], pool, uncalled, out[now - 1])
            if not _statement(security, month, now, uncalled, pool, rate, owed, totals):
                stops[row] = now
                continue

            if security.pool > 1:
                fetch_tranche(prices[now, row], yields, pool, security.junior, to_share(security, month), work, found)
            else:
                fetch(prices[now, row, 0], yields, found)
            if security.floats:
                _evaluate(found, parts[0], parts[1])
                fetch(DISCOUNT[month.to_payment], short, found)
                _evaluate(found, parts[2], parts[3])
                _floating_market(security.period, owed, rate, parts, totals)
            else:
                _market(owed, found, totals)
            if month.to_payment == 1:
                not_prepaid(security, incentives, speeds[row, now], curve[TEN_YEARS], rules[MORTGAGE_SPREAD], work)
                _pay(security, month, work, rate, uncalled, pool, totals)
