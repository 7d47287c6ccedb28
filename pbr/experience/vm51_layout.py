"""The VM-51 record (Appendix 4).

Records are held as a table of text, with a column for each item and "" for a blank. Codes keep their leading zeros
and numbers have none. The index gives each record's file and row.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from pbr.errors import SHOWN_OF_A_KIND, InputError, Problem, Problems

TEXT = "string[pyarrow]"
REQUIRED = ("observation_year", "policy_number", "segment_number", "gender", "issue_age", "issue_date", "inforce_flag")
SIGNED = ("shadow_account_boy", "shadow_account_eoy", "account_value_boy", "account_value_eoy")
PATTERNS = {"text": r"[ -~]*", "code": r"[0-9]*", "number": r"[0-9]*", "date": r"([0-9]{8})?"}
WRITTEN_AS = {"text": "plain ASCII", "code": "a code of digits", "number": "a whole number", "date": "a date, YYYYMMDD"}


@dataclass(frozen=True)
class Item:
    number: int
    length: int
    name: str
    kind: str
    codes: tuple[str, ...]


@cache
def layout() -> tuple[Item, ...]:
    lines = files("pbr.experience").joinpath("data/vm51_layout.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return tuple(Item(int(r["item"]), int(r["length"]), r["name"], r["kind"], tuple(r["codes"].split())) for r in rows)


def dates(cells: pd.Series) -> np.ndarray:
    """NaT for a blank, and for what is not a date."""
    return pd.to_datetime(cells, format="%Y%m%d", errors="coerce").to_numpy().astype("datetime64[D]")


def numbers(cells: pd.Series) -> np.ndarray:
    """NaN for a blank."""
    return cells.mask(cells == "").astype("float64[pyarrow]").to_numpy(dtype=float, na_value=np.nan)


def refuse(records: pd.DataFrame, bad: pd.Series | np.ndarray, name: str, why: str, remedy: str = "") -> None:
    """Raise, naming the file, row and item of each record that is `bad`."""
    if not bad.any():
        return
    faulty = records.loc[np.asarray(bad, dtype=bool), [name]]
    shown = faulty[name].iloc[:SHOWN_OF_A_KIND]
    item = next(item.number for item in layout() if item.name == name)
    problems = [
        Problem(
            "Bad VM-51 record",
            f"Item {item} is {repr(cell) if cell else 'blank'}, {why}.",
            file,
            int(row),
            name,
            remedy,
            more=len(faulty) - len(shown) if place == len(shown) else 0,
        )
        for place, ((file, row), cell) in enumerate(shown.items(), 1)
    ]
    raise InputError(*problems)


def checked(cells: pd.DataFrame) -> pd.DataFrame:
    """Records in their one spelling, from cells that may be padded, or stripped of zeros by a spreadsheet."""
    records = pd.DataFrame({item.name: _spelled(cells[item.name].astype(TEXT), item).array for item in layout()})
    records.index = cells.index
    problems = Problems()
    for item in layout():
        column = records[item.name]
        pattern = r"(-?[0-9]+)?" if item.name in SIGNED else PATTERNS[item.kind]
        malformed = ~column.str.fullmatch(pattern).to_numpy(dtype=bool)
        length = column.str.len().to_numpy(dtype=int)
        given = length > 0
        if item.kind == "date":
            malformed |= given & np.isnat(dates(column))
        faults = [
            (malformed, f"which is not {WRITTEN_AS[item.kind]}"),
            (~malformed & (length > item.length), f"which is longer than {item.length} characters"),
            (~given & (item.name in REQUIRED), "and must be given"),
        ]
        if item.codes:
            faults.append((given & ~malformed & ~column.isin(item.codes), f"and not one of {', '.join(item.codes)}"))
        for bad, why in faults:
            with problems.gather():
                refuse(records, bad, item.name, why, "Correct the record.")
    problems.raise_any()
    return records


def _spelled(cells: pd.Series, item: Item) -> pd.Series:
    cells = cells.str.strip()
    if item.kind == "number":
        return cells.str.replace(r"^(-?)0+([0-9])", r"\1\2", regex=True)
    if item.kind == "code":
        return cells.str.pad(item.length, fillchar="0").where(cells != "", "")
    return cells
