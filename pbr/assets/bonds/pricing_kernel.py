"""Each security's price in every month at every yield, worked back from maturity with its options.

The curve is flat at the security's own yield, which moves a step up or down each month with the stated volatility. The
odds of the two are set so that the security without its options is worth just its discounted payments: its `straight`
price. A tranche's price depends also on how much of its pool is left, which is a further axis of its table.
"""

import numpy as np

from pbr.arrays import Floats
from pbr.assets.bonds.reading_kernel import NODES, STEP, TRANCHE_LEVELS, YIELDS, level_of, read
from pbr.assets.bonds.schedule_kernel import Record, accrued, interest_due, tranche
from pbr.assets.curve_kernel import graded
from pbr.jit import inline, kernel, step

DISCOUNT = (1 + YIELDS / 2) ** (-np.arange(13)[:, None] / 6)
"""By months from 0 to 12, and yield."""
# rules[...]
THRESHOLD, VOLATILITY, MORTGAGE_SPREAD, RULES = range(4)


@inline
def floating_rate(security: Record, now: int, treasury: float) -> float:
    """The monthly interest that is set at a reset."""
    return min(max(treasury + security.over_treasury[graded(now)], security.floor), security.cap) * (1 / 12)


@inline
def to_share(security: Record, month: Record) -> float:
    return 1 / max(month.greatest - security.junior, 1e-9)


@inline
def _stretch(incentives: Floats, speeds: Floats, point: int) -> tuple[float, float, float]:
    """From one point of the table of speeds to the next: its start, width and slope."""
    if point + 1 >= len(incentives):
        return 0.0, 0.0, 0.0
    width = incentives[point + 1] - incentives[point]
    return incentives[point], width, (speeds[point + 2] - speeds[point + 1]) / width


@inline
def _rise(stretch: tuple[float, float, float], incentive: float) -> float:
    start, width, slope = stretch
    return slope * min(max(incentive - start, 0.0), width)


@step
def not_prepaid(security: Record, incentives: Floats, speeds: Floats, rates: Floats, over: float, into: Floats) -> None:
    """The share of a pool that stays, where new loans cost `over` more than the `rates`."""
    level, last = security.loan_rate - over, len(incentives) - 1
    for first in range(0, max(last, 1), 3):  # three stretches of the table at a pass
        one, two, three = (
            _stretch(incentives, speeds, first),
            _stretch(incentives, speeds, first + 1),
            _stretch(incentives, speeds, first + 2),
        )
        least = 1 - speeds[1]
        for s in range(len(into)):
            incentive = level - rates[s]
            into[s] = (
                (into[s] if first else least) - _rise(one, incentive) - _rise(two, incentive) - _rise(three, incentive)
            )


@step
def _expected(values: Floats, straight: Floats, moving: float, up: Floats, into: Floats) -> None:
    """Next month's `values`, seen from each yield. It moves at all with the probability `moving`."""
    for node in range(NODES - 2):
        rise, fall = straight[node] - straight[node + 1], straight[node + 1] - straight[node + 2]
        up[node] = rise / (rise + fall) if rise + fall > 0 else 0.5
    for level in range(len(values)):
        into[level, 0], into[level, -1] = values[level, 0], values[level, -1]
        for node in range(NODES - 2):
            moved = up[node] * values[level, node + 2] + (1 - up[node]) * values[level, node]
            into[level, node + 1] = values[level, node + 1] + moving * (moved - values[level, node + 1])


@kernel
def _tranche_values(
    security: Record, month: Record, after: Record, left: Floats, expected: Floats, into: Floats
) -> None:
    """At the month's end, for each 1 that is owed at its start."""
    junior, scale = security.junior, to_share(security, after)
    belows, weights = np.empty(NODES, np.int32), np.empty(NODES)
    for level in range(TRANCHE_LEVELS):
        pool = junior + max((level / (TRANCHE_LEVELS - 1)) ** 2, 1e-4) / to_share(security, month)
        scheduled, per_owed = pool * month.scheduled, 1 / tranche(security, pool)
        for node in range(NODES):
            belows[node], weights[node] = level_of((scheduled * left[node] - junior) * scale)
        for node in range(NODES):
            below = np.uint32(belows[node])
            into[level, node] = expected[below, node] + weights[node] * (
                expected[below + 1, node] - expected[below, node]
            )
        for node in range(NODES):
            kept = min(max(scheduled * left[node] - junior, 0.0), 1.0) * per_owed
            into[level, node] = 1 + kept * (into[level, node] - 1)


@step
def _float(security: Record, month: Record, now: int, values: Floats, prices: Floats) -> None:
    """A period's interest joins the `values` only at its start, when its rate is set."""
    spread, discount = security.spread[graded(now)], DISCOUNT[month.to_payment]
    for level in range(len(values)):
        for node in range(NODES):
            prices[level, node] = values[level, node] / discount[node]
        for node in range(NODES if month.to_payment == security.period else 0):
            reset = floating_rate(security, now, YIELDS[node] - spread)
            rate = reset if now >= security.first_reset else security.rate
            values[level, node] += rate * security.period * discount[node]


@step
def _break_even(straight: Floats, price: float) -> float:
    if straight[1] <= price or straight[-2] >= price:
        return -np.inf if straight[1] <= price else np.inf
    low, high = 1, NODES - 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if straight[middle] > price else (low, middle)
    found = YIELDS[low] + STEP * (straight[low] - price) / (straight[low] - straight[high])
    for _ in range(2):
        value, slope = read(straight, found)
        found -= (value - price) / slope
    return found


@step
def _exercise(security: Record, month: Record, now: int, straight: Floats, values: Floats) -> None:
    """A buyer pays no more than the call would bring."""
    interest, spread = accrued(security, month), security.spread[graded(now)]
    if month.makes_whole:
        month.break_even = _break_even(straight, 1 + interest)
        for node in range(NODES):
            price = max(read(straight, YIELDS[node] - spread + security.make_whole)[0], 1 + interest)
            values[0, node] = min(values[0, node], price)
    else:
        price = month.call_price + interest
        month.break_even = _break_even(straight, price)
        for level in range(len(values)):
            for node in range(NODES):
                values[level, node] = min(values[level, node], price)


@inline
def _earlier(straight: Floats, month: Record, interest: float, into: Floats) -> None:
    kept = month.expected
    for node in range(NODES):
        into[node] = DISCOUNT[1, node] * (interest + 1 + kept * (straight[node] - 1))


@kernel
def tabulate_straight(securities: Record, months: Record, prices: Floats) -> None:
    """The same as `tabulate`, for securities with no options."""
    for row in range(len(securities)):
        security, later = securities[row], np.ones(NODES)
        for now in range(security.months - 1, -1, -1):
            _earlier(later, months[row, now], interest_due(security, months[row, now]), prices[now, row, 0])
            later = prices[now, row, 0]


@kernel
def tabulate(
    securities: Record,
    months: Record,
    speeds: Floats,
    incentives: Floats,
    rules: Floats,
    prices: Floats,
    straights: Floats,
) -> None:
    """Fill `prices[month, security, level, yield]`, with accrued interest, and each call's `break_even`.

    A floater's is its value at its next payment, without that payment's interest. Where there is a make-whole call,
    `straights[month, security, yield]` takes the straight price.
    """
    levels, moving = prices.shape[2], rules[VOLATILITY] ** 2 / 12 / STEP**2
    values, expected = np.empty((levels, NODES)), np.empty((levels, NODES))
    straight, later, left = np.empty(NODES), np.empty(NODES), np.empty(NODES)
    for row in range(len(securities)):
        security = securities[row]
        values[:], straight[:] = 1.0, 1.0
        for now in range(security.months - 1, -1, -1):
            month, spread = months[row, now], security.spread[graded(now)]
            if levels > 1 and month.greatest <= security.junior:  # it has been repaid at any speed
                continue
            _expected(values, straight, moving, left, expected)
            not_prepaid(security, incentives, speeds[row, now], YIELDS, rules[MORTGAGE_SPREAD] - spread, left)
            if levels > 1:
                _tranche_values(security, month, months[row, min(now + 1, security.months - 1)], left, expected, values)
            else:
                for node in range(NODES):
                    values[0, node] = 1 + month.scheduled * left[node] * (expected[0, node] - 1)
            interest = interest_due(security, month)
            straight, later = later, straight
            _earlier(later, month, interest, straight)
            for level in range(levels):
                for node in range(NODES):
                    values[level, node] = DISCOUNT[1, node] * (values[level, node] + interest * (not security.floats))
            if security.floats:
                _float(security, month, now, values, prices[now, row])
            if month.call_price < np.inf or month.makes_whole:
                _exercise(security, month, now, straight, values)
            for level in range(0 if security.floats else levels):
                for node in range(NODES):
                    prices[now, row, level, node] = values[level, node]
            for node in range(NODES if month.makes_whole else 0):
                straights[now, row, node] = straight[node]
