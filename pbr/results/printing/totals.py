"""The one rule for a printed total.

A total is not computed if any of its figures is not. What does not apply is left out, and a total of nothing but that
does not apply either.
"""

import math
from collections.abc import Iterable, Sequence

from pbr.results.printing.cells import NOT_APPLICABLE, NOT_COMPUTED, Cell, Mark
from pbr.results.printing.table import Bold, Row


def total(column: Iterable[Cell]) -> Cell:
    """It is shown as its first figure is. A column of words or years has a blank."""
    cells = [math.nan if cell is NOT_COMPUTED else cell for cell in column]
    if awaited := [cell for cell in cells if isinstance(cell, Mark) and cell.tone == "awaited"]:
        return awaited[0]
    if figures := [cell for cell in cells if isinstance(cell, float)]:
        return type(figures[0])(math.fsum(figures))
    return NOT_APPLICABLE if all(cell is NOT_APPLICABLE for cell in cells) else ""


def total_row(label: str, rows: Iterable[Row], skip: Sequence[int] = ()) -> Bold:
    """The total of each column, but for those to `skip`."""
    columns = list(zip(*rows, strict=True))[1:]
    return Bold([label, *("" if place in skip else total(cells) for place, cells in enumerate(columns, 1))])


def with_total(rows: Sequence[Row], label: str = "Total", skip: Sequence[int] = ()) -> list[Row]:
    return [*rows, total_row(label, rows, skip)] if rows else []
