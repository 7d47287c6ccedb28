"""Taking the modeled reserves from the results of an earlier date, in place of projecting them (VM-20 §2.E)."""

import datetime as dt
import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isnan
from typing import Any

from pbr.errors import InputError, Problem, Problems
from pbr.inputs.valuation import Valuation
from pbr.law.manual import EDITION_OF_2026
from pbr.manual.vm20.early import Adjustment, Early, earliest_date, with_same_excess
from pbr.manual.vm20.groups import Group
from pbr.notices import Notice
from pbr.results.books import policies
from pbr.results.corrections import outdated
from pbr.results.datasets import Datasets
from pbr.results.store import notices_of
from pbr.valuation.blocks import ReserveGroup
from scenarios.source import MATURITIES

KEY, BEFORE = "vm20.early", "_before_reinsurance"
KINDS = ("deterministic", "stochastic")
MODEL_SECTIONS = ("assumptions", "groups", "reinsurance")
ASSET_TABLES = ("default_costs", "current_spreads", "long_term_spreads", "swap_spreads")
MOST_YIELD_MOVE, MOST_FACE_MOVE = 0.0025, 0.10
"""Ours. Beyond these, a reserve that only follows the NPR is doubted."""


@dataclass(frozen=True, eq=False)
class EarlyReserves:
    settings: Early
    groups: Mapping[str, Group]
    date: dt.date
    valuation_date: dt.date
    summary: Mapping[str, Mapping[str, Any]]
    """That of the early results, by group."""
    record: dict[str, Any]
    """What a store keeps of them, for VM-31 §3.D.11.i."""

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr((self.record, self.summary)).encode()).hexdigest()

    def figures(self, group: str, total: Callable[[str], float]) -> dict[str, float]:
        """For the summary. `total` adds up a figure of the group's policies at the valuation date."""
        then, row = self.summary[group], dict[str, float]()
        stated = self.settings.adjustments.get(group, Adjustment())
        growth = total("face_amount") / then["face_amount"] if then["face_amount"] else 1.0
        for side in ("", BEFORE):
            npr, deferred = f"npr{side}", f"deferred_premium_asset{side}"
            row |= {npr: total(npr), deferred: total(deferred)}
            for kind in KINDS:
                early = then[f"{kind}_reserve{side}"]
                reserve = early + self._phase_in(group, kind, side, self.date)
                if self.settings.method == "excess":
                    reserve = with_same_excess(reserve, then[npr] - then[deferred], row[npr] - row[deferred], growth)
                reserve += _stated(stated, kind, side) - self._phase_in(group, kind, side, self.valuation_date)
                row[f"{kind}_reserve{side}"] = reserve
                row[f"{kind}_date_adjustment{side}"] = reserve - early
        return row | {f"{kind}_phase_in": self._phase_in(group, kind, "", self.valuation_date) for kind in KINDS}

    def _phase_in(self, group: str, kind: str, side: str, date: dt.date) -> float:
        """Nothing for a reserve from which nothing was taken at the early date, as one that is excluded."""
        own = self.groups.get(group, Group())
        rule = (own.before_reinsurance() if side else own).phase_in
        if rule is None or not self.summary[group][f"{kind}_phase_in"]:
            return 0.0
        return rule.amounts(date)[KINDS.index(kind)]


def _stated(adjustment: Adjustment, kind: str, side: str) -> float:
    """A group with no credit for reinsurance need state only one amount."""
    own: float | None = getattr(adjustment, kind + side)
    return own if own is not None else getattr(adjustment, kind) or 0.0


def early_reserves(
    valuation: Valuation, modeled: Sequence[ReserveGroup], curve: Sequence[float]
) -> tuple[EarlyReserves | None, list[Notice]]:
    settings = valuation.settings
    if (early := settings.vm20.early) is None:
        return None, []
    results = Datasets(early.results)
    date, today = dt.date.fromisoformat(results.attrs["valuation_date"]), settings.valuation.date
    _require_usable(valuation, modeled, results, date)
    summary: dict[str, Any] = results.summary.to_dataframe().to_dict("index")
    faults = Problems()
    for group in modeled:
        faults.add(_group_faults(valuation, group, summary.get(group.name), results))
    for name in sorted(early.adjustments.keys() - {group.name for group in modeled}):
        faults.add([_refusal(f"There is no VM-20 group {name!r}.", "Correct the name.", f"adjustments.{name}")])
    faults.raise_any()
    assets = results.attrs["settings"]["assets"]
    record = {
        "date": date.isoformat(),
        "fingerprint": results.attrs["fingerprint"],
        "scenario_fingerprint": results.attrs["scenario_fingerprint"],
        "asset_tables": {key: assets.get(key) for key in ASSET_TABLES},
        "curve_of_another_day": any(notice.name == "curve_of_another_day" for notice in notices_of(results)),
    }
    found = EarlyReserves(early, settings.groups, date, today, summary, record)
    return found, list(_notices(found, valuation, modeled, results, curve))


def _refusal(message: str, remedy: str, key: str = "results") -> Problem:
    return Problem("Cannot be struck early", message, column=f"{KEY}.{key}", remedy=remedy)


def _require_usable(valuation: Valuation, modeled: Sequence[ReserveGroup], results: Datasets, date: dt.date) -> None:
    today = valuation.settings.valuation.date
    if not modeled:
        raise InputError(_refusal("No policy is under VM-20.", f"Remove [{KEY}]."))
    if not earliest_date(today) <= date < today:
        message = (
            f"The results are at {date}. VM-20 §2.E allows a date from {earliest_date(today)}, and before {today}."
        )
        raise InputError(_refusal(message, f"Name other results, or remove [{KEY}]."))
    if earlier := results.attrs.get("early"):
        message = f"The modeled reserves of those results were themselves struck at {earlier['date']}."
        raise InputError(_refusal(message, "Name results that were projected at their own date."))
    if valuation.settings.sensitivities:
        message = "A sensitivity would not move modeled reserves that are taken from other results."
        raise InputError(_refusal(message, "Run the sensitivities with the early valuation, and remove them here."))


def _group_faults(
    valuation: Valuation, group: ReserveGroup, then: Mapping[str, Any] | None, results: Datasets
) -> Iterator[Problem]:
    early, name = valuation.settings.vm20.early, group.name
    assert early is not None
    if then is None or then["category"] != group.category:
        message = f"The early results have no {group.category} group {name}."
        yield _refusal(message, f"Value its policies at the early date too, or remove [{KEY}].")
        return
    now, before = valuation.settings.groups.get(name, Group()), results.attrs["settings"]["groups"].get(name, {})
    phase_ins = now.model_dump(mode="json", include={"phase_in", f"phase_in{BEFORE}"})
    if any(rule != before.get(key) for key, rule in phase_ins.items()):
        yield _refusal(f"Group {name} had another phase-in at the early date.", "Give both valuations the same.")
    stated = early.adjustments.get(name, Adjustment())
    newly_ceded = any(
        not treaty.assumed
        and key not in results.attrs["settings"]["reinsurance"]
        and set(treaty.plans) & set(group.plans)
        for key, treaty in valuation.settings.reinsurance.items()
    )
    for kind in KINDS:
        net, gross = then[f"{kind}_reserve"], then[f"{kind}_reserve{BEFORE}"]
        same_exclusion = getattr(now, f"{kind}_exclusion") == before.get(f"{kind}_exclusion")
        if isnan(net) and (kind in now.compute or not same_exclusion):
            message = f"Group {name} was excluded from the {kind} reserve at the early date, on other settings."
            yield _refusal(message, f"Run the early valuation again with this [groups.{name}], or remove [{KEY}].")
        reinsured = not isnan(gross) and (gross != net or newly_ceded)
        given = {side: getattr(stated, kind + side) is not None for side in ("", BEFORE)}
        wanted = early.method == "stated" or any(given.values())
        for side, reserve in (("", net), (BEFORE, gross)):
            key = f"adjustments.{name}.{kind}{side}"
            if given[side] and isnan(reserve):
                yield _refusal(f"Group {name} had no such {kind} reserve at the early date.", "Remove it.", key)
            elif wanted and not given[side] and not isnan(reserve) and (reinsured or not side):
                yield _refusal(f"Group {name} needs this adjustment.", "Give it, even if it is 0.", key)


def _notices(
    found: EarlyReserves,
    valuation: Valuation,
    modeled: Sequence[ReserveGroup],
    results: Datasets,
    curve: Sequence[float],
) -> Iterator[Notice]:
    counts = ReserveGroup("", "", [block for group in modeled for block in group.blocks]).counts
    fact = (
        f"The modeled reserves and the exclusion tests are those of {found.date}, and the reserves are adjusted to the "
        "valuation date (VM-20 §2.E). The NPR and the floor are at the valuation date."
    )
    yield Notice("modeled_early", fact, plans=counts)
    yield from (notice.within(f"The results of {found.date}").about(counts) for notice in outdated(results.attrs))
    for notice in notices_of(results):
        if notice.open and (not notice.plans or counts.keys() & set(notice.plans)):
            yield notice.within(f"The results of {found.date}").about(
                {name: count for name, count in counts.items() if name in notice.plans} or counts
            )
    remedy = f"State what that is worth in {KEY}.adjustments, or project at the valuation date."
    changes = list(_changes(found, valuation, results, curve))
    struck = set(policies.totals(results, ["reserve_group", "plan"], ["policy_count"]).index)
    for group in modeled:
        then = found.summary[group.name]
        if found.settings.adjustments.get(group.name, Adjustment()) != Adjustment():
            continue
        own = [f"group {group.name} has gained plan {name}" for name in group.plans if (group.name, name) not in struck]
        if abs(group.face_amount - then["face_amount"]) > MOST_FACE_MOVE * then["face_amount"]:
            own.append(f"the face amount of group {group.name} has moved by over {MOST_FACE_MOVE:.0%}")
        if isnan(then["deterministic_reserve"]):
            for change in own:
                fact = f"Since it was excluded from the modeled reserves, {change}. The exclusion may no longer hold."
                yield Notice("early_reserves_stale", fact, "Project at the valuation date.", group.counts)
            continue
        for change in (*changes, *own):
            fact = f"Since the modeled reserves were struck, {change}, which their adjustment may not reflect."
            yield Notice("early_reserves_stale", fact, remedy, group.counts)


def _changes(found: EarlyReserves, valuation: Valuation, results: Datasets, curve: Sequence[float]) -> Iterator[str]:
    for years in (1, 20):
        move = curve[MATURITIES.index(years)] - float(results.deterministic[f"treasury_{years}y"][0])
        if abs(move) > MOST_YIELD_MOVE + 1e-12:
            yield f"the {years}-year Treasury yield has moved by {move * 1e4:+.0f} basis points"
    now = valuation.settings.model_dump(mode="json", include=set(MODEL_SECTIONS))
    yield from (f"[{key}] has changed" for key in MODEL_SECTIONS if now[key] != results.attrs["settings"][key])
    if found.date < EDITION_OF_2026 <= found.valuation_date:
        yield "the manual of 2026 has taken effect"
