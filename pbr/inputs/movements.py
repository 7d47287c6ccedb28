"""What happened between two valuations: the terminations, the transactions on funds, and the new issues."""

import datetime as dt
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import ValidationError

from pbr.arrays import Mask
from pbr.errors import InputError, Problem, Problems
from pbr.experience.history import CAUSES
from pbr.files.columns import Column
from pbr.files.options import FileOptions
from pbr.files.reading.reader import with_defaults
from pbr.files.records import RecordPiece, read_records
from pbr.files.spool import Arrays, Scratch, Spool
from pbr.inputs.experience.columns import IN_FORCE_CODES, history_columns
from pbr.inputs.files import FolderFiles
from pbr.inputs.headings import InsuranceHeadings
from pbr.inputs.inforce.own_columns import OwnColumns
from pbr.inputs.inforce.reading import COLUMNS, read_inforce
from pbr.inputs.inforce.screening import Screening
from pbr.inputs.messages import explain
from pbr.inputs.valuation import Valuation
from pbr.products.policies import NO_DATE
from pbr.projection.own_inputs import WORKED_OUT

Given: TypeAlias = "pd.DataFrame | str | os.PathLike[str] | None"
Keep = Callable[[RecordPiece, Arrays], Mask]
"""Checks a piece of a file, and says which of its rows are wanted."""
YEARS_AHEAD = 9
"""How far past the closing date a year of two digits may lie."""
WHOLE_ROW = -1
"""The count of a termination that gives none."""
EVENTS = CAUSES | {
    "": IN_FORCE_CODES,
    "reinstatement": ("reinstated", "revival", "revived"),
    "issue": ("issued", "new issue", "new business"),
    "change": ("changed", "policy change"),
}
_HISTORY = history_columns()
TERMINATIONS = {
    "policy_id": _HISTORY["policy_id"],
    "termination_date": replace(
        _HISTORY["termination_date"], aliases=(*_HISTORY["termination_date"].aliases, "date", "effective_date")
    ),
    "termination_cause": replace(
        _HISTORY["termination_cause"], codes=EVENTS, aliases=(*_HISTORY["termination_cause"].aliases, "cause", "event")
    ),
    "fund_released": Column("money", "The fund on that date, before any surrender charge or loan", np.nan),
    "policy_count": Column("integer", "How many of the row's policies ended", WHOLE_ROW),
}


def _amount(meaning: str, *aliases: str) -> Column:
    return Column("money", meaning, 0.0, signed=True, aliases=aliases)


AMOUNTS = {
    "premiums": _amount("Premiums or considerations received", "premium", "deposits", "considerations"),
    "premium_loads": _amount("Taken from them", "premium_load", "loads"),
    "interest": _amount("Interest, index credits and bonuses", "interest_credited"),
    "separate_account_return": _amount("Investment return of the separate account"),
    "cost_of_insurance": _amount("Mortality charges", "coi", "mortality_charges"),
    "other_charges": _amount("Policy, unit, fund and rider charges", "expense_charges"),
    "withdrawals": _amount("Taken from the fund of a policy that stays in force, with any charge on it"),
}
TRANSACTIONS = {
    "policy_id": _HISTORY["policy_id"],
    "date": Column("date", "Default: within the period", NO_DATE, aliases=("transaction_date", "effective_date")),
    **AMOUNTS,
}


@dataclass(frozen=True)
class Records:
    """The rows of one file, with the `file` and `row` of each. They wait in a temporary file."""

    columns: Mapping[str, Column]
    rows: Spool
    notices: list[str]

    def pieces(self) -> Iterator[Arrays]:
        """There is at least one, if only to give the columns."""
        yield _typed({}, self.columns, "", np.zeros(0, dtype=np.int64))
        yield from (piece.load() for piece in self.rows.pieces())


def read_terminations(given: Given, closing: dt.date) -> Records:
    """A row with neither a date nor a cause is a policy in force, so an experience study's history will do."""

    def keep(piece: RecordPiece, rows: Arrays) -> Mask:
        caused, dated = rows["termination_cause"] != "", ~np.isnat(rows["termination_date"])
        for name, blank in (("termination_date", caused & ~dated), ("termination_cause", dated & ~caused)):
            if name not in piece.values:
                raise InputError(_lacking(piece, name))
            piece.reader.refuse(blank & ~piece.reader.bad, name, "Missing value", "The cell is blank.", quoted=False)
        return caused & dated

    return _read(given, "terminations", TERMINATIONS, closing, keep)


def read_transactions(given: Given, opening: dt.date, closing: dt.date) -> Records:
    """Those of the period. A row with no date is taken to be at its end."""

    def keep(piece: RecordPiece, rows: Arrays) -> Mask:
        if not AMOUNTS.keys() & piece.values:
            remedy = f"Give any of {', '.join(AMOUNTS)}."
            raise InputError(Problem("Missing column", "It has no amounts.", piece.reader.grid.source, remedy=remedy))
        rows["date"] = np.where(np.isnat(rows["date"]), np.datetime64(closing), rows["date"])
        return (rows["date"] > np.datetime64(opening)) & (rows["date"] <= np.datetime64(closing))

    return _read(given, "transactions", TRANSACTIONS, closing, keep)


def read_issues(given: Given, closing: Valuation) -> Spool:
    """Policies in the form of the `closing` valuation's in-force, which are read and checked as it was."""
    if given is None:
        return Spool()
    files, faults, settings = FolderFiles("."), Problems(), closing.settings
    spec, date = settings.valuation.inforce, settings.valuation.date
    options = options_of(given, "issues", files)
    spec = spec.model_copy(update={"file": [options]})
    own = OwnColumns.of(closing.written, (*COLUMNS, *WORKED_OUT), frozenset(), faults)
    screening = Screening(settings.plans, closing.law, date, ["expired", "not_yet_issued"], stored=True)
    extract = read_inforce(spec, files, date, settings.plans, own, screening.foresee)
    found = screening.of(extract.keeping(own.kinds), faults)
    if problems := [problem for problem in faults.found if problem.kind != "Empty file"]:
        raise InputError(*problems)
    return found.policies


def _lacking(piece: RecordPiece, name: str) -> Problem:
    remedy = f'Head one so, or name it in a TOML file of options: columns = {{ {name} = "ITS HEADING" }}.'
    return Problem("Missing column", f"There is no column {name}.", piece.reader.grid.source, remedy=remedy)


def _read(given: Given, what: str, columns: Mapping[str, Column], closing: dt.date, keep: Keep) -> Records:
    if given is None:
        return Records(columns, Spool(), [])
    files, scratch, faults = FolderFiles("."), Scratch(), Problems()
    options = options_of(given, what, files)
    headings, spools, notices = InsuranceHeadings.of(columns, options, options.file), [], list[str]()
    latest = dict.fromkeys(columns, closing.year + YEARS_AHEAD)
    for grids in files.tables(options, headings.recognise, {}):
        pieces, told = read_records(grids, headings, partial(_kept, scratch, columns, keep), latest_years=latest)
        faults.add(problem for _, problems in pieces for problem in problems)
        spools += [spool for spool, _ in pieces]
        notices += told
    faults.raise_any()
    return Records(columns, Spool.joined(spools), notices)


def options_of(given: "pd.DataFrame | str | os.PathLike[str]", what: str, files: FolderFiles) -> FileOptions:
    """A TOML file stands for the options that it holds. Its `file` is relative to it."""
    if isinstance(given, pd.DataFrame):
        files.objects[what] = given
        return FileOptions(file=what)
    path = os.fspath(given)
    spec = files.toml(path) if path.lower().endswith(".toml") else {"file": path}
    try:
        options = FileOptions.model_validate(spec)
    except ValidationError as error:
        raise InputError(*explain(error, FileOptions, spec, path)) from None
    beside = (Path(path).parent / options.file).as_posix() if path.lower().endswith(".toml") else path
    return options.model_copy(update={"file": beside})


def _kept(
    scratch: Scratch, columns: Mapping[str, Column], keep: Keep, piece: RecordPiece
) -> tuple[Spool, list[Problem]]:
    rows = _typed(piece.values, columns, piece.reader.grid.source, piece.reader.grid.rows)
    wanted = keep(piece, rows) & ~piece.reader.bad
    return scratch.keep({name: values[wanted] for name, values in rows.items()}), piece.reader.problems


def _typed(values: Arrays, columns: Mapping[str, Column], file: str, rows: np.ndarray) -> Arrays:
    kinds: dict[str, Any] = {"text": str, "code": str, "date": "datetime64[D]", "money": float, "integer": np.int64}
    found = with_defaults(values, columns, len(rows))
    typed = {name: np.asarray(found[name], dtype=kinds[column.kind]) for name, column in columns.items()}
    return typed | {"file": np.full(len(rows), file, dtype=object), "row": np.asarray(rows, dtype=np.int64)}
