"""A setting whose figure differs by policy. It is written `"policy.NAME"`, and names a column of the in-force."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import PlainValidator

from pbr.arrays import Floats
from pbr.errors import InputError, Problem
from pbr.tables.lives import Lives
from pbr.tables.units import RANGES, Unit

POLICY = "policy."
NAMES_A_COLUMN = re.compile(r"policy\.(?!(?:csv|tsv|txt|xlsx?|xml|parquet)$)([a-z_][a-z0-9_]*)")
"""A file may be called policy.csv."""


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


def is_column(value: Any) -> bool:
    """For a key that takes either a column or something else."""
    return isinstance(value, PolicyColumn) or (isinstance(value, str) and bool(NAMES_A_COLUMN.fullmatch(value.lower())))
