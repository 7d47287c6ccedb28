"""The sum of many payments on an index, on many scenarios at once."""

import math

from pbr.arrays import Floats, Ints
from pbr.jit import inline, kernel

# terms[payment, ...]
AMOUNT, STRIKE, OPTION, VOLATILITY = range(4)


@inline
def expected_excess(mean: float, deviation: float) -> float:
    """Of a normal variable over nothing: Bachelier's formula."""
    z = mean / deviation
    return mean * math.erfc(-z / math.sqrt(2)) / 2 + deviation * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@kernel
def add_payoffs(
    pool: Ints, reset: Ints, terms: Floats, rate: Floats, factor: Floats, years: Floats, into: Floats
) -> None:
    """Add each payment, times its reset's `factor`, to its pool. `years` of volatility are left before it is set."""
    for payment in range(len(pool)):
        amount, strike, option = terms[payment, AMOUNT], terms[payment, STRIKE], terms[payment, OPTION]
        rates, factors, sums = rate[reset[payment]], factor[reset[payment]], into[pool[payment]]
        deviation = terms[payment, VOLATILITY] * math.sqrt(years[reset[payment]])
        if option == 0:
            for s in range(len(sums)):
                sums[s] += amount * factors[s] * (rates[s] - strike)
        elif deviation == 0:
            for s in range(len(sums)):
                sums[s] += amount * factors[s] * max(option * (rates[s] - strike), 0.0)
        else:
            for s in range(len(sums)):
                sums[s] += amount * factors[s] * expected_excess(option * (rates[s] - strike), deviation)
