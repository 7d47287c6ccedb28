"""Reserves ceded and assumed, by treaty, at both dates."""

import math

import pandas as pd

from pbr.reports.close.figures import stored
from pbr.reports.filing.sheets import FilingSheet, added
from pbr.results.books import treaties
from pbr.results.printing.cells import Change, where_applies
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.totals import total_row, with_total
from pbr.results.schema import BY_TREATY
from pbr.studies.close.books import Books, has_treaty_figures
from pbr.studies.filing.booked import BEFORE, ON_TOP
from pbr.studies.filing.evidence import Statement

BY_TREATIES, CEDED = "Credit by treaty", "Reserves ceded"
NETTING = "Groups with no treaty, netted with those that have one (VM-20 §2.A)"
NOTE = (
    "Under modified coinsurance the company keeps the reserve, and takes no credit. The credits on reserves that are "
    "held on top are not kept by treaty, and none is taken on riders that are valued apart."
)


def by_treaty(books: Books) -> FilingSheet:
    financed = bool(books.current.results.valuation.settings.financing.treaties)
    notes = ["A liability for a shortfall of security under AG 48 is not here: pbr security finds it."] * financed
    sheet = FilingSheet("Reinsurance", "Reserves ceded and assumed, by treaty", notes)
    kinds = pd.concat([treaties.listed(each.results) for each in (books.current, books.prior)])
    kinds = kinds[~kinds.index.duplicated()]
    old, new = (_totals(statement, kinds.index) for statement in (books.prior, books.current))
    rows: dict[str, list[Row]] = {"ceded": [], "assumed": []}
    for name, kind, direction in kinds.itertuples():
        figure = "reserve_credit" if direction == "ceded" else "assumed_reserve"
        row = [name, treaties.TYPES[kind], *_changed(old.at[name, figure], new.at[name, figure])]
        row.append(new.at[name, "reinsured_face"])
        if direction == "ceded":
            withholds = "withheld" in treaties.figures_of(kind, direction)
            row += [where_applies(each.at[name, "withheld"], withholds) for each in (old, new)]
        rows[direction].append(row)

    headings = ["Treaty", "Type", "Opening", "Closing", "Change", "Face amount at the close"]
    withheld = [f"Modco reserve or funds withheld, {when}" for when in ("opening", "closing")]
    kept = all(has_treaty_figures(statement.results) for statement in (books.prior, books.current))
    empty = "No reserve is ceded." if kept else "The release that wrote these results kept no figures by treaty."
    sheet.add(PrintedTable(BY_TREATIES, [*headings, *withheld], with_total(rows["ceded"]), empty=empty))
    sheet.add(_all_ceded(sheet, books, old, new))
    if rows["assumed"]:
        note = "They are part of the gross reserve."
        sheet.add(PrintedTable("Reserves assumed", headings, with_total(rows["assumed"]), [note]))
    if len(treaties.listed(books.current.results)):
        by_group = treaties.printed(books.current.results)
        sheet.add(PrintedTable("At the close, by treaty and group", by_group.headings, by_group.rows, by_group.notes))
    return sheet


def _totals(statement: Statement, names: pd.Index) -> pd.DataFrame:
    """A treaty that a store does not name has nothing, unless the store has no figures by treaty at all."""
    if not has_treaty_figures(statement.results):
        return pd.DataFrame(math.nan, names, list(BY_TREATY))
    sums = treaties.totals(statement.results).astype(float).groupby("treaty").sum(skipna=False)
    return sums.reindex(names, fill_value=0.0)


def _all_ceded(sheet: FilingSheet, books: Books, old: pd.DataFrame, new: pd.DataFrame) -> PrintedTable:
    """From the treaties' credits to all that the Analysis of Increase shows as ceded."""
    before, after = _ceded(books.prior, old), _ceded(books.current, new)
    labels = [label for label in after if label == BY_TREATIES or round(before[label], 2) or round(after[label], 2)]
    rows: list[Row] = [[label, "", *_changed(before[label], after[label])] for label in labels]
    whole = total_row(CEDED, rows)
    for place, (when, statement) in enumerate(books.statements.items(), 2):
        sheet.tie(f"{when} reserves ceded", whole[place], stored(statement, "ceded"))
    return PrintedTable("All reserves ceded", ["", "", "Opening", "Closing", "Change"], [*rows, whole], [NOTE])


def _ceded(statement: Statement, by_name: pd.DataFrame) -> dict[str, float]:
    groups = statement.groups
    fall = {name: groups[f"{name}{BEFORE}"] - groups[name] for name in ("reserve", *ON_TOP)}
    on_top = {words: added(fall[name].fillna(0.0)) for name, words in ON_TOP.items()}
    if not has_treaty_figures(statement.results):
        return {BY_TREATIES: added(fall["reserve"]), NETTING: 0.0, **on_top}
    table = treaties.totals(statement.results).reset_index().join(treaties.listed(statement.results), on="treaty")
    ceding = table["reserve_group"][table["direction"] == "ceded"]
    netting = added(fall["reserve"][~groups.index.isin(ceding)])
    return {BY_TREATIES: added(by_name["reserve_credit"]), NETTING: netting, **on_top}


def _changed(before: float, after: float) -> list[float]:
    return [float(before), float(after), Change(after - before)]
