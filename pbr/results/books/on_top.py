"""What is held on top of `reserve`. Whatever shows a total of that, or a change in it, says what it leaves out."""

import numpy as np
import xarray as xr

from pbr.results.printing.wording import dollars

ON_TOP = {
    "rider_reserve": "for riders",
    "immediate_claims_reserve": "for immediate payment of claims",
    "non_deduction_reserve": "for non-deduction of premiums",
    "ag38_8d_reserve": "under AG 38 §8D",
    "dividend_deposit_liability": "for dividends on deposit",
}
LEAST_SHOWN = 0.5


def amounts(summary: xr.Dataset) -> dict[str, float]:
    """Over the groups of `summary`. What a release did not compute, it did not hold."""
    return {name: float(np.nansum(summary[name].values)) for name in ON_TOP}


def in_all(summary: xr.Dataset) -> float:
    return sum(amounts(summary).values())


def held(summary: xr.Dataset) -> list[str]:
    """A phrase for each that is not nil, as "$1,200 for riders"."""
    return [f"{dollars(amount)} {ON_TOP[name]}" for name, amount in amounts(summary).items() if amount >= LEAST_SHOWN]


def moved(before: xr.Dataset, after: xr.Dataset) -> dict[str, tuple[float, float]]:
    """Both amounts of each that differs."""
    old, new = amounts(before), amounts(after)
    return {name: (old[name], new[name]) for name in ON_TOP if abs(new[name] - old[name]) >= LEAST_SHOWN}


def movement(name: str, old: float, new: float) -> str:
    return f"The reserve {ON_TOP[name]}, held in addition, goes from {dollars(old)} to {dollars(new)}."
