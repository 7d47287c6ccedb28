"""Reserves from other systems and manual adjustments, which are in no figure of `summary` or `policies`."""

import numpy as np
import pandas as pd

from pbr.results.datasets import Datasets
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.totals import with_total
from pbr.results.printing.wording import dollars
from pbr.results.schema import OUTSIDE

KINDS = {"other_system": "From other systems", "adjustment": "Manual adjustments"}


def entries(results: Datasets) -> pd.DataFrame:
    """By name, without their labels."""
    stored = results.outside
    names = [name for name, variable in OUTSIDE.items() if variable.dims == ("entry",)]
    columns = {name: stored[name].values.astype(object if OUTSIDE[name].text else float) for name in names}
    return pd.DataFrame(columns).set_index("entry")


def labels(results: Datasets, name: str) -> np.ndarray:
    """Each entry's value in a column of `policies`: its plan, a carried column, and otherwise a blank."""
    stored = results.outside
    if name in (columns := stored["column"].values.tolist()):
        return stored["label"].values[:, columns.index(name)].astype(object)
    return stored["plan"].values.astype(object) if name == "plan" else np.full(stored.sizes["entry"], "", object)


def by_kind(results: Datasets) -> dict[str, float]:
    """The net amount of each kind that the result has, under its heading."""
    sums = entries(results).groupby("kind")["reserve"].sum()
    return {heading: float(sums[kind]) for kind, heading in KINDS.items() if kind in sums}


def changes(before: Datasets, after: Datasets) -> list[str]:
    """A sentence for each kind that either result has."""
    old, new = by_kind(before), by_kind(after)
    return [
        f"{kind}, in none of these figures: {dollars(old.get(kind, 0.0))} before, {dollars(new.get(kind, 0.0))} after."
        for kind in old | new
    ]


def printed(results: Datasets) -> list[PrintedTable]:
    """One table, or none."""
    table = entries(results)
    if table.empty:
        return []
    rows: list[Row] = []
    for name, entry in table.iterrows():
        gross, net = entry["reserve_before_reinsurance"], entry["reserve"]
        rows.append([str(name), entry["kind"].replace("_", " "), entry["date"], gross, gross - net, net])
    notes = [
        f"{name}: {entry['reason']}" + f" (Source: {entry['source']})" * bool(entry["source"])
        for name, entry in table.iterrows()
    ]
    headings = ["Entry", "Kind", "As of", "Gross", "Ceded", "Net"]
    return [PrintedTable("Entered in the valuation file, and not valued here", headings, with_total(rows), notes)]
