"""The test that one policy's cash values progress smoothly (subsection (h)).

A scale passes if it stays within 0.2% of the insurance of the basic cash values of some set of nonforfeiture factors.
Each factor is a percentage of the adjusted premium. The percentage is the same from the third policy year to a settling
anniversary; after that it may change, but each must last five years. Whether such percentages exist is a small
integer program.
"""

import numpy as np

from pbr.arrays import Floats, Mask, Money
from pbr.formulaic.nonforfeiture.adjusted_premiums import Guarantees

TOLERANCE = 0.002
SHORTEST_RUN = 5
GREATEST_FACTOR = 10.0
"""A bound that the program needs, as a multiple of the adjusted premium. The law sets none."""


def settling_anniversary(cash_value: Money, amount: float) -> int:
    """The later of the fifth anniversary and the first with a cash value of 0.2% of the insurance."""
    reached = np.flatnonzero(cash_value >= TOLERANCE * amount)
    return max(5, int(reached[0]) + 1 if len(reached) else len(cash_value))


def nonforfeiture_factors(policy: Guarantees, adjusted: Money, cash_value: Money, offered: Mask) -> Floats | None:
    """Percentages, by premium-paying year, that account for the one policy's `cash_value`; None if there are none.

    The arrays are by policy year. Only the anniversaries on which a value is `offered` are tested.
    """
    amount = float(policy.average_amount()[0])
    paying = int(np.flatnonzero(adjusted)[-1]) + 1
    # In units of the tolerance: worth[t, j] is the value on anniversary t + 1 of the adjusted premium of year j + 1.
    unit = TOLERANCE * amount
    worth = np.hstack([policy.discounting.value(due[None, :]).T for due in np.diag(adjusted)[:paying]])[1:] / unit
    ahead = (cash_value - policy.endowment[0]) / unit
    benefits = policy.benefits[0, 1:] / unit
    # basic cash value = benefits − worth @ percentages, and counts as 0 where it is negative.
    least = np.where(offered, benefits - ahead - 1, -np.inf)
    most = np.minimum(np.where(offered & (ahead > 1), benefits - ahead + 1, np.inf), worth.sum(axis=1))
    slack = 1e-7
    if (least > most + slack).any():
        return None
    settled = settling_anniversary(cash_value, amount)
    for changes_allowed in (False, True):
        found = _solve(worth, least - slack, most + slack, settled, changes_allowed)
        if found is not None:
            return found
    return None


def _solve(worth: Floats, least: Floats, most: Floats, settled: int, changes_allowed: bool) -> Floats | None:
    """The unknowns are each year's percentage, then for each year whether its percentage ends with it."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    years = worth.shape[1]
    year, one = np.arange(1, years + 1), np.eye(years)
    step, ends = np.diff(one, axis=0), GREATEST_FACTOR * one[:-1]
    # A percentage that ends after the settling anniversary leaves no other end in the four years before.
    runs = [one[(year <= last) & (year > max(last - SHORTEST_RUN, 2))].sum(axis=0) for last in year[settled:]]
    if settled < 6 <= years:
        runs.append(one[1] + one[5])
    constraints = [
        LinearConstraint(np.hstack([worth, np.zeros(worth.shape)]), least, most),
        LinearConstraint(np.block([[step, -ends], [-step, -ends]]), -np.inf, 0),
        *(LinearConstraint(np.concatenate([np.zeros(years), run]), 0, 1) for run in runs),
    ]
    may_end = (year == years) | (changes_allowed & ((year <= 2) | (year >= settled)))
    bounds = Bounds(np.append(np.zeros(years), year == years), np.append(np.full(years, GREATEST_FACTOR), may_end))
    result = milp(np.zeros(2 * years), constraints=constraints, bounds=bounds, integrality=np.repeat([0, 1], years))
    if result.status not in (0, 2):
        raise RuntimeError(f"The search for nonforfeiture factors failed: {result.message}")
    return result.x[:years] if result.success else None
