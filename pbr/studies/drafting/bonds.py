"""The section for a list of bonds."""

import re

from pbr.assets.bonds.columns import BOND_COLUMNS
from pbr.files.columns import REQUIRED
from pbr.files.units import named_units
from pbr.inputs.assets.bonds import BESIDE
from pbr.studies.drafting.evidence.cells import Cells
from pbr.studies.drafting.evidence.context import Context
from pbr.studies.drafting.readings import amounts, dates
from pbr.studies.drafting.readings.ways import MOST_OFFERED, Read, Reading, as_it_stands, offer, settle
from pbr.studies.drafting.unread import opening, unread
from pbr.studies.drafting.writing import Answer, Blank, Section, answer, name

COLUMNS = BOND_COLUMNS | BESIDE
NOT_BONDS = r"cash|equit|stock|common|preferred|money market|fund|real estate|derivative|option|swap|policy loan"
SAID = {
    "asset_id": "the CUSIP",
    "par": "the par amount",
    "book_value": "the statement value, and not the market's",
    "base_psa": "a pool's PSA speed with no incentive to refinance, and not a dealer's projection",
    "base_cpr": "a pool's yearly prepayments with no incentive to refinance, and not a dealer's projection",
    "loan_rate": "the average rate on a pool's loans",
    "loan_age": "the age of a pool's loans, in months",
}


def section(heading: str, context: Context) -> Section:
    matches = context.matches
    lines = opening(heading, matches.table)
    for ours, column in COLUMNS.items():
        candidates, needed = matches.found.get(ours, [])[:MOST_OFFERED], column.default is REQUIRED or ours == "rating"
        matches.used.update(candidates)
        if ours in matches.sure:
            settle(lines, _reader(ours)(ours, candidates[0], context))
        elif candidates or needed:
            otherwise = answer({f"columns.{ours}": Blank("heading")}) if needed else Answer((), "if not")
            matches.wanting |= needed
            readings = {cells: _reader(ours)(ours, cells, context) for cells in candidates}
            offer(lines, ours, SAID.get(ours, f"the {ours.replace('_', ' ')}"), readings, otherwise)
    dates.order(lines, context)
    for cells in matches.found.get("asset_class", []):
        _classes(lines, cells, context)
    unread(lines, context, "docs/assets.md")
    return lines


def _reader(ours: str) -> Read:
    by_kind: dict[str, Read] = {"money": amounts.holding, "interest": amounts.rate, "date": dates.date}
    if ours == "base_cpr":
        return amounts.rate
    return _rating if ours == "rating" else by_kind.get(COLUMNS[ours].kind, as_it_stands)


def _rating(ours: str, cells: Cells, _: Context) -> Reading:
    """A bare 3 is junk as an NAIC designation, and Aa2 as a PBR rating."""
    column, unit = {f"columns.{ours}": cells.heading}, f"units.{ours}"
    digits = [int(found[1]) for code in cells.given if (found := re.fullmatch(r"(\d\d?)(\.0)?", code))]
    if named := named_units(cells.heading, BOND_COLUMNS[ours]):
        return Reading.sure(column | {unit: named[0]})
    if not digits or max(digits) > 6:
        return Reading.sure(column)
    ways = [
        (column | {unit: "naic"}, "if they are NAIC designations, 1 to 6"),
        (column | {unit: "pbr"}, "if 1 is Aaa, 2 Aa1"),
    ]
    return Reading(ways, f"On what scale is {cells}?", f"{cells} holds {cells.tally()}.")


def _classes(lines: Section, cells: Cells, context: Context) -> None:
    context.matches.used.add(cells)
    where = f"exclude.{name(cells.heading)}"
    others = [code for code in cells.codes if re.search(NOT_BONDS, code.casefold())]
    answers = [answer({where: others or [Blank("classes")]}), Answer((), "if none")]
    evidence = f"{cells} holds {cells.tally(40)}. Give any equities as the segment's equities."
    lines.ask(where, f"Which classes of {cells} are not bonds or mortgages?", evidence, answers)
