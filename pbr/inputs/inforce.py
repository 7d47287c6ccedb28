"""The in-force: one or several files, or a DataFrame, read into `Policies`."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from pbr.arrays import Ints, Mask
from pbr.contracts.dates import completed_months
from pbr.contracts.plans import LifePlan, Plan
from pbr.contracts.policies import NO_DATE, Policies
from pbr.errors import InputError, Problem, Problems
from pbr.inputs import limits
from pbr.inputs.files import FolderFiles
from pbr.inputs.grid import Grid, distinct, key
from pbr.inputs.headings import Headings, suggest
from pbr.inputs.options import Dialect, FileOptions
from pbr.inputs.reader import Reader
from pbr.inputs.records import read_table
from pbr.tables.columns import Column

BIRTH_DATE = Column("date", "In place of issue_age", NO_DATE, aliases=("date_of_birth", "dob", "birthdate"))
MAY_BE_BLANK = ("issue_age", "face_amount", "annual_premium")
"""An age may come from the birth date, and an annuity has no face amount: these are required row by row."""
COLUMNS = {
    name: replace(column, default=np.nan) if name in MAY_BE_BLANK else column
    for name, column in Policies.columns().items()
} | {"birth_date": BIRTH_DATE}
YEARS_AHEAD = {"birth_date": 0, "issue_date": 9, "disabled_date": 9}
"""How far past the valuation date a year of two digits may lie. Other dates may be 60 years ahead."""
NO_ONE_EXCLUDED = pd.DataFrame({"policy_id": [], "file": [], "row": [], "reason": []}).astype(
    {"policy_id": str, "file": str, "row": np.int64, "reason": str}
)


class InforceSpec(Dialect):
    """A path, a list of them, or a table with `file` and options. A file's own options override those of all."""

    file: Annotated[list[FileOptions], Field(min_length=1)]
    exclude: dict[str, list[str]] = Field(default_factory=dict)
    """For any column of the file, the values whose rows are left out."""
    exclude_if: list[Literal["expired", "not_yet_issued"]] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _bare_paths(cls, value: Any) -> Any:
        given = value if isinstance(value, dict) else {"file": value}
        if not isinstance(given.get("file", []), str | dict | list):
            raise ValueError("Give the path of a file, a list of paths, or a table with the key file.")
        return given | {"file": [given["file"]]} if isinstance(given.get("file"), str | dict) else given

    def parts(self) -> list[FileOptions]:
        shared = {name: getattr(self, name) for name in Dialect.model_fields if name in self.model_fields_set}
        own = [part.model_dump(exclude_unset=True) for part in self.file]
        merged = [
            {name: shared[name] | part[name] for name in ("columns", "codes") if name in shared and name in part}
            for part in own
        ]
        return [FileOptions(**shared | part | both) for part, both in zip(own, merged, strict=True)]


@dataclass(frozen=True, eq=False)
class Extract:
    """The rows that could be read and were not excluded by value. They are not yet checked against the plans."""

    policies: Policies
    excluded: pd.DataFrame = field(default_factory=NO_ONE_EXCLUDED.copy)
    hashes: dict[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()
    age_bases: dict[str, str] = field(default_factory=dict)
    """The plans' age bases, if any age was worked out from a birth date."""


def read_inforce(spec: InforceSpec, files: FolderFiles, date: dt.date, plans: Mapping[str, Plan]) -> Extract:
    age_bases: dict[str, str] = {name: plan.age_basis for name, plan in plans.items()}
    faults, hashes = Problems(), dict[str, str]()
    parts, excluded, notices, by_birth = [], [NO_ONE_EXCLUDED], [], False
    latest_years = {name: date.year + YEARS_AHEAD.get(name, 60) for name in COLUMNS}
    unmatched = {(column, value): None for column, values in spec.exclude.items() for value in values}

    def choose(grid: Grid, places: Mapping[str, int]) -> Mask:
        keep, listed = _exclusions(grid, places, spec.exclude, unmatched)
        excluded.append(listed)
        return keep

    for options in spec.parts():
        with faults.gather():
            headings = Headings.of(COLUMNS, _fitted(options, files.objects.get(options.file)), options.file)
            for grid in files.grids(options, headings.recognise, hashes):
                with faults.gather():
                    table = read_table(grid, headings, choose, latest_years)
                    values, reader = table.values, table.reader
                    if lacking := [headings.lacking(grid, name) for name in _lacking(values, plans)]:
                        raise InputError(*lacking, *reader.problems)
                    by_birth |= "birth_date" in values
                    values["issue_age"], doubts = _issue_ages(values, reader, age_bases)
                    faults.add(reader.problems)
                    notices += [*table.notices, *doubts]
                    parts.append(_policies(values, reader))
                    limits.within(sum(map(len, parts)), limits.ROWS, "rows", grid.source)
    notices += [f"No row has the {column} {value!r} that is to be excluded." for column, value in unmatched]
    return Extract(
        joined(parts),
        pd.concat(excluded, ignore_index=True),
        hashes,
        tuple(notices),
        tuple(faults.found),
        age_bases if by_birth else {},
    )


def joined(parts: list[Policies]) -> Policies:
    """A column that holds one value throughout still takes no memory."""
    parts = [part for part in parts if len(part)]
    if len(parts) < 2:
        none: dict[str, Any] = {name: [] for name, column in Policies.columns().items() if column.default is ...}
        return parts[0] if parts else Policies.of(**none | {"sex": np.array([], dtype=str)})
    arrays = {}
    for item in fields(Policies):
        pieces = [getattr(part, item.name) for part in parts]
        alike = all(piece.strides == (0,) and str(piece[0]) == str(pieces[0][0]) for piece in pieces)
        arrays[item.name] = np.broadcast_to(pieces[0][:1], sum(map(len, parts))) if alike else np.concatenate(pieces)
    return Policies(**arrays)


def listing(policies: Policies, reason: str) -> pd.DataFrame:
    columns = {"policy_id": policies.policy_id, "file": policies.file, "row": policies.row, "reason": reason}
    return pd.DataFrame(columns).astype(NO_ONE_EXCLUDED.dtypes.to_dict())


def _fitted(options: FileOptions, frame: pd.DataFrame | None) -> FileOptions:
    """A DataFrame that takes a file's place may have the file's headings, or ours."""
    if frame is None:
        return options
    present = set(map(key, [*frame.columns, *frame.index.names]))
    return options.model_copy(
        update={"columns": {ours: theirs for ours, theirs in options.columns.items() if key(theirs) in present}}
    )


def _lacking(values: Mapping[str, np.ndarray], plans: Mapping[str, Plan]) -> list[str]:
    absent = [name for name in ("face_amount", "annual_premium") if name not in values]
    life = (
        absent and np.isin(values["plan"], [name for name, plan in plans.items() if isinstance(plan, LifePlan)]).any()
    )
    return ([] if {"issue_age", "birth_date"} & set(values) else ["issue_age"]) + (absent if life else [])


def _policies(values: dict[str, np.ndarray], reader: Reader) -> Policies:
    values = {"face_amount": np.nan, "annual_premium": np.nan} | values  # type: ignore[assignment]
    values.pop("birth_date", None)
    policies = Policies.of(**values, file=reader.grid.source, row=reader.grid.rows)
    return policies.take(~reader.bad) if reader.bad.any() else policies


def _issue_ages(values: dict[str, np.ndarray], reader: Reader, age_bases: Mapping[str, str]) -> tuple[Ints, list[str]]:
    """The stated age, or else the age on the plan's basis from the birth date. Half a year rounds up."""
    grid = reader.grid
    ages, notices = values.get("issue_age", np.full(len(grid.rows), np.nan)), []
    if "birth_date" in values:
        born, issued = values["birth_date"], values["issue_date"]
        reader.refuse((born > issued) & ~reader.bad, "birth_date", "Bad date", "is after the issue date.")
        known = born <= issued
        nearest = ~np.isin(values["plan"][known], [name for name, basis in age_bases.items() if basis == "last"])
        reckoned = np.full(len(ages), np.nan)
        reckoned[known] = (completed_months(born[known], issued[known]) + 6 * nearest) // 12
        if (off := np.abs(reckoned - ages) >= 1).any():
            notices.append(
                f"{grid.source}: in {off.sum():,} rows, the first being row {grid.rows[off][0]}, the issue age is not "
                "that of the birth date on the plan's age_basis. The stated age is used."
            )
        ages = np.where(np.isnan(ages), reckoned, ages)
    name = "issue_age" if "issue_age" in values else "birth_date"
    blank = np.all([grid.blank(reader.places[name]) for name in ("issue_age", "birth_date") if name in values], axis=0)
    reader.refuse(blank, name, "Missing value", "The cell is blank.", quoted=False)
    return np.nan_to_num(ages).clip(-1e9, 1e9).astype(np.int64), notices


def _exclusions(
    grid: Grid, places: Mapping[str, int], exclude: Mapping[str, list[str]], unmatched: dict[tuple[str, str], None]
) -> tuple[Mask, pd.DataFrame]:
    """Rows are set aside by their text, before it is read, so a row that cannot be read can be excluded."""
    columns = {key(heading): place for place, heading in enumerate(grid.headings)}
    columns |= {key(name): place for name, place in places.items()}
    keep, listed = np.ones(len(grid.rows), dtype=bool), [NO_ONE_EXCLUDED]
    for column, values in exclude.items():
        if key(column) not in columns:
            message, remedy = f"There is no column {column} to exclude by.", suggest(column, grid.headings)
            raise InputError(Problem("Missing column", message, grid.source, grid.header_row, remedy=remedy))
        cells, which = distinct(grid.text(columns[key(column)]))
        wanted = set(values)
        rows = keep & np.array([cell in wanted for cell in cells], dtype=bool)[which]
        for value in wanted.intersection(cells):
            unmatched.pop((column, value), None)
        reasons = [f"{column} is {cells[i]!r}" for i in which[rows]]
        ids = grid.text(places["policy_id"]).filter(rows).to_pylist()
        found = pd.DataFrame({"policy_id": ids, "file": grid.source, "row": grid.rows[rows], "reason": reasons})
        listed.append(found.astype(NO_ONE_EXCLUDED.dtypes.to_dict()))
        keep &= ~rows
    return keep, pd.concat(listed).sort_values("row")
