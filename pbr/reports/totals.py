"""What `pbr total` prints."""

import pandas as pd

from pbr.reports.export import label
from pbr.results.books.breakdown import VALUED, is_of_vm20
from pbr.results.books.outside import KINDS
from pbr.results.printing.cells import Cell, Count, or_not_applicable
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.totals import total_row
from pbr.results.results import Results
from pbr.results.schema import ORIGIN


def totals_table(results: Results, totals: pd.DataFrame) -> PrintedTable:
    """Of `Results.by`. Outside reserves stand under headings of their own, with a total for each origin."""
    keys = [str(name) for name in totals.index.names if name != ORIGIN]
    origins = dict(list(totals.groupby(ORIGIN, sort=False))) if ORIGIN in totals.index.names else {VALUED: totals}
    rows, subtotals = list[Row](), list[Row]()
    for origin, part in origins.items():
        own = [
            [*(label(row[name]) or "(blank)" for name in keys), *(_cell(name, row[name], origin) for name in totals)]
            for row in part.reset_index().to_dict("records")
        ]
        if origin != VALUED:
            rows.append(Bold([KINDS[origin], *[""] * (len(own[0]) - 1)]))
        subtotals.append(total_row("Total" if len(origins) == 1 else f"Total, {origin.replace('_', ' ')}", own))
        rows += [*own, subtotals[-1]]
    if len(origins) > 1:
        rows.append(total_row("Total, with those entered", subtotals))
    notes = ["An entry adds nothing to a figure that it does not give."] * (len(origins) > 1)
    return PrintedTable(f"Totals at {results.attrs['valuation_date']}, in dollars", [*keys, *totals], rows, notes)


def _cell(name: str, amount: float, origin: str) -> Cell:
    figure = Count(amount) if name == "policy_count" else float(amount)
    return or_not_applicable(figure) if is_of_vm20(name) or origin != VALUED else figure
