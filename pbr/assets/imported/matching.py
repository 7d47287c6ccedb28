"""Which of a file's paths was projected on a scenario. The number finds it, and the Treasury yields prove it."""

from collections.abc import Sequence

import numpy as np

from pbr.arrays import Floats
from pbr.assets.imported.columns import FIGURES, YIELDS
from pbr.errors import InputError, Problem
from scenarios.source import LONG, SHORT

SAME_YIELD = 0.00006
"""Yields may be rounded to a basis point."""
MISSING, OTHER = "Missing scenario", "Other scenarios"


def projected_on(treasury: Floats, paths: Sequence[Floats], scenario: str, source: str) -> Floats:
    """The one of the `paths` whose yields are those of `treasury`, which is by month and maturity."""
    if not paths:
        remedy = "Project the assets on every scenario that is run."
        raise InputError(Problem(MISSING, f"There are no rows for {scenario}.", source, remedy=remedy))
    ours = treasury[:, [SHORT, LONG]]
    gaps = [np.abs(path[: len(ours), YIELDS] - ours[: len(path)]) for path in paths]
    widest = np.array([gap.max() for gap in gaps])
    best = int(widest.argmin())
    if widest[best] > SAME_YIELD:
        month, which = np.argwhere(gaps[best] > SAME_YIELD)[0]
        wanted, given = ours[month, which], paths[best][month, YIELDS[which]]
        message = (
            f"No rows were projected on {scenario}. At month {month} its {FIGURES[YIELDS[which]]} is "
            f"{wanted:.3%}, and the nearest rows of its number have {given:.3%}."
        )
        remedy = "Project the assets on this scenario, and add its rows under a set of their own."
        raise InputError(Problem(OTHER, message, source, remedy=remedy))
    for other in np.flatnonzero(widest == widest[best])[1:]:
        if not np.array_equal(paths[best], paths[other], equal_nan=True):
            message = f"Two sets have the yields of {scenario}, and their figures differ."
            raise InputError(Problem("Bad projection", message, source, remedy="Leave one of them out."))
    return paths[best]
