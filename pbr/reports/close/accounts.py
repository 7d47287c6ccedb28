"""Tax reserves and premium assets, by product line at both dates."""

import pandas as pd

from pbr.reports.close.figures import TOTAL, by_line
from pbr.reports.filing.sheets import FilingSheet, added
from pbr.results.books import accounts, outside
from pbr.results.printing.cells import Change, Mark
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.totals import with_total
from pbr.studies.close.books import Books
from pbr.studies.close.ledger import premium_asset
from pbr.studies.filing.booked import BEFORE, booked

OPENING, CLOSING = "Opening, net", "Closing, net"
NOT_GIVEN = Mark("not given", "awaited")
TAX_NOTES = (
    f"{accounts.TAX_NOTES[0]} The change includes any change of basis, which IRC §807(f) accounts for apart.",
    "A tax reserve is net of due and deferred premiums (§811(c)(1)), so they come off the statutory reserve before the "
    "two are compared.",
)
PREMIUM_NOTE = (
    "The asset is due and deferred premiums, less loading, what is not admitted, and the coinsurers' share. The rules "
    "for due, admitted and advance premiums are unconfirmed. The change in loading is an expense."
)


def tax(books: Books) -> FilingSheet:
    sheet, lines = FilingSheet("Tax reserves", "Tax reserves (IRC §807(d))"), books.product_lines
    now = books.current
    old, new = _tax_figures(books.prior.policies), _tax_figures(now.policies)
    columns = {OPENING: by_line(books.prior, old[CLOSING], lines)}
    columns |= {heading: by_line(now, figures, lines) for heading, figures in new.items()}
    columns["Change, net"] = [Change(b - a) for a, b in zip(columns[OPENING], columns[CLOSING], strict=True)]
    expected = {heading: added(figures) for heading, figures in _tax_figures(now.groups).items()}
    expected[OPENING] = added(books.prior.groups["tax_reserve"])
    for title, headings, notes in (
        ("By product line", [OPENING, *list(new)[:3], "Change, net"], TAX_NOTES[:1]),
        ("Against the statutory reserve, at the close", [*list(new)[3:5], CLOSING, *list(new)[5:]], TAX_NOTES[1:]),
    ):
        rows: list[Row] = [list(row) for row in zip(lines, *(columns[name] for name in headings), strict=True)]
        shown = ["Tax reserve, net" if name == CLOSING and OPENING not in headings else name for name in headings]
        table = sheet.add(PrintedTable(title, ["Product line", *shown], with_total(rows), notes))
        for heading, name, found in zip(shown, headings, table.rows[-1][1:], strict=True):
            if name in expected:
                sheet.tie(heading, found, expected[name])

    if len(entries := outside.entries(now.results)):
        given: list[Row] = [
            [str(name), entry["reserve"], entry["tax_reserve"] if entry.notna()["tax_reserve"] else NOT_GIVEN]
            for name, entry in entries.iterrows()
        ]
        title = "Entered in the valuation file, and in no total above"
        sheet.add(PrintedTable(title, ["Entry", "Statutory reserve, net", "Tax reserve"], with_total(given)))
    return sheet


def premiums(books: Books) -> FilingSheet:
    sheet, lines = FilingSheet("Premiums", "Due, deferred and advance premiums"), books.product_lines
    measures = {
        "Premium asset": premium_asset,
        "Loading": lambda table: sum(
            table[f"{kind}_premium_gross"] - table[f"{kind}_premium_net"] for kind in ("due", "deferred")
        ),
        "Advance premiums": lambda table: table["advance_premium"],
    }
    headings, columns = ["Product line"], list[list[float]]()
    for name, measure in measures.items():
        before, after = (by_line(each, measure(each.policies), lines) for each in books.statements.values())
        headings += [f"{name}, {when}" for when in ("opening", "closing", "change")]
        columns += [before, after, [Change(new - old) for old, new in zip(before, after, strict=True)]]
    rows: list[Row] = [[line, *figures] for line, *figures in zip(lines, *columns, strict=True)]
    table = sheet.add(PrintedTable("By product line", headings, with_total(rows), [PREMIUM_NOTE]))
    for name, measure in measures.items():
        for when, statement in books.statements.items():
            heading = f"{name}, {when.lower()}"
            sheet.tie(heading, table.cell(TOTAL, heading), added(measure(statement.groups)))
    sheet.add(accounts.premiums_table(books.current.results))
    return sheet


def _tax_figures(table: pd.DataFrame) -> dict[str, pd.Series]:
    gross, net, held = table[f"tax_reserve{BEFORE}"], table["tax_reserve"], booked(table)["net"]
    unpaid = table["due_premium_net"] + table["deferred_premium_net"] - table["ceded_premium_asset"]
    return {
        "Closing, gross": gross,
        "Closing, ceded": gross - net,
        CLOSING: net,
        "Statutory reserve, net": held,
        "Due and deferred premiums, net": unpaid,
        "Statutory less tax": held - unpaid - net,
        "Net surrender value, gross": table["net_surrender_value"],
    }
