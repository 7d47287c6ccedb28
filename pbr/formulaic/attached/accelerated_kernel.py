"""The value of one claim for accelerated benefits, month by month.

`tables` holds the arrays of a `Continuance` and each policy's row for its issue age; `policy` the interest, the years
of cover, the death benefit by policy year and whether a survivor is paid it; `rider` the monthly share, the total share
and, by policy year, what is paid for each dollar given up.
"""

from typing import Any

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money
from pbr.jit import inline, kernel
from pbr.products.riders.accelerated import USED_UP

MID_YEAR = 6


@inline
def _claim(
    tables: Any, policy: Any, rider: Any, i: int, began: int, lasted: int, start: int, premium: Money, worth: Money
) -> tuple[float, float, float, float]:
    """From policy month `start`, for a claim that `began` in a policy year and has `lasted` some months.

    Gives the value of the benefits with the rider and without it, and that of the premiums on what is left of the
    policy and on all of it. One who recovers has what is left of a policy whose `worth` is given for each anniversary.
    """
    lasting, dying, recovering, first_row = tables
    interest, years, benefit, endows = policy
    monthly_share, total_share, paid = rider
    row, v, amount = first_row[i] + began, (1 + interest[i]) ** (-1 / 12), benefit[i, start // 12]
    discount, left = 1 / lasting[row, lasted], 1.0
    with_rider = without = premiums_left = all_premiums = 0.0
    for month in range(start, 12 * years[i]):
        year, d = month // 12, lasted + month - start
        if lasting[row, d] == 0:
            break
        due = discount * lasting[row, d] * premium[i, year] / 12
        premiums_left, all_premiums = premiums_left + due * left, all_premiums + due
        discount *= v
        after = max(1 - monthly_share[i] * (month - start + 1), 1 - total_share[i])
        early = (lasting[row, d] - dying[row, d]) * (left - after) * paid[i, year]
        recovered = recovering[row, d] * (worth[i, year] + worth[i, year + 1]) / 2
        with_rider += discount * ((dying[row, d] * left + early) * amount + recovered * after)
        without += discount * (dying[row, d] * benefit[i, year] + recovered)
        left = after
        if endows and month == 12 * years[i] - 1:
            with_rider += discount * lasting[row, d + 1] * left * amount
            without += discount * lasting[row, d + 1] * benefit[i, year]
    return with_rider, without, premiums_left, all_premiums


@kernel
def claim_costs(
    tables: Any, policy: Any, rider: Any, premium: Money, reserve: Money, waived: bool, incidence: Floats
) -> Money:
    """What the rider adds to the cost of a life that claims at the middle of each policy year, at that year's start."""
    costs = np.zeros(incidence.shape)
    for i in range(incidence.shape[0]):
        for year in range(incidence.shape[1]):
            if incidence[i, year] > 0:
                start = 12 * year + MID_YEAR
                with_rider, without, kept, due = _claim(tables, policy, rider, i, year, 0, start, premium, reserve)
                lost = due if waived else due - kept
                costs[i, year] = (with_rider - without + lost) * (1 + policy[0][i]) ** (-MID_YEAR / 12)
    return costs


@kernel
def claim_values(
    tables: Any, policy: Any, rider: Any, paid_up: Money, on_claim: Mask, began: Ints, lasted: Ints, month: Ints
) -> Money:
    """All that will be paid on each policy that is on claim, with no credit for premiums."""
    values = np.zeros(len(on_claim))
    for i in range(len(on_claim)):
        if on_claim[i]:
            values[i] = _claim(tables, policy, rider, i, began[i], lasted[i], month[i], paid_up, paid_up)[0]
    return values


@kernel
def other_rider_values(tables: Any, policy: Any, rider: Any, amount: Money, waived: Money, claim: Any) -> Money:
    """For each policy on claim, while any of its benefit is left: an `amount` on death, and premiums that are `waived`.

    Both are by policy year. `claim` holds the last four arguments of `claim_values`.
    """
    lasting, dying, _, first_row = tables
    on_claim, began, lasted, start = claim
    interest, years, monthly_share, total_share = policy[0], policy[1], rider[0], rider[1]
    values = np.zeros(len(on_claim))
    for i in np.flatnonzero(on_claim):
        row, v = first_row[i] + began[i], (1 + interest[i]) ** (-1 / 12)
        discount = 1 / lasting[row, lasted[i]]
        for t in range(12 * years[i] - start[i]):
            if max(1 - monthly_share[i] * t, 1 - total_share[i]) < USED_UP:
                break
            year, d = (start[i] + t) // 12, lasted[i] + t
            values[i] += discount * (lasting[row, d] * waived[i, year] / 12 + v * dying[row, d] * amount[i, year])
            discount *= v
    return values
