"""From scenario files to a store, with only a few scenarios in memory at a time."""

import os
from collections.abc import Iterator
from itertools import islice

import numpy as np

from cluster.storage.paths import expanded
from cluster.storage.store import Store
from scenarios.errors import ScenarioError
from scenarios.goes import is_goes, read_goes
from scenarios.records import Record
from scenarios.source import Block
from scenarios.store import CHUNK, Location, Options, Progress, Stored, check_whole, write_blocks
from scenarios.text import files_in
from scenarios.workbook import read_workbook, workbook_sets


def import_files(
    path: str | os.PathLike[str],
    location: Location,
    *,
    choose: str | None = None,
    overwrite: bool = False,
    storage_options: Options = None,
    progress: Progress = None,
) -> Stored:
    """Store a GOES file, or the Academy workbook's files. `path` is a file, a folder or a zip file.

    Where it holds several sets, `choose` is the name of the GOES file or the suffix of the Academy's files.
    """
    check_whole(Store(expanded(path)))
    files = files_in(expanded(path))
    goes = {file: file.name for file in files if is_goes(file)}
    sets = [(name, "goes", [file], read_goes(file)) for file, name in goes.items()]
    for suffix, named in workbook_sets([file for file in files if file not in goes]).items():
        sets.append((suffix, "academy-csv", list(named.values()), read_workbook(named)))
    if not sets:
        raise ScenarioError(
            "There are no scenarios here. Give a GOES file, whose header has Scen and TIME, "
            "or a folder of the Academy workbook's files, with UST.csv or UST_3m.csv to UST_30y.csv.",
            str(path),
        )
    chosen = [found for found in sets if choose in (None, found[0])]
    if len(chosen) != 1:
        choices = ", ".join(repr(name) for name, *_ in sets)
        raise ScenarioError(f"Choose one set of scenarios with --choose: {choices}.", str(path))
    _, origin, used, records = chosen[0]
    details = {"files": [file.name for file in used]}
    return write_blocks(_blocks(records, str(path)), location, origin, details, overwrite, storage_options, progress)


def _blocks(records: Iterator[Record], path: str) -> Iterator[Block]:
    seen: set[int] = set()
    while batch := list(islice(records, CHUNK)):
        for record in batch:
            if record.number in seen:
                raise ScenarioError(f"Scenario {record.number} appears a second time.", path)
            seen.add(record.number)
        treasury = np.array([record.treasury for record in batch])
        wealth = np.array([list(record.wealth.values()) for record in batch]).reshape(len(batch), -1, treasury.shape[1])
        numbers = np.array([record.number for record in batch])
        yield Block(numbers, treasury.transpose(1, 2, 0), wealth.transpose(2, 1, 0), tuple(batch[0].wealth))
    if not seen:
        raise ScenarioError("The file has a header and no scenarios.", path)
