"""The search for starting assets that equal the reserve they give (VM-20 §7.D).

A try is an amount with the reserve that it gave. A slope is that of the reserve less the amount, against the amount.
"""

import math
from collections.abc import Sequence

Tries = Sequence[tuple[float, float]]
FIRST_SLOPE = -2.0
"""More assets lower the reserve, so closing the whole gap would overshoot."""


def secant_slope(tries: Tries, otherwise: float) -> float:
    """Through the last two tries, if it falls."""
    if len(tries) < 2 or tries[-1][0] == tries[-2][0]:
        return otherwise
    slope = (tries[-1][1] - tries[-2][1]) / (tries[-1][0] - tries[-2][0]) - 1
    return slope if slope < 0 else otherwise


def next_amount(tries: Tries, slope: float) -> float:
    """Along the slope from the last try, or else halfway between the amounts known to be too low and too high."""
    amount, reserve = tries[-1]
    low = max((tried for tried, needed in tries if needed > tried), default=-math.inf)
    high = min((tried for tried, needed in tries if needed < tried), default=math.inf)
    guess = amount - (reserve - amount) / slope
    return guess if low < guess < high or not math.isfinite(low + high) else (low + high) / 2
