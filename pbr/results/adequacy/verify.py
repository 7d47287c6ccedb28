"""A cash flow test's headline figures, recomputed from its balance sheets and cash flows. Nothing is projected."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from pbr.arrays import Floats, Money
from pbr.products.flows import CASH
from pbr.results.adequacy.results import Adequacy
from pbr.results.adequacy.schema import outcomes
from pbr.results.check import SCENARIOS_AT_ONCE, TOLERANCE, Check

TOTAL = "All business"


def recompute(found: Adequacy) -> Iterator[Check]:
    """Each figure is shown once: on a scenario and year where it differs from its detail, if there is one."""
    yield from _opening(found)
    furthest: dict[tuple[str, str], Check] = {}
    for start in range(0, found.summary.sizes["scenario"], SCENARIOS_AT_ONCE):
        some = {"scenario": slice(start, start + SCENARIOS_AT_ONCE)}
        for check in _of_scenarios(found.projection.isel(some), found.summary.isel(some), found.attrs["immaterial"]):
            key = (check.group, check.figure)
            if key not in furthest or (furthest[key].agrees and not check.agrees):
                furthest[key] = check
    yield from furthest.values()


def _opening(found: Adequacy) -> Iterator[Check]:
    scope, opening = found.scope, found.projection.isel(year=0).sum("segment", skipna=False)
    tested = (scope["formula_reserve"] + scope["principle_based_reserve"]).values.sum()
    tested += np.nansum(scope["dividend_deposit_liability"].values) if "dividend_deposit_liability" in scope else 0.0
    held = found.summary["additional_reserve_held"].values.sum()
    yield _furthest(TOTAL, "reserves tested", tested + held, opening["reserves"].values)
    deferred = scope["deferred_premium_asset"].values.sum()
    yield _furthest(TOTAL, "deferred premiums", deferred, opening["deferred_premium_asset"].values)


def _of_scenarios(paths: xr.Dataset, summary: xr.Dataset, immaterial: float) -> Iterator[Check]:
    discount, stored = paths["discount"].values, paths["surplus"].values
    assets, reserves, apart = (paths[name].values for name in ("assets", "reserves", "held_apart"))
    # The first stores have no tax payable.
    others = sum(paths[name].values for name in ("imr", "tax_payable") if name in paths)
    surplus = assets + paths["deferred_premium_asset"].values - reserves - others
    moved = paths["investment_income"].values - paths["tax"].values
    size = np.abs(assets) + np.abs(reserves) + np.abs(moved)
    for kind in CASH:
        if kind.name in paths:
            moved, size = moved + kind.sign * paths[kind.name].values, size + np.abs(paths[kind.name].values)
    rolled, size = (assets - apart)[..., :-1] + (moved + apart)[..., 1:], np.maximum.accumulate(size, axis=-1)

    for number, name in enumerate(summary["segment"].values.tolist()):
        label, own = f"Segment {name}", summary.isel(segment=number)
        yield _furthest(label, "assets, from cash flows", assets[number, :, 1:], rolled[number], size[number, :, 1:])
        yield _furthest(label, "surplus, from balances", stored[number], surplus[number], size[number])
        yield from _outcomes(label, own, "segment_", stored[number], discount, immaterial)
    yield from _outcomes(TOTAL, summary, "", stored.sum(axis=0), discount, immaterial)


def _outcomes(
    label: str, summary: xr.Dataset, prefix: str, surplus: Money, discount: Floats, immaterial: float
) -> Iterator[Check]:
    """An additional reserve takes asset runs to find, so all that can be told is whether one is called for."""
    found = outcomes(surplus, discount, immaterial)
    for name, values in found.items():
        yield _furthest(label, name, summary[f"{prefix}{name}"].values, values)
    short = {
        "additional_reserve": found["ending_surplus_pv"] < -immaterial,
        "interim_reserve": found["short_years"] > 0,
    }
    for name, needed in short.items():
        yield _furthest(label, f"{name} is needed", summary[f"{prefix}{name}"].values > 0, needed)


def _furthest(label: str, figure: str, stored: np.ndarray, found: np.ndarray, size: Money | float = 0.0) -> Check:
    """NaN is furthest of all. Where all agree, the largest figure stands for them."""
    stored, found, sizes = (np.asarray(each, dtype=float).ravel() for each in np.broadcast_arrays(stored, found, size))
    gaps = np.abs(stored - found) / np.maximum(np.maximum(np.abs(stored), sizes), 1.0)
    place = int(np.abs(stored).argmax() if (gaps <= TOLERANCE).all() else gaps.argmax())
    # Two NaNs agree in a valuation, where they mean "not computed". A cash flow test computes everything.
    shown = 0.0 if np.isnan(stored[place]) and np.isnan(found[place]) else stored[place]
    return Check(label, figure, float(shown), float(found[place]), float(sizes[place]))
