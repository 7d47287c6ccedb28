"""A file of records: from its grids to typed columns, with its totals as a control."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from typing import Generic, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbr.arrays import Mask
from pbr.errors import Problem
from pbr.files.cells.conventions import Clues, Conventions
from pbr.files.grid import Grid, Grids, key, mask
from pbr.files.mapping.exclusions import Exclusions, not_used
from pbr.files.mapping.headings import Headings
from pbr.files.mapping.selection import Selection, select
from pbr.files.notices import Doubts
from pbr.files.reading.reader import Reader
from pbr.files.reports import stated_units
from pbr.files.reports.findings import audited, not_totals, warnings_of
from pbr.files.reports.ledger import Ledger, figures
from pbr.files.reports.non_data_rows import note_left_out
from pbr.files.reports.rows import Role, roles
from pbr.files.reports.runs import mark_sums
from pbr.files.reports.shape import Shape
from pbr.files.reports.sorting import sort_rows
from pbr.files.reports.stated_units import UnitRow
from pbr.files.threads import side_by_side
from pbr.notices import Notice

Kept = TypeVar("Kept")
FEWEST_ROWS = 200
"""In a piece, so that the last holds all of the file's foot."""


@dataclass(frozen=True)
class RecordPiece:
    """A piece of the file. See `reader.problems` for its faults."""

    values: dict[str, np.ndarray]
    reader: Reader
    aside: Grid
    """The rows that are excluded."""
    exclusions: Exclusions
    doubts: Doubts
    unread: tuple[str, ...]
    """The headings of the other columns that hold anything."""
    as_written: Grid
    """The rows of `reader`, before any codes were applied."""


def read_records(
    grids: Grids,
    headings: Headings,
    keep: Callable[[RecordPiece], Kept],
    lists_excluded: bool = False,
    latest_years: Mapping[str, int] | None = None,
    meanwhile: Callable[[Kept], object] = lambda _: None,
) -> tuple[list[Kept], list[str]]:
    """What `keep` makes of each piece, and the notices, which tell of excluded rows unless `keep` lists them.

    Each piece is read by its own clues. If those of the whole file would read any piece otherwise, all are read again.
    So they are if a row that was put aside as a possible total proves to be a record.
    `meanwhile` is given the pieces of the first reading, in order, as they come.
    """
    reading = _Reading(headings, keep, lists_excluded, latest_years or {})
    pieces = reading.consistent(grids, meanwhile)
    top = pieces[0].top
    audit = audited([piece.ledger for piece in pieces], top, sum(piece.other_kinds for piece in pieces))
    if audit.records:
        pieces = replace(reading, records={mark.row: mark.role for mark in audit.records}).consistent(grids)
    doubts = Doubts()
    for piece in pieces:
        doubts.add(piece.doubts)
    by_column = {name: notice for piece in reversed(pieces) for name, notice in piece.by_column.items()}
    notices = [*top.notices, *doubts.notices, *sorted(by_column.values())]
    if unread := {place: heading for piece in pieces for place, heading in piece.unread.items()}:
        listed = ", ".join(unread[place] for place in sorted(unread))
        notices.append(Notice("other_columns", f"{top.source}: these columns are not read: {listed}."))
    if not lists_excluded:
        notices += not_used(headings.dialect, {reason for piece in pieces for reason in piece.reasons})
    if all(piece.sound for piece in pieces):
        notices += warnings_of(
            audit, top, {row for piece in pieces for row in piece.excluded_in_doubt}, headings.dialect
        )
    return [piece.kept for piece in pieces], notices


@dataclass(frozen=True)
class _Piece(Generic[Kept]):
    """All that is remembered of a piece."""

    kept: Kept
    top: Grid
    """Without its cells."""
    conventions: list[Conventions]
    """Those of our columns, and of each that an expression reads."""
    reasons: list[str]
    sound: bool
    ledger: Ledger
    excluded_in_doubt: list[int]
    other_kinds: int
    by_column: dict[str, str]
    doubts: Doubts
    unread: dict[int, str]


@dataclass(frozen=True)
class _Reading(Generic[Kept]):
    headings: Headings
    keep: Callable[[RecordPiece], Kept]
    lists_excluded: bool
    latest_years: Mapping[str, int]
    settled: Clues | None = None
    records: Mapping[int, Role] = field(default_factory=dict)
    """The rows that looked like totals, and are not."""

    def consistent(self, grids: Grids, meanwhile: Callable[[Kept], object] = lambda _: None) -> list[_Piece[Kept]]:
        pieces = self.of(grids(), meanwhile)
        used = [conventions for piece in pieces for conventions in piece.conventions]
        declared = {name: column for conventions in used for name, column in conventions.declared.items()}
        whole = replace(used[0], clues=sum((conventions.clues for conventions in used), Clues()), declared=declared)
        if all(conventions.reads_alike(whole) for conventions in used):
            return pieces
        return replace(self, settled=whole.clues).of(grids())

    def of(self, grids: Iterable[Grid], meanwhile: Callable[[Kept], object] = lambda _: None) -> list[_Piece[Kept]]:
        def with_ends() -> Iterator[tuple[Grid, bool, bool, UnitRow | None]]:
            unit_row = None
            for number, (grid, following) in enumerate(pairwise(chain(_filled(grids), [None]))):
                if grid is not None:
                    unit_row = unit_row if number else UnitRow.of(grid)
                    yield grid, number == 0, following is None, unit_row

        pieces = []
        for piece in side_by_side(lambda item: self._piece(*item), with_ends()):
            pieces.append(piece)
            meanwhile(piece.kept)
        return pieces

    def _piece(self, whole: Grid, at_top: bool, at_foot: bool, unit_row: UnitRow | None) -> _Piece[Kept]:
        declared, doubts = self.headings.declared, Doubts()
        matched = self.headings.match_records(whole)
        shape = Shape.of(declared, matched.places, matched.sources.values())

        def selected(grid: Grid, doubts: Doubts | None = None) -> Selection:
            return select(grid, matched, self.headings, self.latest_years, self.settled, doubts or Doubts())

        role = roles(whole, shape, at_top, at_foot)
        kept = _named(whole, shape, self.headings.dialect.keep)
        role[kept] = Role.RECORD
        adding = mark_sums(whole, shape, role, kept, self.headings.dialect.decimal, at_top and at_foot)
        if (passed := role == Role.SUM).any():  # those that the options exclude are no longer in doubt
            role[np.isin(whole.rows, selected(whole.take(passed)).aside.rows)] = Role.ODD_RECORD
        if self.records:
            role[np.isin(whole.rows, list(self.records))] = Role.RECORD
        found = sort_rows(whole, role, self.headings, matched.places, unit_row, at_top, selected, doubts)
        note_left_out(doubts, whole, role > Role.NOTE, role == Role.NOTE)
        rows = selected(found.grid, doubts)
        if not self.lists_excluded:
            rows.exclusions.note(found.grid, doubts)
        chosen = stated_units.with_units(rows.chosen, rows.places, found.units)
        if found.remarks:
            chosen = replace(chosen, title=" / ".join(filter(None, [chosen.title, *found.remarks])))
        dialect, unclear = stated_units.as_formatted(chosen, self.headings, rows.places)
        problems = found.problems + rows.problems + unclear
        reader = Reader(chosen, dialect, declared, rows.places, self.latest_years, False, problems, self.settled)
        stated_units.trust_formats(reader)
        values = reader.read()
        reader.problems += not_totals(self.records, reader.problems)
        numbers = {place: name for name, place in matched.places.items() if name in reader.decimals}
        decimals = {place: reader.decimals[name] for place, name in numbers.items()}
        grid, aside = (own.take(~np.isin(own.rows, found.other_kinds)) for own in (found.grid, rows.aside))
        sums = {place: reader.sums[name] + _sum(aside, place, decimals[place]) for place, name in numbers.items()}
        unread = {place: grid.headings[place] for place in matched.others}
        piece = RecordPiece(values, reader, rows.aside, rows.exclusions, doubts, tuple(unread.values()), chosen)
        return _Piece(
            self.keep(piece),
            replace(whole, columns=[], rows=np.arange(0), short={}),
            [reader.conventions, *rows.conventions],
            rows.exclusions.reasons,
            not reader.problems,
            Ledger.of(
                grid,
                whole.take(role >= Role.NOTE),
                role[role >= Role.NOTE],
                shape,
                decimals,
                sums,
                set(adding.tolist()),
            ),
            np.intersect1d(rows.aside.rows, list(self.records)).tolist() if self.records else [],
            len(found.other_kinds),
            rows.notices | reader.notices,
            doubts,
            {place: heading for place, heading in unread.items() if key(heading) not in self.headings.passed_on},
        )


def _filled(grids: Iterable[Grid]) -> Iterator[Grid]:
    """A piece with few rows that hold anything joins its neighbour."""
    full: list[Grid] = []
    few: list[Grid] = []
    for grid in grids:
        if not any((~grid.blank(place)).sum() >= FEWEST_ROWS for place in range(len(grid.columns))):
            blank = np.all([grid.blank(place) for place in range(len(grid.columns))], axis=0)
            grid = grid.take(~blank) if grid.columns else grid
        few = [Grid.joined([*few, grid])]
        if len(few[0].rows) >= FEWEST_ROWS:
            yield from full
            full, few = few, []
    yield Grid.joined([*full, *few])


def _named(grid: Grid, shape: Shape, names: list[str]) -> Mask:
    if not names or not grid.columns:
        return np.zeros(len(grid.rows), dtype=bool)
    cells = grid.text(shape.name or 0)
    return mask(pc.is_in(cells, pa.array([name for name in names if name], cells.type)))


def _sum(grid: Grid, place: int, decimal: str) -> float:
    return float(np.nansum(figures(grid.columns[place], decimal))) if len(grid.rows) else 0.0


def even_rows(grid: Grid, headings: Headings, short_allowed: bool = False) -> tuple[Grid, list[Problem]]:
    """Of a table that is not one of records, the rows whose cells line up with the headings."""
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
