"""The in-force: one or several files, or a DataFrame, read into a spool of `Policies`."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from pbr.arrays import Floats, Ints
from pbr.errors import InputError, Problem, Problems
from pbr.files import limits
from pbr.files.columns import Column
from pbr.files.grid import key
from pbr.files.mapping.exclusions import not_used
from pbr.files.mapping.headings import Headings
from pbr.files.notices import Doubts
from pbr.files.options import BY_COLUMN, Dialect, FileOptions
from pbr.files.reading.reader import LONGEST_TEXT, Reader, whole_numbers
from pbr.files.records import RecordPiece, read_records
from pbr.files.spool import Arrays, Scratch, Spool
from pbr.files.units import quoted
from pbr.inputs import unread
from pbr.inputs.files import FolderFiles
from pbr.inputs.inforce.carried import read_carried
from pbr.inputs.inforce.footings import Headed, check_footings, headed_amounts
from pbr.inputs.inforce.own_columns import OwnColumns
from pbr.inputs.inforce.pieces import listing
from pbr.inputs.inforce.placeholders import DateCounts, doubt_endless_dates
from pbr.notices import Notice
from pbr.products.annuities.plan import ImmediateAnnuity
from pbr.products.dates import age_on
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import NO_DATE, OWN, Policies
from pbr.products.scales import age_in_years
from pbr.products.two_lives.ages import has_two_lives

BIRTH_DATE = Column("date", "In place of issue_age", NO_DATE, aliases=("date_of_birth", "dob", "birthdate"))
MAY_BE_BLANK = ("issue_age", "face_amount", "annual_premium")
"""An age may come from the birth date, and an annuity has no face amount: these are required row by row."""
COLUMNS = {
    name: replace(column, default=np.nan) if name in MAY_BE_BLANK else column
    for name, column in Policies.columns().items()
} | {"birth_date": BIRTH_DATE, "joint_birth_date": Column("date", "In place of joint_age", NO_DATE)}
COLUMNS |= {name: age_in_years(COLUMNS[name]) for name in ("issue_age", "joint_age")}
COLUMNS["face_amount"] = replace(COLUMNS["face_amount"], words="sum|assured|insured|insurance|ins|death|benefit|db|fa")
YEARS_AHEAD = {"birth_date": 0, "joint_birth_date": 0, "issue_date": 9, "disabled_date": 9}
"""How far past the valuation date a year of two digits may lie. Other dates may be 60 years ahead."""


class InforceSpec(Dialect):
    """A path, a list of them, or a table with `file` and options. A file's own options override those of all."""

    file: Annotated[list[FileOptions], Field(min_length=1)]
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
        return [_merged(shared, part.model_dump(exclude_unset=True)) for part in self.file]


def _merged(shared: dict[str, Any], own: dict[str, Any]) -> FileOptions:
    """A file's own heading or expression for a column replaces either of those for all files."""
    sourced = {*own.get("columns", ()), *own.get("derived", ())}
    for option in shared.keys() & {"columns", "derived"}:
        shared = shared | {option: {name: value for name, value in shared[option].items() if name not in sourced}}
    both = {name: shared[name] | own[name] for name in (*BY_COLUMN, "exclude") if name in shared and name in own}
    return FileOptions(**shared | own | both)


@dataclass(frozen=True, eq=False)
class Extract:
    """The rows that could be read and were not excluded by value. They are not yet checked against the plans."""

    policies: Spool
    excluded: Spool = field(default_factory=Spool)
    hashes: dict[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()
    age_bases: dict[str, str] = field(default_factory=dict)
    """The plans' age bases, if any age was worked out from a birth date."""
    own_kinds: dict[str, str] = field(default_factory=dict)
    """The user's own columns that were looked for, each as `number` or `text`. `policies` has those that were found."""
    other_columns: tuple[str, ...] = ()
    """The headings that are not ours, whether or not they were read."""
    columns_by_file: dict[str, frozenset[str]] = field(default_factory=dict)
    """The columns that each file gave. Like `unread_by_file`, it is not kept with a result."""
    unread_by_file: dict[str, tuple[str, ...]] = field(default_factory=dict)
    headed_by_file: dict[str, dict[str, Headed]] = field(default_factory=dict)

    def keeping(self, own: Collection[str]) -> "Extract":
        """With only these of the user's own columns."""
        policies = self.policies.without(OWN + name for name in self.own_kinds if name not in own)
        return replace(self, policies=policies, own_kinds={name: self.own_kinds[name] for name in own})


def read_inforce(
    spec: InforceSpec,
    files: FolderFiles,
    date: dt.date,
    plans: Mapping[str, Plan],
    own: OwnColumns,
    meanwhile: Callable[[Spool], None],
) -> Extract:
    """`meanwhile` is given rows as they are first read."""
    faults, hashes, scratch = Problems(), dict[str, str](), Scratch()
    parts, notices = list[_Part](), list[str]()
    latest_years = {name: date.year + YEARS_AHEAD.get(name, 60) for name in COLUMNS}

    with faults.gather():
        _refuse_too_many(spec, files)
    for options in [] if faults.found else spec.parts():
        with faults.gather():
            fitted = _fitted(options, files.objects.get(options.file))
            headings = own.headings(COLUMNS, fitted)
            for grids in files.tables(options, headings.recognise, hashes):
                with faults.gather():
                    keep = partial(_Part.of, scratch, headings, fitted, plans, own, date)
                    found, more = read_records(
                        grids,
                        headings,
                        keep,
                        True,
                        latest_years,
                        lambda part: meanwhile(part.policies),
                    )
                    faults.add(problem for part in found for problem in part.problems)
                    parts, notices = parts + found, notices + more + _placeholders(found)
                    limits.within(sum(len(part.policies) for part in parts), limits.ROWS, "rows", options.file)
    matched = set().union(*(part.matched for part in parts))
    notices += dict.fromkeys(notice for options in spec.parts() for notice in not_used(options, matched))
    absent = [OWN + name for name in own.declared if not any(name in part.own_found for part in parts)]
    unread_by_file: dict[str, tuple[str, ...]] = {}
    for part in parts:
        unread_by_file[part.source] = tuple(dict.fromkeys([*unread_by_file.get(part.source, ()), *part.unread]))
    return Extract(
        Spool.joined(part.policies for part in parts).without(absent),
        Spool.joined(part.excluded for part in parts),
        hashes,
        tuple(notices),
        tuple(faults.found),
        {name: plan.age_basis for name, plan in plans.items()} if any(part.by_birth for part in parts) else {},
        own.kinds,
        tuple(dict.fromkeys(heading for part in parts for heading in part.other_columns)),
        {part.source: part.columns for part in parts},
        unread_by_file,
        {part.source: part.headed for part in parts},
    )


def _placeholders(parts: "list[_Part]") -> list[str]:
    """For the parts of one file."""
    dates = DateCounts()
    for part in parts:
        dates.add(part.dates)
    return list(dates.warnings(parts[0].source))


def _refuse_too_many(spec: InforceSpec, files: FolderFiles) -> None:
    """Before any is parsed, if several files say that together they pass the limit. Excluded rows do not count."""
    rows = 0
    whole = [options for options in spec.parts() if not options.exclude and not options.exclude_where]
    for options in whole if len(spec.file) > 1 else ():
        rows += files.stated_rows(options)
        limits.within(rows, limits.ROWS, "rows", options.file)


@dataclass(frozen=True, eq=False)
class _Part:
    """What one piece of a file gave."""

    policies: Spool
    excluded: Spool
    matched: set[str]
    """The reasons for which a row is excluded."""
    problems: list[Problem]
    by_birth: bool
    own_found: list[str]
    other_columns: list[str]
    source: str
    columns: frozenset[str]
    unread: tuple[str, ...]
    headed: dict[str, Headed]
    dates: DateCounts

    @classmethod
    def of(
        cls,
        scratch: Scratch,
        headings: Headings,
        options: FileOptions,
        plans: Mapping[str, Plan],
        own: OwnColumns,
        date: dt.date,
        table: RecordPiece,
    ) -> "_Part":
        values, reader, aside = table.values, table.reader, table.aside
        if lacking := [headings.lacking(reader.grid, name, True) for name in _lacking(values, plans)]:
            raise InputError(*lacking, *reader.problems)
        values["issue_age"] = _issue_ages(values, reader, plans, table.doubts)
        if "joint_birth_date" in values:
            values["joint_age"] = _ages("joint_age", "joint_birth_date", values, reader, plans, table.doubts)
        lives = [name for name, plan in plans.items() if isinstance(plan, LifePlan)]
        incomes = [name for name, plan in plans.items() if isinstance(plan, ImmediateAnnuity)]
        doubt_endless_dates(table, lives, incomes)
        check_footings(values, reader, date, plans)
        unread.check_inforce(table, headings, lives, incomes, [name for name in lives if has_two_lives(plans[name])])
        reasons, matched = table.exclusions.why, table.exclusions.reasons
        numbers = np.array([cell[:LONGEST_TEXT] for cell in aside.text(reader.places["policy_id"]).to_pylist()], str)
        excluded = scratch.keep(listing(numbers, aside.source, aside.rows, reasons))
        carried = read_carried(own.carried, table, options)
        policies = scratch.keep(_policies(values, reader, own, carried).arrays())
        found = [name for name in own.declared if name in values]
        others = [*(reader.grid.headings[reader.places[name]] for name in found), *table.unread]
        given = (
            reader.grid.source,
            frozenset(values),
            table.unread,
            headed_amounts(reader),
            DateCounts.of(values, reader),
        )
        by_birth = "birth_date" in values or "joint_birth_date" in values
        return cls(policies, excluded, set(matched), reader.problems, by_birth, found, others, *given)


def _fitted(options: FileOptions, frame: pd.DataFrame | None) -> FileOptions:
    """A DataFrame that takes a file's place may have the file's headings, or ours."""
    if frame is None:
        return options
    present = set(map(key, [*frame.columns, *frame.index.names]))
    columns = {ours: theirs for ours, theirs in options.columns.items() if key(theirs) in present}
    if unclear := [name for name in options.units if name in options.columns.keys() - columns and key(name) in present]:
        message = f"It has {unclear[0]} under our heading and not the file's, so the file's unit may not hold."
        remedy = f"Head it {options.columns[unclear[0]]!r} if it does, or remove units.{unclear[0]} by `changes`."
        raise InputError(Problem("Unclear unit", message, options.file, remedy=remedy))
    return options.model_copy(update={"columns": columns})


def _lacking(values: Mapping[str, np.ndarray], plans: Mapping[str, Plan]) -> list[str]:
    absent = [name for name in ("face_amount", "annual_premium") if name not in values]
    life = (
        absent and np.isin(values["plan"], [name for name, plan in plans.items() if isinstance(plan, LifePlan)]).any()
    )
    return ([] if {"issue_age", "birth_date"} & set(values) else ["issue_age"]) + (absent if life else [])


def _policies(values: dict[str, np.ndarray], reader: Reader, own: OwnColumns, carried: Arrays) -> Policies:
    values = {"face_amount": np.nan, "annual_premium": np.nan} | values  # type: ignore[assignment]
    values.pop("birth_date", None)
    values.pop("joint_birth_date", None)
    theirs = {name: values.pop(name, column.default) for name, column in own.declared.items()}
    values = {name: column for name, column in values.items() if name not in own.idle}  # derived only to be carried
    policies = Policies.of(**values, own=theirs | carried, file=reader.grid.source, row=reader.grid.rows)
    return policies.take(~reader.bad) if reader.bad.any() else policies


def _ages(
    age: str, birth: str, values: dict[str, np.ndarray], reader: Reader, plans: Mapping[str, Plan], doubts: Doubts
) -> Floats:
    """The stated age, or else the age on the plan's basis from the birth date. Half a year rounds up."""
    grid, source = reader.grid, reader.grid.source
    ages = values[age] if age in values else np.full(len(grid.rows), np.nan)

    def wording(first: Sequence[int], count: int) -> Notice:
        return Notice(
            "age_differs_from_birth_date",
            f"{source}: in {count:,} rows, the first being row {first[0]}, the {age.replace('_', ' ')} is not that of "
            "the birth date on the plan's age_basis. The stated age is used.",
            "Check the plan's age_basis, which chooses its tables.",
        )

    if birth in values:
        born, issued = values[birth], values["issue_date"]
        reader.refuse((born > issued) & ~reader.bad, birth, "Bad date", "is after the issue date.")
        known = born <= issued
        nearest = ~np.isin(values["plan"][known], [name for name, plan in plans.items() if plan.age_basis == "last"])
        reckoned = np.full(len(ages), np.nan)
        reckoned[known] = age_on(issued[known], born[known], nearest)
        off = np.abs(reckoned - ages) >= 1
        doubts.note(age, grid.rows[off][:1].tolist(), int(off.sum()), wording, unread.policies_by_plan(values, off))
        ages = np.where(np.isnan(ages), reckoned, ages)
    return ages


def _issue_ages(values: dict[str, np.ndarray], reader: Reader, plans: Mapping[str, Plan], doubts: Doubts) -> Ints:
    grid, ages = reader.grid, _ages("issue_age", "birth_date", values, reader, plans, doubts)
    name = "issue_age" if "issue_age" in values else "birth_date"
    blank = np.all([grid.blank(reader.places[name]) for name in ("issue_age", "birth_date") if name in values], axis=0)
    reader.refuse(blank, name, "Missing value", "The cell is blank.", quoted=False)
    if "birth_date" in reader.placeholders:
        remedy = "Give the real date or the issue_age. If it is real, map it: codes.birth_date = {{ {0} = {0} }}."
        unknown = reader.placeholders["birth_date"] & np.isnan(ages) & ~reader.bad
        why = "stands for no date, and the row has no issue age."
        reader.refuse(unknown, "birth_date", "Missing value", why, lambda cell: remedy.format(quoted(cell)))
    return whole_numbers(ages)
