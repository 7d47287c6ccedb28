"""The rows of a report that are not data: blanks, rules, repeated headings, totals and footnotes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from pbr.arrays import Mask
from pbr.inputs.grid import Grid, holds, is_text, key, mask, matches
from pbr.inputs.numbers import Numerals

TOTAL = r"(?i)^\W*((grand|sub|report|control)[- ]?)?totals?\b|\btotals?:?$|^sum:?$"
RULE = r"^[-=_+ ]{2,}$"
LAST_ROWS = 20


@dataclass(frozen=True)
class Cleared:
    grid: Grid
    total: Grid | None
    """The totals row at the foot, if there is one."""


def clear(grid: Grid, anchors: Sequence[int], amounts: Sequence[int] = (), keyed: bool = False) -> Cleared:
    """Take out what is not data, with a notice. A row with all its `anchors` filled is never a total or a note,
    unless the grid is `keyed`: its first column holds numbers, dates or codes.
    """
    count, places = len(grid.rows), range(len(grid.columns))
    if not count or not grid.columns:
        return Cleared(grid, None)
    filled = np.array([~grid.blank(place) for place in places]).sum(axis=0, dtype=np.int16)
    partial = np.any([grid.blank(place) for place in anchors or places], axis=0) & (filled > 0)
    totals, notes = np.zeros(count, dtype=bool), _rules_and_headings(grid)
    if keyed:  # no age, sex or date is written "Total", so the label alone tells
        totals = matches(grid.text(0), TOTAL) & (filled > 0)
        partial |= (filled == 1) & (len(places) > 1)
    if partial.any():
        some = grid.take(partial)
        texts = [column for column in some.columns if is_text(column)]
        fixed = [place for place in anchors if place not in amounts]
        sparse = np.sum([~some.blank(place) for place in fixed], axis=0) <= max(1, len(fixed) // 2)
        totals[partial] |= np.any([matches(column, TOTAL) for column in texts], axis=0) & sparse
        notes[partial] |= matches(some.text(0), "^(#|//)") & (matches(some.text(0), r"\s") | (filled[partial] == 1))
    for i in np.flatnonzero((filled > 0) & ~notes)[::-1][:LAST_ROWS].tolist():
        if partial[i] and not totals[i] and _is_footnote(grid, i, int(filled[i])):
            notes[i] = True
        elif partial[i] and not totals[i] and _adds_up(grid, i, amounts, ~totals & ~notes):
            totals[i] = True
        elif not totals[i]:
            break
    keep = (filled > 0) & ~totals & ~notes
    notices = [
        f"{grid.source}: {_listed(grid.rows[rows])} taken for {what}, and not read as data."
        for rows, what in ((totals, "totals"), (notes & ~totals, "notes or headings"))
        if rows.any()
    ]
    last = np.flatnonzero(keep | totals)[-1:]
    total = grid.take(np.isin(np.arange(count), last)) if totals[last].any() else None
    return Cleared(replace(grid.take(keep), notices=(*grid.notices, *notices)), total)


def _rules_and_headings(grid: Grid) -> Mask:
    """Lines of dashes, and the header again where pages or files were joined."""
    found = np.zeros(len(grid.rows), dtype=bool)
    first = next((place for place, heading in enumerate(grid.headings) if heading), 0)
    if not is_text(column := grid.columns[first]):
        return found
    if not holds(column, grid.headings[first], "--", "=="):
        return found
    likely = pc.or_(
        pc.equal(column, grid.headings[first]), pc.or_(*(pc.starts_with(column, mark * 2) for mark in "-="))
    )
    for i in np.flatnonzero(mask(likely)).tolist():
        cells = [str(column[i].as_py()) for column in grid.columns]
        again = list(map(key, cells)) == list(map(key, grid.headings))
        found[i] = again or all(re.match(RULE, cell) for cell in cells if cell)
    return found


def _is_footnote(grid: Grid, i: int, filled: int) -> bool:
    """Words at the start of a row near the end. A lone number or code could be a record that was cut short."""
    first = str(grid.columns[0][i].as_py())
    words = re.search(r"[^\W\d]{3}", first) and re.search(r"\s", first)
    return bool((filled == 1 and (words or re.fullmatch("[-=*`]{3,}", first))) or (filled == 2 and first.endswith(":")))


def _adds_up(grid: Grid, i: int, amounts: Sequence[int], data: Mask) -> bool:
    """A row with no label that holds nothing but the sums of the columns above it."""
    given = [place for place in range(len(grid.columns)) if grid.columns[place][i].as_py() not in ("", None)]
    if not set(given) <= set(amounts):
        return False
    for place in given:
        numerals = Numerals.of(grid.columns[place])
        values = numerals.values(max(".,", key=numerals.votes.__getitem__))
        if not abs(np.nansum(values[:i][data[:i]]) - values[i]) <= 1:
            return False
    return True


def _listed(rows: np.ndarray) -> str:
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row {rows[0]} is" if len(rows) == 1 else f"rows {', '.join(map(str, rows[:5]))}{more} are"
