"""Columns of the in-force that `valuation.carry` takes to the results, as text.

To carry a column is not to value it. It is read beside the others, from the cells as the file has them, so it changes
no figure and silences no warning of a column that is not read.
"""

from collections.abc import Iterable

from pbr.arrays import Texts
from pbr.errors import InputError, Problem
from pbr.files.columns import Column
from pbr.files.grid import Grid, key
from pbr.files.mapping.headings import suggest
from pbr.files.options import Dialect, FileOptions
from pbr.files.reading.reader import Reader
from pbr.files.records import RecordPiece
from pbr.files.units import quoted

KEY = "valuation.carry"
CARRIED = "carried."
"""Among the user's own columns, this leads the name of one that is carried."""
COLUMN = Column("text", "A column that is carried to the results", "", asked_by=KEY)


def read_carried(names: Iterable[str], table: RecordPiece, options: FileOptions) -> dict[str, Texts]:
    """By the names that they have among the user's own columns. Faults join those of the table's reader."""
    grid, valued, found = table.as_written, table.reader, {}
    for name in names:
        place = valued.places[name] if name in valued.places else _place(name, grid, options)
        codes = {name: options.codes[name]} if name in options.codes and name not in valued.places else {}
        reader = Reader(grid, Dialect(codes=codes), {name: COLUMN}, {name: place})
        found[CARRIED + name] = reader.read()[name]
        valued.problems += [problem for problem in reader.problems if problem not in valued.problems]
        valued.bad |= reader.bad
    return found


def _place(name: str, grid: Grid, options: FileOptions) -> int:
    """The exact heading comes before another spelling of it."""
    wanted = options.columns.get(name, name)
    exact = [place for place, heading in enumerate(grid.headings) if heading == wanted]
    places = exact or [place for place, heading in enumerate(grid.headings) if key(heading) == key(wanted)]
    if not places:
        remedy = (
            f"{suggest(wanted, filter(None, grid.headings))} If this file has none, give its rows one value with "
            f"derived = {{ {quoted(name)} = '\"VALUE\"' }}."
        )
        message = f"There is no column {wanted}, which {KEY} names."
        raise InputError(Problem("Missing column", message, grid.source, grid.header_row, remedy=remedy))
    if not all(grid.columns[places[0]].equals(grid.columns[place]) for place in places):
        message = f"{KEY} names {wanted}, which could be any of {len(places)} columns."
        remedy = "Write the heading exactly. Two that are the same cannot be told apart."
        raise InputError(Problem("Repeated column", message, grid.source, grid.header_row, remedy=remedy))
    return places[0]
