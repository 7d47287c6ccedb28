"""Columns of codes: sex, smoking, mode, status, option and rating. A code is stated only if it has one meaning."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pbr.files.grid import key
from pbr.inputs.inforce.reading import COLUMNS
from pbr.inputs.unread.signs import words
from pbr.products.dates import completed_months
from pbr.products.scales import multiple_of_table
from pbr.studies.drafting.evidence.cells import Cells
from pbr.studies.drafting.evidence.context import Context
from pbr.studies.drafting.evidence.vocabulary import INFORCE, Strength
from pbr.studies.drafting.readings.ways import Reading, Settings
from pbr.studies.drafting.writing import Blank, name

SPELLINGS: dict[str, dict[Any, str]] = {
    "sex": {"F": "fem"},
    "smoker": {"N": "nonsmk|nonsmkr|nsm|nsmk|nontob|ntob|nonuser|nonnicotine|false", "S": "smk|smkr|tob|user|true"},
    "premium_mode": {1: "an|ann|annl", 2: "semi|semiann", 4: "qt|qtr|qtly|qtrly", 12: "mo|mon|mth|mthly|mly"},
    "death_benefit_option": {"A": "opt(ion)?[a1]", "B": "opt(ion)?[b2]"},
    "status": {"active": "act|actv|if|inf|prempay(ing)?", "paid_up": "pdup|fullypaid(up)?", "extended_term": "extterm"},
}
"""Patterns for the codes that the reader does not know, and that can mean nothing else."""
GUESSES: dict[str, dict[Any, str]] = {
    "smoker": {
        "N": ".*(nt|ns|nn|non.*|free|never.*|no(tob|smok|nic).*)\\d?",
        "S": ".*(tb|sm|tob.*|smk.*|smoker)\\d?|[ps]t",
        "": "u|c|x|uni",
    },
    "premium_mode": {12: "pac|eft|ach"},
    "death_benefit_option": {"A": "l|lvl", "B": "i|inc|incr"},
    "status": {"active": "a|pp|wp|waiver|grace", "paid_up": "pu|rp|fp", "extended_term": "et"},
}
ENDED = (
    "l|lp|lap|laps(ed?)?|d|dc|dth|dead|death(claim)?|deceased|died|s|su|sr|sur|surr|surrender(ed)?|t|tm|trm|terminated"
    "|x|ex|exp|expired|mat|matured|c|cn|can|canc|cancell?ed|cv|conv|converted|nt|nto|nottaken|pend(ing)?|inactive"
)
"""Statuses of policies that are not in force."""
TABLE_IN_A_CLASS = r"\b(?:table|tbl|tab|tb|t) (\w+)$"
FLAGS = ({"y", "n"}, {"yes", "no"}, {"true", "false"}, {"t", "f"}, {"1", "0"})
PAYMENTS = "the codes count payments a year: 12 is monthly"
MONTHS = "the codes count months between payments: 12 is yearly"
LEAST_AGAINST = 3
"""Rows that must contradict a reading, before it is ruled out."""


def sex(ours: str, cells: Cells, _: Context) -> Reading:
    known, unknown = _known(ours, cells)
    if not unknown:
        return Reading.sure(_mapped(ours, cells, known))
    ways: list[Settings] = [dict.fromkeys(unknown, Blank('"M" or "F"'))]
    if len(cells.given) == len(unknown) == 2:
        ways = [dict(zip(sorted(unknown), order, strict=True)) for order in ("MF", "FM")]
    return _asked(ours, cells, f"Which sex is each code of {cells}?", [(known | way, "") for way in ways])


def smoker(ours: str, cells: Cells, _: Context) -> Reading:
    known, unknown = _known(ours, cells)
    plain = INFORCE[ours].strength(cells.spelt) == Strength.SURE
    if not plain and cells.given and any(set(map(key, cells.given)) <= flags for flags in FLAGS):
        return _smokers_flag(ours, cells)
    if cells.heading != ours and "" in (cells.counts or ()):
        codes = known | {code: _guess(ours, code, Blank('"N" or "S"')) for code in unknown}
        blanks = [(codes | {"": "N"}, "if a blank is a nonsmoker"), (codes | {"": ""}, "if it is composite")]
        return _asked(ours, cells, f"What does a blank in {cells} mean, and each code?", blanks)
    if not unknown:
        return Reading.sure(_mapped(ours, cells, known))
    ways = [{code: _guess(ours, code, Blank('"N", "S" or "" for composite')) for code in unknown}]
    if len(cells.given) == len(unknown) == 2 and any(isinstance(value, Blank) for value in ways[0].values()):
        ways = [dict(zip(sorted(unknown), order, strict=True)) for order in ("NS", "SN")]
    ask = f"Which codes of {cells} are smokers (S), and which are not (N)?"
    return _asked(ours, cells, ask, [(known | way, "") for way in ways])


def _smokers_flag(ours: str, cells: Cells) -> Reading:
    """Under a heading such as TOBACCO_FREE or NS_DISCOUNT a yes is a nonsmoker, so both ways are offered."""
    yes = {code: key(code)[0] in "yt1" for code in cells.given}
    if "" in (cells.counts or ()) and len(set(yes.values())) == 1:
        yes[""] = not any(yes.values())
    ways = [
        ({code: "S" if flag else "N" for code, flag in yes.items()}, "if a yes marks a smoker"),
        ({code: "N" if flag else "S" for code, flag in yes.items()}, "if a yes marks a nonsmoker"),
    ]
    if re.search(r"\b(no|ns\b|n smok|never|abst|disc|credit)|free\b", words(cells.heading)):
        ways.reverse()
    return _asked(ours, cells, f"What does a yes in {cells} mark?", ways)


def smoking_by_class(cells: Cells) -> dict[str, Any]:
    """The smoking status that each code of an underwriting class suggests. With no N beside it, S may be standard."""
    known, _ = _known("smoker", cells)
    letters = {code: code.upper() for code in cells.codes if code.upper() in ("N", "S")}
    found = known | letters if "N" in letters.values() else known
    unrated = {code: re.sub(TABLE_IN_A_CLASS, "", words(code)) for code in cells.codes}
    return {code: found.get(code) or _guess("smoker", unrated[code], Blank('"N" or "S"')) for code in cells.codes}


def death_benefit_option(ours: str, cells: Cells, _: Context) -> Reading:
    known, unknown = _known(ours, cells)
    if not unknown:
        return Reading.sure(_mapped(ours, cells, known))
    ways: list[tuple[Settings, str]] = [(known | {c: _guess(ours, c, Blank('"A" or "B"')) for c in unknown}, "")]
    if set(cells.given) == {"0", "1"}:
        ways = [({"0": "A", "1": "B"}, "if 1 adds the fund"), ({"0": "", "1": "A"}, "if 0 means that none applies")]
    ask = f"Which codes of {cells} pay the face amount (A), and which the face and the fund (B)?"
    return _asked(ours, cells, ask, ways, " No other option is supported: exclude such rows.")


def dividend_option(ours: str, cells: Cells, _: Context) -> Reading:
    known, unknown = _known(ours, cells)
    if not unknown:
        return Reading.sure(_mapped(ours, cells, known))
    codes = known | {code: Blank("option") for code in unknown}
    ask = f"Which codes of {cells} are cash, additions, deposit and premium?"
    return _asked(ours, cells, ask, [(codes, "")], " No other option is supported.")


def status(ours: str, cells: Cells, _: Context) -> Reading:
    known, unknown = _known(ours, cells)
    if [key(code) for code in unknown] == ["a"] and len(cells.given) == 1:
        return Reading.sure(_mapped(ours, cells, {unknown[0]: "active"}))
    if not unknown:
        return Reading.sure(_mapped(ours, cells, known))
    ended = [code for code in unknown if re.fullmatch(ENDED, key(code))]
    kept = known | {code: _guess(ours, code, Blank("status")) for code in unknown if code not in ended}
    open_codes = any(isinstance(value, Blank) for value in kept.values())
    left_out = ended + [Blank("codes not in force")] * (open_codes and not ended)
    way = _mapped(ours, cells, kept) | ({f"exclude.{name(cells.heading)}": left_out} if left_out else {})
    evidence = (
        f'{cells} holds {cells.tally(40)}. A policy in force is "active", "paid_up" or "extended_term". Exclude the '
        "rest: lapses, deaths, surrenders and policies not yet issued."
    )
    return Reading([(way, "")], f"What does each code of {cells} mean, and which are not in force?", evidence)


def premium_mode(ours: str, cells: Cells, context: Context) -> Reading:
    numbers = dict(zip(cells.given, cells.given_numbers, strict=True))
    column, ask = {f"columns.{ours}": cells.heading}, f"How many payments a year does each code of {cells} stand for?"
    counted = {number for number in numbers.values() if np.isfinite(number)}
    known, unknown = _known(ours, cells)
    if "s" in (letters := set(map(key, cells.given))) and not letters & {"q", "m"}:
        evidence = f"{cells} holds {cells.tally()}. Give a single premium the code 1."
        code = next(code for code in cells.given if key(code) == "s")
        rest = known | {other: _guess(ours, other, Blank("1, 2, 4 or 12")) for other in unknown}
        ways = [
            (_mapped(ours, cells, rest | {code: n}), f"if it is {said}")
            for n, said in ((2, "half-yearly"), (1, "single"))
        ]
        return Reading(ways, f"What does {code} stand for in {cells}?", evidence)
    if not counted and not unknown:
        return Reading.sure(_mapped(ours, cells, known))
    scales: dict[str, tuple[Settings, Mapping[float, int]]] = {}
    if len(counted) == len(set(numbers.values())) and np.isfinite(list(numbers.values())).all():
        if counted <= {1, 2, 4, 12}:
            scales[PAYMENTS] = (column | {f"units.{ours}": "payments"}, {n: int(n) for n in counted})
        if counted <= {1, 3, 6, 12}:
            scales[MONTHS] = (column | {f"units.{ours}": "months"}, {n: int(12 // n) for n in counted})
    if len(scales) == 1 and 12 in counted:
        (why,) = scales
        return Reading.sure(scales[why][0], why)
    if counted <= {1, 2, 3, 4} and len(counted) > 1 and np.isfinite(list(numbers.values())).all():
        payments = {number: (1, 2, 4, 12)[int(number) - 1] for number in counted}
        if any(number != count for number, count in payments.items()):
            codes = {code: payments[number] for code, number in sorted(numbers.items())}
            scales["1 is yearly, 2 half-yearly, 3 quarterly and 4 monthly"] = (_mapped(ours, cells, codes), payments)
    for witness, shows in _witnesses(context):  # paid-to dates can only rule a reading out, so 12 must narrow them
        against = {why: shows(_by_row(cells, payments)) for why, (_, payments) in scales.items()}
        fitting = [why for why, rows in against.items() if rows == 0]
        decisive = len(against) > 1 and all(rows == 0 or rows >= LEAST_AGAINST for rows in against.values())
        if len(fitting) == 1 and decisive and (12 in counted or witness is context.matches.certain("modal_premium")):
            return Reading.sure(scales[fitting[0]][0], f"as {witness} shows, {fitting[0]}")
    ways = [(settings, f"if {why}") for why, (settings, _) in scales.items()]
    if 12 not in counted or not ways:
        open_codes = {code: Blank("1, 2, 4 or 12") for code in cells.given if code in unknown or counted}
        codes = known | {code: _guess(ours, code, blank) for code, blank in open_codes.items()}
        ways.append((_mapped(ours, cells, codes), ""))
    return Reading(ways, ask, f"{cells} holds {cells.tally()}.")


def _witnesses(context: Context) -> list[tuple[Cells, Callable[[np.ndarray], int]]]:
    """Other columns that show the payments a year, each with a count of the rows that contradict a reading."""
    matches, found = context.matches, list[tuple[Cells, Callable[[np.ndarray], int]]]()
    annual, modal = matches.certain("annual_premium"), matches.certain("modal_premium")
    if annual and modal:
        with np.errstate(all="ignore"):
            ratio = np.where(modal.numbers > 0, annual.numbers / modal.numbers, np.nan)
        found.append((modal, lambda payments: int(((np.abs(ratio / payments - 1) > 0.2) & (ratio > 0)).sum())))
    if context.dates_are_sure("issue_date", "paid_to_date"):
        paid = matches.found["paid_to_date"][0]
        start, end = context.days("issue_date"), context.days("paid_to_date")
        dated = start <= end
        months = completed_months(start[dated], end[dated] + 3)
        found.append((paid, lambda payments: int((months % (12 / payments[dated]) > 0).sum())))
    return found


def _by_row(cells: Cells, payments: Mapping[float, int]) -> np.ndarray:
    return np.array([payments.get(number, np.nan) for number in cells.numbers.tolist()], dtype=float)


def table_rating(ours: str, cells: Cells, _: Context) -> Reading:
    numbers, column = cells.given_numbers, {f"columns.{ours}": cells.heading}
    unit, rated = f"units.{ours}", numbers[numbers != 0]
    zeros = {code: 1 for code, number in zip(cells.given, numbers, strict=True) if number == 0}
    standard = {f"codes.{ours}": zeros} if zeros else {}
    if not len(rated):
        return Reading.sure(column | standard)
    multiples = (rated >= 1).all() and (rated <= 20).all()
    all_given = not zeros and "" not in (cells.counts or ())
    if multiples and all_given and ((rated == 1).all() or ((rated == 1).any() and (rated % 1 > 0).any())):
        return Reading.sure(column | {unit: "multiple"}, "1 is standard")
    if any("%" in code for code in cells.given) and (rated >= 1).all() and not zeros:
        return Reading.sure(column)
    if (rated >= 100).all() and (rated == 100).any() and not zeros:
        return Reading.sure(column | {unit: "percent"}, "100 is standard")
    ways: list[tuple[Settings, str]] = []
    if all(multiple_of_table(code) for code in cells.given):
        ways.append((column | {unit: "table_number"}, "if each table adds 25%: table 4, or D, is 200%"))
    if multiples:
        ways.append((column | {unit: "multiple"} | standard, "if 2 is twice standard mortality"))
    if (rated >= 100).all():
        percent = {f"codes.{ours}": dict.fromkeys(zeros, 100)} if zeros else {}
        ways.append((column | {unit: "percent"} | percent, "if 200 is twice standard mortality"))
    codes = {code: Blank("multiple") for code in sorted(cells.given)[:40]}
    ways.append((_mapped(ours, cells, codes), "1 for standard, 1.5 for 150%"))
    return Reading(
        ways, f"What multiple of standard mortality is each code of {cells}?", f"{cells} holds {cells.tally()}."
    )


def _known(ours: str, cells: Cells) -> tuple[Settings, list[str]]:
    """The codes that are plain though the reader needs telling, and those that are not plain."""
    read = {key(form) for value, others in COLUMNS[ours].codes.items() for form in (value, *others)} - {""}
    known, unknown = {}, []
    for code in cells.codes:
        plain = re.sub(r"^0+(?=\d)|\.0*$", "", code)
        if key(plain) in read and not re.search(r"^[-+]|[-+?]$|\d[.,]\d", plain):
            continue
        spellings = SPELLINGS.get(ours.removeprefix("joint_"), {})
        value = next((value for value, pattern in spellings.items() if re.fullmatch(pattern, key(code))), None)
        if value is None:
            unknown.append(code)
        else:
            known[code] = value
    return known, unknown


def _guess(ours: str, code: str, otherwise: Any) -> Any:
    return next((value for value, pattern in GUESSES[ours].items() if re.fullmatch(pattern, key(code))), otherwise)


def _mapped(ours: str, cells: Cells, codes: Mapping[str, Any]) -> Settings:
    return {f"columns.{ours}": cells.heading} | ({f"codes.{ours}": dict(codes)} if codes else {})


def _asked(ours: str, cells: Cells, ask: str, ways: list[tuple[Any, str]], more: str = "") -> Reading:
    mapped = [(_mapped(ours, cells, codes), when) for codes, when in ways]
    return Reading(mapped, ask, f"{cells} holds {cells.tally(40)}.{more}")
