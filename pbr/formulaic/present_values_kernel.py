"""The recursions of `present_values`, compiled. A policy's bits depend on neither its neighbours nor the width."""

import numpy as np

from pbr.arrays import Floats, Mask, Money
from pbr.jit import kernel


@kernel
def backward(carry: Floats, due: Money) -> Money:
    count, width = carry.shape
    values = np.empty((count, width + 1))
    for i in range(count):
        value = values[i, width] = 0.0
        for t in range(width - 1, -1, -1):
            value = values[i, t] = due[i, t] + carry[i, t] * value
    return values


@kernel
def shares(carry: Floats, needed: Money, premium: Money, ends: Mask) -> Floats:
    """In each year, the value of `needed` over that of `premium`, both at the start of the year's segment."""
    count, width = carry.shape
    share = np.empty((count, width))
    for i in range(count):
        top, bottom, stop = 0.0, 0.0, width
        for t in range(width - 1, -1, -1):
            top = needed[i, t] + carry[i, t] * top
            bottom = premium[i, t] + carry[i, t] * bottom
            if t == 0 or ends[i, t - 1]:
                uniform = top / bottom if bottom > 0 else 0.0
                for year in range(t, stop):
                    share[i, year] = uniform
                top, bottom, stop = 0.0, 0.0, t
    return share
