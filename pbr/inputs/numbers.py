"""Numbers as people write them: `$1,250.00`, `1.250,00`, `(30)`, `4.5%`. Whole columns are read at once."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbr.arrays import Floats, Mask
from pbr.inputs.grid import is_text, mask, matches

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

    @classmethod
    def of(cls, column: pa.Array) -> "Numerals":
        no = np.zeros(len(column), dtype=bool)
        if not is_text(column):
            return cls(column, no, no, no, dict.fromkeys(".,", mask(column.is_valid())))
        if (matches(column, r"^\d*(\.\d+)?$")).all():  # the usual file, at a fraction of the cost
            filled, pointed = mask(pc.not_equal(column, "")), mask(pc.match_substring(column, "."))
            grouped = matches(column, EITHER_WAY) if pointed.any() else no
            return cls(column, no, no, no, {".": filled, ",": filled & ~pointed | grouped})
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
        return matches(self.digits, EITHER_WAY) if is_text(self.digits) else np.zeros(len(self.digits), dtype=bool)

    def values(self, decimal: str) -> Floats:
        """NaN where a cell is blank or is no number."""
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


def shifted(values: Floats, places: int) -> Floats:
    """Move the decimal point. Unlike division, this turns 4.1 percent into the very number that 0.041 is."""
    if not places:
        return values
    kinds, kind = np.unique(values, return_inverse=True)
    return np.array([float(Decimal(repr(value)).scaleb(places)) for value in kinds.tolist()], dtype=float)[kind]
