"""The results by policy as CSV, Parquet or a workbook, written a chunk at a time."""

import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pbr.errors import InputError, Problem
from pbr.files.formats.csv_text import inert
from pbr.reports.files import replacing
from pbr.results import treaties
from pbr.results.policies import parts, unindexed
from pbr.results.results import Results
from pbr.results.schema import BY_TREATY, POLICIES
from pbr.results.writing import ROWS_IN_A_CHUNK

FIRST = ("policy", "plan", "reserve_group", "issue_year", "policy_count", "face_amount", "reserve")
HEADINGS = {"policy": "policy_id"}
"""As in the in-force file, so that the two can be joined."""


def export(results: Results, path: str | os.PathLike[str], overwrite: bool = False) -> list[str]:
    """The ending of `path` chooses the format. Returns notices."""
    ending = Path(path).suffix.lower()
    if ending == ".xlsx":
        return _workbook(results, path, overwrite)
    if ending not in (".csv", ".parquet"):
        remedy = "End the name with .csv, .parquet or .xlsx."
        raise InputError(Problem("Unknown format", "The name does not give a format.", str(path), remedy=remedy))
    with replacing(path, overwrite) as draft:
        (_csv if ending == ".csv" else _parquet)(results, draft)
    return []


def _names(results: Results) -> list[str]:
    stored = unindexed(results).variables
    return [name for name in dict.fromkeys([*FIRST, *POLICIES]) if name in stored]


def _of_treaties(results: Results) -> dict[str, tuple[str, int]]:
    """Each column's figure, and the place of its treaty."""
    return {
        f"{figure}.{name}": (figure, place)
        for place, (name, kind, direction) in enumerate(treaties.listed(results).itertuples())
        for figure in treaties.figures_of(kind, direction)
    }


def _frames(results: Results) -> Iterator[pd.DataFrame]:
    columns = _of_treaties(results)
    for number, part in enumerate(parts(results, _names(results))):
        more = {name: treaties.column(results, *where, number * ROWS_IN_A_CHUNK) for name, where in columns.items()}
        yield pd.concat([part.rename(columns=HEADINGS), pd.DataFrame(more, part.index)], axis=1)


def _schema(results: Results) -> pa.Schema:
    stored = unindexed(results)
    fields = [
        pa.field(
            HEADINGS.get(name, name),
            pa.string() if POLICIES[name].text else pa.from_numpy_dtype(stored[name].dtype),
            metadata={"long_name": POLICIES[name].long_name, "units": POLICIES[name].units},
        )
        for name in _names(results)
    ]
    for name, (figure, _) in _of_treaties(results).items():
        about = BY_TREATY[figure]
        fields.append(pa.field(name, pa.float64(), metadata={"long_name": about.long_name, "units": about.units}))
    return pa.schema(fields, {name: results.attrs[name] for name in ("valuation_date", "fingerprint")})


def _columns(frame: pd.DataFrame, schema: pa.Schema) -> list[pa.Array]:
    """NaN becomes null."""
    return [pa.array(frame[field.name], field.type, from_pandas=True) for field in schema]


def _csv(results: Results, path: Path) -> None:
    from pyarrow.csv import CSVWriter

    schema = _schema(results)
    with CSVWriter(str(path), schema) as writer:
        for frame in _frames(results):
            columns = [inert(cells) if cells.type == pa.string() else cells for cells in _columns(frame, schema)]
            writer.write_table(pa.table(columns, schema=schema))


def _parquet(results: Results, path: Path) -> None:
    from pyarrow.parquet import ParquetWriter

    schema = _schema(results)
    with ParquetWriter(str(path), schema, compression="zstd") as writer:
        for frame in _frames(results):
            writer.write_table(pa.table(_columns(frame, schema), schema=schema))


def _workbook(results: Results, path: str | os.PathLike[str], overwrite: bool) -> list[str]:
    from pbr.reports.workbook import NUMBER, PERCENT, WHOLE, workbook

    formats = {"issue_year": WHOLE, "policy_count": NUMBER, "valuation_interest": PERCENT}
    meanings = pd.DataFrame(
        [(HEADINGS.get(name, name), POLICIES[name].long_name) for name in _names(results)]
        + [(name, BY_TREATY[figure].long_name) for name, (figure, _) in _of_treaties(results).items()],
        columns=["column", "meaning"],
    )
    title = f"Policy results at {results.attrs['valuation_date']}, in dollars"
    with workbook(path, overwrite) as book:
        sheets = book.add("Policies", _frames(results), formats)
        book.add("Columns", meanings, title=title, notes=["An empty cell is a figure that was not computed."])
    return [f"The policies fill {len(sheets)} sheets, since Excel limits the rows of one."] * (len(sheets) > 1)
