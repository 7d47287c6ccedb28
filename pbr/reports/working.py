"""A plan's formulas and a policy's projection, as text."""

import textwrap

import pandas as pd
import xarray as xr

from pbr.results.printing.cells import Cell, Cents, Mark
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.text import ASCII, as_text

OF_ONE_POLICY = ("premium", "shadow_account", "account_value", "cash_value", "death_benefit", "instalment")
MAIN = (
    "policy_year",
    "attained_age",
    *OF_ONE_POLICY,
    "policies",
    "premiums",
    "deaths",
    "surrenders",
    "annuity_payments",
)
FIRST_MONTHS, WIDTH = 4, 116
MARKS = {"replace": "can be read and replaced", "read": "can be read", "": ""}


def formulas_as_text(plan: str, formulas: pd.DataFrame) -> str:
    given, worked = formulas[formulas["formula"] == ""], formulas[formulas["formula"] != ""]
    lines = [f"Plan {plan}", "", "What is given"]
    for name, row in given.iterrows():
        lines += _entry(str(name), row, row["source"])
    lines += ["", "Each month, in this order. previous_NAME is last month's value, and at first opening_NAME."]
    for name, row in worked.iterrows():
        source = "" if row["source"] == "standard" else f"from {row['source']}"
        lines += _entry(f"{name} = {' '.join(row['formula'].split())}", row, source)
    return "\n".join(lines) + "\n"


def _entry(heading: str, row: pd.Series, source: str) -> list[str]:
    facts = "; ".join(filter(None, (row["unit"], source, MARKS[row["use"]])))
    note = f"{row['meaning']} ({facts})".strip()
    return [
        *textwrap.wrap(heading, WIDTH, initial_indent="  ", subsequent_indent=" " * 10),
        *textwrap.wrap(note, WIDTH, initial_indent=" " * 6, subsequent_indent=" " * 6),
    ]


def projection_as_text(projection: xr.Dataset) -> str:
    """Every quantity for the first few months, and the main ones for all."""
    about, months = projection.attrs, projection["month"].values.tolist()
    cells = {str(name): _cells(values) for name, values in projection.data_vars.items()}
    main = [name for name in MAIN if name in cells]
    tables = [
        PrintedTable(f"Policy {about['policy']} of plan {about['plan']}, on {about['scenario']}"),
        PrintedTable(
            "Every quantity in the first months (--csv has them for all)",
            ["month", *map(str, months[:FIRST_MONTHS])],
            [[name, *values[:FIRST_MONTHS]] for name, values in cells.items()],
        ),
        PrintedTable("By month", ["month", *main], list(zip(months, *(cells[name] for name in main), strict=True))),
    ]
    return "\n\n".join(as_text(table, ASCII) for table in tables) + "\n"


def _cells(values: xr.DataArray) -> list[Cell]:
    if values.dtype == bool:
        return [Mark("yes" if value else "no") for value in values.values]
    if values.attrs["units"] == "dollars":
        return [Cents(value) for value in values.values]
    return [Mark(f"{value:.6g}") for value in values.values.tolist()]
