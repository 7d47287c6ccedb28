"""What a bond file's headings say of its ratings, which are kept in a form that needs no heading; and its zeros."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pbr.arrays import Texts
from pbr.assets.bonds.columns import BOND_COLUMNS, SPEEDS, fillers
from pbr.assets.ratings import BARE_DESIGNATION, is_designation
from pbr.files.columns import Column
from pbr.files.grid import Grid
from pbr.files.options import FileOptions
from pbr.files.reading.reader import with_defaults
from pbr.files.records import RecordPiece
from pbr.files.units import setting, unit_of
from pbr.inputs.assets.other_ratings import doubt_other_ratings
from pbr.inputs.headings import InsuranceHeadings
from pbr.inputs.unread import note

BESIDE = {
    "rating_modifier": Column(
        "text",
        "The letter of an NAIC designation category",
        "",
        aliases=("naic_designation_modifier", "designation_modifier", "naic_modifier", "modifier"),
    ),
    "rating_symbol": Column(
        "text",
        "The SVO's administrative symbol",
        "",
        aliases=("svo_administrative_symbol", "administrative_symbol", "svo_symbol", "naic_symbol", "admin_symbol"),
    ),
}
"""Schedule D has these in columns of their own. They are joined to the designation as they are read."""
STRAY_SHARE = 0.2
NOTHING = ("", "-", "NA", "N/A", "NULL", "NONE")


def headings_for(grid: Grid, columns: Mapping[str, Column], options: FileOptions) -> InsuranceHeadings:
    """Of several aliases that a file has, the first that is declared is read.

    A modifier is read unasked only beside NAIC designations.
    """
    declared = {**columns, **BESIDE}
    for name, column in columns.items():
        for alias in column.aliases if len(column.aliases) > 1 else ():
            only = replace(column, aliases=(alias,))
            trial = InsuranceHeadings.of({name: only}, FileOptions(file=options.file, ignore=options.ignore), "")
            if any(map(trial.recognise, grid.headings)):
                declared[name] = only
                break
    headings = InsuranceHeadings.of(declared, options, options.file)
    rating = next((heading for heading in grid.headings if headings.name_of(heading) == "rating"), "")
    try:
        if unit_of("rating", columns["rating"], rating, options).scale == "naic":
            return headings
    except ValueError:  # the reader refuses it
        return headings
    unasked = {name: replace(column, aliases=()) for name, column in BESIDE.items()}
    return InsuranceHeadings.of(declared | unasked, options, options.file)


def without_fillers(piece: RecordPiece) -> RecordPiece:
    """A 0 in a term of an option that the row does not have is a blank."""
    values = with_defaults(piece.values, BOND_COLUMNS, len(piece.reader.grid.rows))
    zeros = {name: rows for name, rows in fillers(values).items() if rows.any()}
    unsaid = (values["asset_kind"] == "") & (values["repayment"] == "")
    for name in (speed for speed in SPEEDS if speed in zeros):
        fact = f"{name} is 0 and nothing else shows a pool, so it is read as a blank, and par is repaid at maturity."
        remedy = f'For a pool, give the asset_kind pool. If 0 does mean a blank, set codes.{name} = {{ "0" = "" }}.'
        note(piece, zeros[name] & unsaid, "asset_option_ignored", fact, remedy)
    blanked = {name: np.where(rows, np.nan, values[name]) for name, rows in zeros.items()}
    return replace(piece, values={**piece.values, **blanked})


def with_designations(piece: RecordPiece) -> RecordPiece:
    """A bare digit that is an NAIC designation becomes `NAIC 2`, or `2.B FE` with its modifier and symbol."""
    values, reader = dict(piece.values), piece.reader
    beside = [values.pop(name, np.full(len(reader.grid.rows), "")) for name in BESIDE]
    if "rating" not in values:
        return _checked(replace(piece, values=values))
    modifier, symbol = (np.where(np.isin(np.char.upper(cells), NOTHING), "", cells) for cells in beside)
    rating, theirs = values["rating"], reader.unmapped("rating")
    if _are_designations(piece, rating[theirs], bool((modifier != "").any())):
        cells = zip(rating.tolist(), modifier.tolist(), symbol.tolist(), theirs.tolist(), strict=True)
        values["rating"] = np.array([_joined(*cell) if own else cell[0] for *cell, own in cells], dtype=str)
        over_six = theirs & np.char.isdecimal(values["rating"])
        remedy = f"If the column has PBR credit ratings, set {setting('rating', 'pbr')}."
        reader.refuse(over_six, "rating", "Unknown code", "is not an NAIC designation, 1 to 6.", remedy)
    return _checked(replace(piece, values=values))


def _checked(piece: RecordPiece) -> RecordPiece:
    doubt_other_ratings(piece, BESIDE)
    return piece


def _are_designations(piece: RecordPiece, cells: Texts, has_modifiers: bool) -> bool:
    reader, unit, different = piece.reader, piece.reader.units["rating"], set(cells.tolist())
    if unit.stated or unit.scale in ("pbr", "cm"):
        return unit.scale == "naic"
    bare = {cell for cell in different if BARE_DESIGNATION.fullmatch(cell)}
    over_six = any(cell.isdecimal() for cell in different - bare)
    spelt = any(is_designation(cell) and "naic" not in cell.lower() for cell in different)
    designations = has_modifiers or (not over_six and (unit.scale == "naic" or spelt))
    either = f"Set {setting('rating', 'naic')} or {setting('rating', 'pbr')}."
    if designations != (unit.scale == "naic") or not bare:  # what the reader told of the scale does not hold
        for about in [
            about for about in reader.notices if about.startswith(("rating unit_from", "rating rating_scale"))
        ]:
            del reader.notices[about]
    if bare and designations and not unit.scale:
        fact = "has digits beside designation categories, and they are read as NAIC designations."
        reader.note("rating", "rating_scale_assumed", fact, either)
    elif bare and not designations and (unit.scale or spelt):
        fact = "seems to hold NAIC designations, but has numbers over 6, so all are read as PBR credit ratings."
        reader.note("rating", "rating_scale_unclear", fact, f"If they are, set {setting('rating', 'pbr')}.")
    elif bare and not designations and (strays := _strays(cells)):
        fact = (
            f"has numbers from 1 to 6 and a stray {strays[0]}, for which all are read as PBR credit ratings. They may "
            "be NAIC designations, where 3 is BB."
        )
        reader.note("rating", "rating_scale_unclear", fact, either)
    return designations


def _strays(cells: Texts) -> list[str]:
    """Numbers over 6 that are too few to settle the scale, or are all one number, as a code for "unrated" would be."""
    numbers = [cell for cell in cells.tolist() if cell.isdecimal() or BARE_DESIGNATION.fullmatch(cell)]
    over_six = [cell for cell in numbers if not BARE_DESIGNATION.fullmatch(cell)]
    one_code = len(set(over_six)) == 1 and len(set(numbers)) > 3
    return over_six if one_code or len(over_six) <= STRAY_SHARE * len(numbers) else []


def _joined(rating: str, modifier: str, symbol: str) -> str:
    if digit := BARE_DESIGNATION.fullmatch(rating):
        rating = f"{digit[1]}.{modifier.lstrip('.')}" if modifier else f"NAIC {digit[1]}"
    return f"{rating} {symbol}" if symbol and is_designation(rating) and not rating.endswith(symbol) else rating
