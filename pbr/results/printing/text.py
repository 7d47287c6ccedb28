"""A printed table as plain text."""

from dataclasses import dataclass

from pbr.results.printing.cells import NOT_APPLICABLE, NOT_COMPUTED, Cell, as_figure, marked
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.wording import ABSENT, MINUS


@dataclass(frozen=True)
class Signs:
    minus: str
    absent: str
    """For a figure that was not computed, or does not apply."""


TYPESET = Signs(MINUS, ABSENT)
ASCII = Signs("-", "-")
"""For what a command prints, which may be piped to another program."""


def spelt(cell: Cell, signs: Signs = TYPESET) -> str:
    cell = marked(cell)
    if cell is NOT_COMPUTED or cell is NOT_APPLICABLE:
        return signs.absent
    if not isinstance(cell, float):
        return str(cell)
    figure = as_figure(cell)
    kind = {"fixed": "f", "percent": "%", "scientific": "e"}[figure.notation]
    comma = "," if figure.grouped else ""
    digits = f"{abs(figure):{comma}.{figure.places}{kind}}"
    if float(digits.replace(",", "").rstrip("%")) == 0:  # what rounds to nothing has no sign
        return "0" if figure.notation == "scientific" else digits
    if figure < 0:
        return signs.minus + digits
    return f"+{digits}" if figure.signed else digits


def as_text(table: PrintedTable, signs: Signs = TYPESET, indent: str = "") -> str:
    """`indent` sets the headings and the rows in from the title."""
    lines = [[spelt(cell, signs) for cell in row] for row in (table.headings, *table.rows)] if table.rows else []
    columns = []
    for cells, words in zip(zip(*lines, strict=True), table.of_words, strict=True):
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if words else cell.rjust(width) for cell in cells])
    body = [indent + "  ".join(line).rstrip() for line in zip(*columns, strict=True)]
    title = [table.title] if table.title else []
    return "\n".join([*title, *body, *table.remarks])
