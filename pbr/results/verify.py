"""Checking a stored result: every file against its checksum, and the headline figures against the detail."""

import os
from collections.abc import Iterator

import numpy as np
import xarray as xr

from pbr.manual.reserve import cte, gross_premium_reserve, minimum_reserve, modeled_reserve, scenario_reserves
from pbr.manual.vm20.exclusion import RatioTest
from pbr.products.flows import CASH
from pbr.results import policies
from pbr.results.adequacy import verify as adequacy_verify
from pbr.results.adequacy.results import Adequacy
from pbr.results.check import SCENARIOS_AT_ONCE, Check
from pbr.results.results import Results
from pbr.results.store import ResultStore


def verify(result: Results | str | os.PathLike[str]) -> tuple[int, list[Check]]:
    """The number of files, all of which match their checksums, and the recomputed figures."""
    if isinstance(result, Results):
        return result._store.check_sums(), list(recompute(result))
    if ResultStore(result).attrs["kind"] == "adequacy":
        tested = Adequacy(result)
        return tested._store.check_sums(), list(adequacy_verify.recompute(tested))
    return verify(Results(result))


def recompute(results: Results) -> Iterator[Check]:
    sums = policies.totals(results, ["reserve_group"], ["npr", "crvm_floor", "reserve"])
    for group in results.summary["group"].values.tolist():
        stored = {str(name): value.item() for name, value in results.summary.sel(group=group).items()}
        found = {str(name): float(by_group.get(group, 0.0)) for name, by_group in sums.items()}
        yield Check(group, "reserve, from policies", stored["reserve"], found["reserve"])
        found["crvm_floor"] += stored["aggregate_floor_addition"]
        found["vm20_reserve"] = float("nan")
        size = 0.0
        if stored["category"]:
            cash = results.deterministic.sel(group=group)
            size = float(sum(cash[kind.name].sum() for kind in CASH if kind.name in cash))
            found |= _modeled(results, group, stored)
            modeled = modeled_reserve(found["deterministic_reserve"], found["stochastic_reserve"])
            found["vm20_reserve"] = minimum_reserve(found["npr"], stored["deferred_premium_asset"], modeled)
            test = results.exclusion.sel(group=group)
            ratio = RatioTest(test["adjusted_reserve"].values, float(test["benefits_pv"])).ratio
            yield Check(group, "ratio", float(test["ratio"]), ratio)
        floored = not stored["category"] or results.attrs["floor"] == "crvm"
        found["reserve"] = float(np.fmax(found["vm20_reserve"], found["crvm_floor"] if floored else np.nan))
        yield from (Check(group, name, stored[name], value, size) for name, value in found.items())


def _modeled(results: Results, group: str, stored: dict[str, float]) -> dict[str, float]:
    taken_off = stored["pimr"] + stored["unprojected_yrt_credit"]
    deterministic = stochastic = float("nan")
    if not np.isnan(stored["deterministic_reserve"]):
        direct = results.attrs["settings"]["vm20"]["deterministic"] == "direct_iteration"
        found = _deterministic(results.deterministic.sel(group=group), direct)
        deterministic = found - taken_off - stored["deterministic_phase_in"]
    if not np.isnan(stored["stochastic_reserve"]):
        paths, reserves = results.stochastic.sel(group=group), []
        for start in range(0, paths.sizes["scenario"], SCENARIOS_AT_ONCE):
            part = paths.isel(scenario=slice(start, start + SCENARIOS_AT_ONCE))
            reserves.append(scenario_reserves(part["assets"].values.T, part["treasury_1y"].values.T))
        stochastic = (
            cte(np.concatenate(reserves)) + stored["additional_amount"] - taken_off - stored["stochastic_phase_in"]
        )
    return {"deterministic_reserve": deterministic, "stochastic_reserve": stochastic}


def _deterministic(monthly: xr.Dataset, direct: bool) -> float:
    """The assets that all the cash and income use up, or else each segment's cash at its own earned rates."""
    used = monthly.dropna("segment", how="all", subset=["segment_earned_rate"])
    opening, closing, rates = (
        used[name].transpose("month", "segment").values[1:]
        for name in ("opening_cash", "closing_cash", "segment_earned_rate")
    )
    apart = sum(float(monthly[name][0]) for name in ("separate_account", "policy_loans") if name in monthly)
    if direct:
        income = (monthly["investment_income"] + monthly["realized_gains"]).sum(skipna=False)
        return apart - float(opening.sum() + closing.sum() + income)
    return float(gross_premium_reserve(opening, closing, np.nan_to_num(rates)).sum()) + apart
