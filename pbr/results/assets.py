"""Tables of a group's assets by class, on the deterministic scenario."""

from typing import Any

import numpy as np
import xarray as xr

from pbr.results.printing.cells import Percent, Rate, or_not_applicable
from pbr.results.printing.table import Bold, PrintedTable
from pbr.results.results import Results

LABELS = {
    "bonds": "Fixed-rate bonds",
    "callable": "Callable bonds",
    "mortgage_backed": "Mortgage-backed",
    "floating": "Floating-rate",
    "imported": "Imported",
    "equities": "Equities",
    "derivatives": "Derivatives",
    "purchased": "Bonds bought",
}
YEARS = (0, 1, 2, 3, 5, 10, 15, 20, 30, 40, 50)
"""Those that are printed."""
POINT = 0.01


def groups_with_assets(results: Results) -> list[str]:
    """Those with a deterministic reserve. Release 1 stored no classes."""
    stored = results.deterministic
    if "class_balance" not in stored:
        return []
    reserves = results.summary["deterministic_reserve"]
    return [name for name in reserves["group"].values[reserves.notnull().values].tolist() if classes(results, name)]


def classes(results: Results, group: str) -> list[str]:
    """Those that the group ever holds."""
    stored = results.deterministic.sel(group=group)
    held = (stored["class_balance"].fillna(0) != 0) | (stored["class_income"].fillna(0) != 0)
    return stored["asset_class"].values[held.any("year").values].tolist()


def at_the_start(results: Results, group: str) -> PrintedTable:
    stored = results.deterministic.sel(group=group)
    start, rows = stored.sel(year=0), list[Any]()
    for name in classes(results, group):
        own = stored.sel(asset_class=name)
        first = own.sel(year=0)
        values = [float(first["class_balance"]), float(first["class_market_value"])]
        rates = [_cell(Percent, own["class_yield"].sel(year=1)), _cell(Rate, first["class_duration"])]
        if any(values) or name == "derivatives":
            rows.append([LABELS[name], *values, *rates, float(own["class_repaid_early"].sum())])
    balance, market, early = (sum((row[column] for row in rows), 0.0) for column in (1, 2, 5))
    rows.append(Bold(["Assets", balance, market, "", _cell(Rate, start["asset_duration"]), early]))
    if debt := float(start["debt"]):
        rows.append(["Debt", debt, debt, "", "", ""])
    value, duration = float(start["liability_value"]), _cell(Rate, start["liability_duration"])
    rows.append(["Liabilities, on the Treasury curve", "", value, "", duration, ""])
    headings = [
        "Class",
        "Statement value",
        "Market value",
        "Net yield, year 1",
        "Duration",
        "Called or prepaid, all years",
    ]
    return PrintedTable(f"Assets of group {group} at the start of the deterministic projection", headings, rows)


def by_year(results: Results, group: str) -> PrintedTable:
    stored, rows, names = results.deterministic.sel(group=group), list[Any](), classes(results, group)
    for year in (year for year in YEARS if year < int(stored["debt"].count())):
        for name in names:
            own = stored.sel(year=year, asset_class=name)
            amounts = [
                float(own[f"class_{figure}"]) for figure in ("balance", "market_value", "income", "repaid_early")
            ]
            if np.abs(amounts).max() >= 0.5:
                rates = [_cell(Percent, own["class_yield"]), _cell(Rate, own["class_duration"])]
                rows.append([f"Year {year}", LABELS[name], *amounts, *rates])
    headings = ["End of", "Class", "Statement value", "Market value", "Net income", "Called or prepaid"]
    note = "Income, principal called or prepaid, and yield are those of that one year."
    return PrintedTable("", [*headings, "Net yield", "Duration"], rows, [note])


def _cell(kind: type[float], value: xr.DataArray) -> Any:
    return or_not_applicable(kind(float(value)))
