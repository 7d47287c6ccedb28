"""What a sheet of the filing is made of. A cell's type gives its format, and a plain float is dollars."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pbr.reports.workbook import COUNT, DOLLARS, MONEY, PERCENT
from pbr.studies.reopening import agree

NAN = float("nan")


class Figure(float):
    code = DOLLARS


class Cents(Figure):
    code = MONEY


class Count(Figure):
    @property
    def code(self) -> str:  # type: ignore[override]
        return COUNT if self.is_integer() else MONEY


class Percent(Figure):
    code = PERCENT


class Spread(Figure):
    code = "0.000%"


class Rate(Figure):
    code = "0.000"


class Tiny(Figure):
    code = "0.0E+00"


class Mark(str):
    """Words that stand where a figure or a verdict would."""

    look: dict[str, Any]

    def __new__(cls, text: str, **look: Any) -> "Mark":
        mark = super().__new__(cls, text)
        mark.look = look
        return mark


NOT_COMPUTED = Mark("not computed", italic=True, font_color="#666666")
"""What a NaN is shown as."""
NOT_APPLICABLE = Mark("n/a", font_color="#666666")
ACTUARY = Mark("for the actuary", italic=True, bg_color="#FFF2CC")
PASS = Mark("pass", font_color="#1E6B34")
FAIL = Mark("FAIL", bold=True, font_color="#9C0006", bg_color="#FFC7CE")
REVIEW = Mark("REVIEW", bold=True, font_color="#7F4A00", bg_color="#FCE4D6")


class Link(str):
    """The name of a sheet."""


class Total(list[Any]):
    """A row that is ruled off."""


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    empty: str = "There is none."

    def cell(self, label: str, heading: str) -> Any:
        """What the table shows in the first row with this label."""
        return next(row for row in self.rows if row[0] == label)[self.headings.index(heading)]


@dataclass(frozen=True)
class Tie:
    """A figure of a sheet, and the same figure from another part of the result store."""

    figure: str
    shown: float
    stored: float

    @property
    def agrees(self) -> bool:
        if math.isnan(self.shown) or math.isnan(self.stored):
            return math.isnan(self.shown) and math.isnan(self.stored)
        return agree(self.shown, self.stored)


@dataclass
class Sheet:
    name: str
    title: str
    notes: Sequence[str] = ()
    tables: list[Table] = field(default_factory=list)
    ties: list[Tie] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    """What the actuary must act on."""

    def add(self, table: Table) -> Table:
        self.tables.append(table)
        return table

    def tie(self, figure: str, shown: Any, stored: Any) -> None:
        self.ties.append(Tie(figure, 0.0 if shown is NOT_APPLICABLE else float(shown), float(stored)))


def total(label: str, rows: Iterable[Sequence[Any]], skip: Sequence[int] = ()) -> Total:
    """The sum of each column of figures but those to `skip`. It is not computed if any of its figures is not."""
    columns = list(zip(*rows, strict=True))[1:]
    return Total([label, *("" if place in skip else _added(cells) for place, cells in enumerate(columns, 1))])


def with_total(rows: list[Any], label: str = "Total", skip: Sequence[int] = ()) -> list[Any]:
    return [*rows, total(label, rows, skip)] if rows else []


def _added(cells: Sequence[Any]) -> Any:
    if any(cell is ACTUARY for cell in cells):
        return ACTUARY
    if figures := [cell for cell in cells if isinstance(cell, float)]:
        return type(figures[0])(math.fsum(figures))
    return NOT_APPLICABLE if all(cell is NOT_APPLICABLE for cell in cells) else ""


def added(figures: Any) -> float:
    """A pandas column's sum, which is NaN if any of it is."""
    return float(figures.sum(skipna=False))


def verdict(passes: bool, otherwise: Mark = FAIL) -> Mark:
    return PASS if passes else otherwise


def or_not_applicable(figure: float) -> Any:
    return NOT_APPLICABLE if math.isnan(figure) else figure
