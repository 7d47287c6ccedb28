"""Rates in long form: ranges, grids and open-ended years all become plain rows of keys and a value."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints
from pbr.errors import SHOWN_OF_A_KIND, InputError, Problem
from pbr.files import limits
from pbr.inputs.rates.options import RateOptions
from pbr.tables.column_keys import column_behind
from pbr.tables.rates import KEYS, NUMBER_KEYS, RateTable, holds_text

LAST_YEAR = 2300
FROM_ZERO = "If duration 0 is the first policy year, set first_duration = 0; if it is the day of issue, remove it."


@dataclass(frozen=True)
class RateRows:
    """Rates in long form, each with the row that it came from. A policy year of -n stands for "n and later"."""

    keys: dict[str, np.ndarray]
    values: Floats
    rows: Ints

    def take(self, index: np.ndarray, **keys: np.ndarray) -> "RateRows":
        return RateRows(
            {name: column[index] for name, column in self.keys.items()} | keys, self.values[index], self.rows[index]
        )


def expanded(cells: RateRows, spans: dict[str, Floats], source: str) -> RateRows:
    """A row for each value of each range. `cells.values` holds each row's place in the file."""
    for name, span in spans.items():
        first, last = span[cells.values.astype(np.int64)].T
        counts = np.nan_to_num(last - first).astype(np.int64) + 1
        limits.within(counts.sum(), limits.RATE_ROWS, "rates", source, remedy="Split the table by plan.")
        index = np.repeat(np.arange(len(counts)), counts)
        cells = cells.take(index, **{name: first[index] + np.arange(len(index)) - (counts.cumsum() - counts)[index]})
    return cells


def from_grid(
    down: RateRows, matrix: Floats, across: list[dict[str, Any]], options: RateOptions, source: str
) -> RateRows:
    row, column = np.nonzero(~np.isnan(matrix))
    names = dict.fromkeys(name for found in across for name in found)
    keys = {name: np.array([found.get(name, "") for found in across]) for name in names}
    cells = replace(
        down.take(row, **{name: values[column] for name, values in keys.items()}), values=matrix[row, column]
    )
    if "policy_year" not in keys:
        cells = replace(cells, keys={n: v if holds_text(n) else v.astype(float) for n, v in cells.keys.items()})
        return _with_later_years(cells, source) if "calendar_year" in keys else cells
    years = keys["policy_year"] - np.sign(keys["policy_year"]) * (options.first_duration != 0)
    if ((years == 0) & (keys["policy_year"] != 0)).any():
        refuse(source, "Bad key", "The durations start at 0.", FROM_ZERO)
    years = np.where(years == 0, -max(years.max(), 0) - 1, years)[column].astype(float)
    found = cells.keys | {"policy_year": years}
    if "issue_age" in found and (years < 0).any() and options.ultimate != "level":
        # As select tables are printed: the ultimate rate of a row is that of the age reached after the select years.
        reached = found["issue_age"] - years - 1
        stated = found.get("attained_age", reached)
        if (off := (years < 0) & (np.abs(stated - reached) > 0)).any():
            message = (
                f"The attained age of its ultimate rate is not {reached[off][0]:g}, the age after the select years."
            )
            raise InputError(Problem("Bad key", message, source, int(cells.rows[off][0])))
        found["attained_age"] = np.where(years < 0, np.fmax(stated, reached), np.nan)
        found["issue_age"] = np.where(years < 0, np.nan, found["issue_age"])
    return replace(cells, keys=found)


def _with_later_years(cells: RateRows, source: str) -> RateRows:
    """A column headed `2036+` gives a row for each year from then on."""
    years = cells.keys["calendar_year"]
    if not (years < 0).any():
        return cells
    span = np.column_stack([np.abs(years), np.where(years < 0, LAST_YEAR, years)])
    listed = expanded(replace(cells, values=np.arange(len(years), dtype=float)), {"calendar_year": span}, source)
    return replace(listed, values=cells.values[listed.values.astype(np.int64)])


def joined(blocks: list[RateRows], sources: list[str]) -> RateRows:
    """Blocks with the same ages and years for keys, or select rates with ultimate ones."""
    if len(blocks) == 1:
        return blocks[0]
    shapes = [block.keys.keys() & set(NUMBER_KEYS) for block in blocks]
    if any(shape >= {"issue_age", "policy_year"} for shape in shapes):
        whole = {"issue_age", "policy_year", "attained_age"}
        shapes = [s | whole if "attained_age" in s or s >= {"issue_age", "policy_year"} else s for s in shapes]
    for block, shape, source in zip(blocks, shapes, sources, strict=True):
        if shape != shapes[0] and len(block.rows):
            message = "The rates from here on are not by the same ages and years as the first, so are another table."
            remedy = "Give each table in a file or a sheet of its own, or list the other's title in ignore."
            raise InputError(Problem("Unclear layout", message, source, int(block.rows[0]), remedy=remedy))
    names = dict.fromkeys(name for block in blocks for name in block.keys)

    def column(block: RateRows, name: str) -> np.ndarray:
        return block.keys.get(name, np.full(len(block.rows), "" if holds_text(name) else np.nan))

    return RateRows(
        {name: np.concatenate([column(block, name) for block in blocks]) for name in names},
        np.concatenate([block.values for block in blocks]),
        np.concatenate([block.rows for block in blocks]),
    )


def with_open_years(cells: RateRows, source: str) -> RateRows:
    """`6+` becomes a row for each year to the table's last select year, and a blank year, which serves after it."""
    years = cells.keys.get("policy_year", np.zeros(0))
    if not (years < 0).any():
        return cells
    select = np.nanmax(np.append(years, 0))
    if (gap := -years > select + 1).any():
        message = f"There are no rates for policy year {select + 1:g}, before {-years[gap][0]:g}+."
        raise InputError(Problem("Missing rate", message, source, int(cells.rows[gap][0])))
    counts = np.where(years < 0, select + 2 + years, 1).astype(np.int64)
    index = np.repeat(np.arange(len(counts)), counts)
    listed = np.abs(years[index]) + np.arange(len(index)) - (counts.cumsum() - counts)[index]
    return cells.take(index, policy_year=np.where(listed > select, np.nan, listed))


def finished(cells: RateRows, source: str) -> RateTable:
    if not len(cells.values):
        refuse(source, "Empty file", "The file has no rates.")
    keys = {name: cells.keys[name] for name in (*KEYS, *cells.keys) if name in cells.keys}
    frame = pd.DataFrame(keys or {"none": np.zeros(len(cells.values))})
    if (again := frame.duplicated().to_numpy()).any():
        firsts = pd.Series(cells.rows).groupby([frame[name] for name in frame], dropna=False).transform("first")
        pairs = list(dict.fromkeys(zip(cells.rows[again].tolist(), firsts[again].tolist(), strict=True)))
        remedy = "Remove one, or add the column that tells them apart."
        same = ", ".join(column_behind(key) or key for key in keys) or "lives"
        problems = [
            Problem(
                "Repeated rate",
                f"Row {first} has a rate for the same {same}.",
                source,
                row,
                remedy=remedy,
            )
            for row, first in pairs[:SHOWN_OF_A_KIND]
        ]
        raise InputError(*problems[:-1], replace(problems[-1], more=len(pairs) - len(problems)))
    order = np.lexsort(list(keys.values())[::-1]) if keys else np.arange(1)
    return RateTable(source, {name: column[order] for name, column in keys.items()}, cells.values[order])


def refuse(source: str, kind: str, message: str, remedy: str = "") -> NoReturn:
    raise InputError(Problem(kind, message, source, remedy=remedy))
