"""The policy exhibit: policies and face amounts, from the opening in-force to the closing one."""

from collections.abc import Sequence

import pandas as pd

from pbr.reports.close.figures import TOTAL, by_line
from pbr.reports.filing.sheets import FilingSheet, added
from pbr.results.printing.cells import Count, Figure
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.totals import total
from pbr.studies.close.books import Books
from pbr.studies.close.increase import MOVEMENTS
from pbr.studies.filing.booked import BEFORE

WORDS = {
    "opening": "In force at the opening",
    "issued": "Issued",
    "reinstated": "Reinstated",
    "other_entry": "Other entries",
    "increase": "Increases",
    "death": "Deaths",
    "maturity": "Maturities",
    "expiry": "Expiries",
    "surrender": "Surrenders",
    "lapse": "Lapses",
    "conversion": "Conversions",
    "other_exit": "Other terminations",
    "decrease": "Decreases",
    "closing": "In force at the close",
}
ADDED, REMOVED = "Total, with the opening", "Total decreases"
NOTE = (
    "The layout follows the annual statement's exhibits of life insurance and of annuities, and is unconfirmed. "
    "Figures are before reinsurance ceded. A share of an assumed policy counts as that part of one. Face amounts "
    "leave out paid-up additions and riders."
)


def policy_exhibit(books: Books) -> FilingSheet:
    sheet, movements = FilingSheet("Policy exhibit", "Policies and amounts in force", [NOTE]), books.increase.movements
    insured = [
        line for line in books.product_lines if movements["face_amount"][movements["product_line"] == line].any()
    ]
    counts = _rows(movements, "policies", books.product_lines, Count)
    faces = _rows(movements, "face_amount", insured, Figure) if insured else []
    for name, rows in (("policy_count", counts), ("face_amount", faces)):
        if rows:
            shown, what = {row[0]: float(row[-1]) for row in rows}, name.replace("_", " ").capitalize()
            opening, closing = (added(statement.groups[name]) for statement in (books.prior, books.current))
            sheet.tie(f"{what} at the opening", shown[WORDS["opening"]], opening)
            sheet.tie(f"{what} at the close", shown[WORDS["closing"]], closing)
            sheet.tie(f"{what}, through the movements", shown[ADDED] - shown[REMOVED], closing)
    if insured:
        policies = books.current.policies
        ceded = by_line(books.current, policies[f"face{BEFORE}"] - policies["face"], insured)
        faces.append(["Of which ceded", *ceded, total(ceded)])
    sheet.add(PrintedTable("Policies and contracts", ["Movement", *books.product_lines, TOTAL], counts))
    sheet.add(PrintedTable("Face amount", ["Movement", *insured, TOTAL], faces, empty="There is no life insurance."))
    return sheet


def _rows(movements: pd.DataFrame, column: str, lines: Sequence[str], kind: type[Figure]) -> list[Row]:
    sums = movements.groupby(["movement", "product_line"])[column].sum(skipna=False)

    def row(label: str, names: Sequence[str]) -> list:
        figures = [kind(round(sum(sums.get((name, line), 0.0) for name in names), 6)) for line in lines]
        return [label, *figures, kind(round(sum(figures), 6))]

    rows: list[Row] = []
    for sign, label in ((+1, ADDED), (-1, REMOVED)):
        names = [name for name, own in MOVEMENTS.items() if own == sign]
        rows += [*(row(WORDS[name], [name]) for name in names), Bold(row(label, names))]
    return [*rows, Bold(row(WORDS["closing"], ["closing"]))]
