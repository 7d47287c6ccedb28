"""Workbooks of plain tables: text stays text, numbers have formats, and the headings stay in view.

with workbook("filing.xlsx", overwrite=False) as book:
    book.add("Reserves", table, formats={"interest": PERCENT}, title="Reserves by plan")
"""

import math
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from pbr.reports.files import replacing

MONEY, DOLLARS, COUNT, WHOLE = "#,##0.00", "#,##0", "#,##0", "0"
PERCENT, NUMBER, DATE, TEXT = "0.00%", "General", "yyyy-mm-dd", "@"
ROWS_IN_A_SHEET, LONGEST_SHEET_NAME = 1_048_576, 31
WIDEST, ROWS_MEASURED = 60, 1000


class Workbook:
    """Rows go to disk as they are added, so a table of any length takes little memory."""

    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self._book = book
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def add(
        self,
        name: str,
        table: pd.DataFrame | Iterable[pd.DataFrame],
        formats: Mapping[str, str] | None = None,
        title: str = "",
        notes: Sequence[str] = (),
    ) -> list[str]:
        """Write a table, or its parts in order, without its index. Returns the names of the sheets that it fills.

        Floats are money and integers are counts, unless `formats` gives the column another. NaN is an empty cell.
        A table that is too long for a sheet carries on in "name 2" and so on.
        """
        names: list[str] = []
        row = ROWS_IN_A_SHEET
        for part in [table] if isinstance(table, pd.DataFrame) else table:
            codes = [(formats or {}).get(heading) or _usual_format(cells) for heading, cells in part.items()]
            styles = [self.style(num_format=code) for code in codes]
            if not names:
                sheet, row = self._start(name, part, codes, title, notes)
                names.append(sheet.name)
            for cells in part.itertuples(index=False, name=None):
                if row == ROWS_IN_A_SHEET:
                    sheet, row = self._start(name, part, codes, title, notes)
                    names.append(sheet.name)
                for column, cell in enumerate(cells):
                    self.write(sheet, row, column, cell, styles[column])
                row += 1
        return names

    def _start(
        self, name: str, part: pd.DataFrame, codes: list[str], title: str, notes: Sequence[str]
    ) -> tuple[Any, int]:
        """A new sheet with its headings, and its first free row."""
        sheet = self.sheet(name)
        above = [(title, self.style(bold=True, font_size=13))] * bool(title)
        above += [(note, self.style(italic=True)) for note in notes]
        for row, (text, style) in enumerate(above):
            self.write(sheet, row, 0, text, style)
        row = len(above) + bool(above)
        for column, ((heading, cells), code) in enumerate(zip(part.items(), codes, strict=True)):
            align = "left" if code == TEXT else "right"
            style = self.style(bold=True, bottom=1, bg_color="#E8EEF4", text_wrap=True, num_format=TEXT, align=align)
            self.write(sheet, row, column, str(heading), style)
            sheet.set_column(column, column, _width(str(heading), cells, code))
        sheet.freeze_panes(row + 1, 1)
        sheet.repeat_rows(row)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet, row + 1

    def sheet(self, name: str) -> Any:
        """An empty XlsxWriter worksheet, for a layout of the caller's own. Fill it with `write`."""
        return self._book.add_worksheet(self._free_name(name))

    def chart(self, kind: str) -> Any:
        """An empty XlsxWriter chart, to insert in a sheet."""
        return self._book.add_chart({"type": kind})

    def write(self, sheet: Any, row: int, column: int, cell: Any, style: Any) -> None:
        """One cell. Rows must be written in order."""
        if isinstance(cell, float):
            if math.isfinite(cell):
                sheet.write_number(row, column, cell, style)
            elif math.isinf(cell):
                sheet.write_string(row, column, str(cell), style)
        elif isinstance(cell, str):
            if cell.startswith("<r>"):  # XlsxWriter would take it for its own markup, unless it comes in pieces
                sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:], style)
            elif cell:
                sheet.write_string(row, column, cell, style)
        elif hasattr(cell, "isoformat") and not pd.isna(cell):
            sheet.write_datetime(row, column, cell, self.style(num_format=DATE))
        elif isinstance(cell, bool):
            sheet.write_boolean(row, column, cell)
        elif not pd.isna(cell):
            sheet.write_number(row, column, cell, style)

    def style(self, **properties: Any) -> Any:
        """An XlsxWriter format."""
        key = tuple(properties.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(properties)
        return self._formats[key]

    def _free_name(self, wanted: str) -> str:
        """Excel limits a name's length and characters, and ignores its case."""
        stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", wanted).strip() or "Sheet"
        taken = {"history", *(sheet.name.lower() for sheet in self._book.worksheets())}
        endings = ("", *(f" {number}" for number in range(2, len(taken) + 2)))
        names = (stem[: LONGEST_SHEET_NAME - len(ending)] + ending for ending in endings)
        return next(name for name in names if name.lower() not in taken)


@contextmanager
def workbook(path: str | os.PathLike[str], overwrite: bool = False) -> Iterator[Workbook]:
    with replacing(path, overwrite) as draft, tempfile.TemporaryDirectory() as scratch:
        book = xlsxwriter.Workbook(str(draft), {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        try:
            yield Workbook(book)
        except BaseException:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()
            raise
        try:
            book.close()
        except FileCreateError as error:
            raise OSError(f"Could not write {path}: {error}") from None


def _usual_format(cells: pd.Series) -> str:
    if cells.dtype.kind == "O":
        has_numbers = any(isinstance(cell, int | float) and cell == cell for cell in cells.iloc[:ROWS_MEASURED])
        return NUMBER if has_numbers else TEXT
    return {"f": MONEY, "i": COUNT, "u": COUNT, "M": DATE}.get(cells.dtype.kind, NUMBER)


def _width(heading: str, cells: pd.Series, code: str) -> int:
    """A heading may wrap between words. Numbers get room to grow, since Excel hides one that does not fit."""
    if code == DATE:
        needed = len(DATE)
    elif cells.dtype.kind in "fiu":
        needed = len(f"{cells.astype(float).abs().max():,.2f}") + 3
    else:
        needed = max((len(str(cell)) for cell in cells.iloc[:ROWS_MEASURED]), default=0)
    return min(max(needed, 8, len(heading) // 2, *map(len, heading.split())) + 2, WIDEST)
