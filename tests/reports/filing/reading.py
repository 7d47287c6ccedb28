"""Reading a filing back as a reader without a calculating spreadsheet would."""

import openpyxl
import pandas as pd

from pbr.reports.filing import write_filing
from tests.valuation.company import run_here

HEADING_FILL, TITLE_COLOR = "FFE8EEF4", "FF1F3864"


class Book:
    def __init__(self, filed):
        self.filed, self.results = filed, filed.results
        self.summary = filed.results.summary.to_dataframe()
        self.sheets = openpyxl.load_workbook(filed.path, data_only=True)

    def table(self, sheet, title="", index=1):
        """The first table under a title that starts so, indexed by its first `index` columns."""
        rows = iter(self.sheets[sheet].iter_rows())
        if title:
            next(row for row in rows if _color(row[0]) == TITLE_COLOR and row[0].value.startswith(title))
        first = next(row for row in rows if row[0].fill.fgColor.rgb == HEADING_FILL)
        headings = [first[0].value, *(cell.value for cell in first[1:] if cell.value)]
        body = []
        for row in rows:
            if all(cell.value is None for cell in row[1:]):
                break
            body.append([cell.value for cell in row[: len(headings)]])
        return pd.DataFrame(body, columns=headings, dtype=object).set_index(headings[:index])

    def text(self, sheet):
        return "\n".join(cell for row in self.sheets[sheet].values for cell in row if isinstance(cell, str))


def _color(cell):
    return cell.font.color and cell.font.color.rgb


def file(valuation, folder, **options):
    """Value in this process, and write the filing from that result."""
    results = run_here(valuation, folder / "results.zarr")
    return Book(write_filing(valuation, folder / "filing.xlsx", results=results.path, progress=False, **options))


def only(valuation, *plans):
    return valuation.with_changes(inforce=valuation.policies.take([plan in plans for plan in valuation.policies.plan]))
