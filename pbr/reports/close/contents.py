"""The second sheet: what is in the workbook, what it rests on, and what calls for action."""

from collections.abc import Sequence

from pbr.reports.filing.cover_sheet import notice_tables, warnings_status
from pbr.reports.filing.sheets import FAIL, FilingSheet, verdict
from pbr.results.printing.cells import NOT_APPLICABLE, Link, Mark
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.wording import ABSENT
from pbr.studies.close.books import Books

DASH, DASH_MEANS = Mark(ABSENT, "missing"), "A store does not hold this figure. It is not zero."
NOTE = (
    "The reserves here include riders and all that is held on top. They leave out claim reserves, any additional "
    "reserve from asset adequacy analysis, and dividends on deposit. Separate accounts are not split off. Unconfirmed "
    "marks a rule or a layout that we saw in no text: check it against the annual statement's instructions."
)


def contents(books: Books, sheets: Sequence[FilingSheet], failed: Sequence[str]) -> FilingSheet:
    sheet = FilingSheet("Contents", "Contents, sources and warnings", [NOTE])
    passing = f"{len(failed)} failed." if failed else "Every check on the last sheet passes."
    state: list[Row] = [
        ["Controls", verdict(not failed), passing],
        *(["Failed control", FAIL, each] for each in failed),
    ]
    sheet.add(PrintedTable("Status", ["Item", "State", "Detail"], [*state, warnings_status(books.notices)]))
    sheet.add(PrintedTable("Sheets", ["Sheet", "What it shows"], [[Link(each.name), each.title] for each in sheets]))
    sources: list[Row] = [
        [
            when,
            statement.date,
            f"{statement.results.path}, by release {statement.results.attrs['versions']['pbr-reserving']}",
        ]
        for when, statement in books.statements.items()
    ]
    sheet.add(PrintedTable("Sources", ["Valuation", "Date", "Result store"], sources))
    marks: list[Row] = [[DASH, DASH_MEANS], [NOT_APPLICABLE, "There is no such business or figure."]]
    sheet.add(PrintedTable("Marks", ["Mark", "Meaning"], marks))
    sheet.tables += notice_tables(books.notices, "Notices of the close and of the current valuation")
    return sheet
