"""What is known of a security before any scenario: its payment dates, calls, prepayment speeds and statement values.

Amounts are for each 1 of principal that is still owed. Month 0 is the valuation date.
"""

from typing import Any

import numpy as np

from pbr.arrays import Floats
from pbr.assets.curve_kernel import GRADED_YEARS, graded
from pbr.jit import inline, kernel

Record = Any
"""One row of an array with named fields."""
BULLET, LEVEL, SINKING = range(3)
PSA_MONTHS, PSA_RATE, FASTEST = 30, 0.06, 0.99
"""At 100 PSA, yearly prepayments rise evenly to 6% in the loans' 30th month."""

SECURITY = np.dtype(
    [
        ("par", float),
        ("book", float),  # statement value, without accrued interest
        ("months", int),
        ("period", int),  # months between payments, counted back from the last
        ("rate", float),  # interest accrued in a month
        ("repayment", int),
        ("loan_rate", float),  # yearly, on the loans behind a pool; otherwise the security's own
        ("pool", float),  # the principal of a tranche's pool, for each 1 of par; otherwise 1
        ("junior", float),  # the part of that which is repaid after the tranche
        ("psa", float),  # as a multiple
        ("cpr", float),
        ("loan_age", int),
        ("sensitivity", float),
        ("first_call", int),  # its steps among the `CALL`s
        ("stop_call", int),
        ("call_every", int),  # months, or 0 for the steps' own dates alone
        ("make_whole", float),  # the spread, or -inf
        ("floats", bool),
        ("first_reset", int),
        ("index_years", float),
        ("cap", float),
        ("floor", float),
        ("over_treasury", float, GRADED_YEARS),  # a floating rate's margin, with its index's spread
        ("spread", float, GRADED_YEARS),
        ("costs", float, GRADED_YEARS),  # monthly, on statement value
    ],
    align=True,
)
CALL = np.dtype([("month", int), ("price", float)])
MONTH = np.dtype(
    [
        ("to_payment", int),  # months until the next, from 1 to the period
        ("scheduled", float),  # the share of the pool that scheduled payments leave at the month's end
        ("expected", float),  # the share of the security that is left then, at its stated speed
        ("greatest", float),  # a tranche's pool at the month's start, at the slowest speed
        ("life", float),  # average, in years; it chooses the Treasury yield
        ("book", float),
        ("call_price", float),  # inf if there is no call
        ("makes_whole", bool),  # whether such a call could pay
        ("break_even", float),  # the yield at which the payments to come are worth the call price
    ],
    align=True,
)


@inline
def tranche(security: Record, pool: float) -> float:
    """A sequential tranche is repaid after those senior to it, and before the junior ones."""
    return min(max(pool - security.junior, 0.0), 1.0)


@inline
def accrued(security: Record, month: Record) -> float:
    return security.rate * (security.period - month.to_payment)


@inline
def interest_due(security: Record, month: Record) -> float:
    """At the month's end, at today's coupon."""
    return security.rate * security.period if month.to_payment == 1 else 0.0


@kernel
def prepaid(security: Record, now: int, multiple: float) -> float:
    """The share of a pool prepaid in the period that ends with this month, at a multiple of its stated speed."""
    seasoning = min(security.loan_age + now + 1, PSA_MONTHS) / PSA_MONTHS
    stated = security.cpr + security.psa * PSA_RATE * seasoning
    yearly = min(stated * max(1 + security.sensitivity * (multiple - 1), 0.0), FASTEST)
    return 1 - (1 - yearly) ** (security.period / 12) if yearly > 0 else 0.0


@kernel
def _payments(security: Record, months: Record) -> None:
    discount = 1 / (1 + security.loan_rate * security.period / 12)
    owed_after, last_payment = 0.0, 1.0
    for now in range(security.months - 1, -1, -1):
        month = months[now]
        month.to_payment = (security.months - now - 1) % security.period + 1
        month.scheduled = 1.0
        if month.to_payment == 1:
            last_payment *= discount
            if security.repayment == BULLET:
                owed = 1.0
            else:
                owed = owed_after + (last_payment if security.repayment == LEVEL else 1.0)
            month.scheduled, owed_after = owed_after / owed, owed


@kernel
def _speeds(security: Record, months: Record, multiples: Floats, speeds: Floats) -> None:
    """Fill `speeds[month]` at each of the `multiples`."""
    for now in range(security.months if security.psa + security.cpr else 0):
        seasoned = now >= security.period and security.loan_age + now - security.period >= PSA_MONTHS
        for point in range(len(multiples)):
            if months[now].to_payment > 1:
                speeds[now, point] = 0.0
            elif seasoned:
                speeds[now, point] = speeds[now - security.period, point]
            else:
                speeds[now, point] = prepaid(security, now, multiples[point])


@kernel
def _run_off(security: Record, months: Record, speeds: Floats) -> float:
    """Set what is left at one speed, and the average lives. Gives today's."""
    pool = security.pool
    for now in range(security.months):
        owed, months[now].greatest = tranche(security, pool), pool
        pool *= months[now].scheduled * (1 - speeds[now])
        months[now].expected = tranche(security, pool) / owed if owed > 0 else 0.0
    life = 0.0
    for now in range(security.months - 1, -1, -1):
        life = 1 + months[now].expected * life
        months[now].life = life / 12
    return life / 12


@kernel
def _calls(security: Record, months: Record, calls: Record) -> None:
    step = security.first_call - 1
    for now in range(security.months):
        while step + 1 < security.stop_call and calls[step + 1].month <= now:
            step += 1
        month = months[now]
        month.call_price, month.makes_whole = np.inf, False
        if step < security.first_call:
            month.makes_whole = security.make_whole > security.spread[graded(now)]
        elif now == calls[step].month or (security.call_every and (security.months - now) % security.call_every == 0):
            month.call_price = calls[step].price


@kernel
def _discounted(security: Record, months: Record, start: int, end: int, force: float) -> tuple[float, float]:
    """Set the statement values from `start`, were it redeemed at `end`. Gives that value and its duration in months."""
    value = months[end].call_price + accrued(security, months[end]) if end < security.months else 0.0
    discount, timed = np.exp(-force), 0.0
    for now in range(end - 1, start - 1, -1):
        month = months[now]
        value = discount * (interest_due(security, month) + 1 - month.expected + month.expected * value)
        timed = value + discount * month.expected * timed
        month.book = value - accrued(security, month)
    return value, timed / value


@kernel
def _force(security: Record, months: Record, start: int, end: int, book: float) -> float:
    """The monthly force of interest to `end`. A price's logarithm is convex in it, so Newton's method converges."""
    force, target = security.rate, book + accrued(security, months[start])
    for _ in range(100):
        value, duration = _discounted(security, months, start, end, force)
        step = np.log(value / target) / duration
        force += step
        if abs(step) < 1e-14:
            break
    return force


@kernel
def _amortize_to_worst(security: Record, months: Record, to_maturity: float) -> None:
    """At a constant yield to the call or maturity that yields least, and so on from there if it is not called."""
    start, book = 0, security.book
    while start < security.months:
        worst, least = security.months, _force(security, months, start, security.months, book) if start else to_maturity
        price = months[start].call_price if start else np.inf
        for now in range(start + 1, security.months):
            if months[now].call_price < np.inf and months[now].call_price != price:
                price = months[now].call_price
                force = _force(security, months, start, now, book)
                if force < least:
                    worst, least = now, force
        _discounted(security, months, start, worst, least)
        months[start].book = book
        start, book = worst, months[worst].call_price if worst < security.months else 0.0
    for now in range(1, security.months):
        if months[now - 1].expected == 0:  # a tranche that outlasts its stated speed has no premium left
            months[now].book = 1.0


@kernel
def lay_out(securities: Record, calls: Record, multiples: Floats, months: Record, speeds: Floats, out: Floats) -> None:
    """Fill `months[security, month]`, and `speeds[security, month, point]` at the `multiples` of the stated speed.

    The first multiple is the least, and the last is 1. `out[security]` takes the average life in years, and the
    monthly force of interest to maturity.
    """
    for row in range(len(securities)):
        security, own = securities[row], months[row]
        _payments(security, own)
        _calls(security, own, calls)
        _speeds(security, own, multiples, speeds[row])
        out[row, 0] = _run_off(security, own, speeds[row, :, -1])
        if security.pool > 1:  # a tranche can outlast its stated speed
            slowest = own.copy()
            _run_off(security, slowest, speeds[row, :, 0])
            for now in range(security.months):
                own[now].greatest, own[now].life = slowest[now].greatest, slowest[now].life
        out[row, 1] = _force(security, own, 0, security.months, security.book)
        _amortize_to_worst(security, own, out[row, 1])
