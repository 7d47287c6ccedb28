"""Keys of a rate table that are columns of the in-force, as the options `by` and `bands` name them."""

import numpy as np

from pbr.arrays import Floats, Texts
from pbr.errors import InputError, Problem
from pbr.tables.by_policy import column_of
from pbr.tables.lives import Lives

BY, BAND = "by.", "band."
"""These lead the column's name among a table's keys. The first holds text, and the second the start of each band."""


def column_behind(key: str) -> str | None:
    """None for a key that every table may have."""
    return key.partition(".")[2] or None


def comparable(cell: str | float) -> str:
    """Case does not count, nor does the way in which a number is written."""
    text = str(cell).strip().casefold()
    if isinstance(cell, float) and np.isnan(cell):
        return ""
    if isinstance(cell, float) or text.removeprefix("-").replace(".", "", 1).isdecimal():
        return f"{float(text):.15g}" if len(text) <= 20 else text
    return text


def each_comparable(cells: np.ndarray) -> Texts:
    distinct, which = np.unique(cells, return_inverse=True)
    return np.array([comparable(cell) for cell in distinct.tolist()], dtype=str)[which]


def values_of(lives: Lives, key: str, source: str) -> np.ndarray:
    """The column, as the in-force has it."""
    name = key.partition(".")[2]
    values = column_of(lives, name, source)
    if values.dtype.kind == "M" or (key.startswith(BAND) and values.dtype.kind not in "fi"):
        what = "a date" if values.dtype.kind == "M" else "text, and has no bands"
        remedy = "Use issue_year, or work out a column of numbers under the in-force's option derived."
        raise InputError(Problem("Bad setting", f"The in-force's {name} is {what}.", source, remedy=remedy))
    return values


def band_of(values: np.ndarray, starts: Floats) -> Floats:
    """The start of each value's band. It is -inf for a blank, and below the first, where only a blank key matches."""
    bands = np.unique(np.append(starts[~np.isnan(starts)], -np.inf))
    return np.where(np.isnan(values), -np.inf, bands[np.searchsorted(bands, values, side="right") - 1])


def trait(lives: Lives, key: str, listed: np.ndarray, source: str) -> np.ndarray:
    """What the table is searched for, whose `listed` keys these are."""
    values = values_of(lives, key, source)
    return band_of(values, listed) if key.startswith(BAND) else each_comparable(values)
