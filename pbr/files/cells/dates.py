"""Dates as people and systems write them. A time of day is dropped."""

import calendar
import datetime as dt
import re

import numpy as np
import pyarrow as pa

from pbr.arrays import Dates
from pbr.files.grid import blanks

MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
YEARS = range(1850, 2201)
EXCEL_EPOCH = dt.date(1899, 12, 30)
SERIALS = range(YEARS.stop, 100_000)
"""A smaller number is more likely a year than a day in 1905."""
TIME = re.compile(r"(?:t|,? +|:)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$")
WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
YEAR_FIRST = re.compile(r"(\d{4})([-/. ]?)(\d\d|(?<=\D)\d(?=\D))\2(\d\d|(?<=\D)\d)")
YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
DAY_THEN_NAME = re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<name>[a-z]{3,})[-/., ]*(?P<year>\d{4}|\d\d)")
NAME_THEN_DAY = re.compile(r"(?P<name>[a-z]{3,})[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<year>\d{4}|\d\d)")
YEAR_THEN_NAME = re.compile(r"(?P<year>\d{4})[-/. ]*(?P<name>[a-z]{3,})[-/. ]*(?P<day>\d\d?)")
MONTH_ALONE = re.compile(r"(\d{4})[-/m](\d\d?)")


class NoCentury(ValueError):
    """The year has two digits, and nothing says which century is meant."""


def plain(column: pa.Array) -> Dates | None:
    """The usual column, which holds nothing but ISO dates and blanks, at a fraction of the cost. None for any other."""
    filled, days = ~blanks(column), np.full(len(column), np.datetime64("NaT", "D"))
    if filled.any() and len(column[int(filled.argmax())].as_py()) != len("2025-12-31"):
        return None
    try:
        found = (column if filled.all() else column.filter(filled)).cast(pa.date32()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    days[filled] = found
    in_range = (found >= np.datetime64(f"{YEARS.start}-01-01")) & (found < np.datetime64(f"{YEARS.stop}-01-01"))
    return days if in_range.all() else None


def readings(text: str, latest_year: int | None = None, months: bool = False) -> tuple[dt.date | None, dt.date | None]:
    """The date if the month comes first, and if the day does; None where it is no date.

    With `months`, a month alone stands for its last day.

    >>> readings("13/02/2024")
    (None, datetime.date(2024, 2, 13))
    """
    text = text.lower()
    if ":" in text:
        text = TIME.sub("", text)
    if found := YEAR_FIRST.fullmatch(text.removesuffix(".0")):
        date = _date(found[1], int(found[3]), int(found[4]), latest_year)
    elif found := YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[3]), found[4]
        return _date(year, first, second, latest_year), _date(year, second, first, latest_year)
    elif found := re.fullmatch(r"(\d{4,5})(?:[.,](?:\d{3,}|\d))?", text) or re.fullmatch(r"(\d{5})[.,]\d\d", text):
        date = EXCEL_EPOCH + dt.timedelta(int(found[1])) if int(found[1]) in SERIALS else None
    elif months and (found := MONTH_ALONE.fullmatch(text)):
        date = _date(found[1], int(found[2]), 1, latest_year)
        date = date and date.replace(day=calendar.monthrange(date.year, date.month)[1])
    else:
        date = _with_month_name(WEEKDAY.sub("", text), latest_year)
    return date, date


def _with_month_name(text: str, latest_year: int | None) -> dt.date | None:
    found = DAY_THEN_NAME.fullmatch(text) or NAME_THEN_DAY.fullmatch(text) or YEAR_THEN_NAME.fullmatch(text)
    if not found:
        return None
    month = next((number for number, name in enumerate(MONTHS, 1) if name.startswith(found["name"])), 0)
    return _date(found["year"], month, int(found["day"]), latest_year)


def _date(digits: str, month: int, day: int, latest_year: int | None) -> dt.date | None:
    year = int(digits)
    if len(digits) == 2:
        if latest_year is None:
            raise NoCentury
        year = latest_year - (latest_year - year) % 100
    try:
        return dt.date(year, month, day) if year in YEARS else None
    except ValueError:
        return None
