"""What each row of a file of records is, as far as its own cells tell. The ledger settles the doubtful ones."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from pbr.arrays import Ints, Mask
from pbr.files.grid import Grid, holds, is_text, key, letter_at, mask, matches, span
from pbr.files.reports import labels
from pbr.files.reports.rules import rules_and_headings
from pbr.files.reports.shape import Shape

LONGEST_CODE = 12


class Role(IntEnum):
    RECORD = 0
    BLANK = 1
    NOTE = 2
    """A section may start here."""
    AVERAGE = 3
    SUM = 4
    """Known by its arithmetic alone."""
    COUNT = 5
    TRAILER = 6
    TOTAL = 7
    # The rest are in doubt.
    CALLED_TOTAL = 8
    """"Total", in a row that could be a record."""
    NAMED_TOTAL = 9
    """"Total Corporate Bonds", in a row that could be a record."""
    SUMS_ALONE = 10
    """Amounts with no label."""
    NAMELESS = 11
    """Amounts and averages with no label."""
    NAMED_AVERAGE = 12
    """"Average", in a row that could be a record."""
    ODD_RECORD = 13
    """"Total SA": a record whatever it adds to."""


def roles(grid: Grid, shape: Shape, at_top: bool, at_foot: bool) -> np.ndarray:
    """Only the few rows that lack something, or whose name is words, are looked at closely."""
    found = np.zeros(len(grid.rows), dtype=np.int8)
    if not len(found) or not grid.columns:
        return found
    required = [*shape.texts, *shape.dates, *shape.codes, *shape.numbers]
    lacking = np.zeros(len(found), dtype=bool)
    for place in required or ([] if shape.sources else range(len(grid.columns))):
        lacking |= grid.blank(place)
    if shape.sources:
        lacking |= 2 * np.sum([grid.blank(place) for place in shape.read], axis=0) >= len(shape.read)
        lacking |= _has_label(grid, shape.sources)
    for place in shape.dates + shape.numbers:
        lacking |= _has_no_digit(grid, place)
    if required == [shape.name] and (figures := shape.money + shape.others):  # a listing, in which any figure will do
        lacking |= np.all([grid.blank(place) | _has_no_digit(grid, place) for place in figures], axis=0)
    odd = lacking | _has_odd_name(grid, shape) | _is_counted_total(grid, shape)
    if odd.any():
        blank = np.all([grid.blank(place) for place in range(len(grid.columns))], axis=0)
        found[blank], odd[blank] = Role.BLANK, False
        if odd.any():
            last = (grid.rows[odd] == grid.rows[~blank][-1]) & at_foot
            found[odd] = _Rows(grid.take(odd), shape, lacking[odd], last).roles()
    found[rules_and_headings(grid)] = Role.NOTE
    if at_top and _numbers_the_columns(grid):
        found[0] = Role.NOTE
    if at_foot and shape.name is not None and len(last := np.flatnonzero(found == int(Role.RECORD))[-2:]) == 2:
        numbered = matches(grid.text(shape.name).take(last), r"\d")
        if numbered[0] and not numbered[1]:  # the foot of a report, under a label that is not known here
            found[last[1]] = Role.ODD_RECORD
    return found


def _has_label(grid: Grid, places: Iterable[int]) -> Mask:
    found = np.zeros(len(grid.rows), dtype=bool)
    for place in places:
        if holds(grid.columns[place], "otal", "OTAL"):
            found |= matches(grid.columns[place], labels.TOTAL)
    return found


def _is_digit(letters: np.ndarray) -> Mask:
    return (letters >= ord("0")) & (letters <= ord("9"))


def _has_no_digit(grid: Grid, place: int) -> Mask:
    if not is_text(column := grid.columns[place]):
        return grid.blank(place)
    found = ~_is_digit(letter_at(column))
    if found.any():
        found[found] = ~matches(column.filter(found), labels.FIGURE)
    return found


def _has_odd_name(grid: Grid, shape: Shape) -> Mask:
    if shape.name is None or not is_text(column := grid.columns[shape.name]):
        return np.zeros(len(grid.rows), dtype=bool)
    least, greatest = span(column)
    found = np.zeros(len(grid.rows), dtype=bool)
    if least < ord("0") or greatest > ord("9"):
        found = ~_is_digit(letter_at(column, last=True))
    if least <= ord(" "):
        found |= mask(pc.match_substring(column, " "))
    if found.any():
        wanted = "|".join(f"({label})" for label in (labels.TOTAL, labels.SUMMARY, labels.AVERAGE, labels.FILLER))
        found[found] = matches(column.filter(found), wanted)
    if not shape.codes:  # a row that has its codes is no subtotal, whatever its number
        found |= mask(pc.ends_with(column, "99999"))
    return found


def _is_counted_total(grid: Grid, shape: Shape) -> Mask:
    """A pivot table's total has a count for its name, and its label in a column that is not read."""
    found = np.zeros(len(grid.rows), dtype=bool)
    unread = [column for place, column in enumerate(grid.columns) if place not in shape.read and is_text(column)]
    if shape.name is None or shape.codes:  # no total has a code, so it is known by what it lacks
        return found
    for column in unread:
        if holds(column, "otal", "OTAL"):
            found |= matches(column, f"({labels.ONLY_TOTAL})|({labels.NEVER_A_NAME})")
    return found & matches(grid.text(shape.name), r"^[1-9]\d{0,4}$") if found.any() else found


def _numbers_the_columns(grid: Grid) -> bool:
    """As (1), (2), (3) below the headings of an annual statement's schedule."""
    cells = [
        str(column[0].as_py()).strip("()") for column, name in zip(grid.columns, grid.headings, strict=True) if name
    ]
    return len(cells) > 4 and cells == [str(number) for number in range(1, len(cells) + 1)]


@dataclass(frozen=True)
class _Rows:
    grid: Grid
    shape: Shape
    lacking: Mask
    """Without something that a record must have."""
    last: Mask
    """The last of the file that holds anything."""
    known: dict[tuple[int, str], Mask] = field(default_factory=dict)

    def roles(self) -> Ints:
        """The first that fits."""
        shape, lacking = self.shape, self.lacking
        numbered = self.named(labels.IDENTIFIER) & ~self.named(r"(?i)total\W*$")
        line_number, nameless = self.named(labels.LINE_NUMBER), self.named(labels.FILLER) | (shape.name is None)
        count = self.named(r"^[1-9][\d,]{0,8}$")
        not_a_value = f"({labels.FILLER})|({labels.TOTAL})"
        coded = self.has(shape.codes, rf"^.{{1,{LONGEST_CODE}}}$", but=not_a_value)
        traced = self.has(shape.sources, ".", but=not_a_value)
        if shape.sources:  # what its expressions will make of a row is not known, so one that is mostly filled has it
            full = 2 * self.figures(shape.read, ".", but=not_a_value) > len(shape.read)
            coded |= full & traced
            numbered |= full & (shape.name is None)
            nameless &= ~full | (shape.name is not None)
        undated = lacking & ~self.has(shape.dates, labels.FIGURE) & ~coded
        bare = undated & ~self.has([place for place in shape.numbers if place not in shape.money], labels.FIGURE)
        amounts = self.has(shape.money + shape.others, labels.FIGURE)
        unnumbered = ~numbered | line_number & ~coded

        def labelled(pattern: str) -> Mask:
            """A plan or an issuer may be called anything, so in a whole record only its own name counts."""
            return (self.named(pattern) & ~numbered) | (self.anywhere(pattern) & (lacking & unnumbered | undated))

        total, only_total = labelled(labels.TOTAL), labelled(labels.ONLY_TOTAL)
        company = total & labelled(labels.COMPANY)
        average = labelled(labels.AVERAGE) & unnumbered & ~total
        marked = self.starts(labels.TRAILER_RECORD) | (self.starts(labels.SHORT_TRAILER) & self.last & ~total)
        tests = [
            (self.starts("^(#|//)") & lacking & (self.starts(r"\s") | (self.filled == 1)) & ~self.counted, Role.NOTE),
            (self.starts(labels.HEADER_RECORD) & self.mostly_empty, Role.NOTE),
            (marked & self.mostly_empty & (self.filled > self.starts(r"^\d+$")), Role.TRAILER),
            (self.counted & undated & (unnumbered | count) & (self.figures(shape.money) <= 1), Role.COUNT),
            (labelled(labels.NEVER_A_NAME), Role.TOTAL),
            (only_total & undated & (unnumbered | count), Role.TOTAL),
            (total & bare & unnumbered & ~company & ~traced, Role.TOTAL),
            (average & amounts & (~lacking | ~undated & (not shape.codes)), Role.NAMED_AVERAGE),
            (average, Role.AVERAGE),
            (labelled(labels.STATISTIC) & lacking & unnumbered, Role.AVERAGE),
            (self.anywhere(labels.PAGE) & lacking & ~numbered & ~amounts, Role.NOTE),
            (self.anywhere(labels.SO_MANY) & bare & unnumbered, Role.TOTAL),
            (lacking & self.repeats_the_top, Role.NOTE),
            (lacking & ~numbered & self.is_words(bare & ~amounts), Role.NOTE),
            (~amounts, Role.RECORD),
            (
                self.has(shape.sources, labels.ONLY_TOTAL) & ~only_total & ~self.named(labels.IDENTIFIER),
                Role.ODD_RECORD,
            ),
            (company & ~bare, Role.ODD_RECORD),
            (only_total | _is_counted_total(self.grid, shape), Role.CALLED_TOTAL),
            (total & ~company | self.named(labels.SUMMARY), Role.NAMED_TOTAL),
            (line_number & self.has(self.unread, labels.TOTAL, but=labels.COMPANY), Role.NAMED_TOTAL),
            (bare & (nameless | line_number | count & (self.figures(shape.texts, ".") == 1)), Role.SUMS_ALONE),
            (bare & ~numbered | nameless & ~coded & (lacking | (shape.name is not None)), Role.NAMELESS),
        ]
        return np.select([test for test, _ in tests], [role for _, role in tests], Role.RECORD)

    def has(self, places: Iterable[int], pattern: str, but: str = "") -> Mask:
        return self.figures(places, pattern, but) > 0

    def figures(self, places: Iterable[int], pattern: str = labels.FIGURE, but: str = "") -> Ints:
        """How many of the cells fit."""
        found = np.zeros(len(self.grid.rows), dtype=np.int64)
        for place in places:
            if not self.grid.blank(place).all():
                found += self.fits(place, pattern) & ~self.fits(place, but) if but else self.fits(place, pattern)
        return found

    def fits(self, place: int, pattern: str) -> Mask:
        """Compiling a pattern costs more than matching a few rows, so it is done once for a column."""
        if (place, pattern) not in self.known:
            self.known[place, pattern] = matches(self.grid.text(place), pattern)
        return self.known[place, pattern]

    def named(self, pattern: str) -> Mask:
        return self.has([], pattern) if self.shape.name is None else self.fits(self.shape.name, pattern)

    def anywhere(self, pattern: str) -> Mask:
        return self.has(self.worded, pattern)

    def starts(self, pattern: str) -> Mask:
        return self.has([0], pattern)

    @cached_property
    def worded(self) -> list[int]:
        return [place for place, column in enumerate(self.grid.columns) if is_text(column)]

    @cached_property
    def unread(self) -> list[int]:
        return [place for place in self.worded if place not in self.shape.read]

    @cached_property
    def filled(self) -> Ints:
        return np.sum([~self.grid.blank(place) for place in range(len(self.grid.columns))], axis=0)

    @cached_property
    def counted(self) -> Mask:
        return self.anywhere(labels.COUNT)

    @cached_property
    def mostly_empty(self) -> Mask:
        """A header or trailer record has a few fields of its own, which may fall in any of the columns."""
        shape = self.shape
        wanted = sorted({*shape.dates, *shape.numbers, *shape.money})
        given = self.figures(wanted) + self.figures(shape.codes, ".")
        short = np.isin(self.grid.rows, list(self.grid.short)) & ~self.starts(r"\d")
        return self.lacking & (short | (2 * given <= len({*shape.dates, *shape.numbers, *shape.codes}) + 1))

    @property
    def repeats_the_top(self) -> Mask:
        """The title on a later page, or either row of a header that has two."""
        found = np.zeros(len(self.grid.rows), dtype=bool)
        titles = {_letters(line) for line in self.grid.title.split(" / ")} - {""}
        headings = list(map(key, self.grid.headings))
        for i in np.flatnonzero(~self.named(labels.IDENTIFIER) & ~self.has(self.shape.money, labels.FIGURE)).tolist():
            cells = [key(column[i].as_py() or "") for column in self.grid.columns]
            within = sum(map(bool, cells)) > 1 and all(cell in of for cell, of in zip(cells, headings, strict=True))
            found[i] = within or _letters("".join(cells)) in titles
        return found

    def is_words(self, no_figures: Mask) -> Mask:
        """A section heading or a footnote. A lone code at the end could be a record that was cut short."""
        name = self.named(r"(^|\s)[A-Za-z]{2}.*\s|\s.*[A-Za-z]{3}|^\W{3,}$") | self.named(r"[A-Za-z]{4}") & ~self.last
        name |= ~self.named(".")
        codes = self.figures([place for place in self.shape.read if place != self.shape.name], r"^\S+$")
        lone = self.filled == 1
        if self.shape.name is None:
            name = self.anywhere(r"[A-Za-z]{3}.*\s|\s.*[A-Za-z]{3}|^\W{3,}$")
        caption = (self.filled <= 2) & (self.starts(labels.SECTION) & no_figures | self.starts(":$"))
        return no_figures & name & (lone | (codes == 0)) | caption & ~self.anywhere(labels.TOTAL)


def _letters(text: str) -> str:
    return re.sub(r"\d", "", key(text))
