"""`pbr.attribute`: why the reserve moved, as the differences between real valuations."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pbr.errors import InputError, Problem
from pbr.results.books import on_top, outside
from pbr.results.corrections import outdated
from pbr.results.early import require_projected
from pbr.results.printing.table import Bold, PrintedTable, headings_of, rows_of
from pbr.results.printing.totals import total, with_total
from pbr.results.printing.wording import SHORT
from pbr.studies.attribution.walk import ALWAYS_SHOWN, Walk
from pbr.studies.exhibits import Exhibited
from pbr.studies.reopening import Stored, agree, laid_out, opened, scratch
from pbr.valuation.estimate import estimate
from pbr.valuation.pipeline import value
from pbr.valuation.storing import totals
from pbr.valuation.tasks.steps import perform, together

if TYPE_CHECKING:
    from distributed import Client

SWITCH = "switch of governing component"
MODELED = ("deterministic_reserve", "stochastic_reserve")
Figures = dict[str, dict[str, Any]]
"""A valuation's summary, by group."""


@dataclass(frozen=True, eq=False, repr=False)
class Attribution(Exhibited):
    dates: tuple[str, str]
    opening: pd.Series
    steps: pd.DataFrame
    """By step and group. `opening + steps.sum()` is `closing`."""
    closing: pd.Series
    switches: pd.DataFrame
    """Each change of a group's governing component: `step`, `group`, `before`, `after` and `amount`."""
    notices: Sequence[str] = ()
    immediate_claims: tuple[float, float] = (0.0, 0.0)
    """The opening and closing reserves for immediate payment of claims, which are held on top and are in no step."""
    _on_top: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def total(self) -> pd.Series:
        """Each step, for all groups together."""
        return self.steps.sum(axis=1)

    def bars(self, group: str | None = None) -> dict[str, Any]:
        """For `pbr.plots.waterfall(**attribution.bars())`: all groups together, or one."""
        if group is not None and group not in self.steps:
            remedy = f"Name one of {', '.join(self.steps)}."
            raise InputError(Problem("Unknown group", f"There is no group {group!r}.", remedy=remedy))
        groups = list(self.steps) if group is None else [group]
        running = np.cumsum([self.opening[groups].sum(), *self.steps[groups].sum(axis=1)]).round()
        return {
            "labels": [f"Reserve at {self.dates[0]}", *map(str.capitalize, self.steps.index)],
            "amounts": np.diff(running, prepend=0.0),
            "total": f"Reserve at {self.dates[1]}",
            "title": "Why the reserve moved" if group is None else f"Why the reserve of group {group} moved",
        }

    def exhibits(self) -> Iterator[PrintedTable]:
        amounts = pd.concat([self.opening.to_frame(f"reserve at {self.dates[0]}").T, self.steps])
        totals = amounts.apply(total, axis=1).rename("total")
        # Rounding the running totals, and not each step, keeps every column adding up.
        running = pd.concat([amounts, totals], axis=1).cumsum(skipna=False).round().rename_axis(None)
        opening, *steps = rows_of(running.diff().fillna(running))
        notes = [
            f"In the step {step}, group {group} passes from {SHORT[before]} to {SHORT[after]}: {round(amount):+,}."
            for step, group, before, after, amount in self.switches.itertuples(index=False)
        ]
        notes += [on_top.movement(name, *amounts) for name, amounts in self._on_top.items() if any(amounts)]
        rows = with_total([Bold(opening), *steps], f"reserve at {self.dates[1]}")
        yield PrintedTable("The change in the reserve, in dollars", headings_of(running), rows, notes)


def attribute(
    opening: Stored,
    closing: Stored,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: str | None = None,
    progress: bool = True,
) -> Attribution:
    """Walk from one result to a later one, changing one part of the inputs at a time and valuing in full each time.

    The steps are time, terminations, new business, other in-force changes, economy and assumptions, and then any of
    assets, reinsurance, plans, law and methods that changed. They add up to the change in each group's reserve.
    """
    opening, closing = opened(opening), opened(closing)
    dates = opening.attrs["valuation_date"], closing.attrs["valuation_date"]
    if dates[1] < dates[0]:
        message = f"The opening results are at {dates[0]}, after the closing ones at {dates[1]}."
        raise InputError(Problem("Wrong order", message, remedy="Give the earlier results first."))
    require_projected(opening)
    require_projected(closing)
    first = laid_out(opening)
    walk = Walk(first, laid_out(closing))
    stops = walk.stops()
    layouts = {number: layout for number, layout in enumerate([first, *(stop.layout for stop in stops)]) if layout}
    place: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "scheduler_file": scheduler_file}
    with scratch(closing, estimate(list(layouts.values())).core_seconds, client, progress, **place) as job:
        calculations = (value(job, layout, f"step-{number}", controls=False) for number, layout in layouts.items())
        found = dict(zip(layouts, map(totals.summary, perform(job, together(calculations))), strict=True))

    names = ["", *(stop.step for stop in stops)]
    path = [(name, _figures(found[number]) if number in found else {}) for number, name in enumerate(names)]
    stored, notices = [_figures(results.summary) for results in (opening, closing)], list(walk.notices)
    notices += outside.changes(opening, closing)
    notices += [each.within("The opening results") for each in outdated(opening.attrs)]
    # The walk starts and ends on the stored reserves. A gap to what this release finds is a step, and is never spread.
    restated = "The {} reserve is not what this release finds from the same inputs, and the gap is a step of its own."
    if _alike(path[0][1], stored[0]):
        path[0] = ("", stored[0])
    else:
        path[:1] = [("", stored[0]), ("restatement of the opening reserve", path[0][1])]
        notices.append(restated.format("opening"))
    if _alike(path[-1][1], stored[1]):
        path[-1] = (path[-1][0], stored[1])
    else:
        path.append(("restatement of the closing reserve", stored[1]))
        notices.append(restated.format("closing"))
    old, new = (float(np.sum(results.summary["immediate_claims_reserve"].values)) for results in (opening, closing))
    then, now = on_top.amounts(opening.summary), on_top.amounts(closing.summary)
    beside = {name: (then[name], now[name]) for name in then}
    return replace(_attribution(dates, path, notices), immediate_claims=(old, new), _on_top=beside)


def split(before: Mapping[str, Any], after: Mapping[str, Any]) -> tuple[float, float]:
    """One group's change, as the move in the component that governed and then the switch to the one that governs.

    If the old component is no longer computed, the move is that in the new one; if that was not, all is the switch.
    """
    change = after["reserve"] - before["reserve"]
    if before["governing"] == after["governing"]:
        return change, 0.0
    moves = (_held(after, name) - _held(before, name) for name in (before["governing"], after["governing"]))
    move = next((move for move in moves if not math.isnan(move)), 0.0)
    return move, change - move


def _held(figures: Mapping[str, Any], component: str) -> float:
    """The reserve, were this component to govern. A modeled reserve is net of deferred premiums (VM-20 §2.A)."""
    if component not in MODELED:
        return float(figures[component])
    netted = np.nan_to_num(figures.get("netting_credit", 0.0))  # release 1 did not net groups
    return float(figures[component] + figures["deferred_premium_asset"] - netted)


def _attribution(dates: tuple[str, str], path: list[tuple[str, Figures]], notices: list[str]) -> Attribution:
    groups = pd.Index(dict.fromkeys(group for _, figures in path for group in figures).keys(), name="group")
    steps, switches = pd.DataFrame(0.0, pd.Index(_in_order([name for name, _ in path[1:]]), name="step"), groups), []

    def reserves(figures: Figures) -> pd.Series:
        return pd.Series([figures[group]["reserve"] if group in figures else 0.0 for group in groups], groups)

    for (_, before), (step, after) in pairwise(path):
        steps.loc[step] = reserves(after) - reserves(before)
        for group in (group for group in before if group in after):
            move, switch = split(before[group], after[group])
            if not agree(switch, 0.0):  # two components that are equal may change places by rounding alone
                steps.loc[step, group] = move
                steps.loc[SWITCH, group] += switch
                switches.append((step, group, before[group]["governing"], after[group]["governing"], switch))
    listed = pd.DataFrame(switches, columns=["step", "group", "before", "after", "amount"])
    return Attribution(dates, reserves(path[0][1]), steps, reserves(path[-1][1]), listed, notices)


def _in_order(taken: list[str]) -> list[str]:
    """The steps as they were taken, with each usual one that had nothing to do in its usual place."""
    names, place = list(taken), int(any(name.endswith("opening reserve") for name in taken))
    for usual in ALWAYS_SHOWN:
        within = [number for number, name in enumerate(names) if usual in name.split(" and ")]
        if not within:
            names.insert(place, usual)
        place = max(place, (within[0] if within else place) + 1)
    return [*names, SWITCH]


def _figures(summary: Any) -> Figures:
    names = ("reserve", "governing", "npr", "crvm_floor", "deferred_premium_asset", "netting_credit", *MODELED)
    columns = {name: np.asarray(summary[name]).tolist() for name in ("group", *names)}
    return {group: {name: columns[name][number] for name in names} for number, group in enumerate(columns["group"])}


def _alike(found: Figures, stored: Figures) -> bool:
    return found.keys() == stored.keys() and all(
        agree(found[name]["reserve"], stored[name]["reserve"]) for name in found
    )
