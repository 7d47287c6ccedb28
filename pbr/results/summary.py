"""The summary of a valuation, as the cells and the table that print it."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any

import numpy as np
import xarray as xr

from pbr.manual.vm20.paragraphs import Components, paragraphs
from pbr.results.datasets import Datasets
from pbr.results.printing.cells import Cell, where_applies
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.totals import with_total
from pbr.results.printing.wording import SHORT

MODELED = ("deterministic_reserve", "stochastic_reserve", "stochastic_standard_error")
"""These are not added up: a group may be excluded from them, and their total means nothing."""
VM20_ONLY = ("npr", "vm20_reserve", *MODELED)


def by_group(summary: xr.Dataset, name: str) -> list[Cell]:
    """A figure of each group. VM-20's do not apply outside it, and none applies to a group that a sensitivity lacks."""
    applies = summary["category" if name in VM20_ONLY else "governing"].values != ""
    return [where_applies(float(value), own) for value, own in zip(summary[name].values, applies, strict=True)]


def modeled_credits(figures: Any) -> Any:
    """Of one group's figures, or a table's: what came off both modeled reserves once the starting assets were settled.

    Release 1 took off no dividend liability, and added nothing.
    """
    taken_off = figures["unprojected_yrt_credit"] + np.nan_to_num(figures["dividend_liability"])
    return taken_off - np.nan_to_num(figures["unmodeled_reserve"])


def off_deterministic(figures: Any) -> Any:
    """Likewise: what came off the deterministic reserve alone. Release 1 pooled no groups."""
    return figures["deterministic_phase_in"] - np.nan_to_num(figures["pooling_adjustment"])


def netted(rows: Mapping[str, Mapping[str, Any]], suffix: str = "") -> list[list[str]]:
    """The VM-20 groups, of these rows of a summary, that were taken as one. Release 1 took each alone."""
    groups = {name: Components.of(row, suffix) for name, row in rows.items() if row["category"]}
    if any(isnan(rows[name]["netting_credit"]) for name in groups):
        return [[name] for name in groups]
    return list(paragraphs(groups).values())


def reserves_table(results: Datasets, notes: Sequence[str] = ()) -> PrintedTable:
    summary = results.summary
    names = {"policy_count": "Policies"}
    if any(summary["category"].values):
        names |= {name: SHORT[name] for name in ("npr", "deterministic_reserve", "stochastic_reserve")}
        names["vm20_reserve"] = "VM-20"
    names |= {"crvm_floor": "Floor", "reserve": "Reserve"}

    groups, governing = summary["group"].values.tolist(), [SHORT[name] for name in summary["governing"].values]
    rows = list(zip(groups, governing, *(by_group(summary, name) for name in names), strict=True))
    not_added = [place for place, name in enumerate(names, 2) if name in MODELED]
    title = f"Reserves at {results.attrs['valuation_date']}, in dollars"
    return PrintedTable(title, ["Group", "Set by", *names.values()], with_total(rows, skip=not_added), notes)
