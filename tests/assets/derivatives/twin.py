"""One contract on one scenario, payment by payment. Its dates are whole months from the valuation date."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from pbr.assets.credit import SWAP_TERMS
from scenarios.source import MATURITIES

YEAR = 365.25 / 360


class Market:
    def __init__(self, treasury, swap_spreads):
        self.treasury, self.swap_spreads = treasury, swap_spreads
        self.nodes = cache(self._nodes)

    def quote(self, now, years, *, swap):
        current, long_term = (np.interp(years, SWAP_TERMS, column) for column in self.swap_spreads.T)
        spread = current + (long_term - current) * min(now // 12, 3) / 3
        return np.interp(years, MATURITIES, self.treasury[now]) + swap * spread

    def _nodes(self, now, swap):
        nodes, annuity, step = {0: 1.0}, 0.0, 12 if swap else 6
        for months in (3, 6) if swap else ():
            nodes[months] = 1 / (1 + self.quote(now, months / 12, swap=True) * YEAR * months / 12)
        for months in range(step, 241, step):
            coupon = self.quote(now, months / 12, swap=swap) * (YEAR if swap else 0.5)
            nodes[months] = (1 - coupon * annuity) / (1 + coupon)
            annuity += nodes[months]
        return list(nodes), np.log(list(nodes.values()))

    def discount(self, now, month, *, swap=True):
        return math.exp(np.interp(month - now, *self.nodes(now, swap)))

    def index(self, contract, start, end, now):
        """As far as it is known at `now`, and the forward rate beyond."""
        kind, seen = contract["index"], min(start, now)
        if kind == "sofr":
            grown = 1 + contract["current_rate"] * YEAR * max(-start, 0) / 12
            for month in range(max(start, 0), min(now, end)):
                grown /= self.discount(month, month + 1)
            if now < end:
                grown *= self.discount(now, max(start, now)) / self.discount(now, end)
            return (grown - 1) / (YEAR * (end - start) / 12)
        if start < 0:
            return contract["current_rate"]
        if kind == "term_sofr":
            return (self.discount(seen, start) / self.discount(seen, end) - 1) / (YEAR * (end - start) / 12)
        swap, years = kind == "cms", contract["index_years"]
        if start <= now:
            return self.quote(start, years, swap=swap)
        factors = [self.discount(now, start + m, swap=swap) for m in range(0, 12 * years + 1, 12 if swap else 6)]
        return (factors[0] - factors[-1]) / (sum(factors[1:]) * (YEAR if swap else 0.5))


def periods(first, last, per_year):
    step = 12 // per_year
    return [(max(end - step, first), end) for end in range(last, max(first, 0), -step)]


def payoff(contract, rate, variance=0.0):
    rate += contract["margin"]
    if contract["kind"] == "swap":
        return rate
    excess = rate - contract["rate"] if contract["kind"] == "cap" else contract["rate"] - rate
    if not variance:
        return max(excess, 0.0)
    deviation = contract["volatility"] * math.sqrt(variance)
    return excess * NormalDist().cdf(excess / deviation) + deviation * NormalDist().pdf(excess / deviation)


def at(now, contract, first, last, market):
    """What is received at the end of month `now`, and what has then accrued and is its market value."""
    received = accrued = value = 0.0
    size = contract["notional"] * (YEAR if contract["day_count"] == "actual/360" else 1) / 12
    size *= 1 if contract["side"] in ("bought", "pay_fixed") else -1
    for start, end in periods(first, last, contract["payments_per_year"]):
        if end == now:
            received += size * (end - start) * payoff(contract, market.index(contract, start, end, now))
        elif end > now:
            months, arrears = max(start - now, 0), contract["index"] == "sofr"
            months += arrears * (end - max(start, now)) ** 3 / (end - start) ** 2 / 3
            expected = payoff(contract, market.index(contract, start, end, now), months / 12)
            value += size * (end - start) * expected * market.discount(now, end)
            if start < now:
                rate = market.index(contract, start, now if arrears else end, now)
                accrued += size * (now - start) * payoff(contract, rate)
    for start, end in periods(first, last, contract["fixed_payments_per_year"]) if contract["kind"] == "swap" else ():
        monthly = -size * contract["rate"]
        received += monthly * (end - start) * (end == now)
        accrued += monthly * (now - start) * (start < now < end)
        value += monthly * (end - start) * market.discount(now, end) * (end > now)
    return received, accrued, value
