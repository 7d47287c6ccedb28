"""The cells of a printed table. A cell's type says how it is shown, in every renderer.

A `str` is text, and is never read as markup or as a formula. An `int` is a label, such as a year. A plain `float` is
whole dollars. NaN is a figure that was not computed, and `NOT_APPLICABLE` stands where there is none to compute.
"""

import math
from typing import Literal

Cell = str | int | float
Tone = Literal["plain", "muted", "missing", "awaited", "good", "doubtful", "bad"]


class Figure(float):
    """A number, with the way to show it."""

    places = 0
    notation: Literal["fixed", "percent", "scientific"] = "fixed"
    grouped = True
    """Whether commas set off the thousands."""
    signed = False
    """Whether a positive one has a plus sign."""


class Change(Figure):
    signed = True


class Cents(Figure):
    places = 2


class Count(Figure):
    """A row of the in-force may stand for part of a policy, so a count need not be whole."""

    @property
    def places(self) -> int:  # type: ignore[override]
        return 0 if self.is_integer() else 2


class Rate(Figure):
    places = 3
    grouped = False


class Percent(Figure):
    places = 2
    notation = "percent"
    grouped = False


class PercentChange(Percent):
    signed = True


class Spread(Percent):
    places = 3


class Tiny(Figure):
    places = 1
    notation = "scientific"
    grouped = False


class Mark(str):
    """Words that stand where a figure or a verdict would, and line up with the figures.

    An "awaited" mark stands for a figure that someone has yet to supply, so a total of it is awaited too.
    """

    tone: Tone

    def __new__(cls, text: str, tone: Tone = "plain") -> "Mark":
        mark = super().__new__(cls, text)
        mark.tone = tone
        return mark


class Link(str):
    """The name of another sheet of the same workbook."""


NOT_COMPUTED = Mark("not computed", "missing")
"""What NaN is shown as."""
NOT_APPLICABLE = Mark("n/a", "muted")


def marked(cell: Cell) -> Cell:
    return NOT_COMPUTED if isinstance(cell, float) and not math.isfinite(cell) else cell


def as_figure(number: float) -> Figure:
    return number if isinstance(number, Figure) else Figure(number)


def where_applies(figure: float, applies: object) -> Cell:
    return figure if applies else NOT_APPLICABLE


def or_not_applicable(figure: float) -> Cell:
    """For a figure that is always computed where there is one."""
    return where_applies(figure, not math.isnan(figure))
