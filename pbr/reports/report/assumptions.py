"""The sections on what the assumptions are worth: margins and sensitivities."""

from collections.abc import Iterator

import numpy as np

from pbr.reports.report.blocks import Block
from pbr.reports.report.record import flattened
from pbr.reports.report.reserves import group_rows
from pbr.results.books import on_top
from pbr.results.printing.cells import (
    NOT_APPLICABLE,
    Cell,
    Change,
    Mark,
    PercentChange,
    or_not_applicable,
)
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.wording import SHORT, whole
from pbr.results.results import Results


def margins(results: Results) -> Iterator[Block]:
    impacts = results.controls["margin_impact"].transpose("group", "margin")
    groups = group_rows(results)
    rows = [
        [group, groups[group]["deterministic_reserve"], *map(or_not_applicable, values)]
        for group, values in zip(impacts["group"].values.tolist(), impacts.values, strict=True)
        if not np.isnan(values).all()
    ]
    if rows:
        headings = ["Group", "DR", *(name.capitalize() for name in impacts["margin"].values.tolist())]
        note = (
            "Each margin is taken out alone, on the company's investment strategy, so the amounts need not add. "
            "A dash means that the group has no such margin. VM-20 §9.B requires a margin to raise the reserve."
        )
        yield PrintedTable("What each margin adds to the deterministic reserve, in dollars", headings, rows, [note])
    elif any(row["category"] for row in groups.values()):
        yield "No margin was tested in this run."


def sensitivities(results: Results) -> Iterator[Block]:
    if "reserve" not in results.sensitivities:
        return
    base, changes = group_rows(results), []
    totals: list[Row] = [Bold(["Base", results.reserve, "", ""])]
    details: list[Row] = []
    compared = ("npr", "deterministic_reserve", "stochastic_reserve", "crvm_floor", "reserve")
    for name in results.sensitivities["sensitivity"].values.tolist():
        found = results.sensitivities.sel(sensitivity=name).load()
        present = found["governing"].values != ""
        change = float(np.sum(found["reserve"].values[present])) - results.reserve
        share = PercentChange(change / results.reserve) if results.reserve else NOT_APPLICABLE
        totals.append([name, results.reserve + change, Change(change), share])
        keys = results.attrs["settings"]["sensitivities"][name]
        changes.append(f"{name}: " + "; ".join(f"{key} = {value}" for key, value in flattened(keys)))
        moved = on_top.moved(results.summary, found)
        changes += [f"{name}: {on_top.movement(figure, *amounts)}" for figure, amounts in moved.items()]
        for number, group in enumerate(found["group"].values.tolist()):
            if group not in base or not present[number]:
                state = "new" if present[number] else "gone"
                details += [[name, group, state, *[NOT_APPLICABLE] * len(compared)]] * bool(
                    present[number] or group in base
                )
                continue
            before, after = base[group], {key: found[key].values[number] for key in (*compared, "governing")}
            if any(not np.isclose(after[key], before[key], 0, 0.5, equal_nan=True) for key in compared):
                governs = " → ".join(dict.fromkeys(SHORT[row["governing"]] for row in (before, after)))
                details.append([name, group, governs, *(_change(before[key], after[key]) for key in compared)])
    yield PrintedTable("The total reserve, in dollars", ["Sensitivity", "Reserve", "Change", "%"], totals, changes)
    if details:
        headings = ["Sensitivity", "Group", "Set by", "NPR", "DR", "SR", "Floor", "Reserve"]
        note = "A change in a component that does not govern leaves the reserve as it was."
        yield PrintedTable("Changes in the groups that move, in dollars", headings, details, [note])


def _change(before: float, after: float) -> Cell:
    if np.isnan(before) != np.isnan(after):
        return Mark("excluded" if np.isnan(after) else f"now {whole(after)}")
    return Change(after - before)
