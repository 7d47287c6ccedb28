"""Plain measures of each economic path, and how they go with the scenario reserves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Money

PERIODS = ((1, 10), (11, 30), (31, 60))


def features(short: Floats, long: Floats, wealth: Floats | None) -> Iterator[tuple[str, Floats]]:
    """Each is a yearly rate. The paths are by scenario and year, from year 0 to the group's last."""
    horizon = short.shape[1] - 1
    for first, last in ((first, min(last, horizon)) for first, last in PERIODS if first <= horizon):
        years, span = f"years {first}–{last}" if last > first else f"year {first}", slice(first, last + 1)
        yield f"20-year yield, {years}", long[:, span].mean(axis=1)
        yield f"1-year yield, {years}", short[:, span].mean(axis=1)
        if wealth is not None:
            yield f"Equity return, {years}", (wealth[:, last] / wealth[:, first - 1]) ** (1 / (last - first + 1)) - 1
    early = slice(0, PERIODS[1][1] + 1)
    years = f"to year {min(PERIODS[1][1], horizon)}"
    yield f"Slope of the curve, {years}", (long - short)[:, early][:, 1:].mean(axis=1)
    yield f"Lowest 20-year yield, {years}", long[:, early].min(axis=1)
    yield f"Sharpest 1-year rise, {years}", np.diff(short[:, early]).max(axis=1)


def drivers(measures: pd.DataFrame, reserves: Money, weights: Floats) -> pd.DataFrame:
    """Each measure's mean in the tail and in all scenarios, and Spearman's correlation with the reserve."""
    measures = measures.loc[:, measures.nunique() > 1]
    table = pd.DataFrame(
        {
            "tail": weights @ measures.to_numpy(),
            "all": measures.mean(),
            "correlation": measures.rank().corrwith(pd.Series(reserves, measures.index).rank()),
        },
        measures.columns.rename("feature"),
    )
    return table.sort_values("correlation", key=np.abs, ascending=False, kind="stable")
