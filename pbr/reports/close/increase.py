"""The Analysis of Increase in Reserves, and Exhibit 5A."""

import re

import pandas as pd

from pbr.law.basis_names import METHODS, NPR, table_name
from pbr.reports.close.figures import TOTAL, booked_by_line, stored
from pbr.reports.filing.sheets import FilingSheet
from pbr.results.printing.cells import Count
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.totals import with_total
from pbr.results.printing.wording import percent
from pbr.studies.close.books import Books
from pbr.studies.close.increase import LINES
from pbr.studies.filing.booked import SIDES
from pbr.studies.reopening import HALF_A_CENT
from pbr.valuation.differences import setting_changes

TITLES = {"net": "net of reinsurance", "gross": "before reinsurance ceded", "ceded": "ceded"}
TOTALS = ("1", "8", "14", "15")
OF_A_BASIS = re.compile(
    r"plans\..+\.(valuation|deficiency|elections)\b|elections|interest|valuation\.(timing|jurisdiction)"
)
NOTE = "The layout is unconfirmed. Riders follow their policy. Outside reserves and adjustments are not here."


def analysis(books: Books, side: str) -> FilingSheet:
    sheet = FilingSheet(f"Increase, {side}", f"Analysis of Increase in Reserves, {TITLES[side]}", [NOTE])
    lines = books.increase.lines(side)
    headings = ["Line", *lines.columns]
    rows: list[Row] = [
        (Bold if line in TOTALS else list)([_label(line), *map(float, lines.loc[line])]) for line in lines.index
    ]
    table = sheet.add(PrintedTable("By product line", headings, rows, books.increase.notes))

    def shown(line: str, heading: str = TOTAL) -> float:
        return float(table.cell(_label(line), heading))

    sheet.tie("Line 1", shown("1"), stored(books.prior, side))
    sheet.tie("Line 15", shown("15"), stored(books.current, side))
    products = list(lines.columns.drop(TOTAL))
    for name, closing in zip(products, booked_by_line(books.current, products, side), strict=True):
        sheet.tie(f"Line 8 less line 14, {name}", shown("8", name) - shown("14", name), closing)

    for line in (line for line in lines.index if line not in (*TOTALS, "remainder")):
        parts = books.increase.parts(line, side)
        parts = parts[~(parts.abs() < HALF_A_CENT).all(axis=1)]
        if len(parts) > 1 or (line == "7" and len(parts)):
            own = sheet.add(
                PrintedTable(f"The parts of line {line}", ["Part", *parts.columns], with_total(_rows(parts)))
            )
            sheet.tie(f"The parts of line {line}", own.cell(TOTAL, TOTAL), shown(line))
    excess = books.increase.excess[[side]]
    if len(excess := excess[~(excess[side].abs() < HALF_A_CENT)]):
        by_group = sheet.add(PrintedTable("Line 6.1 by reserve group", ["Group", "Change"], with_total(_rows(excess))))
        sheet.tie("Line 6.1, by group", by_group.rows[-1][1], shown("6.1"))
    return sheet


def exhibit_5a(books: Books) -> FilingSheet:
    note = (
        "The layout follows Exhibit 5A of the annual statement and is unconfirmed. The policies in force at the "
        "opening date are valued at that date on the old basis and on the new. The change is line 6 of the Analysis "
        "of Increase."
    )
    sheet, rows = FilingSheet("Exhibit 5A", "Changes in bases of valuation", [note]), list[Row]()
    for change in books.increase.basis_changes.to_dict("records"):
        old, new = (
            _basis(*(change[f"{when}_{name}"] for name in ("table", "interest", "method"))) for when in ("old", "new")
        )
        reserves = [change[name] for name in ("old_reserve", "new_reserve", *SIDES)]
        rows.append(
            [change["product_line"], change["plan"], old, new, Count(change["policies"]), *map(float, reserves)]
        )
    headings = ["Product line", "Plan", "Changed from", "Changed to", "Policies", "Old reserve", "New reserve"]
    headings += [f"Change, {side}" for side in SIDES]
    table = sheet.add(PrintedTable("", headings, with_total(rows), empty="No basis changed."))
    for side in SIDES:
        found = table.rows[-1][headings.index(f"Change, {side}")] if rows else 0.0
        sheet.tie(f"Line 6, {side}", found, books.increase.lines(side).loc["6", TOTAL])
    if rows:
        sheet.add(_settings_changed(books))
    return sheet


def _settings_changed(books: Books) -> PrintedTable:
    """A basis can change in more than its table, rate and method."""
    changes = setting_changes(*(statement.results.valuation.settings for statement in books.statements.values()))
    rows: list[Row] = [
        [change.key, "", *("not given" if value is None else str(value) for value in (change.before, change.after))]
        for change in changes
        if OF_A_BASIS.match(change.key) and not change.renamed
    ]
    empty = "None does, so the change comes from the law's tables or rates, or from a plan's other terms."
    return PrintedTable(
        "Keys of a basis that differ in the valuation files", ["Key", "", "Before", "After"], rows, empty=empty
    )


def _label(line: str) -> str:
    return f"{line}. {LINES[line]}" if line[0].isdigit() else LINES[line]


def _rows(table: pd.DataFrame) -> list[Row]:
    return [[str(name), *map(float, figures)] for name, figures in table.iterrows()]


def _basis(table: str, interest: float, method: str) -> str:
    method, comma, more = method.partition(",")
    name = NPR if method == "npr" else METHODS.get(method, method)
    return f"{table_name(table)}; {percent(interest, 2)}; {name}{comma}{more}"
