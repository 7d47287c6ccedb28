"""A set's percentiles, and its equity wealth ratios against the Academy's calibration points."""

import numpy as np
import xarray as xr

from scenarios.source import MATURITIES, Source

PERCENTILES = (1.0, 2.5, 5.0, 10.0, 50.0, 90.0, 95.0, 97.5, 99.0)
YEARS = (0, 1, 5, 10, 20, 30, 50, 100)
# Gross wealth ratios of the S&P 500, by year and percentile: American Academy of Actuaries, 2005.
CALIBRATION_POINTS: dict[int, dict[float, float]] = {
    1: {2.5: 0.78, 5: 0.84, 10: 0.90, 90: 1.28, 95: 1.35, 97.5: 1.42},
    5: {2.5: 0.72, 5: 0.81, 10: 0.94, 90: 2.17, 95: 2.45, 97.5: 2.72},
    10: {2.5: 0.79, 5: 0.94, 10: 1.16, 90: 3.63, 95: 4.36, 97.5: 5.12},
    20: {5: 1.51, 10: 2.10, 90: 9.02, 95: 11.70},
}


def summarise(source: Source, months: int | None = None) -> xr.Dataset:
    """`treasury(year, maturity, percentile)` and, for a set with funds, `wealth(year, fund, percentile)`.

    With the US fund and a year or more, `calibration_point` and `calibration_met` are by year and percentile, and NaN
    where there is no point. A point is met by a ratio at or below a low point, or at or above a high one.
    """
    years = [year for year in YEARS if 12 * year <= (source.months if months is None else months)]
    steps = 12 * np.array(years)
    sampled = [(block.treasury[steps], block.wealth[steps]) for block in source.blocks(steps[-1], source.funds)]
    treasury, wealth = (np.concatenate(parts, axis=2) for parts in zip(*sampled, strict=True))

    summary = xr.Dataset(coords={"year": years, "maturity": list(MATURITIES), "percentile": list(PERCENTILES)})
    summary["treasury"] = ("percentile", "year", "maturity"), np.percentile(treasury, PERCENTILES, axis=2)
    if source.funds:
        summary.coords["fund"] = list(source.funds)
        summary["wealth"] = ("percentile", "year", "fund"), np.percentile(wealth, PERCENTILES, axis=2)
    if "US" in source.funds and years[-1]:
        points = [[CALIBRATION_POINTS.get(year, {}).get(level, np.nan) for level in PERCENTILES] for year in years]
        summary["calibration_point"] = ("year", "percentile"), points
        beyond = (summary.wealth.sel(fund="US", drop=True) - summary.calibration_point) * (summary.percentile - 50)
        summary["calibration_met"] = (beyond >= 0).where(summary.calibration_point.notnull())
    summary.attrs = {"scenarios": len(source), "origin": source.origin}
    return summary.transpose("year", ..., "percentile")
