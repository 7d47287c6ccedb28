"""Checking a stored result: every file against its checksum, and the headline figures against the detail."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from pbr.formulaic.universal import ag38_8d
from pbr.manual.reserve import cte, gross_premium_reserve, scenario_reserves
from pbr.manual.vm20.exclusion import RatioTest
from pbr.manual.vm20.paragraphs import Components, shared_excess
from pbr.products.flows import CASH, OWED_APART
from pbr.results.adequacy import verify as adequacy_verify
from pbr.results.adequacy.results import Adequacy
from pbr.results.books import accounts, policies, treaties
from pbr.results.check import SCENARIOS_AT_ONCE, Check
from pbr.results.results import Results
from pbr.results.store import ResultStore
from pbr.results.summary import modeled_credits, netted, off_deterministic

ON_8D = ("ag38_8d_reserve", "ag38_8d_reserve_before_reinsurance")


def verify(result: Results | str | os.PathLike[str]) -> tuple[int, list[Check]]:
    """The number of files, all of which match their checksums, and the recomputed figures."""
    if isinstance(result, Results):
        return result._store.check_sums(), list(recompute(result))
    if ResultStore(result).attrs["kind"] == "adequacy":
        tested = Adequacy(result)
        return tested._store.check_sums(), list(adequacy_verify.recompute(tested))
    return verify(Results(result))


def recompute(results: Results) -> Iterator[Check]:
    sums = policies.totals(results, ["reserve_group"], ["npr", "crvm_floor", "reserve", "immediate_claims_reserve"])
    stored: dict[str, Any] = results.summary.to_dataframe().to_dict("index")
    found: dict[str, dict[str, float]] = {}
    sizes = dict.fromkeys(stored, 0.0)
    for group, row in stored.items():
        own = found[group] = {str(name): float(by_group.get(group, 0.0)) for name, by_group in sums.items()}
        yield Check(group, "reserve, from policies", row["reserve"], own["reserve"])
        own["crvm_floor"] += row["aggregate_floor_addition"]
        own |= {"reserve": own["crvm_floor"], "vm20_reserve": float("nan")}
        if not np.isnan(row["ag38_8d_deterministic_reserve"]):
            excess = ag38_8d.excess(row["ag38_8d_deterministic_reserve"], row["ag38_8d_reserve_of_2011"])
            held = policies.totals(results, ["reserve_group"], ON_8D).to_dict("index")[group]
            own |= {name: held[name] for name in ON_8D}
            yield Check(group, "excess under AG 38 §8D", row[ON_8D[1]], excess)
        if row["category"] and "early" not in results.attrs:
            cash = results.deterministic.sel(group=group)
            sizes[group] = float(sum(cash[kind.name].sum() for kind in CASH if kind.name in cash))
            own |= _modeled(results, group, row)
            test = results.exclusion.sel(group=group)
            ratio = RatioTest(test["adjusted_reserve"].values, float(test["benefits_pv"])).ratio
            yield Check(group, "ratio", float(test["ratio"]), ratio)
    for names in netted(stored):
        sizes |= dict.fromkeys(names, sum(sizes[name] for name in names))
        held = _held({name: stored[name] | found[name] for name in names}, results.attrs["floor"] == "crvm")
        for name in names:
            found[name] |= held[name]
    for group, own in found.items():
        yield from (Check(group, name, stored[group][name], value, sizes[group]) for name, value in own.items())
    yield from treaties.checks(results)
    yield from accounts.checks(results)


def _held(rows: dict[str, dict[str, Any]], floored: bool) -> dict[str, dict[str, float]]:
    """The reserves of groups that were taken as one."""
    groups = {name: Components.of(row) for name, row in rows.items()}
    excess = shared_excess(groups)
    minimum = {name: group.npr + excess[name] for name, group in groups.items()}
    on_floor = floored and sum(row["crvm_floor"] for row in rows.values()) > sum(minimum.values())
    held = {}
    for name, row in rows.items():
        held[name] = {"vm20_reserve": minimum[name], "reserve": row["crvm_floor"] if on_floor else minimum[name]}
        if len(rows) > 1:
            held[name]["netting_credit"] = groups[name].excess - excess[name]
    return held


def _modeled(results: Results, group: str, stored: dict[str, float]) -> dict[str, float]:
    taken_off = stored["pimr"] + modeled_credits(stored)
    deterministic = stochastic = float("nan")
    if not np.isnan(stored["deterministic_reserve"]):
        direct = results.attrs["settings"]["vm20"]["deterministic"] == "direct_iteration"
        found = _deterministic(results.deterministic.sel(group=group), direct)
        deterministic = found - taken_off - off_deterministic(stored)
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
    apart -= sum(float(monthly[kind.name][0]) for kind in OWED_APART if kind.name in monthly)
    if direct:
        income = (monthly["investment_income"] + monthly["realized_gains"]).sum(skipna=False)
        return apart - float(opening.sum() + closing.sum() + income)
    closing, last = closing.copy(), np.isfinite(rates[:, 0]).sum() - 1
    closing[last] += np.nan_to_num(used["horizon_gain"].values)  # release 1 sold nothing at the end
    return float(gross_premium_reserve(opening, closing, np.nan_to_num(rates)).sum()) + apart
