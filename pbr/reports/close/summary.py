"""The first page: how the reserves moved, in the words of a chief financial officer."""

from collections.abc import Iterator, Sequence

import pandas as pd

from pbr.reports.close.figures import SIDE_HEADINGS, TOTAL, booked_by_line, day, stored
from pbr.reports.filing.sheets import FAIL, PASS, REVIEW, FilingSheet, added
from pbr.reports.worksheet import Bars
from pbr.results.books import outside
from pbr.results.printing.cells import NOT_APPLICABLE, Change, Count, PercentChange
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.totals import total_row
from pbr.results.printing.wording import brief, percent
from pbr.studies.close.books import Books
from pbr.studies.close.increase.lines import NOT_ANALYZED, OTHER_ENTRIES, OVER_FUND, POLICY_CHANGES
from pbr.studies.close.ledger import premium_asset
from pbr.studies.filing.booked import SIDES
from pbr.studies.filing.evidence import Statement
from pbr.studies.reopening import HALF_A_CENT

CAUSES = {
    "2": (+1, "Premiums and deposits set aside"),
    "4": (+1, "Interest, at the valuation or credited rate"),
    "3": (+1, "New disability claims"),
    "9": (-1, "Expected cost of insurance"),
    "10": (-1, "Released by deaths"),
    "11": (-1, "Released by lapses, surrenders and maturities"),
    "12": (-1, "Annuity and disability payments"),
    "5": (+1, "Survival of annuitants and claimants, against the table"),
    "13": (-1, "Transfers to separate accounts"),
    "6": (+1, "Changes of valuation basis"),
    "6.1": (+1, "Change in the excess of modeled reserves (VM-20)"),
    "7": (+1, "Other changes"),
    "remainder": (+1, "Not explained"),
}
"""By line of the Analysis of Increase: its sign, and its name here."""
MOVEMENT, OPENING, CLOSING, VALUED = "Why the reserve moved", "Opening reserve", "Closing reserve", "Valued here"
MOST_NAMED = 3
PLAINER = {OVER_FUND.name: "reserves held above policyholders' funds"}
UNCHECKED = {
    POLICY_CHANGES.name: "changes to policies",
    OTHER_ENTRIES.name: "older policies that appeared",
    NOT_ANALYZED.name: "funds that have no transactions",
}
"""Parts of line 7 that take the two in-forces as they are, so that an error in an extract would pass through them."""


def summary(books: Books) -> FilingSheet:
    sheet = FilingSheet("Summary", "The movement in reserves", _account(books))
    moved, lines = sheet.add(movement(books)), sheet.add(_by_line(books))
    sheet.add(_balances(books))
    for side, heading in zip(SIDES, SIDE_HEADINGS, strict=True):
        walked = total_row("", [row for row in moved.rows[:-1] if row[0] != CAUSES["remainder"][1]])
        sheet.tie(f"Opening and its causes, {side}", walked[moved.headings.index(heading)], stored(books.current, side))
    for heading, statement in books.statements.items():
        sheet.tie(
            f"{heading}, by product line", lines.cell(VALUED if _entered(books) else TOTAL, heading), stored(statement)
        )
    return sheet


def status(books: Books, failed: Sequence[str]) -> PrintedTable:
    unaccepted = sum(notice.open for notice in books.notices)
    controls = [FAIL, f"{len(failed)} failed. Do not book these figures."] if failed else [PASS, "Every total ties."]
    rows: list[Row] = [["Controls", *controls]]
    if unaccepted:
        rows.append(["Warnings", REVIEW, f"{unaccepted} not accepted by the actuary. See Contents."])
    return PrintedTable("", ["Status", "", ""], rows)


def movement(books: Books, *, explained: bool = True) -> PrintedTable:
    totals = pd.DataFrame({side: books.increase.lines(side)[TOTAL] for side in SIDES})
    rows: list[Row] = [Bold([OPENING, *map(float, totals.loc["1"])])]
    for line, (sign, words) in CAUSES.items():
        if not (totals.loc[line].abs() < HALF_A_CENT).all():
            rows.append([words, *(Change(sign * amount) for amount in totals.loc[line])])
    rows.append(Bold([CLOSING, *map(float, totals.loc["15"])]))
    notes = (
        [" ".join([*_other_changes(books), "The chart shows the net column."])] if explained and len(rows) > 2 else []
    )
    return PrintedTable(MOVEMENT, ["", *SIDE_HEADINGS], rows, notes)


def bars(sheet: FilingSheet) -> Bars:
    table = next(table for table in sheet.tables if table.title == MOVEMENT)
    return Bars(MOVEMENT, "Net", range(1, len(table.rows) - 1))


def _account(books: Books) -> list[str]:
    return [" ".join(sentences) for sentences in (list(_causes(books)), list(_cautions(books))) if sentences]


def _causes(books: Books) -> Iterator[str]:
    net = books.increase.lines("net")
    line = net[TOTAL].to_dict()
    change, gained, lost = line["15"] - line["1"], line["2"] + line["4"], line["14"]
    share = f" ({percent(abs(change) / line['1'])})" if line["1"] > 0 else ""
    moved = f"{'rose' if change > 0 else 'fell'} by {brief(abs(change))}{share}" if round(change) else "did not move"
    yield f"Reserves net of reinsurance {moved}, and stand at {brief(line['15'])} on {day(books.current)}."
    if round(gained) or round(lost):
        yield f"Premiums and interest added {brief(gained)}."
        yield f"The cost of insurance, terminations and payments took off {brief(lost)}."
    if round(line["6"]):
        yield f"Changes of basis came to {brief(line['6'], signed=True)}, which stays out of the summary of operations."
    if round(line["5"]):
        yield (
            f"Annuities and disability claims released {brief(abs(line['5']))} {'less' if line['5'] > 0 else 'more'} "
            "than the tables expect."
        )
    if round(line["6.1"]):
        yield f"The excess of modeled reserves under VM-20 moved by {brief(line['6.1'], signed=True)}."
    if round(rest := change - gained + lost - line["5"] - line["6"] - line["6.1"]) and round(rest) != round(change):
        yield f"All else came to {brief(rest, signed=True)}."
    by_product = (net.loc["15"] - net.loc["1"]).drop(TOTAL)
    if len(by_product) > 1 and round(by_product.abs().max()):
        most = by_product.abs().idxmax()
        name, amount = _in_a_sentence(str(most)), brief(by_product[most], signed=True)
        yield f"The product line that moved most is {name}, by {amount}."


def _cautions(books: Books) -> Iterator[str]:
    parts = books.increase.parts("7", "net")[TOTAL]
    amounts = {words: parts.get(name, 0.0) for name, words in UNCHECKED.items()}
    if named := [f"{words}, {brief(amount, signed=True)}" for words, amount in amounts.items() if round(amount)]:
        yield f"No control can check these, which are taken from the in-force files as they stand: {'; '.join(named)}."
    if _entered(books):
        then, now = (sum(outside.by_kind(statement.results).values()) for statement in books.statements.values())
        yield f"Other systems and manual adjustments add {brief(now)}, against {brief(then)} before."
        yield "They are not valued or explained here."
    for statement in books.statements.values():
        if early := statement.results.attrs.get("early"):
            yield f"The modeled reserves at {statement.date} were struck at {early['date']}, and adjusted."


def _other_changes(books: Books) -> list[str]:
    parts = books.increase.parts("7", "net")[TOTAL]
    largest = [name for name in parts.abs().nlargest(MOST_NAMED).index if round(parts[name])]
    named = "; ".join(
        f"{PLAINER.get(name, _in_a_sentence(name))}, {brief(parts[name], signed=True)}" for name in largest
    )
    return [f"The largest of the other changes, net: {named}."] if named else []


def _by_line(books: Books) -> PrintedTable:
    lines = books.product_lines
    before, after = (booked_by_line(statement, lines) for statement in (books.prior, books.current))
    rows = [_changed(*row) for row in zip(lines, before, after, strict=True)]
    valued = _total(VALUED if _entered(books) else TOTAL, rows)
    old, new = (outside.by_kind(statement.results) for statement in (books.prior, books.current))
    apart = [_changed(kind, old.get(kind, 0.0), new.get(kind, 0.0)) for kind in old | new]
    rows = [*rows, valued, *apart, *([_total(TOTAL, [valued, *apart])] if apart else [])]
    return PrintedTable("By product line, net of reinsurance", ["", "Opening", "Closing", "Change", "As a share"], rows)


def _balances(books: Books) -> PrintedTable:
    def figures(statement: Statement) -> dict[str, float]:
        groups = statement.groups
        return {
            "Tax reserves of the business valued here": added(groups["tax_reserve"]),
            "Due and deferred premiums, an asset (unconfirmed)": added(premium_asset(groups)),
            "Premiums received in advance, a liability (unconfirmed)": added(groups["advance_premium"]),
            "Dividends on deposit, a liability": added(groups["dividend_deposit_liability"]),
            "Life insurance in force, before reinsurance": added(groups["face_amount"]),
            "Policies and contracts": Count(added(groups["policy_count"])),
        }

    old, new = figures(books.prior), figures(books.current)
    rows = [_changed(name, old[name], new[name]) for name in new if old[name] > 0 or new[name] != 0]
    return PrintedTable("Beside the reserve", ["", "Opening", "Closing", "Change", "As a share"], rows)


def _changed(label: str, before: float, after: float) -> Row:
    share = NOT_APPLICABLE if before <= 0 else PercentChange(after / before - 1)
    return [label, before, after, Change(after - before), share]


def _total(label: str, rows: Sequence[Row]) -> Bold:
    _, before, after, *_ = total_row(label, rows)
    return Bold(_changed(label, float(before), float(after)))


def _entered(books: Books) -> bool:
    return any(outside.by_kind(statement.results) for statement in (books.prior, books.current))


def _in_a_sentence(name: str) -> str:
    """An abbreviation keeps its capitals."""
    return name[0].lower() + name[1:] if name[1:2].islower() else name
