"""The one reader: the cells of a `Grid` become typed columns, as `Column` declarations say."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbr.arrays import Dates, Floats, Mask, Texts
from pbr.errors import Problem
from pbr.inputs import dates
from pbr.inputs.furniture import clear
from pbr.inputs.grid import Grid, distinct, is_text, key, mask, matches, trimmed
from pbr.inputs.headings import PERCENT, Headings
from pbr.inputs.numbers import Numerals, shifted
from pbr.inputs.options import Dialect
from pbr.tables.columns import REQUIRED, Column
from pbr.tables.fields import RANGES

NUMERIC = ("integer", "number", "money", "interest", "probability")
NOT_GIVEN = ("NULL", "null", "Null", "NA", "N/A", "n/a", "None", ".", "-", "\\N", "NaT")
"""These are blanks only in a column where a blank means that nothing was given, never where it means 0."""
LONGEST_TEXT = 100
LARGEST = {"integer": 1e9, "number": 1e15, "money": 1e15}
EXAMPLE_DATES = "Write it as 2025-12-31, 12/31/2025, 20251231 or 31DEC2025."


@dataclass
class Reader:
    """Reads columns of one grid. Faults gather in `problems`, and their rows are marked `bad`."""

    grid: Grid
    dialect: Dialect
    declared: Mapping[str, Column]
    places: Mapping[str, int]
    latest_years: Mapping[str, int] = field(default_factory=dict)
    """For two-digit years in the columns whose meaning settles the century."""
    months: bool = False
    """Whether a month alone is a date."""
    problems: list[Problem] = field(default_factory=list)
    bad: Mask = field(init=False)
    decimals: dict[str, str] = field(init=False, default_factory=dict)
    in_percent: dict[str, Mask] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        self.bad = np.zeros(len(self.grid.rows), dtype=bool)
        columns = list(self.grid.columns)
        for name, place in self.places.items():
            columns[place] = self._recoded(name, place)
        self.grid = replace(self.grid, columns=columns)

    def read(self) -> dict[str, np.ndarray]:
        """The columns that the file has. The values of a bad row mean nothing."""
        kinds = {name: self.declared[name].kind for name in self.places}
        numerals = {name: Numerals.of(self.grid.columns[self.places[name]]) for name in kinds if kinds[name] in NUMERIC}
        marks = sum((Counter(found.votes()) for found in numerals.values()), Counter[str]())
        days = {name: self._date_readings(name) for name in kinds if kinds[name] == "date"}
        orders = sum((_orders(*pair) for pair in days.values()), Counter[bool]())
        values = {}
        for name, kind in kinds.items():
            found: np.ndarray
            if kind in NUMERIC:
                found = self._numbers(name, numerals[name], marks)
            elif kind == "date":
                found = self._dates(name, *days[name], orders)
            else:
                found = self._texts(name) if kind == "text" else self._codes(name)
            blank, default = self.grid.blank(self.places[name]), self.declared[name].default
            if default is REQUIRED:
                self.refuse(blank, name, "Missing value", "The cell is blank.", quoted=False)
            elif blank.any():
                found = np.where(blank, _blank_value(self.declared[name]), found)
            whole = kind == "integer" and not means_nothing(default)
            values[name] = np.nan_to_num(found).clip(-1e18, 1e18).astype(np.int64) if whole else found
        return values

    def refuse(self, bad: Mask, name: str, kind: str, why: str, remedy: str = "", quoted: bool = True) -> None:
        """`why` follows the cell, quoted."""
        place = self.places[name]
        self.problems += self.grid.problems(
            bad, place, kind, lambda i: f"{self.grid.quote(place, i)} {why}" if quoted else why, remedy
        )
        self.bad |= bad

    def _recoded(self, name: str, place: int) -> pa.Array:
        column, declared = self.grid.columns[place], self.declared[name]
        if codes := self.dialect.codes.get(name):
            ours = {theirs.strip().casefold(): str(value) for theirs, value in codes.items()}
            cells, which = distinct(self.grid.text(place))
            column = trimmed([ours.get(cell.casefold(), cell) for cell in cells]).take(which)
        if is_text(column) and pc.any(pc.starts_with(column, '="')).as_py():  # how exports keep zeros from Excel
            column = pc.replace_substring_regex(column, '^="(.*)"$', r"\1")
        if is_text(column) and means_nothing(declared.default):
            column = pc.if_else(pc.is_in(column, pa.array(NOT_GIVEN, column.type)), "", column)
        return column

    def _texts(self, name: str) -> Texts:
        column = self.grid.text(self.places[name])
        if pc.any(pc.starts_with(column, "'")).as_py():  # Excel's mark of a number kept as text
            column = pc.replace_substring_regex(column, r"^'(\d+)$", r"\1")
        lengths = pc.utf8_length(column).to_numpy()
        self.refuse(lengths > LONGEST_TEXT, name, "Bad value", f"is longer than {LONGEST_TEXT} characters.")
        if (odd := matches(column, r"^(\d([.,]\d+)?[eE]\+\d\d|#[A-Z/0 ]{3,}[!?]|#N/A|#NOT CALCULATED|##+)$")).any():
            self.refuse(odd, name, "Bad value", "has been damaged by a spreadsheet.", "Export the column as text.")
        width = int(np.clip(lengths.max(initial=1), 1, LONGEST_TEXT))
        if width < lengths.max(initial=0) or not pc.all(pc.string_is_ascii(column)).as_py():
            return np.array(column.to_pylist(), dtype=f"U{width}")
        # Padded ASCII is widened in place of making a million Python strings.
        padded = pc.ascii_rpad(column, width, "\0").cast(pa.binary(width))
        letters = np.frombuffer(padded.buffers()[1], np.uint8, len(padded) * width, padded.offset * width)
        return letters.astype(np.uint32).view(f"U{width}")

    def _codes(self, name: str) -> np.ndarray:
        codes = self.declared[name].codes
        known = {key(other): value for value, others in codes.items() for other in others}
        known |= {key(value): value for value in codes}
        exact = {str(other).casefold(): value for value, others in codes.items() for other in (*others, value)}
        cells, which = distinct(self.grid.text(self.places[name]))
        found = [exact.get(cell.casefold(), known.get(_code_key(cell))) for cell in cells]
        unknown = np.array([value is None and cell != "" for cell, value in zip(cells, found, strict=True)], dtype=bool)
        if unknown.any():
            choices = [str(value) for value in codes if value != ""]
            remedy = f'Correct it, or map it: codes.{name} = {{ "{cells[unknown.argmax()][:40]}" = "{choices[0]}" }}.'
            self.refuse(unknown[which], name, "Unknown code", f"is not one of {', '.join(choices)}.", remedy)
        return np.array([next(iter(codes)) if value is None else value for value in [*found, None]])[which]

    def _numbers(self, name: str, numerals: Numerals, marks: Counter[str]) -> Floats:
        column, place = self.declared[name], self.places[name]
        self.decimals[name] = decimal = self.dialect.decimal or self._decimal(name, numerals, marks)
        values, filled = numerals.values(decimal), ~self.grid.blank(place)
        other = filled & ~numerals.readable[decimal] & numerals.readable["," if decimal == "." else "."]
        why = f"does not have the decimal mark {decimal!r} of the rest."
        self.refuse(other, name, "Bad number", why, "Write all the numbers one way.")
        misplaced = numerals.percent if column.kind in ("money", "integer") else numerals.dollars & numerals.percent
        if column.kind in ("integer", "interest", "probability"):
            misplaced = misplaced | numerals.dollars
        wrong = filled & ~other & (~np.isfinite(values) | misplaced)
        self.refuse(
            wrong, name, "Bad number", "is not an amount." if column.kind == "money" else "is not a finite number."
        )
        values[wrong] = np.nan
        self.in_percent[name] = numerals.percent
        if self._stated_percent(name):
            values = np.where(numerals.percent, values, shifted(values, -2))
        if not column.signed:
            self.refuse(values < 0, name, "Negative amount", "is negative.")
        if column.kind == "interest" or column.kind == "probability":
            low, high, expected = RANGES[column.kind]
            outside = (values > high) | ((values < low) & column.signed)
            self.refuse(
                outside, name, "Unclear unit", f"is not {expected}.", f'If it is in percent, set percent = ["{name}"].'
            )
        else:
            self.refuse(np.abs(values) > LARGEST[column.kind], name, "Bad number", "is too large.")
        if column.kind == "integer":
            self.refuse(np.abs(values - np.rint(values)) > 0, name, "Bad number", "is not a whole number.")
        return values

    def _stated_percent(self, name: str) -> bool:
        stated, kind = self.dialect.percent, self.declared[name].kind
        if isinstance(stated, list) and name in stated:
            return True
        if isinstance(stated, bool) and kind in ("interest", "probability"):
            return stated
        heading = self.grid.headings[self.places[name]]
        return kind not in ("money", "integer") and bool(PERCENT.search(heading)) and not PERCENT.search(name)

    def _decimal(self, name: str, numerals: Numerals, marks: Counter[str]) -> str:
        """The column's own evidence decides, then the file's. `1,250` and `1.250` alone are no evidence."""
        votes = numerals.votes()
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        unclear = numerals.either_way()
        if not unclear.any():
            return "."
        cells = numerals.digits.filter(unclear)
        used = {mark for mark in ".," if mask(pc.match_substring(cells, mark)).any()}
        amount, american = self.declared[name].kind in ("money", "integer"), self.grid.delimiter != ";"
        decimal = next(iter(marks)) if len(marks) == 1 else "." if american and not marks else ""
        if amount:  # dollars do not come with three decimals, unless a program wrote them unrounded
            unrounded = decimal == "." and not matches(cells, "0$").all() and self.grid.delimiter == ","
            settled = decimal not in used or unrounded
        else:
            settled = bool(marks) or used == {"."}
        if not (decimal and settled):
            unclear[unclear.argmax() + 1 :] = False
            why = "could have a decimal mark or a thousands separator."
            self.refuse(unclear, name, "Ambiguous number", why, 'Set decimal = "." or decimal = "," for this file.')
        return decimal or "."

    def _date_readings(self, name: str) -> tuple[Dates, Dates]:
        cells, which = distinct(self.grid.text(self.places[name]))
        latest = self.dialect.latest_year or self.latest_years.get(name)
        try:
            pairs = [dates.readings(cell, latest, self.months) for cell in cells]
        except dates.NoCentury:
            pairs = [dates.readings(cell, 2050, self.months) for cell in cells]
            short = np.array(
                [pair != dates.readings(cell, 2150, self.months) for cell, pair in zip(cells, pairs, strict=True)]
            )
            remedy = "Write four digits, or set latest_year to the last year that is meant, such as 2070."
            self.refuse(short[which], name, "Ambiguous date", "has a year of two digits.", remedy)
        days = np.array([[day.toordinal() - 719_163 if day else -(2**63) for day in pair] for pair in pairs], np.int64)
        month_first, day_first = days.reshape(-1, 2).T.astype("datetime64[D]")
        return month_first[which], day_first[which]

    def _dates(self, name: str, month_first: Dates, day_first: Dates, orders: Counter[bool]) -> Dates:
        """One order serves the whole column: that of its own days over 12, or else of the file's other dates."""
        order, own = self.dialect.day_first, _orders(month_first, day_first)
        if order is None and (own or len(orders) == 1):
            order = own[True] > own[False] if own else next(iter(orders))
        if order is None and (unclear := (month_first != day_first) & ~np.isnat(month_first)).any():
            remedy = "Set day_first = false (US) or day_first = true for this file."
            first = np.arange(len(unclear)) == unclear.argmax()
            self.refuse(first, name, "Ambiguous date", "could have the month or the day first.", remedy)
            self.bad |= unclear
        chosen, other = (day_first, month_first) if order else (month_first, day_first)
        wrong = np.isnat(chosen) & ~self.grid.blank(self.places[name])
        why = f"does not have the {'day' if order else 'month'} first, as the column is taken to."
        self.refuse(wrong & ~np.isnat(other), name, "Bad date", why, "Write all the dates one way, or set day_first.")
        self.refuse(wrong & np.isnat(other), name, "Bad date", "is not a date.", EXAMPLE_DATES)
        return chosen


@dataclass(frozen=True)
class Table:
    values: dict[str, np.ndarray]
    reader: Reader
    notices: list[str]


def read_table(
    grid: Grid,
    headings: Headings,
    choose: Callable[[Grid, Mapping[str, int]], Mask] | None = None,
    latest_years: Mapping[str, int] | None = None,
) -> Table:
    """A file of records. `choose` may set rows aside before they are interpreted. See `reader.problems` for faults."""
    declared = headings.declared
    places, others = headings.match(grid)
    anchors = [place for name, place in places.items() if declared[name].default is REQUIRED]
    amounts = [place for name, place in places.items() if declared[name].kind in NUMERIC]
    cleared = clear(grid, anchors, amounts)
    grid, problems = even_rows(cleared.grid, headings)
    chosen = grid.take(choose(grid, places)) if choose else grid
    reader = Reader(chosen, headings.dialect, declared, places, latest_years or {}, problems=problems)
    values, notices = reader.read(), list(grid.notices)
    if others:
        notices.append(f"{grid.source}: these columns are not read: {', '.join(grid.headings[i] for i in others)}.")
    if cleared.total and not reader.problems:
        notices += _disagreements(cleared.total, grid, reader)
    return Table(values, reader, notices)


def even_rows(grid: Grid, headings: Headings, short_allowed: bool = False) -> tuple[Grid, list[Problem]]:
    """The rows whose cells line up with the headings. In the others, no cell can be trusted."""
    long, problems = headings.overflow(grid)
    short = np.isin(grid.rows, [] if short_allowed else list(grid.short))
    remedy = "Give it a cell for each heading, or see whether the file was cut short."
    problems += grid.problems(
        short, None, "Uneven row", lambda i: f"The row stops after {grid.short[int(grid.rows[i])]} cells.", remedy
    )
    return grid.take(~long & ~short), problems


def means_nothing(default: Any) -> bool:
    return default is None or bool(default != default)


def with_defaults(
    values: Mapping[str, np.ndarray], declared: Mapping[str, Column], count: int
) -> dict[str, np.ndarray]:
    return {
        name: values[name] if name in values else np.full(count, _blank_value(column))
        for name, column in declared.items()
    }


def _blank_value(column: Column) -> Any:
    if column.kind == "date":
        return np.datetime64(column.default or "NaT", "D")
    if column.default is None:
        return np.nan if column.kind in NUMERIC else ""
    return float(column.default) if column.kind in NUMERIC and column.kind != "integer" else column.default


def _code_key(cell: str) -> str | None:
    """`01` and `12.0` are the codes 1 and 12. Signs count: `1.2` is not 12, and `A+` is not A."""
    whole, _, fraction = cell.replace(",", ".").partition(".")
    if whole.isdecimal() and len(whole) < 20:
        return None if fraction.strip("0") else str(int(whole))
    return None if cell.endswith(("+", "-", "?")) or cell.startswith(("+", "-")) else key(cell) or None


def _orders(month_first: Dates, day_first: Dates) -> Counter[bool]:
    by_month, by_day = ~np.isnat(month_first), ~np.isnat(day_first)
    return +Counter({False: int((by_month & ~by_day).sum()), True: int((by_day & ~by_month).sum())})


def _disagreements(total: Grid, grid: Grid, reader: Reader) -> list[str]:
    """The totals row is a control: rows may have been lost since it was written."""
    notices = []
    for name, place in reader.places.items():
        if reader.declared[name].kind == "money" and not total.blank(place)[0]:
            stated, found = (
                np.nansum(Numerals.of(part.columns[place]).values(reader.decimals[name])) for part in (total, grid)
            )
            if abs(stated - found) > 1 + 0.005 * len(grid.rows):
                notices.append(
                    f"{grid.source}: row {total.rows[0]} gives the total of {grid.headings[place]} as {stated:,.2f}, "
                    f"but the rows add to {found:,.2f}. See whether rows are missing."
                )
    return notices
