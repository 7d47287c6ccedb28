"""The building blocks of the valuation file.

Each layer declares its own settings as a `Section`. A key that names a file is read through the `Files` that
`pbr.inputs` passes as pydantic's validation context, so the actuarial code never opens a user's file.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from pbr.files.columns import Column
from pbr.tables import kinds, soa
from pbr.tables.by_policy import NAMES_A_COLUMN
from pbr.tables.kinds import Kind, Use
from pbr.tables.rates import RateTable
from pbr.tables.units import RANGES, Unit

FileSpec = str | dict[str, Any]
"""A path, or a table with `file` and the reader's options."""


@dataclass(frozen=True, eq=False)
class RecordFile:
    """A user's file with declared columns. `rows` is a DataFrame of them all, indexed by the row in the file."""

    source: str
    rows: Any
    spec: Any = None
    caption: str = ""
    """The words above a yield curve that has no date, which may name its month or its quarter."""


class Files(Protocol):
    """Reads the files that settings name. Each method raises `InputError`, naming the file, row and column."""

    def rates(self, spec: FileSpec, unit: Unit) -> RateTable: ...

    def records(self, spec: FileSpec, columns: Mapping[str, Column]) -> RecordFile: ...

    def curves(self, spec: FileSpec) -> RecordFile:
        """Treasury yields as decimals: a `date` column, ascending, and a column for each maturity in years."""

    def toml(self, path: str) -> dict[str, Any]: ...

    def locate(self, path: str) -> str:
        """The absolute path or URL of a store that is opened later."""


def files(info: ValidationInfo) -> Files:
    if info.context is None:
        raise ValueError("A file can be named only in settings that go through pbr.load.")
    return info.context


def in_range(value: Any, unit: Unit) -> Any:
    low, high, expected = RANGES[unit]
    values = np.atleast_1d(value)
    if (bad := ~((values >= low) & (values <= high))).any():
        raise ValueError(f"{values[bad][0]:g} is out of range. Write {expected}.")
    return value


def rate_table(value: Any, unit: Unit, info: ValidationInfo, use: Use | None = None) -> RateTable:
    """A number, a list by policy year, `soa:ID` or a file. A published table must suit the `use`, or else the unit."""
    numbers = value if isinstance(value, list | tuple) else [value]
    if isinstance(value, RateTable):
        table = value
    elif numbers and all(map(_is_number, numbers)):
        table = RateTable.by_policy_year(numbers) if len(numbers) > 1 else RateTable.constant(numbers[0])
    elif isinstance(value, str) and value.startswith("soa:"):
        table = soa.table(*soa.reference(value))
        if unit == "per_1000":
            table = replace(table, values=table.values * 1000)
    elif isinstance(value, str) and (column := NAMES_A_COLUMN.fullmatch(value)):
        raise ValueError(
            "This key takes no column of the in-force as its value. "
            f'Give a rate file that varies by it, as {{ file = "rates.csv", by = ["{column[1]}"] }}.'
        )
    elif isinstance(value, str | dict):
        table = files(info).rates(value, unit)
    else:
        raise ValueError("Give a number, a list of numbers by policy year, an SOA id such as soa:42, or a file.")
    _require_kind(table, use or kinds.BY_UNIT.get(unit))
    in_range(table.values, unit)
    return table


def _is_number(item: Any) -> bool:
    """TOML's whole numbers may be too long for a float."""
    return isinstance(item, float) or (isinstance(item, int) and not isinstance(item, bool) and abs(item) < 1e300)


def _require_kind(table: RateTable, use: Use | None) -> None:
    origin = table.origin
    if use and origin and origin.kind != Kind.unknown and origin.kind not in use.kinds:
        named = f"{table.source} ({origin.name})" if origin.name else table.source
        raise ValueError(
            f"{named} holds {origin.kind}, and this key takes {use.needs}. "
            "Look the table up at mort.soa.org, or give the rates in a plain CSV file."
        )


AS_WRITTEN = PlainSerializer(lambda table: getattr(table, "spec", table))


def rates_in(unit: Unit, use: Use | None = None) -> PlainValidator:
    return PlainValidator(lambda value, info: rate_table(value, unit, info, use))


def records_in(columns: Mapping[str, Column]) -> PlainValidator:
    """For a key that names a file of rows: `Annotated[RecordFile, records_in(COLUMNS), AS_WRITTEN]`."""
    return PlainValidator(
        lambda spec, info: spec if isinstance(spec, RecordFile) else files(info).records(spec, columns)
    )


Probabilities = Annotated[RateTable, rates_in("probability", kinds.SHARES), AS_WRITTEN]
Lapses = Annotated[RateTable, rates_in("probability", kinds.LAPSES), AS_WRITTEN]
Disablements = Annotated[RateTable, rates_in("probability", kinds.DISABLEMENT), AS_WRITTEN]
Terminations = Annotated[RateTable, rates_in("probability", kinds.TERMINATION), AS_WRITTEN]
PerThousand = Annotated[RateTable, rates_in("per_1000"), AS_WRITTEN]
Factors = Annotated[RateTable, rates_in("factor"), AS_WRITTEN]
Yields = Annotated[RateTable, rates_in("interest"), AS_WRITTEN]
Amounts = Annotated[RateTable, rates_in("money"), AS_WRITTEN]
Numbers = Annotated[RateTable, rates_in("number"), AS_WRITTEN]

Interest = Annotated[float, Field(strict=True), AfterValidator(lambda value: in_range(value, "interest"))]
Share = Annotated[float, Field(strict=True), AfterValidator(lambda value: in_range(value, "probability"))]
Factor = Annotated[float, Field(strict=True), AfterValidator(lambda value: in_range(value, "factor"))]
Dollars = Annotated[float, Field(strict=True, ge=0)]
Years = Annotated[int, Field(strict=True, ge=1, le=121)]

ZERO = RateTable.constant(0.0)
ONE = RateTable.constant(1.0)


def default(table: RateTable) -> Any:
    """A rate table as a key's default."""
    return Field(default_factory=lambda: table)
