"""Numbers as people write them: `$1,250.00`, `1.250,00`, `(30)`, `4.5%`. Whole columns are read at once."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbr.arrays import Floats, Mask
from pbr.inputs.grid import holds, is_text, letters, mask, matches

EITHER_WAY = r"^[1-9]\d{0,2}[.,]\d{3}$"
"""A thousand and more under one decimal mark, and a thousandth of that under the other."""
GAP = "[ \xa0\u202f\u2009'’]"


def _written_with(decimal: str) -> str:
    group = "[.]" if decimal == "," else ","
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d{{0,2}}({GAP}\d{{3}})+)"
    return rf"^({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"


@dataclass(frozen=True)
class Numerals:
    """A column taken apart into signs, units and digits. What the digits mean waits on the decimal mark."""

    digits: pa.Array
    negative: Mask
    percent: Mask
    dollars: Mask
    readable: dict[str, Mask]
    """Under each decimal mark, the cells that are numbers."""
    plain: Floats | None = None
    """The values under a decimal point, in the usual file, where they come at a fraction of the cost."""

    @classmethod
    def of(cls, column: pa.Array) -> "Numerals":
        no = np.zeros(len(column), dtype=bool)
        if not is_text(column):
            return cls(column, no, no, no, dict.fromkeys(".,", mask(column.is_valid())))
        if (plain := _plain(column)) is not None:
            filled, pointed = ~np.isnan(plain), mask(pc.match_substring(column, ".")) if holds(column, ".") else no
            return cls(column, no, no, no, {".": filled, ",": filled & ~pointed | _either_way(column)}, plain)
        text = pc.replace_substring_regex(column, "[−–]", "-")
        dollars, percent = matches(text, r"\$|USD"), matches(text, r"%\)?$")
        text = pc.replace_substring_regex(text, r"^([-+(]?)[\s\xa0]*(?:US\$|USD|\$)[\s\xa0]*", r"\1")
        text = pc.replace_substring_regex(text, "[\\s\xa0\u202f]*(?:USD|\\$|%)(\\)?)$", r"\1")
        text = pc.if_else(dollars & matches(text, "^-$"), "0", text)  # Excel's accounting format shows 0 as "$ -"
        negative = matches(text, r"^\(.*\)$|^-|-$")
        digits = pc.replace_substring_regex(text, r"^\(\s*(.*?)\s*\)$|^[-+]\s*(.*)$|^(.*)-$", r"\1\2\3")
        return cls(digits, negative, percent, dollars, {mark: matches(digits, _written_with(mark)) for mark in ".,"})

    def votes(self) -> dict[str, int]:
        """For each decimal mark, the cells that can be read with no other."""
        point, comma = self.readable["."], self.readable[","]
        return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}

    def either_way(self) -> Mask:
        return _either_way(self.digits)

    def values(self, decimal: str) -> Floats:
        """NaN where a cell is blank or is no number."""
        if self.plain is not None and decimal == ".":
            return self.plain.copy()
        digits = self.digits
        if is_text(digits):
            if not self.readable[decimal].all():
                digits = pc.if_else(self.readable[decimal], digits, None)
            if decimal == ",":
                digits = pc.replace_substring(pc.replace_substring(digits, ".", ""), ",", ".")
            try:
                digits = digits.cast(pa.float64())
            except pa.ArrowInvalid:
                digits = pc.replace_substring_regex(digits, f",|{GAP}", "")
        values = np.array(digits.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
        values[self.percent] = shifted(values[self.percent], -2)
        values[self.negative] = 0.0 - values[self.negative]
        return values


def _plain(column: pa.Array) -> Floats | None:
    if letters(column).translate(None, b"0123456789."):
        return None
    filled, values = pc.binary_length(column).to_numpy() > 0, np.full(len(column), np.nan)
    try:
        values[filled] = (column if filled.all() else column.filter(filled)).cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return values


def _either_way(digits: pa.Array) -> Mask:
    found = np.zeros(len(digits), dtype=bool)
    if holds(digits, ".", ","):
        ends = np.frombuffer(digits.buffers()[1], np.int64, len(digits), 8 * (digits.offset + 1))
        found = np.isin(np.frombuffer(digits.buffers()[2], np.uint8)[np.maximum(ends - 4, 0)], tuple(b".,"))
        found[found] = matches(digits.filter(found), EITHER_WAY)
    return found


def shifted(values: Floats, places: int) -> Floats:
    """Move the decimal point. Unlike division, this turns 4.1 percent into the very number that 0.041 is."""
    if not places:
        return values
    kinds, kind = np.unique(values, return_inverse=True)
    return np.array([float(Decimal(repr(value)).scaleb(places)) for value in kinds.tolist()], dtype=float)[kind]
