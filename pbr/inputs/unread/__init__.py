"""Columns that are not read, but whose headings or cells show that a reserve which passed them over would be wrong."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow.compute as pc

from pbr.arrays import Mask, Texts
from pbr.assets.bonds.columns import BOND_COLUMNS, floats, has_call, has_call_date, prepays
from pbr.files.grid import Grid, distinct, key, mask
from pbr.files.mapping.headings import Headings
from pbr.files.reading.reader import with_defaults
from pbr.files.records import RecordPiece
from pbr.files.units import quoted
from pbr.inputs.unread import same, signs
from pbr.notices import Notice

SEXES = {"m", "f", "male", "female"}
FOR_RIDERS = (
    "A rider on another life needs the plan's spouse_rider, with the columns spouse_age and spouse_sex, or its "
    "child_rider."
)
FOR_TWO_LIVES = (
    'Insurance on two lives needs a plan with lives = "last_survivor" or "first_to_die", and a joint annuity one with '
    "a survivor_share. Both need the columns joint_age and joint_sex."
)
FOR_CALLS = "Give call_date and call_price, or make_whole_spread, under `columns` if they have other headings."
NOT_A_SEX = rf"{signs.OTHER_PEOPLE}|marital|married|freq|mode|bill"


def check_inforce(
    piece: RecordPiece, headings: Headings, lives: Collection[str], incomes: Collection[str], of_two: Collection[str]
) -> None:
    """Refuse the rows that have a second life which would not be valued. `lives`, `incomes` and `of_two` are plans."""
    grid, values = piece.reader.grid, piece.values
    if "premium_mode" not in piece.reader.places and incomes:
        fact = "There is no premium_mode, so annuity_payment is taken to be paid once a year."
        remedy = "Give the number of payments a year in that column."
        note(piece, np.isin(values["plan"], list(incomes)), "no_payment_mode", fact, remedy)
    if not (places := list(_unread(piece))):
        return
    single = np.isin(values["plan"], list(incomes)) & np.isnan(values.get("joint_age", np.nan))
    valued_on_two = np.isin(values["plan"], list(of_two))
    valued_on_one = (np.isin(values["plan"], list(lives)) & ~valued_on_two) | single
    for place in places:
        heading = grid.headings[place]
        second = _any(signs.SECOND_LIFE, grid, place) & valued_on_one
        if headings.ignored(heading):
            fact = f"{heading} is ignored, though it seems to show a second life. Only the first is valued."
            note(piece, second, "second_life_ignored", fact, _for_another_life(heading))
        elif second.any():
            remedy = f"{_for_another_life(heading)} {if_not(heading)}"
            _refuse(piece, second, place, "Second life", "shows a second life, which would not be valued.", remedy)
        else:
            _doubt_inforce(piece, place, valued_on_one)
            if valued_on_two.any():
                _doubt_second_life(piece, place, valued_on_two)


def _doubt_second_life(piece: RecordPiece, place: int, valued_on_two: Mask) -> None:
    """The column may be one of the second life's that the file lacks."""
    grid = piece.reader.grid
    heading = grid.headings[place]
    if any(sign.names(heading) for sign in signs.SECOND_LIFE) or re.search(signs.SECOND, signs.words(heading)):
        for ours, sign in signs.OF_SECOND_INSURED.items():
            if ours not in piece.reader.places:
                fact = f"{heading} is not read, and may be {ours}, which takes its default."
                remedy = f"If it is, set columns = {{ {ours} = {quoted(heading)} }}. {if_not(heading)}"
                note(piece, sign.rows(grid, place) & valued_on_two, "column_not_read", fact, remedy)


def _for_another_life(heading: str) -> str:
    if signs.LIFE_ON_A_RIDER.names(heading):
        return FOR_RIDERS
    return f"{FOR_RIDERS} {FOR_TWO_LIVES}" if re.search(signs.SPOUSE, signs.words(heading)) else FOR_TWO_LIVES


def _doubt_inforce(piece: RecordPiece, place: int, valued_on_one: Mask) -> None:
    grid = piece.reader.grid
    heading = grid.headings[place]
    others = _another_sex(piece, place) | signs.LIFE_ON_A_RIDER.rows(grid, place) | _differs_from_twin(piece, place)
    others |= _any(signs.SECOND_LIFE, grid, place, sure=False)
    fact = f"{heading} is not read, and may be about a second life, whose cover is not valued."
    note(piece, others & valued_on_one, "column_not_read", fact, f"{_for_another_life(heading)} {if_not(heading)}")
    if rider := next((name for name, sign in signs.RIDERS.items() if sign.names(heading)), None):
        fact = f"{heading} is not read, and may be about a rider, which is not valued."
        remedy = f'Describe the rider under the plan\'s {rider} key, which names its columns as "policy.NAME".'
        note(piece, signs.RIDERS[rider].rows(grid, place), "column_not_read", fact, f"{remedy} {if_not(heading)}")
    doubt_defaults(piece, place, signs.AMOUNTS)
    _doubt_fund_terms(piece, place, valued_on_one)
    if "account_value" in piece.reader.places:
        _doubt_tiers(piece, place, valued_on_one & ~np.isnan(piece.values["account_value"]))
    if "original_issue_date" not in piece.reader.places:
        _doubt_conversions(piece, place, valued_on_one)


def _doubt_tiers(piece: RecordPiece, place: int, with_fund: Mask) -> None:
    grid, read = piece.reader.grid, piece.reader.places
    heading = grid.headings[place]
    doubts = [(signs.TARGET_PREMIUM, "a target premium", 'Name it in the plan, as target_premium = "policy.NAME".')]
    if "excess_shadow_account" not in read:
        remedy = "State secondary_guarantee.excess_bucket, and give the column as excess_shadow_account."
        doubts.append((signs.EXCESS_BUCKET, "a shadow account's second bucket", remedy))
    if "premium_this_year" in piece.reader.declared and "premium_this_year" not in read:
        remedy = f"If it runs from the last anniversary, set columns = {{ premium_this_year = {quoted(heading)} }}."
        doubts.append((signs.PREMIUM_THIS_YEAR, "premium_this_year", remedy))
    for sign, what, remedy in doubts:
        fact = f"{heading} is not read, and may be {what}."
        note(piece, sign.rows(grid, place) & with_fund, "column_not_read", fact, f"{remedy} {if_not(heading)}")


def _doubt_fund_terms(piece: RecordPiece, place: int, valued: Mask) -> None:
    """A life policy that has a face amount and a fund is universal life."""
    if "account_value" not in piece.reader.places:
        return
    heading, universal = piece.reader.grid.headings[place], valued & ~np.isnan(piece.values["account_value"])
    for name, sign in signs.FUND_TERMS.items():
        fact = f"{heading} is not read, and may be a term that differs by policy."
        remedy = f"Name it in the plan's {name}. Only if no reserve depends on it, set ignore = [{quoted(heading)}]."
        note(piece, sign.rows(piece.reader.grid, place) & universal, "column_not_read", fact, remedy)


def _doubt_conversions(piece: RecordPiece, place: int, valued: Mask) -> None:
    grid, issued = piece.reader.grid, piece.reader.places.get("issue_date")
    heading, rows = grid.headings[place], signs.CONVERTED.rows(grid, place)
    if issued is not None and signs.ORIGINAL_ISSUE.names(heading):
        rows = signs.ORIGINAL_ISSUE.rows(grid, place) & _differs(grid, place, issued)
    fact = f"{heading} is not read, and may show conversions, which are valued as newly underwritten."
    remedy = f"Give assumptions.mortality.conversion_multiple, and original_issue_date. {if_not(heading)}"
    note(piece, rows & valued, "column_not_read", fact, remedy)


def doubt_defaults(piece: RecordPiece, place: int, names: Iterable[str]) -> None:
    """Warn if the unread column may be one of these of ours, which the file lacks."""
    grid = piece.reader.grid
    heading = grid.headings[place]
    for ours in (name for name in names if name not in piece.reader.places):
        if (rows := signs.AMOUNTS[ours].rows(grid, place)).any():
            fact = f"{heading} is not read, and may be {ours}, which takes its default."
            note(piece, rows, "column_not_read", fact, _how_to_read(ours, piece, place))


def _how_to_read(ours: str, piece: RecordPiece, place: int) -> str:
    """With two such columns, as of a fixed and a variable loan, neither is the whole."""
    grid = piece.reader.grid
    heading, sign = grid.headings[place], signs.AMOUNTS[ours]
    alone = not any(sign.names(grid.headings[other]) for other in _unread(piece) if other != place)
    meaning = piece.reader.declared[ours].meaning
    if alone and same.is_surely(ours, grid, place):
        mapping = f"If it is that ({meaning}), set columns = {{ {ours} = {quoted(heading)} }}."
    else:
        mapping = f"See whether it is that, or a part of it ({meaning}), and if so give it under columns or derived."
    return f"{mapping} Only if no reserve depends on it, set ignore = [{quoted(heading)}]."


def check_bonds(piece: RecordPiece, headings: Headings) -> None:
    """Warn of the options that a row seems to have, and does not state."""
    grid, read = piece.reader.grid, piece.reader.places
    values = with_defaults(piece.values, BOND_COLUMNS, len(grid.rows))
    calls, pools, floaters = has_call(values), prepays(values), floats(values)
    for place in _unread(piece):
        heading, before_maturity = grid.headings[place], _differs(grid, place, read["maturity_date"])
        called = _any(signs.CALL, grid, place) & ~calls
        called |= signs.CALL_DATE.rows(grid, place) & calls & ~has_call_date(values)  # a par call after a make-whole
        called &= before_maturity
        if headings.ignored(heading):
            fact = f"{heading} is ignored, though it seems to show calls. Those bonds are held to maturity."
            note(piece, called, "asset_option_ignored", fact, FOR_CALLS)
            continue
        perhaps = _any(signs.CALL, grid, place, sure=False) | signs.EARLY_REDEMPTION.rows(grid, place)
        doubts = (
            ("a call", called | (perhaps & ~calls & ~pools), FOR_CALLS),
            ("prepayments", signs.PREPAYMENTS.rows(grid, place) & ~pools, "Give base_psa or base_cpr."),
            ("a floating rate", signs.FLOATING.rows(grid, place) & ~floaters, "Give floating_index and its terms."),
            ("an option", signs.OTHER_OPTIONS.rows(grid, place), "Import the cash flows of such assets."),
        )
        for what, rows, remedy in doubts:
            fact = f"{heading} is not read, and seems to show {what}, which the row does not state."
            note(piece, rows & before_maturity, "asset_option_ignored", fact, f"{remedy} {if_not(heading)}")
        for terms, having in ((signs.OF_A_CALL, calls), (signs.OF_A_POOL, pools), (signs.OF_A_FLOATER, floaters)):
            _doubt_terms(piece, place, terms, having)
    undated = ~calls & ((values["call_price"] > 0) | (values["call_style"] != ""))
    fact = "There is a term of a call, and no call_date, so the bond is held to maturity."
    note(piece, undated, "asset_option_ignored", fact, FOR_CALLS)


def _doubt_terms(piece: RecordPiece, place: int, terms: Mapping[str, signs.Sign], having: Mask) -> None:
    """The rows state an option, and the column may hold one of its terms."""
    grid = piece.reader.grid
    heading = grid.headings[place]
    for ours in (name for name in terms if name not in piece.reader.places):
        fact = f"{heading} is not read, and seems to show {ours}, which takes its default."
        given = f"If it is that, set columns = {{ {ours} = {quoted(heading)} }}."
        remedy = given if terms[ours].names(heading) else f"Give {ours}."
        note(piece, terms[ours].rows(grid, place) & having, "column_not_read", fact, f"{remedy} {if_not(heading)}")


def _any(among: Iterable[signs.Sign], grid: Grid, place: int, sure: bool = True) -> Mask:
    return np.asarray(np.any([sign.rows(grid, place) for sign in among if sign.sure == sure], axis=0))


def if_not(heading: str) -> str:
    return f"Only if it means something else, set ignore = [{quoted(heading)}]."


def _unread(piece: RecordPiece) -> Iterator[int]:
    read = set(piece.reader.places.values())
    return (place for place, heading in enumerate(piece.reader.grid.headings) if heading and place not in read)


def _refuse(piece: RecordPiece, rows: Mask, place: int, kind: str, why: str, remedy: str) -> None:
    reader, grid = piece.reader, piece.reader.grid
    reader.problems += grid.problems(rows, place, kind, lambda i: f"{grid.quote(place, i)} {why}", remedy)
    reader.bad |= rows


def note(piece: RecordPiece, rows: Mask, name: str, fact: str, remedy: str) -> None:
    if not rows.any():
        return
    grid = piece.reader.grid
    source = grid.source

    def wording(first: Sequence[int], count: int) -> Notice:
        return Notice(name, f"{source}, row {first[0]}{f' and {count - 1:,} more' * (count > 1)}: {fact}", remedy)

    policies = policies_by_plan(piece.values, rows)
    piece.doubts.note(fact, grid.rows[rows][:1].tolist(), int(rows.sum()), wording, policies)


def policies_by_plan(values: Mapping[str, np.ndarray], rows: Mask) -> dict[str, float]:
    if "plan" not in values:
        return {}
    plans, which = np.unique(values["plan"][rows], return_inverse=True)
    counts = np.nan_to_num(values["policy_count"][rows]) if "policy_count" in values else None
    return dict(zip(plans.tolist(), np.bincount(which, counts).astype(float).tolist(), strict=True))


def _another_sex(piece: RecordPiece, place: int) -> Mask:
    """Under a heading that tells nothing, a column of sexes may still be a second life's."""
    grid = piece.reader.grid
    sample = {key(cell) for cell in set(signs.sample(grid, place))}
    if not sample or not sample <= SEXES or re.search(NOT_A_SEX, signs.words(grid.headings[place])):
        return np.zeros(len(grid.rows), dtype=bool)
    cells, which = distinct(grid.text(place))
    sexes: Texts = np.array([key(cell)[:1].upper() for cell in cells])[which]
    return np.isin(sexes, ["M", "F"]) & (sexes != piece.values["sex"])


def _differs_from_twin(piece: RecordPiece, place: int) -> Mask:
    """pandas heads the second of two like columns `issue_age.1`."""
    grid, places = piece.reader.grid, piece.reader.places
    for first in (places[name] for name in ("issue_age", "birth_date", "sex") if name in places):
        if grid.headings[place] == f"{grid.headings[first]}.1":
            return _differs(grid, place, first)
    return np.zeros(len(grid.rows), dtype=bool)


def _differs(grid: Grid, place: int, other: int) -> Mask:
    """Where a cell is neither blank nor the same as another column's."""
    return ~grid.blank(place) & ~mask(pc.equal(grid.text(place), grid.text(other)))
