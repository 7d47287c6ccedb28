"""The columns that admin systems keep on scales of their own, for the in-force and for histories."""

import re
from collections.abc import Callable, Set
from dataclasses import replace
from fractions import Fraction

from pbr.files.columns import UNCLEAR, Column, Floor, Hint, Lookalike, Scale

MODES = {
    1: ("annual", "a", "yearly", "annually"),
    2: ("semiannual", "s", "sa", "semiannually"),
    4: ("quarterly", "q"),
    12: ("monthly", "m"),
}
PAYMENTS_BY_MONTHS = {1: 12, 3: 4, 6: 2, 12: 1}
EXTRA_BY_TABLE = 0.25
HIGHEST_TABLE = 36
LETTERS = {letter: number for number, letter in enumerate("abcdefghijklmnop", 1) if letter != "n"}
"""N is left out, since it is more often "none" than table 14."""
HALF_TABLES = {"aa": 1.5, "bb": 2.5}
STANDARD = ("std", "standard", "none")
HIGHEST_RATING = 20.0
UNINSURABLE = 50.0
"""The highest rating of one life of a last survivor policy, which can be issued on the other's health."""
LEAST_EXTRA_PERCENT, LEAST_PERCENT = 10, 60
"""A smaller number is more likely a decimal or a table, and an extra."""
MONTHS = r"\b(months?|mos?|mths?|mnths?)\b"
PAYMENT_WORDS = "payments?|pmts?|pymt|paymt"
PREMIUM_WORDS = f"premiums?|prems?|prm|planned|rider|wp|wop|guar|gtd|nlg|{PAYMENT_WORDS}"
INCOME_WORDS = f"annuity|income|inc|benefit|ben|bnft|payout|pension|{PAYMENT_WORDS}"


def highest_rating(plan: object) -> float:
    return UNINSURABLE if getattr(plan, "lives", "") == "last_survivor" else HIGHEST_RATING


def multiple_of_table(cell: str) -> float | None:
    """Each underwriting table adds 25% of standard mortality.

    >>> multiple_of_table("4"), multiple_of_table("Table B"), multiple_of_table("STD"), multiple_of_table("150")
    (2.0, 1.5, 1.0, None)
    """
    text = re.sub(r"^(table|tbl|t(?=\W*[0-9]))\W*", "", cell.casefold())
    if text in STANDARD:
        return 1.0
    number = (LETTERS | HALF_TABLES).get(text)
    if re.fullmatch(r"[0-9]{1,3}([.,][05]0?)?", text):
        number = float(text.replace(",", "."))
    return 1 + EXTRA_BY_TABLE * number if number is not None and number <= HIGHEST_TABLE else None


def multiple_of_extra_percent(cell: str) -> float | None:
    """
    >>> multiple_of_extra_percent("50"), multiple_of_extra_percent("+75%"), multiple_of_extra_percent("0.5")
    (1.5, 1.75, None)
    """
    extra = _figure(cell)
    if extra is None or (0 < extra < LEAST_EXTRA_PERCENT and "%" not in cell):
        return 1.0 if cell.casefold() in STANDARD else None
    return float(1 + extra / 100)


def multiple_of_extra(cell: str) -> float | None:
    """A spreadsheet keeps 50% as 0.5."""
    extra = _figure(cell)
    return multiple_of_extra_percent(cell) if extra is None or "%" in cell else float(1 + extra)


def years_of_months(cell: str) -> float | None:
    months = _whole(cell)
    return months / 12 if months is not None and months % 12 == 0 else None


def payments_of_months(cell: str) -> str | None:
    """A word such as "monthly" means the same on either scale."""
    months = _whole(cell)
    if months is None:
        return cell if any(map(str.isalpha, cell)) and not any(map(str.isdigit, cell)) else None
    return str(PAYMENTS_BY_MONTHS[months]) if months in PAYMENTS_BY_MONTHS else None


def _whole(cell: str) -> int | None:
    found = re.fullmatch(r'(?:=")?([0-9]{1,9})(?:[.,]0*)?"?', cell)
    return int(found[1]) if found else None


def _figure(cell: str) -> Fraction | None:
    """Without any percent sign."""
    found = re.fullmatch(r"\+?([0-9]{1,4}(?:[.][0-9]{0,20}|,[0-9]{1,2})?|\.[0-9]{1,20}) ?%?", cell)
    return Fraction(found[1].replace(",", ".")) if found else None


def _fits_multiple(cell: str) -> bool:
    return 0 < (_figure(cell) or 0) <= HIGHEST_RATING * (100 if "%" in cell else 1)


def _fits_percent(cell: str) -> bool:
    return LEAST_PERCENT <= (_figure(cell) or 0) <= 100 * HIGHEST_RATING


def _is_usual(multiple: float | None) -> bool:
    """Half of the first table is more likely a spreadsheet's 50%."""
    return multiple is not None and multiple <= HIGHEST_RATING and multiple != 1 + EXTRA_BY_TABLE / 2


def _from_nothing(meaning: str, multiple: Callable[[str], float | None], heading: str = "") -> Scale:
    """A scale of ratings on which 0 is standard."""
    return Scale(meaning, multiple, heading, lambda cell: _is_usual(multiple(cell)))


def _likelier_ratings(clues: Set[str]) -> tuple[str, ...]:
    """Most lives are standard, so a column of table numbers has blanks or zeros, and one of multiples has ones."""
    return ("multiple", "table_number") if "one" in clues and "nothing" not in clues else ("table_number", "multiple")


def _rating_clue(cell: str, mapped: str | None) -> str:
    number = _whole(cell)
    if not cell or number == 0 or cell.casefold() in STANDARD:
        return "nothing"
    if mapped is not None:
        return ""
    if number == 1:
        return "one"
    if number is None:
        return "multiple" if re.fullmatch(r"[0-9]*[.,][0-9]+|.*%", cell) else ""
    return UNCLEAR if 1 < number <= HIGHEST_TABLE else ""


def _mode_clue(cell: str, mapped: str | None) -> str:
    number = _whole(cell)
    if number in (3, 6) and (mapped is None or _means(mapped) == PAYMENTS_BY_MONTHS[number]):
        return f"{number} months"
    if number in (1, 12):
        if mapped is None:
            return UNCLEAR
        return "turned" if _means(mapped) == PAYMENTS_BY_MONTHS[number] else "not months"
    return "not months" if number in (2, 4) else ""


def _means(mode: str) -> int | None:
    return next((payments for payments, words in MODES.items() if mode.casefold() in words), _whole(mode))


def _counts_months(clues: Set[str]) -> bool:
    """Some systems number their modes from 1 to 4, so a 3 is no proof beside a 2 or a 4."""
    return "6 months" in clues or (bool({"3 months", "turned"} & clues) and "not months" not in clues)


PREMIUM_MODE = Column(
    "code",
    "Payments a year: 1, 2, 4 or 12",
    1,
    codes=MODES,
    aliases=("mode",),
    scales={
        "months": Scale(
            "the months between payments (1, 3, 6 or 12)", payments_of_months, r"(?<!12 )\b(months|mos|mths)\b"
        ),
        "payments": Scale("the payments a year"),
    },
    lookalike=Lookalike(
        _mode_clue, _counts_months, "would be read as payments a year, but the column's other codes count months."
    ),
)
TABLE_RATING = Column(
    "number",
    "Multiple of standard mortality: 1.5 for 150%",
    1.0,
    scales={
        "table_number": _from_nothing(
            "a table number (4 or D for 200%)", multiple_of_table, r"\b(table|tbl|tab) (number|num|nbr|no|letter)\b"
        ),
        "extra_percent": _from_nothing("the extra mortality in percent (50 for 150%)", multiple_of_extra_percent),
        "extra_decimal": _from_nothing("the extra mortality as a decimal (0.5 for 150%)", multiple_of_extra),
        "percent": Scale("a percentage of standard (150 for 150%)", fits=_fits_percent),
        "multiple": Scale("a multiple of standard (2 for 200%)", fits=_fits_multiple),
    },
    lookalike=Lookalike(
        _rating_clue,
        lambda clues: "multiple" not in clues,
        "is read as a multiple of standard mortality. The column has only whole numbers, and so may be table numbers.",
        "table_rating_unclear",
        _likelier_ratings,
    ),
    hint=Hint(
        r"\b(extra|xtra|xtr|excess|additional|addl|debits?|load|loading|em)\b",
        "extra mortality, but is read as the whole of it, with standard mortality included",
        "table_rating_unclear",
        despite=("percent",),
    ),
    floor=Floor(1.0, "standard mortality", "multiple", "table_rating_unclear"),
)
FLAT_EXTRA = Column(
    "number", "Extra deaths a year, per 1,000", 0.0, units=("dollars", "cents"), yearly=True, words="flat|extra|xtra|fe"
)
IN_YEARS = {"years": Scale("a number of years")}
NOT_YEARS = Hint(rf"{MONTHS}|\bdays\b", "months or days, but is read in years")
FLAT_EXTRA_YEARS = Column(
    "integer",
    "Policy years of the flat extra; 0 for all",
    0,
    scales={"months": Scale("a number of months that make whole years", years_of_months)} | IN_YEARS,
    hint=NOT_YEARS,
)


def age_in_years(column: Column) -> Column:
    """Months are not converted: how they round depends on the plan's age basis."""
    return replace(column, scales=IN_YEARS, hint=NOT_YEARS)
