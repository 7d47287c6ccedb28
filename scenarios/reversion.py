"""The mean reversion point of the Academy's 20-year rate (VM-20 Appendix 1, before 2026)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scenarios.errors import ScenarioError
from scenarios.source import OPENING_YIELDS, within

STEP = 0.0025
FIRST_YEAR, LAST_CONFIRMED = 1954, 2014
# In percent. To 2014 these are the values of the Academy's workbook 7.1.201406. Later ones are computed by
# `mean_reversion_from` on the Treasury's month-end yields.
# fmt: off
BY_YEAR = dict(enumerate((
                            3.00,  2.75,  2.75, 3.00, 3.00, 3.25,  # 1954
    3.50, 3.50, 3.75, 3.75, 3.75,  4.00,  4.00, 4.25, 4.50, 4.75,  # 1960
    5.00, 5.50, 5.50, 5.50, 5.75,  6.25,  6.75, 7.00, 7.00, 7.00,  # 1970
    7.50, 8.25, 9.50, 10.25, 10.50, 10.50, 10.25, 9.50, 9.00, 8.75,  # 1980
    9.00, 9.00, 8.75, 8.50, 7.75,  7.50,  7.25, 7.25, 7.00, 6.75,  # 1990
    6.50, 6.50, 6.25, 6.00, 5.75,  5.75,  5.50, 5.50, 5.25, 5.25,  # 2000
    5.00, 4.75, 4.75, 4.25, 4.00,  4.00,  3.75, 3.75, 3.50, 3.50,  # 2010
    3.50, 3.25, 3.00, 3.25, 3.75,  4.00,  4.25,                    # 2020
), FIRST_YEAR))
# fmt: on
KNIFE_EDGES = {2024: 0.03625028}
MONTH_END = 7
"""A month's last yield must fall within this many days of its end."""


@dataclass(frozen=True)
class MeanReversion:
    point: float
    notices: tuple[str, ...] = ()
    unrounded: float | None = None


def mean_reversion_for(year: int) -> MeanReversion:
    """The point for every start date in a calendar year.

    >>> mean_reversion_for(2013).point
    0.0425
    """
    if year not in BY_YEAR:
        raise ScenarioError(
            f"The mean reversion point is tabulated for {FIRST_YEAR} to {max(BY_YEAR)}, not for {year}. "
            "State it, or give a history of the 20-year Treasury yield."
        )
    point, notices = round(BY_YEAR[year] / 100, 4), []
    if year > LAST_CONFIRMED:
        notices.append(
            f"The mean reversion point of {point:.2%} for {year} is computed from Treasury yields and is not "
            "confirmed against the Academy's workbook. State the point to confirm it."
        )
    if year in KNIFE_EDGES:
        notices += _knife_edge(KNIFE_EDGES[year])
    return MeanReversion(point, tuple(notices))


def mean_reversion_from(dates: ArrayLike, yields: ArrayLike, year: int) -> MeanReversion:
    """The point for `year`, from daily or month-end 20-year yields up to the December before it.

    It is 20% of the median of 600 months, 30% of the mean of 120 and 50% of the mean of 36, to the nearest 0.25%.
    A NaN is a day with no yield. The last 120 months must all be there; the median uses whatever exists.
    """
    days, rates = np.asarray(dates, dtype="datetime64[D]"), np.asarray(yields, dtype=np.float64)
    if days.ndim != 1 or days.shape != rates.shape:
        raise ScenarioError("Give one 20-year yield for each date.")
    order = np.argsort(days, kind="stable")
    order = order[~np.isnan(rates[order])]
    days, rates = days[order], rates[order]
    if len(bad := rates[~within(rates, OPENING_YIELDS)]):
        raise ScenarioError(f"The yield {bad[0]:g} is out of range. Write decimals (0.045 for 4.5%).")

    months = np.datetime64(f"{year:04}-01") - np.arange(600, 0, -1).astype("timedelta64[M]")
    next_starts = (months + np.timedelta64(1, "M")).astype("datetime64[D]")
    after = np.searchsorted(days, next_starts)
    found = after > np.searchsorted(days, next_starts - np.timedelta64(MONTH_END, "D"))
    if not found[-120:].all():
        raise ScenarioError(
            f"There is no 20-year yield for the end of {months[~found][-1]}. The mean reversion point for {year} needs "
            f"every month from {months[-120]} to {months[-1]}, as daily or month-end yields and not monthly averages."
        )
    history = rates[after[found] - 1]
    unrounded = float(0.2 * np.median(history) + 0.3 * history[-120:].mean() + 0.5 * history[-36:].mean())
    notices = _knife_edge(unrounded)
    if not found.all():
        notices.append(
            f"The Treasury history has {found.sum()} of the 600 months whose median enters the mean reversion point, "
            "so the point may differ from the Academy's."
        )
    return MeanReversion(round(float(np.floor(unrounded / STEP + 0.5)) * STEP, 4), tuple(notices), unrounded)


def _knife_edge(unrounded: float) -> list[str]:
    if abs(unrounded % STEP - STEP / 2) > 0.00001:
        return []
    return [
        f"The mean reversion point is {unrounded:.5%} before rounding, "
        "so a slightly different history would move it by 0.25%."
    ]
