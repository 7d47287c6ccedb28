"""Another system's results by policy, read as any table of the user's is, a piece at a time."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import ValidationError

from cluster.storage.paths import expanded
from pbr.errors import InputError, Problem, Problems
from pbr.files import limits
from pbr.files.columns import Column
from pbr.files.formats.toml import read_toml
from pbr.files.mapping.headings import Headings
from pbr.files.records import RecordPiece, read_records
from pbr.files.spool import Scratch, Spool
from pbr.inputs.files import FolderFiles
from pbr.inputs.headings import InsuranceHeadings
from pbr.inputs.inforce.reading import COLUMNS, InforceSpec
from pbr.inputs.messages import explain
from pbr.inputs.valuation import FRAME

Theirs: TypeAlias = "str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | pd.DataFrame"


@dataclass(frozen=True)
class OtherResults:
    rows: Spool
    """`policy_id`, `file`, `row` and each of the `figures`, in which a blank is NaN."""
    figures: list[str]
    notices: list[str]


@dataclass(frozen=True)
class _Part:
    rows: Spool
    source: str
    found: list[str]
    unread: tuple[str, ...]
    problems: list[Problem]


def read_other_results(
    theirs: Theirs, options: Mapping[str, Any], meanings: Mapping[str, str], wanted: Sequence[str] = ()
) -> OtherResults:
    """`meanings` has the figures that a file may give. Those `wanted` it must give, and no other is then kept."""
    files, spec = _located(theirs, options)
    mapped = {name for part in spec.parts() for name in (*part.columns, *part.derived, *part.units, *part.codes)}
    declared = {"policy_id": COLUMNS["policy_id"]} | {
        name: Column("number" if name == "policy_count" else "money", meaning, np.nan, signed=True)
        for name, meaning in meanings.items()
        if not wanted or name in wanted or name in mapped
    }
    faults, scratch, parts, notices = Problems(), Scratch(), list[_Part](), list[str]()
    for own in spec.parts():
        with faults.gather():
            headings = InsuranceHeadings.of(declared, own, own.file)
            for grids in files.tables(own, headings.recognise, {}):
                found, more = read_records(grids, headings, partial(_kept, scratch, headings, wanted))
                faults.add(problem for part in found for problem in part.problems)
                parts, notices = parts + found, notices + more
                limits.within(sum(len(part.rows) for part in parts), limits.ROWS, "rows", own.file)
    faults.raise_any()
    figures = list(wanted) or [name for name in meanings if any(name in part.found for part in parts)]
    faults.add(problem for part in parts if (problem := _lacking(part, figures)))
    faults.raise_any()
    rows = Spool.joined(part.rows for part in parts)
    if not len(rows):
        raise InputError(Problem("Empty file", "There are no rows to compare below the headings.", spec.file[0].file))
    return OtherResults(rows, figures, notices)


def _kept(scratch: Scratch, headings: Headings, wanted: Sequence[str], table: RecordPiece) -> _Part:
    grid, values = table.reader.grid, table.values
    if lacking := [headings.lacking(grid, name, True) for name in wanted if name not in values]:
        raise InputError(*lacking)
    places = {"file": np.broadcast_to(np.array(grid.source, dtype=object), len(grid.rows)), "row": grid.rows}
    return _Part(scratch.keep(values | places), grid.source, list(values), table.unread, table.reader.problems)


def _lacking(part: _Part, figures: Sequence[str]) -> Problem | None:
    absent = [name for name in figures if name not in part.found]
    if figures and not absent:
        return None
    message = f"There is no column {absent[0]}, which another file has." if absent else "No heading names a figure."
    unread = f" The headings that are not read are: {', '.join(part.unread[:30])}." if part.unread else ""
    remedy = f'Say which column is which, as with --column {absent[0] if absent else "reserve"}="Its Heading".{unread}'
    return Problem("Missing column", message, part.source, remedy=remedy)


def _located(theirs: Theirs, options: Mapping[str, Any]) -> tuple[FolderFiles, InforceSpec]:
    """A TOML file holds what the key `inforce` would, and its paths are relative to it."""
    files, given, name = FolderFiles("."), dict[str, Any](), "the options"
    if isinstance(theirs, pd.DataFrame):
        files.objects[FRAME], given["file"] = theirs, FRAME
    else:
        paths = [os.fspath(path) for path in ([theirs] if isinstance(theirs, str | os.PathLike) else theirs)]
        given["file"] = paths
        if len(paths) == 1 and Path(paths[0]).suffix.lower() == ".toml":
            given, name = read_toml(files.source(paths[0], {}, limits.SETTINGS_BYTES)), paths[0]
            files = FolderFiles(expanded(paths[0]).parent)
    for option, value in options.items():
        both = isinstance(value, dict) and isinstance(given.get(option), dict)
        given[option] = given[option] | value if both else value
    try:
        spec = InforceSpec.model_validate(given)
    except ValidationError as error:
        raise InputError(*explain(error, InforceSpec, given, name)) from None
    if spec.exclude_if:
        message = "It applies only to an in-force."
        raise InputError(Problem("Bad setting", message, name, None, "exclude_if", "Use exclude or exclude_where."))
    return files, spec
