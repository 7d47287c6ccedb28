"""The conditional tail expectation of a set of scenario reserves, and how sure it is."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Money
from pbr.errors import InputError, Problem
from pbr.manual.reserve import cte, cte_standard_error, tail_weights
from pbr.results.printing.wording import cte_name, dollars

HIGHEST_LEVEL = 0.9999
COLUMNS = ["cte", "standard_error", "low", "high"]


@dataclass(frozen=True)
class Estimate:
    """With fewer than two scenarios in the tail, the error and the interval are None."""

    level: float
    value: float
    standard_error: float | None
    confidence: float
    low: float | None
    high: float | None

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        interval = f"{self.confidence * 100:g}% interval {dollars(self.low)} to {dollars(self.high)}"
        spread = "too few scenarios in the tail for an interval" if self.low is None else interval
        return f"{cte_name(self.level)}: {dollars(self.value)} ({spread})"


def estimate(reserves: Money, level: float, confidence: float) -> Estimate:
    """The normal interval about the CTE, for scenarios that are independent draws."""
    require_share("level", level, 0.0, "0.70")
    require_share("confidence", confidence, 0.5, "0.95")
    value, error = cte(reserves, level), cte_standard_error(reserves, level)
    if np.isnan(error):
        return Estimate(level, value, None, confidence, None, None)
    reach = NormalDist().inv_cdf((1 + confidence) / 2) * error
    # No scenario reserve is negative, so no CTE is.
    return Estimate(level, value, error, confidence, max(value - reach, min(value, 0.0)), value + reach)


def tabulate(estimates: Iterable[Estimate], index: pd.Index) -> pd.DataFrame:
    rows = [(one.value, one.standard_error, one.low, one.high) for one in estimates]
    return pd.DataFrame(rows, index, COLUMNS, dtype=float)


def shared_weights(reserves: Money, level: float) -> Floats:
    """The CTE's weights, with equal reserves given equal weight, so that the order of a tie decides nothing."""
    _, tie, sizes = np.unique(reserves, return_inverse=True, return_counts=True)
    return (np.bincount(tie, tail_weights(reserves, level)) / sizes)[tie]


def require_share(name: str, value: float, least: float, example: str) -> None:
    if not isinstance(value, Real) or not least <= value <= HIGHEST_LEVEL:
        message = f"The {name} is {value!r}, and must be from {least:g} to {HIGHEST_LEVEL}."
        raise InputError(Problem("Bad argument", message, remedy=f"Give a decimal, such as {example}."))
