"""Totals for the ledger, and the amounts that were entered and not valued."""

import math

import pandas as pd

from pbr.reports.close.figures import stored
from pbr.reports.filing.sheets import FilingSheet, added
from pbr.results.books import outside
from pbr.results.printing.cells import Cents, Change, Count
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.totals import with_total
from pbr.studies.close.books import Books
from pbr.studies.close.ledger import Ledger, premium_asset
from pbr.studies.filing.booked import SIDES

BLANK = "(blank)"
NOTE = (
    "Reserves include riders and all that is held on top. Each policy is under its own label at each date, so one that "
    "moved leaves one row and joins another. The premium asset is due and deferred premiums, admitted, and net of "
    "loading and coinsurance; those rules are unconfirmed."
)


def ledger(books: Books) -> FilingSheet:
    sheet = FilingSheet("Ledger", "Totals for the ledger", [NOTE])
    for totals in books.ledgers:
        _valued(sheet, books, totals)
        _with_outside(sheet, books, totals)
    if not books.current.results.carried:
        note = "To have totals by company, ledger code or state, list those columns in valuation.carry."
        sheet.add(PrintedTable("", empty=note))
    return sheet


def outside_entries(books: Books) -> FilingSheet:
    note = (
        "These amounts were entered in the valuation files. They are not valued or checked here, and are in no line of "
        "the Analysis of Increase."
    )
    sheet = FilingSheet("Outside", "Reserves from other systems, and manual adjustments", [note])
    old, new = (outside.entries(statement.results) for statement in (books.prior, books.current))
    for kind, title in outside.KINDS.items():
        before, after, rows = old[old["kind"] == kind], new[new["kind"] == kind], list[Row]()
        for name in dict.fromkeys([*after.index, *before.index]):
            opening = float(before["reserve"].get(name, 0.0))
            gross, net = (float(after[column].get(name, 0.0)) for column in ("reserve_before_reinsurance", "reserve"))
            entry = (after if name in after.index else before).loc[name]
            words = [
                entry["reason"],
                *(f"{key.capitalize()}: {entry[key]}" for key in ("line", "source") if entry[key]),
            ]
            figures = [opening, gross, gross - net, net, Change(net - opening)]
            rows.append([name, entry["date"] if name in after.index else "removed", *figures, " | ".join(words)])
        headings = ["Entry", "As of", "Opening, net", *(f"Closing, {side}" for side in SIDES), "Change, net", "Reason"]
        sheet.add(PrintedTable(title, headings, with_total(rows), empty="There are none."))
    for place, (when, statement) in zip((2, 5), books.statements.items(), strict=True):
        if entered := statement.results.valuation.settings.outside:
            shown = math.fsum(float(table.rows[-1][place]) for table in sheet.tables if table.rows)
            sheet.tie(f"{when}, against the valuation file", shown, math.fsum(each.net for each in entered.values()))
    return sheet


def _valued(sheet: FilingSheet, books: Books, totals: Ledger) -> None:
    opening, closing = _aligned(totals)
    rows: list[Row] = []
    for labels, before, after in zip(
        closing.index, opening.to_dict("records"), closing.to_dict("records"), strict=True
    ):
        if after["policies"] or before["policies"] > 0:
            figures = [before["net"], *(after[side] for side in SIDES), after["net"] - before["net"]]
            amounts = map(Cents, [*figures, after["tax"], after["asset"]])
            rows.append([*_labels(labels), Count(round(after["policies"], 6)), *amounts])
    headings = ["Policies", "Opening, net", *(f"Closing, {side}" for side in SIDES), "Change, net"]
    headings += ["Tax reserve", "Premium asset"]
    name, groups = " and ".join(totals.by), books.current.groups
    table = sheet.add(PrintedTable(f"Valued here, by {name}", [*totals.by, *headings], with_total(rows)))
    shown = dict(zip(headings, table.rows[-1][len(totals.by) :], strict=True))
    expected = {f"Closing, {side}": stored(books.current, side) for side in SIDES}
    expected |= {"Policies": added(groups["policy_count"]), "Tax reserve": added(groups["tax_reserve"])}
    expected |= {"Premium asset": added(premium_asset(groups))}
    expected |= {} if totals.opening is None else {"Opening, net": stored(books.prior)}
    for heading, amount in expected.items():
        sheet.tie(f"{heading}, by {name}", shown[heading], amount)


def _with_outside(sheet: FilingSheet, books: Books, totals: Ledger) -> None:
    if not any(outside.by_kind(statement.results) for statement in (books.prior, books.current)):
        return
    opening, closing = (table[["net", *outside.KINDS]] for table in _aligned(totals))
    rows: list[Row] = []
    for labels, before, parts in zip(
        closing.index, opening.sum(axis=1, skipna=False), closing.to_numpy().tolist(), strict=True
    ):
        rows.append([*_labels(labels), *map(Cents, [*parts, sum(parts), before, sum(parts) - before])])
    headings = ["Valued here", *outside.KINDS.values(), "To book, net", "Opening, net", "Change, net"]
    name = " and ".join(totals.by)
    table = sheet.add(PrintedTable(f"With outside amounts, by {name}", [*totals.by, *headings], with_total(rows)))
    entered = sum(outside.by_kind(books.current.results).values())
    sheet.tie(f"With outside amounts, by {name}", table.rows[-1][-3], stored(books.current) + entered)


def _aligned(totals: Ledger) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A label that only one date has is nil at the other."""
    if totals.opening is None:
        return totals.closing * math.nan, totals.closing
    labels = totals.closing.index.union(totals.opening.index)
    return totals.opening.reindex(labels, fill_value=0.0), totals.closing.reindex(labels, fill_value=0.0)


def _labels(labels: tuple[str, ...]) -> list[str]:
    return [label or BLANK for label in labels]
