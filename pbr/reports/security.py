"""What `pbr security` prints and writes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from pbr.errors import InputError, Problem
from pbr.reports.console import amid_notices, print_table
from pbr.reports.workbook import Workbook, workbook
from pbr.reports.worksheet import write_sheet
from pbr.studies.financing.findings import PrimarySecurity


@contextmanager
def reporting(out: str | None, overwrite: bool) -> Iterator[Callable[[PrimarySecurity], None]]:
    """A workbook that cannot be written is refused before the work is done."""
    if out is None:
        yield partial(_report, None)
    elif Path(out).suffix.lower() != ".xlsx":
        raise InputError(Problem("Cannot write", "The tables go to a workbook.", out, remedy="Name an .xlsx file."))
    else:
        with workbook(out, overwrite) as book:
            yield partial(_report, book)


def _report(book: Workbook | None, found: PrimarySecurity) -> None:
    with amid_notices(found.notices):
        for table in found.exhibits():
            print_table(table)
    if book is not None:
        title, subtitle = "Reserve financing (AG 48)", "No statutory reserve is changed by these figures."
        levels, *others = found.exhibits()
        write_sheet(book, "Security", title, subtitle, [], [levels])
        write_sheet(book, "Policies", title, subtitle, [], others)
        write_sheet(book, "Notices", "Warnings and notices", "", [notice.line for notice in found.notices], [])
