"""The controls sheet. Every row with a verdict compares two figures, and fails if they differ."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pbr.reports.filing.controls import compared, recomputed, tally, ties
from pbr.reports.filing.sheets import FilingSheet
from pbr.results.printing.cells import Cents
from pbr.results.printing.table import PrintedTable, Row
from pbr.studies.close.books import Books


def controls(books: Books, sheets: Sequence[FilingSheet]) -> FilingSheet:
    """A figure that a store lacks is tied to nothing, and does not count as a pass."""
    sheets = [
        replace(sheet, ties=[tie for tie in sheet.ties if not (math.isnan(tie.shown) and math.isnan(tie.stored))])
        for sheet in sheets
    ]
    checks = [
        _walk(books),
        replace(ties(sheets), title="Ties of the sheets to the result stores"),
        recomputed(books.prior, "The prior store's reserves against its own detail"),
        recomputed(books.current, "The current store's reserves against its own detail"),
    ]
    files = f"All {books.prior.files + books.current.files:,} files of the two result stores match their checksums."
    tables = [tally(checks, files), *_unexplained(books), *checks, _hashes(books)]
    return FilingSheet("Controls", "Controls: the walk, ties to the stores, and input hashes", tables=tables)


def _walk(books: Books) -> PrintedTable:
    rows = [
        compared(str(name), control["found"], control["expected"], bool(control["passed"]))
        for name, control in books.increase.controls.iterrows()
    ]
    headings = ["Figure", "Found", "Expected", "Difference", "Verdict"]
    return PrintedTable("The Analysis of Increase, policy by policy", headings, rows, books.increase.failures)


def _unexplained(books: Books) -> list[PrintedTable]:
    rows: list[Row] = [
        [policy["policy_id"], policy["plan"], Cents(policy["gross"]), Cents(policy["net"])]
        for policy in books.increase.unexplained.to_dict("records")
    ]
    title = "The policies whose movement is least explained"
    return [PrintedTable(title, ["Policy", "Plan", "Gross", "Net"], rows)] if rows else []


def _hashes(books: Books) -> PrintedTable:
    rows: list[Row] = [
        [name, statement.date, digest]
        for statement in (books.prior, books.current)
        for name, digest in statement.results.attrs["input_hashes"].items()
    ]
    rows += [[name, "between them", digest] for name, digest in books.hashes.items()]
    return PrintedTable("Input files", ["File", "Valuation", "SHA-256"], rows)
