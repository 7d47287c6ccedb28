"""The close's workbook: how the reserves moved between two valuations, and every total that the ledger needs."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cluster.storage.paths import expanded
from pbr.errors import InputError, Problem
from pbr.inputs.movements import Given
from pbr.notices import Notice
from pbr.reports.close import accounts, increase, ledger, policy_exhibit, summary, treaties
from pbr.reports.close.contents import DASH, DASH_MEANS, contents
from pbr.reports.close.controls import controls
from pbr.reports.close.figures import day
from pbr.reports.filing.bases import reserves_by_basis
from pbr.reports.filing.controls import failures
from pbr.reports.workbook import Workbook, workbook
from pbr.reports.worksheet import write_sheet
from pbr.results.printing.cells import NOT_COMPUTED, Cell
from pbr.results.printing.notebook import SelfPrinting
from pbr.results.printing.notices import warning_tables
from pbr.results.printing.table import Bold, PrintedTable
from pbr.studies.close.books import Books, gather
from pbr.studies.close.increase import Increase
from pbr.studies.reopening import Stored


@dataclass(frozen=True, repr=False)
class Closed(SelfPrinting):
    path: str
    increase: Increase
    failed: list[str]
    """The controls that failed."""
    notices: Sequence[Notice]
    movement: PrintedTable

    @property
    def verdict(self) -> str:
        controls = [f"Failed control. {failure}" for failure in self.failed] or ["Every control passes."]
        return "\n".join([*controls, f"The workbook is {self.path}"])

    def _printed(self) -> list[PrintedTable]:
        return [replace(self.movement, notes=self.verdict.splitlines()), *warning_tables(self.notices)]


def write_close(
    prior: Stored,
    current: Stored,
    out: str | os.PathLike[str],
    *,
    terminations: Given = None,
    transactions: Given = None,
    issues: Given = None,
    by: str | Sequence[str] = (),
    overwrite: bool = False,
    strict: bool = False,
) -> Closed:
    """Write the workbook that closes the period between two valuations. It is written even if a control fails.

        closed = pbr.write_close("q4.zarr", "q1.zarr", "close.xlsx", terminations="terminations.csv")
        closed.failed, closed.increase.lines("net")

    `terminations`, `transactions` and `issues` are as `pbr.analyze_increase` takes them. The ledger is added up by the
    columns `by`, together, or else by each carried column. `strict` refuses any warning that the current valuation
    does not accept.
    """
    path = expanded(out)
    if path.suffix.lower() != ".xlsx":
        raise InputError(Problem("Cannot write", "The close is a workbook.", str(out), remedy="Name an .xlsx file."))
    movements, columns = (terminations, transactions, issues), [by] if isinstance(by, str) else by
    for given in movements:
        if isinstance(given, str | os.PathLike) and expanded(given).resolve() == path.resolve():
            message = "The workbook would take the place of a file that it is made from."
            raise InputError(Problem("Cannot write", message, str(out), remedy="Give it another name."))
    with workbook(out, overwrite) as book:
        books = gather(prior, current, *movements, by=columns, strict=strict)
        failed = fill(book, books)
    return Closed(str(out), books.increase, failed, books.notices, summary.movement(books, explained=False))


def fill(book: Workbook, books: Books) -> list[str]:
    """Write every sheet. Returns the controls that failed."""
    first = summary.summary(books)
    by_basis = reserves_by_basis(books.current, books.riders)
    sheets = [
        *(increase.analysis(books, side) for side in ("net", "gross", "ceded")),
        by_basis,
        increase.exhibit_5a(books),
        policy_exhibit.policy_exhibit(books),
        treaties.by_treaty(books),
        accounts.tax(books),
        accounts.premiums(books),
        ledger.ledger(books),
        ledger.outside_entries(books),
    ]
    sheets.append(controls(books, [first, *sheets]))
    failed = failures(sheets[-1])
    first.tables.insert(0, summary.status(books, failed))
    for sheet in (first, contents(books, sheets, failed), *sheets):
        when = f"At {day(books.current)}" if sheet is by_basis else f"From {day(books.prior)} to {day(books.current)}"
        heading = f"{when}. Amounts are in US dollars."
        tables, bars = [_with_dashes(table) for table in sheet.tables], summary.bars(sheet) if sheet is first else None
        write_sheet(book, sheet.name, sheet.title, heading, sheet.notes, tables, one_page=sheet is first, bars=bars)
    return failed


def _with_dashes(table: PrintedTable) -> PrintedTable:
    """An accountant reads a dash as nil, so a table that has one says what it means."""

    def lacking(cell: Cell) -> bool:
        return cell is NOT_COMPUTED or (isinstance(cell, float) and math.isnan(cell))

    if not any(lacking(cell) for row in table.rows for cell in row):
        return table
    rows = [
        (Bold if isinstance(row, Bold) else list)(DASH if lacking(cell) else cell for cell in row) for row in table.rows
    ]
    return replace(table, rows=rows, notes=[*table.notes, f"{DASH} {DASH_MEANS}"])
