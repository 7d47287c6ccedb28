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
def uniform_premiums(carry: Floats, cost: Money, gross: Money, ends: Mask, at_issue: Money) -> Money:
    count, width = carry.shape
    net = np.empty((count, width))
    for i in range(count):
        costs, premiums, stop = 0.0, 0.0, width
        for t in range(width - 1, -1, -1):
            costs = cost[i, t] + carry[i, t] * costs
            premiums = gross[i, t] + carry[i, t] * premiums
            if t == 0 or ends[i, t - 1]:
                share = (costs + (at_issue[i] if t == 0 else 0.0)) / premiums if premiums > 0 else 0.0
                for year in range(t, stop):
                    net[i, year] = share * gross[i, year]
                costs, premiums, stop = 0.0, 0.0, t
    return net


@kernel
def level_renewal_premium(carry: Floats, cost: Money, gross: Money, ends: Mask) -> Money:
    count, width = carry.shape
    level = np.zeros(count)
    for i in range(count):
        costs, annuity, discount = 0.0, 0.0, 1.0
        for t in range(1, width):
            if ends[i, t - 1]:
                break
            discount *= carry[i, t - 1]
            costs += discount * cost[i, t]
            annuity += discount * (gross[i, t] > 0)
        if annuity > 0:
            level[i] = costs / annuity
    return level


@kernel
def limited_pay_premium(q: Floats, interest: Floats, years: int) -> Floats:
    """For 1 of insurance paid at the end of the year of death, with premiums for `years`."""
    count, width = q.shape
    premium = np.empty(count)
    for i in range(count):
        v, insurance, annuity, discount = 1 / (1 + interest[i]), 0.0, 0.0, 1.0
        for t in range(width):
            annuity += discount * (t < years)
            insurance += discount * v * q[i, t]
            discount *= v * (1 - q[i, t])
            if discount == 0:
                break
        premium[i] = insurance / annuity
    return premium
