"""The Academy's scenario picker: rank by significance, and take evenly spread ranks."""

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.source import LONG, Floats, Source

ACADEMY_SUBSETS = (1000, 500, 200, 50)
RANKED_MONTHS = 360


def significance(long_yields: Floats) -> Floats:
    """The root of the sum of squared discount factors on the 20-year yield, given by month (from 0) and scenario.

    The sum starts at month 1, and the exponent is not quite a third, as in the workbook.
    """
    squared_factors = np.exp(-0.33333333333 * np.log(1 + long_yields[1:] / 2))
    return np.sqrt(np.cumprod(squared_factors, axis=0, out=squared_factors).sum(axis=0))


def check_count(source: Source, count: int) -> None:
    if not isinstance(count, int | np.integer) or not 1 <= count <= len(source):
        raise ScenarioError(f"The count of scenarios must be from 1 to the {len(source):,} in the set, not {count}.")


def pick(source: Source, count: int, months: int = RANKED_MONTHS) -> Source:
    """The scenario at the middle of each of `count` equal bands of significance, listed by number.

    From the Academy's 10,000 these are its own subsets of 1,000, 500, 200 and 50.
    """
    check_count(source, count)
    if count == len(source):
        return source
    blocks = source.blocks(min(months, source.months))
    measures = np.concatenate([significance(block.treasury[:, LONG]) for block in blocks])
    ranked = source.numbers[np.argsort(-measures, kind="stable")]
    ranks = -(-(2 * np.arange(count) + 1) * len(source) // (2 * count))  # from 1, rounded up
    return source.select(np.sort(ranked[ranks - 1]))
