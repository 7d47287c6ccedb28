"""One table in each of the four renderers, and the totals of a result that lacks a figure."""

import math
import re
from html import unescape

import openpyxl
import pytest

import pbr
from pbr.reports.console import print_table
from pbr.reports.terminal import print_results
from pbr.reports.workbook import workbook
from pbr.reports.worksheet import write_sheet
from pbr.results.printing.cells import NOT_APPLICABLE, Cents, Change, Count, Percent, Tiny
from pbr.results.printing.html import as_html
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.text import ASCII, as_text, spelt
from pbr.results.printing.totals import with_total
from tests.results.stores import company

AWKWARD = ["=1+1", "<b>x</b>", "[red]x[/]", "<r>x</r>", ":smile:", "n/a"]
ROWS = [["term", 1234.4, NOT_APPLICABLE, math.nan], ["ulsg", -5000.0, 7.0, 1.0]]
TABLE = PrintedTable("Reserves", ["Group", "Held", "NPR", "DR"], with_total(ROWS), ["A note."])


def written(table, folder):
    with workbook(folder / "book.xlsx") as book:
        write_sheet(book, "One", "Title", "Subtitle", [], [table])
    return openpyxl.load_workbook(folder / "book.xlsx")["One"]


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (-1234567.5, "−1,234,568"),
        (-0.4, "0"),
        (2025, "2025"),
        (Change(12.0), "+12"),
        (Change(0.2), "0"),
        (Cents(1234.5), "1,234.50"),
        (Count(2.5), "2.50"),
        (Percent(-0.0425), "−4.25%"),
        (Tiny(3.21e-12), "3.2e-12"),
        (math.inf, "–"),
    ],
)
def test_a_cells_type_says_how_it_is_spelt(cell, text):
    assert spelt(cell) == text


def test_text_sets_words_to_the_left_and_figures_to_the_right():
    assert as_text(TABLE, ASCII).splitlines() == [
        "Reserves",
        "Group    Held  NPR  DR",
        "term    1,234    -   -",
        "ulsg   -5,000    7   1",
        "Total  -3,766    7   -",
        "A note.",
    ]


def test_a_terminal_shows_what_plain_text_does(capsys):
    print_table(TABLE)
    shown = [line.split() for line in capsys.readouterr().out.splitlines() if re.search(r"\w", line)]
    assert shown == [line.split() for line in as_text(TABLE, ASCII).splitlines()]


def test_a_workbook_keeps_figures_whole_and_says_why_one_is_absent(tmp_path):
    rows = [list(row[:4]) for row in written(TABLE, tmp_path).values]
    assert ["term", 1234.4, "n/a", "not computed"] in rows
    assert ["Total", -3765.6, 7, "not computed"] in rows


@pytest.mark.parametrize("text", AWKWARD)
def test_a_users_text_stays_text_in_every_renderer(text, tmp_path, capsys):
    table = PrintedTable(text, [text], [[text]], [text])
    assert as_text(table).splitlines() == [text] * 4
    print_table(table)
    assert capsys.readouterr().out.count(text) == 4
    assert [unescape(part) for part in re.split("<[^>]*>", as_html(table)) if part] == [text] * 4
    cells = [cell for row in written(table, tmp_path) for cell in row if cell.value == text]
    assert [cell.data_type for cell in cells] == ["s"] * 4


def test_the_terminal_totals_no_reserve_that_a_group_lacks(capsys):
    def npr_total():
        print_results(results)
        return next(line for line in capsys.readouterr().out.splitlines() if "(NPR)" in line).split()[-1]

    results = pbr.open_results(company().path)
    npr = results.summary["npr"]
    assert npr.isnull().any()  # of the business outside VM-20, to which it does not apply
    assert npr_total() == f"{round(float(npr.sum())):,}"
    npr.loc["ulsg"] = math.nan
    assert npr_total() == "-"
