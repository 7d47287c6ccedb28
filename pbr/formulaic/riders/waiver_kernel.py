"""The value of the premiums that a disablement would waive."""

import numpy as np

from pbr.arrays import Floats, Ints, Money
from pbr.jit import kernel


@kernel
def waived_from(premium: Money, interest: Floats, disabled: Floats, first_row: Ints, years: Ints) -> Money:
    """For disablement in each of the first `years`, the later premiums that it waives, valued at that year's start.

    `disabled[first_row + t, k]` is the chance that a disability begun in year t lasts to the (k + 1)th anniversary.
    """
    count, width = premium.shape
    values = np.zeros((count, width))
    for i in range(count):
        v = 1 / (1 + interest[i])
        for t in range(years[i]):
            total, discount = 0.0, 1.0
            for k in range(width - t - 1):
                discount *= v
                if premium[i, t + k + 1] > 0:
                    total += discount * disabled[first_row[i] + t, k] * premium[i, t + k + 1]
            values[i, t] = total
    return values
