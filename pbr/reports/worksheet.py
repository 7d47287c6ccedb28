"""Printed tables in a workbook: one under another, on a sheet that reads on a screen and prints one page wide."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pbr.reports.workbook import TEXT, WHOLE, Workbook
from pbr.results.printing.cells import Cell, Change, Link, Mark, Tone, as_figure, marked
from pbr.results.printing.table import Bold, PrintedTable, Row

NARROWEST, WIDEST, LEAST_PAGE, WIDEST_NOTE, ONE_LINE = 9, 66, 126, 150, 13
"""In characters. A heading of up to `ONE_LINE` does not wrap, unless its table is crowded."""
CROWDED_COLUMNS = 9
LINE_POINTS, MARGIN_INCHES = 15, 0.5
PAGE_ASPECT, POINTS_A_CHARACTER = 7.25 / 10, 5.8
"""Of the printed part of a letter page on its side."""
LETTER_PAPER = 1
LOOKS: dict[Tone, dict[str, Any]] = {
    "plain": {},
    "muted": {"font_color": "#666666"},
    "missing": {"italic": True, "font_color": "#666666"},
    "awaited": {"italic": True, "bg_color": "#FFF2CC"},
    "good": {"font_color": "#1E6B34"},
    "doubtful": {"bold": True, "font_color": "#7F4A00", "bg_color": "#FCE4D6"},
    "bad": {"bold": True, "font_color": "#9C0006", "bg_color": "#FFC7CE"},
}
BAR_PIXELS, ROW_PIXELS, PIXELS_A_CHARACTER = 22, 20, 7
RISE, FALL, GRID = "#2F6690", "#C8702A", "#DDDDDD"


@dataclass(frozen=True)
class Bars:
    """A chart under the table of this `title`: one of its columns, for some of its rows."""

    title: str
    heading: str
    rows: range


def write_sheet(
    book: Workbook,
    name: str,
    title: str,
    subtitle: str,
    notes: Sequence[str],
    tables: Sequence[PrintedTable],
    *,
    one_page: bool = False,
    bars: Bars | None = None,
) -> None:
    """With `one_page`, it prints upright, and shrinks to fit."""
    page = _Page(book, name, _widths(tables))
    page.paragraph(title, bold=True, font_size=14)
    page.paragraph(subtitle, font_color="#666666")
    for note in notes:
        page.paragraph(note)
    for table in tables:
        page.table(table, alone=len(tables) == 1)
        if bars and bars.rows and bars.title == table.title:
            page.chart(table, bars)
    if one_page:
        page.sheet.set_portrait()
        page.sheet.fit_to_pages(1, 1)
    else:
        page.sheet.set_h_pagebreaks(page.breaks)


class _Page:
    def __init__(self, book: Workbook, name: str, widths: list[float]) -> None:
        self.book, self.sheet, self.widths = book, book.sheet(name), widths
        self.row, self.points = 0, 0.0
        self.breaks: list[int] = []
        self.page_points = PAGE_ASPECT * POINTS_A_CHARACTER * sum(self.widths)
        for column, width in enumerate(self.widths):
            self.sheet.set_column(column, column, width)
        self.sheet.hide_gridlines(2)
        self.sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        self.sheet.set_paper(LETTER_PAPER)
        self.sheet.set_landscape()
        self.sheet.set_margins(MARGIN_INCHES, MARGIN_INCHES, MARGIN_INCHES, 1.5 * MARGIN_INCHES)
        self.sheet.fit_to_pages(1, 0)
        self.sheet.set_footer("&L&A&RPage &P of &N")

    def paragraph(self, text: str, **look: Any) -> None:
        last = max(column for column in range(len(self.widths)) if sum(self.widths[:column]) < WIDEST_NOTE)
        size = look.get("font_size", 11) / 11
        self._next(size * _lines(text, sum(self.widths[: last + 1]) / size))
        self._put(0, last, text, text_wrap=True, valign="top", **look)
        self.row += 1

    def table(self, table: PrintedTable, *, alone: bool) -> None:
        """A table that fits on a page is not cut by the foot of one."""
        self._next(1)
        self.row += 1
        wrapped = (_lines(heading, width - 2) for heading, width in zip(table.headings, self.widths, strict=False))
        height = (LINE_POINTS + 0.5) * (2 + max(wrapped, default=1) + len(table.rows) + 2 * len(table.notes))
        if not alone and self.page_points - self.points < height < self.page_points:
            self.breaks.append(self.row)
            self.points = 0.0
        if table.title:
            self.paragraph(table.title, bold=True, font_size=12, font_color="#1F3864")
        if not table.rows:
            self.paragraph(table.empty or "There is none.", italic=True)
            return
        words = table.of_words
        if alone:
            self.sheet.repeat_rows(self.row)
            self.sheet.freeze_panes(self.row + 1, 1)
        self._cells(table.headings, words, bold=True, bg_color="#E8EEF4", bottom=1, valign="bottom")
        for row in table.rows:
            ruled = {"bold": True, "top": 1} if isinstance(row, Bold) else {}
            self._cells(row, words, valign="top", **ruled)
        for note in table.notes:
            self.paragraph(note, italic=True, font_color="#444444")

    def chart(self, table: PrintedTable, bars: Bars) -> None:
        """It reads the cells of the table, which is the last that was written."""
        top, column = self.row - len(table.notes) - len(table.rows), list(table.headings).index(bars.heading)
        first, last, rows = top + bars.rows[0], top + bars.rows[-1], [table.rows[row] for row in bars.rows]
        values = [float(row[column]) for row in rows]
        chart = self.book.chart("bar")
        chart.add_series(
            {
                "categories": [self.sheet.name, first, 0, last, 0],
                "values": [self.sheet.name, first, column, last, column],
                "categories_data": [row[0] for row in rows],  # for a reader that does not calculate
                "values_data": values,
                "points": [{"fill": {"color": FALL if value < 0 else RISE}} for value in values],
                "gap": 50,
            }
        )
        chart.set_y_axis({"reverse": True, "label_position": "low", "major_tick_mark": "none", "interval_unit": 1})
        chart.set_x_axis({"num_format": _axis(values), "major_gridlines": {"visible": True, "line": {"color": GRID}}})
        chart.set_title({"none": True})
        chart.set_legend({"none": True})
        chart.set_chartarea({"border": {"none": True}})
        lines = BAR_PIXELS * (len(rows) + 3) // ROW_PIXELS
        chart.set_size({"width": PIXELS_A_CHARACTER * sum(self.widths), "height": ROW_PIXELS * lines})
        self.sheet.insert_chart(self.row, 0, chart, {"description": f"{table.title}: {bars.heading}"})
        self.row += lines

    def _cells(self, cells: Row, words: list[bool], **look: Any) -> None:
        """A last column of words runs on to the edge of the sheet."""
        ends = [*range(len(cells) - 1), len(self.widths) - 1 if words[-1] else len(cells) - 1]
        room = [sum(self.widths[first : last + 1]) - 2 for first, last in enumerate(ends)]
        self._next(max(_lines(_shown(cell), width) for cell, width in zip(cells, room, strict=True)))
        for column, cell in enumerate(map(marked, cells)):
            own = look | ({"align": "left", "indent": int(column > 0)} if words[column] else {"align": "right"})
            if isinstance(cell, Link):
                style = self.book.style(**own, font_color="#0563C1", underline=1)
                self.sheet.write_url(self.row, column, f"internal:'{cell}'!A1", style, str(cell))
            elif isinstance(cell, str):
                tone = LOOKS[cell.tone] if isinstance(cell, Mark) else {}
                self._put(column, ends[column], cell, **own | tone, text_wrap=True)
            else:
                style = self.book.style(**own, num_format=_code(cell))
                self.book.write(self.sheet, self.row, column, float(cell) + 0.0, style)
        self.row += 1

    def _put(self, first: int, last: int, text: str, **look: Any) -> None:
        style = self.book.style(**look, **({"num_format": TEXT} if len(text) < 256 else {}))  # Excel hides a longer one
        if last > first:
            self.sheet.merge_range(self.row, first, self.row, last, "", style)
        else:
            self.sheet.write_blank(self.row, first, None, style)
        self.book.write(self.sheet, self.row, first, str(text), style)

    def _next(self, lines: float) -> None:
        self.sheet.set_row(self.row, LINE_POINTS * lines + 0.5)
        self.points += LINE_POINTS * lines + 0.5
        if self.points > self.page_points:
            self.points = LINE_POINTS * lines


def _axis(values: Sequence[float]) -> str:
    """Large amounts are shortened, or their labels would run together. Each comma at the end divides by 1,000."""
    for least, unit in ((1e9, ',,,"B"'), (1e6, ',,"M"')):
        if max(map(abs, values), default=0.0) >= least:
            return f"+#,##0.0{unit};-#,##0.0{unit};0"
    return _code(Change())


def _code(number: float) -> str:
    """Excel's number format."""
    if not isinstance(number, float):
        return WHOLE
    figure = as_figure(number)
    decimals = "." + "0" * figure.places if figure.places else ""
    units = "#,##0" if figure.grouped else "0"
    code = units + decimals + {"fixed": "", "percent": "%", "scientific": "E+00"}[figure.notation]
    return f"+{code};-{code};{code}" if figure.signed else code


def _shown(cell: Cell) -> str:
    """At least as long as what a spreadsheet displays."""
    cell = marked(cell)
    if isinstance(cell, str):
        return cell
    code = _code(cell).partition(";")[0]
    return "0" * (len(f"{cell * (100 if '%' in code else 1):,.0f}") + len(code.partition(".")[2]) + ("." in code))


def _widths(tables: Sequence[PrintedTable]) -> list[float]:
    widths: list[float] = [NARROWEST] * max([len(table.headings) for table in tables if table.rows], default=1)
    running_on = []
    for table in (table for table in tables if table.rows):
        words, unwrapped = table.of_words, ONE_LINE * (len(table.headings) < CROWDED_COLUMNS)
        for column, (heading, *cells) in enumerate(zip(table.headings, *table.rows, strict=True)):
            titled = max(min(len(heading), unwrapped), len(heading) // 3 + 2, *map(len, heading.split()))
            longest = max(titled, *(len(_shown(cell)) for cell in cells))
            if words[column] and column == len(words) - 1:
                running_on.append((column, min(longest + 3, WIDEST + 26)))
            else:
                widths[column] = max(widths[column], min(longest + 3, WIDEST))
    lacking = max([LEAST_PAGE - sum(widths), *(needed - sum(widths[column:]) for column, needed in running_on)])
    return [*widths, lacking] if lacking > 0 else widths


def _lines(text: str, width: float) -> int:
    return max(len(textwrap.wrap(text, max(int(width), 1))), 1)
