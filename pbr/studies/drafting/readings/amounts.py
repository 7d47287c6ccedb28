"""Columns of amounts and rates. Dollars a year are stated only if no other unit would be plausible beside the rest."""

import re
from collections.abc import Sequence

import numpy as np

from pbr.files.columns import Column
from pbr.files.units import PERCENT, PERIODS, POWERS, hint, named_units, unit_in_title
from pbr.inputs.inforce.reading import COLUMNS
from pbr.studies.drafting.evidence.cells import Cells
from pbr.studies.drafting.evidence.context import Context
from pbr.studies.drafting.readings.ways import Reading, Settings
from pbr.studies.drafting.writing import Blank, figure, listed, shown

LEAST_USUAL_FACE = 2_000
LEAST_FACE = 1_000
GREATEST_USUAL_AMOUNT = 5_000_000
LEAST_SHARE = {"annual_premium": 0.0002, "account_value": 0.001, "loan_balance": 0.001}
"""Of the face amount. A column that is typically less may be in thousands, or a rate."""
LEAST_USUAL = {"annual_premium": 5, "annuity_payment": 50, "account_value": 1_000, "loan_balance": 50}
"""Where there is no face amount to go by."""
LEAST_PREMIUM_IN_CENTS = 2_000
GREATEST_PREMIUM_SHARE = 0.25
RIDER_PREMIUMS = ("adb_premium", "waiver_premium", "extra_premium")
MONEY = (
    "annual_premium", "modal_premium", "premium", "account_value", "loan_balance", "annuity_payment", "book_value",
)  # fmt: skip
SAID = {"per_year": "for a year", "per_payment": "for each payment", "per_month": "for a month", "": ""}


def face_amount(ours: str, cells: Cells, context: Context) -> Reading:
    scales = _named_scale(cells, COLUMNS[ours]) or face_scales(cells, context)
    evidence = f"{cells.span()}.{_beside_premium(cells, context)}"
    return _in_units(ours, cells, scales, [""], evidence)


def face_scales(cells: Cells, context: Context) -> list[str]:
    doubts, premium = _hinted(cells, COLUMNS["face_amount"]), _premium(context)
    share = _share(premium, cells) if premium else np.nan
    small_plan = any(0 < most < LEAST_FACE for most in _greatest_by_plan(cells, context))
    outweighed = share > GREATEST_PREMIUM_SHARE and cells.typical < 100 * LEAST_FACE
    # Only a premium that is known to be yearly can tell $5,000 of burial cover from $5 million of term.
    least = LEAST_USUAL_FACE if premium and _most_payments(premium) == 1 else 5 * LEAST_USUAL_FACE
    if cells.typical < least or small_plan or outweighed:
        doubts.append("thousands")
    elif _may_be_cents(cells) and cells.typical >= 100 * LEAST_FACE:
        # A system that leaves out the decimal mark does so in every amount, and its premiums are then large.
        payments = _most_payments(premium) if premium else 1
        in_dollars = _any_punctuated(context) or (premium and premium.typical * payments < LEAST_PREMIUM_IN_CENTS)
        if not in_dollars or cells.typical > GREATEST_USUAL_AMOUNT or share * payments < LEAST_SHARE["annual_premium"]:
            doubts.append("cents")
    return list(dict.fromkeys([*doubts, "dollars"]))


def units(ours: str, cells: Cells, context: Context) -> Reading:
    """A face amount that is kept as a number of units."""
    values = context.matches.found.get("value_per_unit", [])
    context.matches.used.update(values)
    ways: list[tuple[Settings, str]] = [({f"derived.{ours}": f"{cells.in_row} * {v.in_row}"}, "") for v in values]
    if len(values) == 1 and values[0].typical == 1000 and cells.typical < LEAST_USUAL_FACE:
        return Reading(ways)
    ways += [({f"derived.{ours}": f"{cells.in_row} * 1000"}, "if a unit is $1,000")]
    ways += [({f"derived.{ours}": Blank(f'"{cells.in_row} * dollars in a unit"')}, "")]
    evidence = " ".join(f"{column.span()}." for column in (cells, *values)) + _beside_premium(cells, context)
    return Reading(ways, f"How much insurance is one of {cells}?", evidence)


def premium(ours: str, cells: Cells, context: Context) -> Reading:
    column, matches = COLUMNS[ours], context.matches
    periods = _named_period(cells, column)
    if (not periods and "annual" in cells.spelt and not hint(cells.heading, column)[1]) or (
        not periods and cells.heading == ours
    ):
        periods = ["per_year"]
    elif periods in ([], ["per_payment"]):
        modal = bool(periods) or cells in matches.found.get("modal_premium", [])
        periods = ["per_payment", "per_year"] if modal else ["per_year", "per_payment", "per_month"]
    if not matches.likely("premium_mode") and len(periods) > 1:
        periods = ["per_year", "per_month"]
    evidence = f"{cells.span()}.{_by_mode(cells, context)}"
    reading = _in_units(ours, cells, _scales(ours, cells, context), periods, evidence)
    riders = [found for name in RIDER_PREMIUMS if (found := matches.likely(name)) and len(found.figures)]
    if ours != "annual_premium" or not riders or cells.heading == ours or "base" in cells.spelt:
        return reading
    less = " - ".join([cells.in_row, *(f"({rider.in_row} or 0)" for rider in riders)])
    ways = _also_derived(reading, ours, less, "if it includes them")
    ask = f"Is {cells} without {listed(map(str, riders))}{', and in what unit' * bool(reading.ask)}?"
    return Reading(ways, ask, f"{evidence} The premium is wanted before riders and extras.")


def unit_premium(ours: str, cells: Cells, context: Context) -> Reading:
    face = context.face
    per = face and (face.in_row if face is context.matches.likely("units") else f"{face.in_row} / 1000")
    way = {f"derived.{ours}": Blank(f'"{cells.in_row} * {per or "units"} + the policy fee"')}
    return Reading([(way, "")], f"What is the yearly premium, given {cells}?", f"{cells.span()}.")


def amount(ours: str, cells: Cells, context: Context) -> Reading:
    return _in_units(ours, cells, _scales(ours, cells, context), [""], f"{cells.span()}.")


def loan(ours: str, cells: Cells, context: Context) -> Reading:
    """A system may keep the accrued interest apart."""
    reading, interest = amount(ours, cells, context), context.matches.certain("loan_interest")
    if not interest or not len(interest.figures):
        return reading
    context.matches.used.add(interest)
    both = _also_derived(reading, ours, f"({cells.in_row} or 0) + ({interest.in_row} or 0)", f"to add {interest}")
    return Reading(both, f"Does {cells} include {interest}?", f"{cells.span()}. {interest.span()}.")


def _also_derived(reading: Reading, ours: str, expression: str, case: str) -> list[tuple[Settings, str]]:
    """Each way of reading the column, and then each again with the expression in its place."""
    ways = list(reading.ways)
    for way, when in reading.ways:
        rest = {key: value for key, value in way.items() if not key.startswith("columns.")}
        ways.append(({f"derived.{ours}": expression} | rest, ", and ".join(filter(None, [when, case]))))
    return ways


def benefit(ours: str, cells: Cells, context: Context) -> Reading:
    """An amount of insurance beside the face amount, which may share its unit."""
    scales = _named_scale(cells, COLUMNS[ours])
    if not scales and len(cells.figures):
        face = context.matches.certain("face_amount")
        doubts = [*_hinted(cells, COLUMNS[ours]), *(face_scales(face, context) if face else ["thousands"])]
        small = cells.typical < (LEAST_FACE if ours == "adb_amount" else 100)
        large = face and not cells.punctuated and _share(cells, face) > 3
        scales = list(dict.fromkeys([*["thousands"] * small, *["cents"] * bool(large), *doubts, "dollars"]))
    return _in_units(ours, cells, scales or ["dollars"], [""], f"{cells.span()}.")


def annuity_payment(ours: str, cells: Cells, context: Context) -> Reading:
    periods = [period for period in _named_period(cells, COLUMNS[ours]) if period != "per_payment"]
    if cells.heading == ours or re.search("annual|yearly", cells.heading.casefold()):
        periods = periods or ["per_year"]
    by_mode = ["per_payment"] * bool(context.matches.likely("premium_mode"))
    evidence = f"{cells.span()}.{_by_mode(cells, context)}"
    return _in_units(
        ours, cells, _scales(ours, cells, context), periods or [*by_mode, "per_year", "per_month"], evidence
    )


def flat_extra(ours: str, cells: Cells, context: Context) -> Reading:
    column, face = {f"columns.{ours}": cells.heading}, context.matches.certain("face_amount")
    if not len(cells.figures) or (cells.figures.max() <= 25 and cells.figures.min() >= 1):
        return Reading.sure(column)
    ways: list[tuple[Settings, str]] = [(column | {f"units.{ours}": "dollars"}, "if it is dollars a year per 1,000")]
    if not cells.punctuated:
        ways.append((column | {f"units.{ours}": "cents"}, "if it is cents a year per 1,000"))
    if cells.figures.min() < 1:
        ways.append((column | {f"units.{ours}": "per_month"}, "if it is dollars a month per 1,000"))
    if face and face_scales(face, context) == ["dollars"]:
        whole = f"({cells.in_row} or 0) / {face.in_row} * 1000"
        ways.append(({f"derived.{ours}": whole}, "if it is the policy's whole extra premium for a year"))
    return Reading(ways, f"In what unit is {cells}?", f"{cells.span()}.")


def rate(ours: str, cells: Cells, _: Context) -> Reading:
    """A coupon or a credited rate, which is seldom under 0.25% or over 15%."""
    column, unit = {f"columns.{ours}": cells.heading}, f"units.{ours}"
    if not len(cells.figures) or all("%" in cell for cell in cells.given):
        return Reading.sure(column)
    named = _named_scale(cells, Column("interest", ours))
    fitting = {"decimal": (0.0025, 0.15), "percent": (0.25, 15), "basis_points": (25, 1500)}
    is_spread = ours in ("spread", "make_whole_spread", "floating_margin")
    if is_spread:
        fitting = {"decimal": (0.0005, 0.1), "percent": (0.05, 10), "basis_points": (5, 1000)}
    scales = named or [scale for scale, (least, most) in fitting.items() if least <= cells.typical <= most]
    if is_spread and not named and 0.02 < cells.typical < 20 and not 0.3 <= cells.typical <= 4:
        scales = ["decimal", "percent"] if cells.typical < 1 else ["percent", "basis_points"]
    if PERCENT.search(cells.heading) and scales != ["percent"]:
        scales = ["percent", "decimal"]
    if len(scales) == 1:
        return Reading.sure(column | {unit: scales[0]}, f"typically {figure(cells.typical)}")
    typical = cells.typical
    ways = [
        (column | {unit: scale}, f"if {figure(typical)} is {typical * 10 ** POWERS[scale]:.4%}")
        for scale in scales or fitting
    ]
    return Reading(ways, f"In what unit is {cells}?", f"{cells.span()}.")


def holding(ours: str, cells: Cells, context: Context) -> Reading:
    """A bond's par or statement value."""
    column = Column("money", ours)
    scales = _named_scale(cells, column)
    if not scales:
        doubts = _hinted(cells, column) + ["thousands"] * (cells.typical < 50_000)
        doubts += ["cents"] * (cells.typical > 4 * GREATEST_USUAL_AMOUNT and not _any_punctuated(context))
        scales = list(dict.fromkeys([*doubts, "dollars"]))
    return _in_units(ours, cells, scales, [""], f"{cells.span()}.")


def _scales(ours: str, cells: Cells, context: Context) -> list[str]:
    """For an amount that a system keeps to the cent."""
    if named := _named_scale(cells, COLUMNS[ours]):
        return named
    if not len(cells.figures):
        return ["dollars"]
    doubts, face = _hinted(cells, COLUMNS[ours]), context.matches.certain("face_amount")
    face_units = _named_scale(face, COLUMNS["face_amount"]) or face_scales(face, context) if face else []
    share = _share(cells, face) / 10 ** POWERS[face_units[0]] if face and len(face_units) == 1 else np.nan
    least = LEAST_SHARE.get(ours, np.nan) / (_most_payments(cells) if ours == "annual_premium" else 1)
    if _may_be_cents(cells):
        large = cells.typical >= (100_000 if ours == "account_value" and not context.face else 100)
        doubts += ["cents"] * bool(large if np.isnan(share * least) else share >= 100 * least)
    small = cells.typical < LEAST_USUAL.get(ours, 0) if np.isnan(share * least) else share < least
    doubts += ["thousands"] * bool(small)
    return list(dict.fromkeys(["dollars", *doubts]))


def _in_units(ours: str, cells: Cells, scales: Sequence[str], periods: Sequence[str], evidence: str) -> Reading:
    column, unit = {f"columns.{ours}": cells.heading}, f"units.{ours}"
    if not len(cells.figures):
        return Reading.sure(column)
    if len(scales) == len(periods) == 1:
        parts = [part for part in (scales[0], periods[0]) if part not in ("dollars", "per_year", "")]
        return Reading.sure(column | ({unit: parts if len(parts) > 1 else parts[0]} if parts else {}))
    ways: list[tuple[Settings, str]] = []
    for scale in scales:
        for period in periods:
            parts = [scale] * (len(scales) > 1 or scale != "dollars")
            parts += [period] * (len(periods) > 1 or period not in ("", "per_year"))
            meant = f"${figure(cells.typical * 10 ** POWERS[scale])} {SAID.get(period, period.replace('_', ' '))}"
            when = f"if {figure(cells.typical)} is {meant.strip()}" if len(scales) > 1 else f"if it is {SAID[period]}"
            ways.append((column | {unit: parts if len(parts) > 1 else parts[0]}, when))
    what = ["In what unit"] * (len(scales) > 1) + ["For what period"] * (len(periods) > 1)
    return Reading(ways, f"{' and '.join(what).capitalize()} is {cells}?", evidence)


def _named_scale(cells: Cells, column: Column) -> list[str]:
    return [unit for unit in named_units(cells.heading, column) if unit in POWERS]


def _named_period(cells: Cells, column: Column) -> list[str]:
    return [unit for unit in named_units(cells.heading, column) if unit in (*PERIODS, "per_payment")]


def _hinted(cells: Cells, column: Column) -> list[str]:
    """The scales that the title or the heading suggests."""
    what, of_period = hint(cells.heading, column)
    titled = unit_in_title(cells.sample.title, column)
    return [titled] * bool(titled) + ["thousands"] * bool(what and not of_period)


def _premium(context: Context) -> Cells | None:
    return next(filter(None, map(context.matches.likely, ("annual_premium", "modal_premium", "premium"))), None)


def _may_be_cents(cells: Cells) -> bool:
    """A column that bears our own name, to the letter, was not written by a mainframe."""
    return not cells.punctuated and cells.heading not in COLUMNS


def _most_payments(premium: Cells) -> int:
    return 1 if "annual" in premium.spelt else 12


def _any_punctuated(context: Context) -> bool:
    return any(cells.punctuated for cells in map(context.matches.likely, MONEY) if cells)


def _share(cells: Cells, of: Cells) -> float:
    """The median, over the rows that have both."""
    both = (cells.numbers > 0) & (of.numbers > 0)
    return float(np.median(cells.numbers[both] / of.numbers[both])) if both.any() else np.nan


def _greatest_by_plan(cells: Cells, context: Context) -> list[float]:
    if not (plans := context.matches.likely("plan")):
        return []
    names, which = np.unique(plans.texts, return_inverse=True)
    greatest = np.zeros(len(names))
    np.fmax.at(greatest, which, cells.numbers)
    return greatest.tolist()


def _beside_premium(face: Cells, context: Context) -> str:
    paid = _premium(context)
    return f" {paid.span()}." if paid else ""


def _by_mode(cells: Cells, context: Context) -> str:
    """An amount for each payment is smaller where payments are more often."""
    modes = context.matches.likely("premium_mode")
    if not modes or not 1 < len(modes.codes) <= 6:
        return ""
    texts, found = np.array(modes.texts), []
    for code in modes.codes:
        if len(values := cells.numbers[(texts == code) & (cells.numbers > 0)]):
            found.append(f"{figure(float(np.median(values)))} for {shown(code)}")
    return f" By {modes}, it is typically {listed(found)}." if found else ""
