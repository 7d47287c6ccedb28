"""Tables by policy, and their totals, as CSV, Parquet or a workbook. They are written a chunk at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from pbr.errors import InputError, Problem
from pbr.files.formats.csv_text import inert
from pbr.reports.files import Place, free, replacing
from pbr.results.books import breakdown
from pbr.results.books.policies import unindexed
from pbr.results.results import Results
from pbr.results.schema import Schema

if TYPE_CHECKING:  # `pbr export` need not load the pipeline
    from pbr.studies.reconciliation.answer import Reconciliation

FIRST = ("policy", "plan", "reserve_group", "issue_year", "policy_count", "face_amount", "reserve")
HEADINGS = {"policy": "policy_id"}
"""As in the in-force file, so that the two can be joined."""


def export(results: Results, path: Place, overwrite: bool = False) -> list[str]:
    """Every column of every policy. The ending of `path` chooses the format. Returns notices."""
    variables, stored = breakdown.columns(results), unindexed(results).variables
    names = [name for name in dict.fromkeys([*FIRST, *variables]) if name in stored or "." in name]
    frames = (frame.rename(columns=HEADINGS) for frame in breakdown.frames(results, names))
    about = {HEADINGS.get(name, name): variables[name] for name in names}
    return _write(results, frames, path, overwrite, "Policies", "Policy results", about)


def export_totals(results: Results, totals: pd.DataFrame, path: Place, overwrite: bool = False) -> list[str]:
    """Of `Results.by`. The outside reserves have a blank for a fact such as the age, so beside them it is text."""
    frame, variables = totals.reset_index(), breakdown.columns(results)
    for name in (name for name in totals.index.names if frame[name].dtype == object):
        frame[name] = frame[name].map(label)
    about = {name: variables[name] for name in frame if name in variables}
    return _write(results, [frame], path, overwrite, "Totals", "Totals", about)


def export_differences(found: "Reconciliation", path: Place, overwrite: bool = False) -> list[str]:
    return _write(found.results, found.pieces(), path, overwrite, "Differences", "Theirs less ours", {})


def label(value: object) -> str:
    """A fact of a policy, as text."""
    if isinstance(value, float):
        return "" if value != value else f"{value:.10g}"
    return str(value)


def check_place(path: Place, overwrite: bool, read: Sequence[Place] = ()) -> str:
    """Refuse, before any work, a name that cannot be written or is that of a file to be `read`. Returns its ending."""
    ending = Path(path).suffix.lower()
    if ending not in (".csv", ".parquet", ".xlsx"):
        remedy = "End the name with .csv, .parquet or .xlsx."
        raise InputError(Problem("Unknown format", "The name does not give a format.", str(path), remedy=remedy))
    for other in read:
        with suppress(OSError):
            if Path(path).samefile(other):
                raise InputError(Problem("Cannot write", "It is an input.", str(path), remedy="Give another name."))
    free(path, overwrite)
    return ending


def _write(
    results: Results, frames: Iterable[pd.DataFrame], path: Place, overwrite: bool, sheet: str, what: str, about: Schema
) -> list[str]:
    ending, frames = check_place(path, overwrite), iter(frames)
    if ending == ".xlsx":
        title = f"{what} at {results.attrs['valuation_date']}, in dollars"
        return _workbook(frames, path, overwrite, sheet, title, about)
    first = next(frames)
    schema = _schema(first, about, {name: results.attrs[name] for name in ("valuation_date", "fingerprint")})
    with replacing(path, overwrite) as draft:
        (_csv if ending == ".csv" else _parquet)(chain([first], frames), schema, draft)
    return []


def _schema(frame: pd.DataFrame, about: Schema, metadata: Mapping[str, str]) -> pa.Schema:
    fields = [
        pa.field(
            name,
            {"f": pa.float64(), "i": pa.int64()}.get(frame[name].dtype.kind, pa.string()),
            metadata={"long_name": about[name].long_name, "units": about[name].units} if name in about else None,
        )
        for name in frame
    ]
    return pa.schema(fields, metadata)


def _columns(frame: pd.DataFrame, schema: pa.Schema) -> list[pa.Array]:
    """NaN becomes null."""
    return [pa.array(frame[field.name], field.type, from_pandas=True) for field in schema]


def _csv(frames: Iterator[pd.DataFrame], schema: pa.Schema, path: Path) -> None:
    from pyarrow.csv import CSVWriter

    headed = pa.schema(zip(inert(pa.array(schema.names)).to_pylist(), schema.types, strict=True))
    with CSVWriter(str(path), headed) as writer:
        for frame in frames:
            columns = [inert(cells) if cells.type == pa.string() else cells for cells in _columns(frame, schema)]
            writer.write_table(pa.table(columns, schema=headed))


def _parquet(frames: Iterator[pd.DataFrame], schema: pa.Schema, path: Path) -> None:
    from pyarrow.parquet import ParquetWriter

    with ParquetWriter(str(path), schema, compression="zstd") as writer:
        for frame in frames:
            writer.write_table(pa.table(_columns(frame, schema), schema=schema))


def _workbook(
    frames: Iterator[pd.DataFrame], path: Place, overwrite: bool, sheet: str, title: str, about: Schema
) -> list[str]:
    from pbr.reports.workbook import NUMBER, PERCENT, WHOLE, workbook

    formats = {name: NUMBER for name, one in about.items() if not one.text and one.units in ("1", "year")}
    formats |= {name: PERCENT for name, one in about.items() if one.units == "1/year"}
    formats |= {name: WHOLE for name, one in about.items() if one.whole} | {"their row": WHOLE}
    meanings = pd.DataFrame([(name, one.long_name) for name, one in about.items()], columns=["column", "meaning"])
    with workbook(path, overwrite) as book:
        sheets = book.add(sheet, frames, formats, title="" if about else title)
        if about:
            book.add("Columns", meanings, title=title, notes=["An empty cell is a figure that was not computed."])
    return [f"The {sheet.lower()} fill {len(sheets)} sheets, since Excel limits the rows of one."] * (len(sheets) > 1)
