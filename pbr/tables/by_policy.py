"""A setting whose figure differs by policy. It is written `"policy.NAME"`, and names a column of the in-force."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import PlainValidator

from pbr.arrays import Dates, Floats, Texts
from pbr.errors import InputError, Problem
from pbr.tables.lives import Lives
from pbr.tables.units import RANGES, Unit

POLICY = "policy."
NAMES_A_COLUMN = re.compile(r"policy\.(?!(?:csv|tsv|txt|xlsx?|xml|parquet)$)([a-z_][a-z0-9_]*)")
"""A file may be called policy.csv."""
TEXT_KEYS = ("tax_test",)


@dataclass(frozen=True)
class PolicyColumn:
    name: str
    unit: Unit

    @property
    def spec(self) -> str:
        return POLICY + self.name

    def of(self, lives: Lives, blank: float | None = None) -> Floats:
        """Each policy's figure. A blank cell is refused, unless `blank` says what it stands for."""
        values = column_of(lives, self.name, self.spec)
        if values.dtype.kind not in "fi":
            raise InputError(Problem("Bad setting", f"{self.spec} is not a column of numbers.", column=self.name))
        low, high, expected = RANGES[self.unit]
        lives.refuse(
            (values < low) | (values > high),
            "Unclear unit",
            lambda i: f"has a {self.name} of {values[i]:g}, which is not {expected}",
            self.name,
            "Correct it, or give the column's unit under the in-force's units.",
        )
        if blank is None:
            lives.refuse(
                np.isnan(values), "Missing value", f"has no {self.name}", self.name, "Give it, even if it is 0."
            )
            return values.astype(np.float64)
        return np.where(np.isnan(values), blank, values)


@dataclass(frozen=True)
class DateColumn:
    """The column is read as dates because its key's name ends in `_date`."""

    name: str

    @property
    def spec(self) -> str:
        return POLICY + self.name

    def of(self, lives: Lives) -> Dates:
        """NaT for a blank."""
        values = column_of(lives, self.name, self.spec)
        if values.dtype.kind != "M" and len(values):
            raise InputError(Problem("Bad setting", f"{self.spec} is not a column of dates.", column=self.name))
        return values.astype("datetime64[D]")


@dataclass(frozen=True)
class TextColumn:
    """The column is read as text because its key is among `TEXT_KEYS`."""

    name: str

    @property
    def spec(self) -> str:
        return POLICY + self.name

    def coded(self, lives: Lives, codes: Mapping[str, tuple[str, ...]]) -> Texts:
        """Each policy's code, given the other spellings of each. A cell that is none of them is refused."""
        cells, which = np.unique(column_of(lives, self.name, self.spec).astype(str), return_inverse=True)
        known = {spelling: code for code, spellings in codes.items() for spelling in (code, *spellings)}
        found = np.array([known.get(cell.strip().casefold(), "") for cell in cells.tolist()], dtype=str)[which]
        lives.refuse(
            found == "",
            "Unknown code",
            lambda i: f"has a {self.name} of {str(cells[which[i]])!r}",
            self.name,
            f"Write {' or '.join(codes)}, or translate the file's own codes under the in-force's codes.",
        )
        return found


def kind_asked_by(key: str) -> str:
    """What a column holds that the setting with this dotted key names."""
    name = key.rpartition(".")[2]
    return "date" if name.endswith("_date") else "text" if name in TEXT_KEYS else "number"


def column_of(lives: Lives, name: str, reader: str) -> np.ndarray:
    """A column of ours, or of the user's own."""
    values = getattr(lives, name) if name in lives.columns() else lives.own_column(name)
    if values is None and not len(lives):
        return np.zeros(0)
    if values is None:
        remedy = f'Add it, or name its heading with columns = {{ {name} = "Its Heading" }}.'
        raise InputError(Problem("Missing column", f"The in-force has no column {name}, for {reader}.", remedy=remedy))
    return values


def policy_column(value: Any, unit: Unit) -> PolicyColumn:
    if isinstance(value, PolicyColumn):
        return value
    if isinstance(value, str) and (found := NAMES_A_COLUMN.fullmatch(value)):
        return PolicyColumn(found[1], unit)
    raise ValueError('Name a column of the in-force, in lower case and with _ for a space, as "policy.ceded_amount".')


def column_in(unit: Unit) -> PlainValidator:
    """For `Annotated[PolicyColumn, column_in("money"), AS_WRITTEN]`."""
    return PlainValidator(lambda value: policy_column(value, unit))


def date_column() -> PlainValidator:
    return PlainValidator(lambda value: DateColumn(policy_column(getattr(value, "spec", value), "number").name))


def text_column() -> PlainValidator:
    return PlainValidator(lambda value: TextColumn(policy_column(getattr(value, "spec", value), "number").name))


def is_column(value: Any) -> bool:
    """For a key that takes either a column or something else."""
    return isinstance(value, PolicyColumn) or (isinstance(value, str) and bool(NAMES_A_COLUMN.fullmatch(value.lower())))
