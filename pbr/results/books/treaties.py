"""The results by treaty: their totals, their checks and the table that prints them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pbr.results.books import policies
from pbr.results.check import Check
from pbr.results.datasets import Datasets
from pbr.results.printing.cells import where_applies
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.reading import read
from pbr.results.schema import BY_TREATY
from pbr.results.writing import ROWS_IN_A_CHUNK

CREDITS = {"floor_credit": "crvm_floor", "npr_credit": "npr", "reserve_credit": "reserve"}
"""Each is the fall in that reserve."""
HEADINGS = {
    "reinsured_face": "Face amount",
    "floor_credit": "Credit on the floor",
    "npr_credit": "Credit on the NPR",
    "reserve_credit": "Credit taken",
    "withheld": "Modco reserve or funds withheld",
    "assumed_reserve": "Reserve assumed",
}
TYPES = {"coinsurance": "Coinsurance", "modco": "Modco", "funds_withheld": "Funds withheld", "yrt": "YRT"}


def listed(results: Datasets) -> pd.DataFrame:
    """The `treaty_type` and `direction` of each treaty. A store from before they were kept has none."""
    stored = results._treaties
    if "treaty" not in stored.sizes:
        return pd.DataFrame(columns=["treaty_type", "direction"], index=pd.Index([], name="treaty"))
    return stored[["treaty_type", "direction"]].to_dataframe().astype(object)


def figures_of(kind: str, direction: str) -> list[str]:
    """Those that a treaty of this type can have."""
    if direction == "assumed":
        return ["reinsured_face", "assumed_reserve"]
    return ["reinsured_face", *CREDITS, *["withheld"] * (kind in ("modco", "funds_withheld"))]


def column(results: Datasets, figure: str, treaty: int, start: int, size: int = ROWS_IN_A_CHUNK) -> np.ndarray:
    """For the policies from `start`, in the order of the in-force."""
    return read(results._treaties[figure][treaty, start : start + size], results.path, gaps=True)


def _parts(results: Datasets, names: list[str]) -> Iterator[tuple[pd.DataFrame, str, pd.DataFrame]]:
    """A chunk of policies with each treaty's figures for them, in turn."""
    treaties = listed(results).index
    for number, part in enumerate(policies.parts(results, names) if len(treaties) else ()):
        for place, treaty in enumerate(treaties):
            own = {figure: column(results, figure, place, number * ROWS_IN_A_CHUNK) for figure in BY_TREATY}
            yield part, treaty, pd.DataFrame(own)


def totals(results: Datasets) -> pd.DataFrame:
    """By treaty and reserve group. The credit on the NPR is NaN outside VM-20."""
    sums = [
        own.groupby(part["reserve_group"]).sum(skipna=False).assign(treaty=treaty).reset_index()
        for part, treaty, own in _parts(results, ["reserve_group"])
    ]
    table = pd.concat(sums) if sums else pd.DataFrame(columns=["treaty", "reserve_group", *BY_TREATY])
    table = table.groupby(["treaty", "reserve_group"], sort=False).sum(skipna=False)
    return table[table.fillna(0.0).to_numpy(dtype=float).any(axis=1)]


def checks(results: Datasets) -> Iterator[Check]:
    """The treaties' credits against the fall in each group's reserves, and in each policy's floor and NPR."""
    kinds = listed(results)
    if kinds.empty:
        return
    table, summary = totals(results).reset_index(), results.summary.to_dataframe()
    table = table.join(kinds, on="treaty")
    gaps = _gaps(results)
    for group, row in summary.iterrows():
        own, size = table[table["reserve_group"] == group], abs(row["crvm_floor_before_reinsurance"])
        size += abs(row["reserve_before_reinsurance"])
        for credit, reserve in CREDITS.items():
            fall = row[f"{reserve}_before_reinsurance"] - row[reserve]
            # With no treaty of its own, a group's reserve can still move with the others of its paragraph of §2.A.
            if not np.isnan(fall) and (credit != "reserve_credit" or (own["direction"] == "ceded").any()):
                yield Check(str(group), f"{credit}, from treaties", fall, own[credit].sum(skipna=False), size)
        yield Check(str(group), "credits by policy, from treaties", 0.0, gaps.get(group, 0.0), size)
        if len(modco := own[own["treaty_type"] == "modco"]) or row["modco_reserve"]:
            yield Check(str(group), "modco_reserve", row["modco_reserve"], modco["withheld"].sum(skipna=False))


def _gaps(results: Datasets) -> pd.Series:
    """By group: how far each policy's credits are from the fall in its floor and its NPR, added up."""
    names = [f"{reserve}{side}" for reserve in ("crvm_floor", "npr") for side in ("", "_before_reinsurance")]
    count, found = len(listed(results)), []
    for number, part in enumerate(policies.parts(results, ["reserve_group", *names])):
        gap = pd.Series(0.0, part.index)
        for credit in ("floor_credit", "npr_credit"):
            taken = sum(column(results, credit, place, number * ROWS_IN_A_CHUNK) for place in range(count))
            fall = part[f"{CREDITS[credit]}_before_reinsurance"] - part[CREDITS[credit]]
            gap += (fall - taken).abs().where(fall.notna(), 0.0)
        found.append(gap.groupby(part["reserve_group"]).sum(skipna=False))
    return pd.concat(found).groupby(level=0).sum(skipna=False)


def printed(results: Datasets) -> PrintedTable:
    table, kinds = totals(results), listed(results)
    shown = [name for name in HEADINGS if table[name].fillna(0.0).any() or name == "reserve_credit"]
    rows: list[Row] = []
    for (treaty, group), figures in zip(table.index, table.to_dict("records"), strict=True):
        kind, direction = kinds.loc[treaty]
        applies = [name for name in figures_of(kind, direction) if not np.isnan(figures[name])]
        cells = [where_applies(figures[name], name in applies) for name in shown]
        rows.append([treaty, f"{TYPES[kind]} {direction}", group, *cells])
    note = (
        "The credit taken is the credit on the floor where that governs the group, before or after reinsurance, and "
        "otherwise the credit on the NPR. What is left of the group's credit (VM-20 §8.D) is shared by the face "
        "amount reinsured."
    )
    headings = ["Treaty", "Type", "Group", *(HEADINGS[name] for name in shown)]
    kept = results._store.has("reinsurance")
    empty = "No policy is reinsured." if kept else "The release that wrote these results kept no figures by treaty."
    return PrintedTable("By treaty, in dollars", headings, rows, [note] * bool(rows), empty)
