"""A file of records, such as policies or bonds: from its grid to typed columns, with its totals as a control."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from pbr.arrays import Mask
from pbr.errors import Problem
from pbr.inputs.furniture import clear
from pbr.inputs.grid import Grid
from pbr.inputs.headings import Headings
from pbr.inputs.numbers import Numerals
from pbr.inputs.reader import NUMERIC, Reader
from pbr.tables.columns import REQUIRED


@dataclass(frozen=True)
class Table:
    values: dict[str, np.ndarray]
    reader: Reader
    notices: list[str]


def read_table(
    grid: Grid,
    headings: Headings,
    choose: Callable[[Grid, Mapping[str, int]], Mask] | None = None,
    latest_years: Mapping[str, int] | None = None,
) -> Table:
    """A file of records. `choose` may set rows aside before they are interpreted. See `reader.problems` for faults."""
    declared = headings.declared
    places, others = headings.match(grid)
    anchors = [place for name, place in places.items() if declared[name].default is REQUIRED]
    amounts = [place for name, place in places.items() if declared[name].kind in NUMERIC]
    cleared = clear(grid, anchors, amounts)
    grid, problems = even_rows(cleared.grid, headings)
    chosen = grid.take(choose(grid, places)) if choose else grid
    reader = Reader(chosen, headings.dialect, declared, places, latest_years or {}, problems=problems)
    values = reader.read()
    notices = [*grid.notices, *sorted(reader.notices.values())]
    if others:
        notices.append(f"{grid.source}: these columns are not read: {', '.join(grid.headings[i] for i in others)}.")
    if cleared.total and not reader.problems:
        notices += _disagreements(cleared.total, grid, reader)
    return Table(values, reader, notices)


def even_rows(grid: Grid, headings: Headings, short_allowed: bool = False) -> tuple[Grid, list[Problem]]:
    """The rows whose cells line up with the headings. In the others, no cell can be trusted."""
    long, problems = headings.overflow(grid)
    short = np.isin(grid.rows, [] if short_allowed else list(grid.short))
    remedy = "Give it a cell for each heading, or see whether the file was cut short."
    problems += grid.problems(
        short, None, "Uneven row", lambda i: f"The row stops after {grid.short[int(grid.rows[i])]} cells.", remedy
    )
    units = np.zeros(len(grid.rows), dtype=bool)
    if len(units) > 1 and not _has_figures(grid, 0) and _has_figures(grid, 1):
        units[0] = True
        remedy = "Remove it, and state any unit other than dollars and decimals in the options."
        problems += grid.problems(units, None, "Uneven row", lambda _: "This is a row of units or headings.", remedy)
    return grid.take(~long & ~short & ~units), problems


def _has_figures(grid: Grid, i: int) -> bool:
    return any(re.search(r"\d", str(column[i].as_py())) for column in grid.columns)


def _disagreements(total: Grid, grid: Grid, reader: Reader) -> list[str]:
    """The totals row is a control: rows may have been lost since it was written."""
    notices = []
    for name, place in reader.places.items():
        if reader.declared[name].kind == "money" and not total.blank(place)[0]:
            stated, found = (
                np.nansum(Numerals.of(part.columns[place]).values(reader.decimals[name])) for part in (total, grid)
            )
            if abs(stated - found) > 1 + 0.005 * len(grid.rows):
                notices.append(
                    f"{grid.source}: row {total.rows[0]} gives the total of {grid.headings[place]} as {stated:,.2f}, "
                    f"but the rows add to {found:,.2f}. See whether rows are missing."
                )
    return notices
