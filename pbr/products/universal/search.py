"""The least amount that is enough. Tiers bend a balance either way, or step it, so Newton's method will not do."""

from collections.abc import Callable

import numpy as np

from pbr.arrays import Floats, Ints, Money

TOLERANCE = 1e-13
TOO_MUCH = 1e15
SECANT_STEPS = 24
"""After so many the answer must lie at a step, and is found by halving."""


def least(margin: Callable[[Ints, Money], Floats], guess: Money, tolerance: float = TOLERANCE) -> Money:
    """For each problem, the least amount from 0 up whose `margin` is not negative; NaN if there is none.

    `margin` takes the numbers of some problems, and an amount for each. The answer is always one that was found to be
    enough, and does not depend on the other problems.
    """
    count = len(guess)
    low, at_low = np.zeros(count), margin(np.arange(count), np.zeros(count))
    high, at_high = np.where(at_low >= 0, 0.0, np.inf), np.zeros(count)
    lower, at_lower = np.full((2, count), np.nan)
    rows = np.flatnonzero(at_low < 0)
    tried, step = np.fmax(guess[rows], 1.0), 0
    while len(rows):
        found, step = margin(rows, tried), step + 1
        enough, short = rows[found >= 0], rows[~(found >= 0)]
        high[enough], at_high[enough] = tried[found >= 0], found[found >= 0]
        lower[short], at_lower[short] = low[short], at_low[short]
        low[short], at_low[short] = tried[~(found >= 0)], found[~(found >= 0)]
        rows = rows[(high[rows] - low[rows] > 2 * tolerance * (low[rows] + 1)) & (low[rows] < TOO_MUCH)]

        start, end, gap = low[rows], high[rows], tolerance * (low[rows] + 1)
        tried = np.where(np.isinf(end), 4 * start, (start + end) / 2)
        if step < SECANT_STEPS:
            # A margin levels off once the amount is enough, so two amounts that fall short are the better guide.
            # They mostly lead to a third, so now and then the aim is beyond it, to close in from above too.
            ahead = start + (_zero(start, at_low[rows], lower[rows], at_lower[rows]) - start) * (1 + (step % 4 == 0))
            between = _zero(start, at_low[rows], end, at_high[rows])
            most = np.minimum(end + (end - start) / 1000, TOO_MUCH)  # rounding may put an exact answer past `end`
            for secant in (ahead,) if step % 2 else (between, ahead):
                tried = np.where((secant >= start) & (secant <= most), secant, tried)
        tried = np.clip(tried, start + gap, end - gap)
    return np.where(np.isinf(high), np.nan, high)


def _zero(x: Floats, at_x: Floats, y: Floats, at_y: Floats) -> Floats:
    """Where the line through two points crosses 0. It is not finite if there is no such place."""
    with np.errstate(all="ignore"):
        return x - at_x * (y - x) / (at_y - at_x)
