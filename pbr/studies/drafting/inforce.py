"""The section for one file of the in-force: its columns, with their codes and units."""

from collections.abc import Callable, Mapping, Sequence

from pbr.inputs.inforce.checks import FUNDS
from pbr.inputs.inforce.reading import COLUMNS
from pbr.studies.drafting import rows
from pbr.studies.drafting.evidence.as_of import not_in_force
from pbr.studies.drafting.evidence.cells import Cells
from pbr.studies.drafting.evidence.context import Context
from pbr.studies.drafting.evidence.tallies import ONLY_PLAN, Tallies
from pbr.studies.drafting.evidence.vocabulary import INFORCE, Strength
from pbr.studies.drafting.readings import amounts, classes, codes, dates
from pbr.studies.drafting.readings.ways import MOST_OFFERED, Read, Reading, as_it_stands, offer, settle
from pbr.studies.drafting.unread import opening, unread
from pbr.studies.drafting.writing import Answer, Blank, Section, answer

READERS: dict[str, Read] = {
    "sex": codes.sex,
    "joint_sex": codes.sex,
    "smoker": codes.smoker,
    "premium_mode": codes.premium_mode,
    "status": codes.status,
    "death_benefit_option": codes.death_benefit_option,
    "dividend_option": codes.dividend_option,
    "table_rating": codes.table_rating,
    "face_amount": amounts.face_amount,
    "units": amounts.units,
    "modal_premium": amounts.premium,
    "premium": amounts.premium,
    "unit_premium": amounts.unit_premium,
    "annuity_payment": amounts.annuity_payment,
    "loan_balance": amounts.loan,
    "flat_extra": amounts.flat_extra,
    **dict.fromkeys(("paid_up_additions", "pure_endowment", "adb_amount"), amounts.benefit),
}
SOURCES = {
    "face_amount": ("face_amount", "units"),
    "annual_premium": ("annual_premium", "modal_premium", "premium", "unit_premium"),
}
"""The meanings from which a column can be had, best first."""
SAID = {
    "policy_id": "the policy number",
    "plan": "the plan code",
    "issue_date": "the date of issue",
    "issue_age": "the age at issue",
    "birth_date": "the insured's date of birth",
    "sex": "the insured's sex",
    "smoker": "the smoking status",
    "face_amount": "the face amount",
    "annual_premium": "the premium",
    "premium_mode": "the mode of payment",
    "status": "the policy's status",
    "loan_balance": "the policy loan, with its accrued interest",
    "table_rating": "the substandard rating",
    "adb_amount": "the accidental death benefit",
    "adb_premium": "the accidental death rider's premium",
    "dividend_deposits": "the dividends on deposit, with their accrued interest",
    "paid_up_additions": "the face amount of paid-up additions, and not their cash value",
}
ORDER = list(dict.fromkeys(["policy_id", "plan", "issue_date", "issue_age", "birth_date", *COLUMNS]))
SEXES = ({"M", "F"}, {"1", "2"}, {"0", "1"})
ONLY_ANNUITIES = ("joint_age", "joint_sex", "joint_death_date", "first_payment_date")


def section(context: Context, tallies: Tallies, shared_numbers: Sequence[str]) -> Section:
    """`shared_numbers` names the earlier files that have some of this one's policy numbers."""
    matches = context.matches
    lines = opening("[[valuation.inforce.file]]", matches.table, not_in_force(matches.table))
    all_insured = context.face_is_sure and all(tally.has("face") for tally in tallies.plans.values())
    for ours in ORDER:
        if ours == "policy_id" and rows.policy_numbers(lines, context, tallies, shared_numbers):
            continue
        if ours in FUNDS and all_insured:
            continue
        if ours not in ONLY_ANNUITIES or matches.likely("annuity_payment"):
            _column(lines, ours, context)
    dates.order(lines, context)
    rows.others(lines, context)
    unread(lines, context, "docs/inforce.md")
    return lines


def guess_keys(context: Context) -> None:
    """Where no heading names them, take the likeliest columns for those by which the rows are counted."""
    for ours in ("issue_date", "policy_id", "plan"):
        if ours not in context.matches.found and (likely := _by_cells(ours, context)):
            context.matches.found[ours] = likely
            context.matches.guessed.update(likely)


def _reader(meaning: str) -> Read:
    if meaning in READERS:
        return READERS[meaning]
    column = COLUMNS[meaning]
    if column.kind == "money":
        return amounts.premium if column.yearly else amounts.amount
    by_kind: dict[str, Read] = {"date": dates.date, "interest": amounts.rate}
    return by_kind.get(column.kind, as_it_stands)


def _column(lines: Section, ours: str, context: Context) -> None:
    matches, needed = context.matches, _is_needed(ours, context)
    meanings = [meaning for meaning in SOURCES.get(ours, (ours,)) if meaning in matches.found]
    sure = next((meaning for meaning in meanings if meaning in matches.sure), None)
    if ours == "annual_premium" and not context.face and sure and matches.found[sure][0].heading != ours:
        sure = None  # an annuity's premium may be the single one that bought it
    if ours in FUNDS and context.face and not context.face_is_sure:
        sure = None  # life insurance would not use it
    if ours == "issue_age" and not sure and "birth_date" in matches.sure:
        return
    if sure and (sure == meanings[0] or not _rivals(meanings[0], context)):
        matches.used.add(cells := matches.found[sure][0])
        settle(lines, _reader(sure)(ours, cells, context))
        return
    candidates = {cells: meaning for meaning in meanings for cells in matches.found[meaning]}
    matches.used.update(list(candidates)[:MOST_OFFERED])
    if needed and not candidates:
        candidates = dict.fromkeys(_by_cells(ours, context), ours)
        matches.used.update(candidates)
        matches.guessed.update(candidates)
    offered = list(candidates.items())[:MOST_OFFERED]
    readings = {cells: _reader(meaning)(ours, cells, context) for cells, meaning in offered}
    readings |= {cells: classes.reading(ours, cells, context) for cells in classes.within(ours, context)}
    if readings or needed:
        matches.wanting |= needed
        what = SAID.get(ours, f"the {ours.replace('_', ' ')}")
        offer(lines, ours, what, readings, *_otherwise(ours, needed, readings, context))


def _rivals(meaning: str, context: Context) -> bool:
    """Whether a better source was found twice, and so is not merely a heading that bears a likeness."""
    return any(INFORCE[meaning].strength(cells.spelt) == Strength.SURE for cells in context.matches.found[meaning])


def _is_needed(ours: str, context: Context) -> bool:
    found = context.matches.found
    if ours == "face_amount":
        return not {"account_value", "annuity_payment"} & set(found) or "death_benefit_option" in found
    if ours == "annual_premium":
        return _is_needed("face_amount", context) or context.face is not None
    if ours == "issue_age":
        return "birth_date" not in found
    return ours in ("policy_id", "plan", "issue_date", "sex")


def _by_cells(ours: str, context: Context) -> list[Cells]:
    """Where no heading tells, the columns whose cells would do."""
    named = {cells for found in context.matches.found.values() for cells in found} - context.matches.guessed
    free = [cells for cells in context.matches.table.columns if cells not in named and cells.given]
    tests: Mapping[str, Callable[[Cells], bool]] = {
        "policy_id": lambda cells: (
            len(cells.codes) > 0.8 * len(cells.texts) and len(cells.codes[0]) > 3 and _is_text(cells)
        ),
        "plan": lambda cells: (
            len(cells.codes) <= max(3, len(cells.texts) / 3) and len(cells.codes[0]) > 1 and _is_text(cells)
        ),
        "issue_date": lambda cells: bool(cells.date_forms) and (not cells.day_numbers or _is_text(cells)),
        "issue_age": lambda cells: cells.may_hold("age") and cells.typical > 12,
        "sex": lambda cells: len(cells.codes) <= 4 and {code.upper()[0] for code in cells.codes} in SEXES,
        "face_amount": lambda cells: cells.may_hold("number") and cells.typical >= 5 and not (cells.figures % 5).any(),
        "annual_premium": lambda cells: cells.may_hold("number") and cells.punctuated,
    }
    if ours == "face_amount":
        free.sort(key=lambda cells: -cells.typical)
    return [cells for cells in free if not context.matches.is_aside(cells) and tests[ours](cells)][:MOST_OFFERED]


def _is_text(cells: Cells) -> bool:
    """Neither dates nor amounts."""
    rounded = cells.may_hold("number") and not (cells.figures % 5).any()
    return not (rounded or cells.punctuated or cells.plainly_dates)


def _otherwise(ours: str, needed: bool, readings: Mapping[Cells, Reading], context: Context) -> list[Answer]:
    if not needed:
        then = {"smoker": "; every life is then composite", "table_rating": "; every life is then standard"}
        return [Answer((), ("if not" if len(readings) == 1 else "if none is") + then.get(ours, ""))]
    found = [answer({f"columns.{ours}": Blank("another heading" if readings else "heading")})]
    if ours == "plan":
        found.append(answer({"derived.plan": f'"{ONLY_PLAN}"'}, "if every row is of one plan"))
    if ours == "issue_age":
        for cells in context.matches.table.columns:
            if "birth" in cells.spelt and cells.date_forms == [""]:
                found.append(answer({"columns.birth_date": cells.heading}, "if it is that of the life insured"))
        found.append(answer({"columns.birth_date": Blank("heading")}))
    if ours in ("face_amount", "annual_premium") and not context.face:
        found.append(Answer((), "for annuities; then map account_value or annuity_payment"))
    return found
