"""Reading another system's projection of assets, a piece at a time."""

from collections.abc import Iterable

import numpy as np

from pbr.assets.imported.columns import PROJECTION_COLUMNS
from pbr.assets.imported.projections import Projections
from pbr.errors import Problem, Problems
from pbr.files.grid import Grids
from pbr.files.mapping.headings import Headings
from pbr.files.reading.reader import with_defaults
from pbr.files.records import RecordPiece, read_records
from pbr.files.spool import Scratch, Spool
from pbr.tables.fields import FileSpec


def read_projections(
    tables: Iterable[Grids], headings: Headings, source: str, spec: FileSpec
) -> tuple[Projections, list[str]]:
    """The files of an archive are read as one."""
    scratch, faults, spools, notices = Scratch(), Problems(), [], []

    def keep(piece: RecordPiece) -> tuple[Spool, list[Problem]]:
        grid = piece.reader.grid
        columns = with_defaults(piece.values, PROJECTION_COLUMNS, len(grid.rows))
        where = {"file": np.broadcast_to(np.array(grid.source, dtype=object), len(grid.rows)), "row": grid.rows}
        return scratch.keep(columns | where), piece.reader.problems

    for grids in tables:
        pieces, noticed = read_records(grids, headings, keep)
        notices += noticed
        for spool, problems in pieces:
            spools.append(spool)
            faults.add(problems)
    faults.raise_any()
    return Projections.of(source, (spool.load() for spool in spools if len(spool)), spec), notices
