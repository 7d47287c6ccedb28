"""The inputs of a valuation as JSON and Parquet, for the result store. Every later release must read version 1.

`valuation.json` has the settings as written and a list of what was read from each file; `policies.parquet` and
`excluded.parquet` have the in-force; `files/N.parquet` is the Nth of that list.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pbr.assets.imported.projections import Projections
from pbr.errors import InputError, Problem
from pbr.files.formats.sources import Source
from pbr.files.spool import Arrays, Scratch, Spool
from pbr.inputs.files import Reading, bare_url
from pbr.inputs.inforce.pieces import EXCLUDED, in_pieces, listing
from pbr.inputs.inforce.reading import Extract
from pbr.notices import Notice
from pbr.products.policies import OWN, Policies
from pbr.tables.fields import RecordFile
from pbr.tables.kinds import Kind
from pbr.tables.rates import Origin, RateTable, holds_text

VERSION = 1
ROWS_AT_ONCE = 2**16
DATES = {"$datetime": dt.datetime, "$date": dt.date, "$time": dt.time}


@dataclass(frozen=True)
class Inputs:
    name: str
    raw: dict[str, Any]
    readings: list[Reading]
    extract: Extract
    hashes: dict[str, str]


def public(raw: dict[str, Any]) -> dict[str, Any]:
    """Settings without `[cluster]`, which says where a job runs and not what it is, and without credentials."""
    return without_credentials({key: section for key, section in raw.items() if key != "cluster"})


def without_credentials(value: Any) -> Any:
    """A URL loses its user, password and query."""
    if isinstance(value, dict):
        return {key: without_credentials(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [without_credentials(inner) for inner in value]
    return bare_url(value) if isinstance(value, str) else value


def write(inputs: Inputs) -> list[Source]:
    extract, files, listed = inputs.extract, [], []
    for number, reading in enumerate(inputs.readings):
        entry = {"kind": reading.kind, "spec": reading.spec, "detail": reading.detail, "hashes": reading.hashes}
        if isinstance(reading.content, RateTable | RecordFile):
            content = reading.content
            pieces = content.pieces() if isinstance(content, Projections) else [_columns(content)]
            files.append(_parquet(f"files/{number}.parquet", pieces))
            entry["source"] = reading.content.source
            if isinstance(reading.content, RateTable) and reading.content.titled:
                entry["titled"] = reading.content.titled
            if isinstance(reading.content, RateTable) and (origin := reading.content.origin):
                entry["origin"] = {"name": origin.name, "kind": origin.kind.name, "notices": _records(origin.notices)}
            if isinstance(reading.content, RecordFile) and reading.content.caption:
                entry["caption"] = reading.content.caption
        else:
            entry["content"] = reading.content
        listed.append(entry | {"notices": _records(reading.notices)})
    inforce = {"hashes": extract.hashes, "notices": _records(extract.notices), "age_bases": extract.age_bases}
    if extract.own_kinds:
        inforce |= {"own_kinds": extract.own_kinds, "other_columns": extract.other_columns}
    record = {"version": VERSION, "name": inputs.name, "settings": public(inputs.raw), "hashes": inputs.hashes}
    stated = {name for piece in in_pieces(extract.policies) for name in policy_columns(piece)}
    own = [name for name in extract.policies.names if name.startswith(OWN)]
    names = [*(name for name in Policies.columns() if name in stated), *own, "file", "row"]
    no_one = {name: np.zeros(0, kind) for name, kind in EXCLUDED.items()}
    return [
        Source("valuation.json", _json(record | {"files": without_credentials(listed), "inforce": inforce}).encode()),
        _parquet("policies.parquet", (_as_given(piece, names) for piece in extract.policies.pieces())),
        _parquet("excluded.parquet", map(Spool.load, extract.excluded.pieces()) if len(extract.excluded) else [no_one]),
        *files,
    ]


def _as_given(piece: Spool, names: list[str]) -> Arrays:
    """On two lives, `issue_age` goes back to being the first life's."""
    columns = piece.load([*names, "first_older_by"])
    columns["issue_age"] = columns["issue_age"] + columns.pop("first_older_by")
    return columns


def read(files: Iterable[Source]) -> Inputs:
    snapshot, scratch = {file.name: file for file in files}, Scratch()
    try:
        record = json.loads(snapshot["valuation.json"].data, object_hook=_dated)
        if record["version"] > VERSION:
            message = "The stored inputs were written by a later release."
            raise InputError(Problem("Unreadable results", message, remedy="Upgrade pbr to open them."))
        readings = [_reading(entry, snapshot, number) for number, entry in enumerate(record["files"])]
        policies = Spool.joined(
            scratch.keep(Policies.of(**piece).arrays()) for piece in _pieces(snapshot["policies.parquet"])
        )
        excluded = Spool.joined(
            scratch.keep(listing(*(piece[name] for name in EXCLUDED)))
            for piece in _pieces(snapshot["excluded.parquet"])
        )
        inforce = record["inforce"]
        extract = Extract(
            policies,
            excluded,
            inforce["hashes"],
            tuple(map(Notice.of, inforce["notices"])),
            age_bases=inforce["age_bases"],
            own_kinds=inforce.get("own_kinds", {}),
            other_columns=tuple(inforce.get("other_columns", ())),
        )
        return Inputs(record["name"], record["settings"], readings, extract, record["hashes"])
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OSError, pa.ArrowException) as error:
        raise InputError(Problem("Unreadable results", f"The stored inputs are damaged ({error!r}).")) from None


def fingerprint(raw: dict[str, Any], readings: Iterable[Reading], policies: Spool, excluded: Spool) -> str:
    """A digest of what the files mean, whatever folder they are in. To accept a warning changes no figure."""
    settings = {key: section for key, section in public(raw).items() if key != "accept"}
    digest, named = hashlib.sha256(_json(settings).encode()), ("policy_id", "reason")

    def add(columns: Mapping[Any, np.ndarray]) -> None:
        for name, values in columns.items():
            digest.update(f"{name}:{len(values)}:".encode())
            if values.dtype.kind in "UO":
                digest.update("\0".join(values.tolist()).encode())
            else:  # one pattern of bits for NaN, of which there are many
                digest.update(
                    (np.where(np.isnan(values), np.nan, values) if values.dtype.kind == "f" else values).tobytes()
                )

    for reading in readings:
        if isinstance(reading.content, RateTable | RecordFile):
            add({name: values for name, values in _columns(reading.content).items() if name != "$row"})
        elif reading.kind == "toml":
            digest.update(_json(reading.content).encode())
    for piece in in_pieces(policies):
        add(policy_columns(piece))
    for left_out in list(excluded.pieces()) or [excluded]:
        add(left_out.load(named) or dict.fromkeys(named, np.zeros(0)))
    return digest.hexdigest()


def policy_columns(policies: Policies) -> dict[str, np.ndarray]:
    """The columns that are not at their default throughout, and all of the user's own."""
    columns, policies = {}, policies.as_given()
    for name, column in Policies.columns().items():
        values = getattr(policies, name)
        some = values[:1] if values.strides == (0,) else values
        if (
            column.default is ...
            or not ((some == column.default) | (some != some) & (column.default != column.default)).all()
        ):
            columns[name] = values
    return columns | {name: values for name, values in policies.arrays().items() if name.startswith(OWN)}


def _records(notices: Iterable[str]) -> list[dict[str, Any]]:
    return [Notice.of(notice).record() for notice in notices]


def _columns(content: RateTable | RecordFile) -> dict[str, np.ndarray]:
    if isinstance(content, RateTable):
        return {**content.keys, "rate": content.values}
    arrays = {str(name): series.to_numpy() for name, series in content.rows.items()}
    days = {name: values.astype("datetime64[D]") for name, values in arrays.items() if values.dtype.kind == "M"}
    return arrays | days | {"$row": content.rows.index.to_numpy()}


def _reading(entry: dict[str, Any], snapshot: Mapping[str, Source], number: int) -> Reading:
    notices = tuple(map(Notice.of, entry["notices"]))
    reading = Reading(entry["kind"], entry["spec"], entry["detail"], entry.get("content"), entry["hashes"], notices)
    if "source" not in entry:
        return reading
    file = snapshot[f"files/{number}.parquet"]
    if reading.kind == "projections":
        return replace(reading, content=Projections.of(entry["source"], _pieces(file), reading.spec))
    columns = _arrays(_opened(file).read())
    if reading.kind == "rates":
        rates = columns.pop("rate")
        keys = {name: values if holds_text(name) else values.astype(float) for name, values in columns.items()}
        origin = None
        if stored := entry.get("origin"):
            origin = Origin(stored["name"], Kind[stored["kind"]], tuple(map(Notice.of, stored["notices"])))
        table = RateTable(entry["source"], keys, rates, reading.spec, origin, entry.get("titled", {}))
        return replace(reading, content=table)
    index = columns.pop("$row")
    named = {float(name) if reading.kind == "curves" and name != "date" else name: v for name, v in columns.items()}
    records = RecordFile(entry["source"], pd.DataFrame(named, index), reading.spec, entry.get("caption", ""))
    return replace(reading, content=records)


def _parquet(name: str, pieces: Iterable[Mapping[str, np.ndarray]]) -> Source:
    from pyarrow import parquet

    scratch, writer = Scratch(), None
    for columns in pieces:
        types = {key: pa.large_string() if values.dtype.kind in "UO" else None for key, values in columns.items()}
        table = pa.table({key: pa.array(np.ascontiguousarray(values), types[key]) for key, values in columns.items()})
        with scratch.refusing_a_full_disk():
            writer = writer or parquet.ParquetWriter(
                scratch.file, table.schema, compression="zstd", write_page_checksum=True
            )
            writer.write_table(table)
    assert writer is not None
    with scratch.refusing_a_full_disk():
        writer.close()
    return Source(name, scratch)


def _opened(file: Source) -> Any:
    from pyarrow import parquet

    return parquet.ParquetFile(file.stream(), page_checksum_verification=True, pre_buffer=False)


def _pieces(file: Source) -> Iterator[Arrays]:
    return map(_arrays, _opened(file).iter_batches(ROWS_AT_ONCE, use_threads=False))


def _arrays(table: pa.Table | pa.RecordBatch) -> dict[str, Any]:
    arrays = {name: np.array(table[name].to_numpy(zero_copy_only=False)) for name in table.column_names}
    return {name: values.astype(str) if values.dtype == object else values for name, values in arrays.items()}


def _json(value: Any) -> str:
    def tagged(item: Any) -> dict[str, str]:
        return {next(tag for tag, kind in DATES.items() if isinstance(item, kind)): item.isoformat()}

    return json.dumps(value, default=tagged, indent=1, ensure_ascii=False)


def _dated(table: dict[str, Any]) -> Any:
    tag = next(iter(table), None)
    return DATES[tag].fromisoformat(table[tag]) if tag in DATES and len(table) == 1 else table  # type: ignore[attr-defined]
