"""The policy history of an experience study: files of policies, or years of VM-51 records."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pbr.arrays import Texts
from pbr.errors import InputError, Problem, Problems
from pbr.experience.grouping import unknown_key
from pbr.experience.history import History
from pbr.experience.vm51_history import to_history
from pbr.experience.vm51_layout import layout
from pbr.files.columns import Column
from pbr.files.sources import Source, unpack
from pbr.inputs.experience.vm51 import is_vm51, read_vm51
from pbr.inputs.files import FolderFiles
from pbr.inputs.inforce.checks import HIGHEST_RATING, OLDEST_AT_ISSUE
from pbr.tables.fields import FileSpec

VM51_PREFIX = "vm51_"


@dataclass(frozen=True, eq=False)
class HistoryFiles:
    history: History
    labels: dict[str, Texts]
    """The further columns that were asked for."""
    notices: list[str]
    records: pd.DataFrame | None = None
    """The VM-51 records, if that is what the files hold."""
    vm51_items: dict[str, Texts] = field(default_factory=dict)
    """Items for VM-51, from columns such as `vm51_birth_date`."""


def read_history(
    specs: Sequence[FileSpec | Path], labels: Sequence[str] = (), age_basis: str = "nearest", vm51_items: bool = False
) -> HistoryFiles:
    """Paths are from the working folder. `age_basis` is that of the table with which the history will be compared."""
    files = FolderFiles(".")
    named = [spec if isinstance(spec, dict) else str(spec) for spec in specs]
    sources = [source for spec in named if isinstance(spec, str) for source in unpack(files.source(spec, {}))]
    if any(map(is_vm51, sources)):
        if not all(map(is_vm51, sources)) or any(isinstance(spec, dict) for spec in named):
            raise InputError(Problem("Bad history", "Give VM-51 files or history files, and not some of each."))
        found = _from_records(sources, list(labels), age_basis)
    else:
        found = _from_sheets(files, named, labels, vm51_items)
    _check(found.history)
    return found


def _check(history: History) -> None:
    """Within the in-force file's limits: one rating of 150 for 1.5 expects a hundred lives' deaths."""
    faults = (
        (
            history.issue_age > OLDEST_AT_ISSUE,
            f"is issued after age {OLDEST_AT_ISSUE}",
            "issue_age",
            "Correct the age.",
        ),
        (
            history.table_rating > HIGHEST_RATING,
            f"has a rating of over {HIGHEST_RATING:g} times standard mortality",
            "table_rating",
            'Write 1.5 for 150%, or set percent = ["table_rating"].',
        ),
        (history.flat_extra > 1000, "has more than 1,000 extra deaths per 1,000", "flat_extra", "Give it per 1,000."),
    )
    problems = Problems()
    with problems.gather():
        history.check()
    for bad, why, column, remedy in faults:
        with problems.gather():
            history.refuse(bad, "Implausible history", why, column, remedy)
    problems.raise_any()


def _from_records(sources: list[Source], labels: list[str], age_basis: str) -> HistoryFiles:
    records = pd.concat(map(read_vm51, sources))
    if unknown := [name for name in labels if name not in records]:
        raise InputError(*map(unknown_key, unknown))
    history, kept, notices = to_history(records, age_basis, labels)
    return HistoryFiles(history, kept, notices, records)


def _from_sheets(files: FolderFiles, specs: list[FileSpec], labels: Sequence[str], vm51_items: bool) -> HistoryFiles:
    items = {VM51_PREFIX + item.name: item.name for item in layout() if vm51_items}
    columns = dict.fromkeys([*labels, *items], Column("text", "Taken as it stands", "")) | History.columns()
    parts = [files.records(spec, columns) for spec in specs]
    rows = pd.concat(records.rows.assign(file=records.source, row=records.rows.index) for records in parts)
    history = History.from_columns(rows)
    further = {name: rows[name].to_numpy().astype(str) for name in (*labels, *items)}
    if unknown := [name for name in labels if (further[name] == "").all()]:
        raise InputError(*map(unknown_key, unknown))
    stated = {item: further[name] for name, item in items.items() if (further[name] != "").any()}
    return HistoryFiles(history, {name: further[name] for name in labels}, files.notices, None, stated)
