"""Loading a valuation file, with everything that it names, into one checked and frozen object."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError

from cluster.storage.paths import expanded
from pbr.arrays import Ints
from pbr.errors import InputError, Problem, Problems
from pbr.files import limits
from pbr.files.formats.sources import Source
from pbr.files.formats.toml import read_toml
from pbr.files.options import Dialect
from pbr.files.spool import Spool
from pbr.inputs import snapshot
from pbr.inputs.files import FolderFiles
from pbr.inputs.inforce.absent import Absence, absences
from pbr.inputs.inforce.carried import CARRIED
from pbr.inputs.inforce.checks import rows_by_plan
from pbr.inputs.inforce.controls import asset_totals, control_totals, other_totals
from pbr.inputs.inforce.own_columns import OwnColumns, mentioned
from pbr.inputs.inforce.pieces import excluded_frame, in_pieces, loaded
from pbr.inputs.inforce.reading import COLUMNS, Extract, InforceSpec, read_inforce
from pbr.inputs.inforce.screening import Screening
from pbr.inputs.messages import explain
from pbr.inputs.scenarios.settings import curve_notices
from pbr.inputs.valuation_file.changes import changed, plain
from pbr.inputs.valuation_file.questions import refuse_open_questions
from pbr.inputs.valuation_file.rate_checks import check_tables
from pbr.inputs.valuation_file.settings import AnyPlan, Heading, Settings
from pbr.law.settings import Law
from pbr.products.policies import OWN, Policies
from pbr.products.traditional.dividends import building_up
from pbr.projection.own_inputs import WORKED_OUT

Inforce: TypeAlias = "pd.DataFrame | Policies | str | os.PathLike[str]"
FRAME = "DataFrame"
"""The name of an in-force that came from Python."""


@dataclass(frozen=True, eq=False)
class _Origin:
    """What a valuation was made from."""

    name: str
    raw: dict[str, Any]
    files: FolderFiles
    hashes: dict[str, str]
    extract: Extract | None = None
    """The in-force, if it has been read as `raw` says."""
    former_columns: frozenset[str] = frozenset()
    """Those that formulas named before any changes."""

    def own_columns(self, faults: Problems) -> OwnColumns:
        return OwnColumns.of(self.raw, (*COLUMNS, *WORKED_OUT), self.former_columns, faults)


@dataclass(frozen=True, eq=False, repr=False)
class Valuation:
    """The settings and the policies of one valuation, read and checked."""

    settings: Settings
    rows: Spool
    """The policies, which `pieces` loads a piece at a time."""
    excluded_rows: Spool
    notices: tuple[str, ...]
    hashes: dict[str, str]
    """The SHA-256 of each file that was read, by the name that the settings give it."""
    _origin: _Origin = field(repr=False)

    def __repr__(self) -> str:
        heading = self.settings.valuation
        excluded = f", {len(self.excluded_rows):,} excluded" if len(self.excluded_rows) else ""
        names = list(self.plans)
        plans = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
        return f"<Valuation {self._origin.name} at {heading.date}: {len(self.rows):,} rows{excluded}; plans {plans}>"

    def pieces(self) -> Iterator[Policies]:
        """The policies in the order of the files, in bounded memory. `policies` loads them all at once."""
        return in_pieces(self.rows)

    @cached_property
    def policies(self) -> Policies:
        return loaded(self.rows)

    @cached_property
    def excluded(self) -> pd.DataFrame:
        """The rows left out by the user's choice: policy_id, file, row, reason."""
        return excluded_frame(self.excluded_rows)

    @property
    def other_columns(self) -> tuple[str, ...]:
        """The in-force's headings that are not ours. Results keep such a column only if a setting names it."""
        return self._origin.extract.other_columns if self._origin.extract else ()

    @cached_property
    def law(self) -> Law:
        return self.settings.law

    @cached_property
    def control_totals(self) -> pd.DataFrame:
        """`count`, `face`, `premium` and `fund`, by plan."""
        return control_totals(self.pieces(), self.settings.plans)

    @cached_property
    def other_totals(self) -> pd.DataFrame:
        """Every other amount of the in-force, by plan. A column of the user's own is `policy.NAME`."""
        return other_totals(self.pieces(), self.settings.plans)

    @property
    def asset_totals(self) -> pd.DataFrame:
        """`bond_count`, `bond_par`, `bond_book_value` and `equities`, by segment."""
        return asset_totals(self.settings.assets)

    @cached_property
    def dividend_balances(self) -> dict[str, frozenset[str]]:
        """For each plan whose policies build up any: `additions`, `deposits` or both."""
        found: dict[str, frozenset[str]] = {}
        for piece in self.rows.pieces():
            options, deposits = piece.load(["dividend_option", "dividend_deposits"]).values()
            for balance, rows in building_up(options, deposits).items():
                for plan in np.unique(piece.load(["plan"])["plan"][rows]).tolist():
                    found[plan] = found.get(plan, frozenset()) | {balance}
        return found

    def absences(self) -> list[Absence]:
        """What each plan's files lack. A stored result does not say."""
        extract = self._origin.extract
        assert extract is not None
        assumptions = self.settings.assumptions
        return absences(self.pieces(), self.plans, assumptions, extract.columns_by_file, extract.unread_by_file)

    @property
    def plans(self) -> dict[str, AnyPlan]:
        """Those that have policies, in the order of the valuation file."""
        return {name: self.settings.plans[name] for name in self.control_totals.index}

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the settings, tables and policies, changes included. `[cluster]` and `[accept]` are left out."""
        return snapshot.fingerprint(self._origin.raw, self._origin.files.used.values(), self.rows, self.excluded_rows)

    @property
    def written(self) -> dict[str, Any]:
        """The settings as written, with any changes, and without `[cluster]` or credentials."""
        return snapshot.public(self._origin.raw)

    def written_for(self, plan: str) -> dict[str, Any]:
        """The assumptions that the file gives for this plan itself, without those that it inherits."""
        return snapshot.without_credentials(self._origin.raw.get("assumptions", {}).get("plans", {}).get(plan, {}))

    @property
    def files(self) -> FolderFiles:
        """Gives a file that the settings name as it was read. Reading another does not change this valuation."""
        return self._origin.files.again()

    def by_plan(self) -> Iterator[tuple[str, Any, Ints]]:
        """Each plan that has policies, in the order of the valuation file: its name, its settings and its rows."""
        return ((name, self.settings.plans[name], rows) for name, rows in self._rows.items())

    def with_changes(self, changes: Mapping[str, Any] | None = None, inforce: "Inforce | None" = None) -> "Valuation":
        """Another valuation, checked afresh. A file is read again only for what was not read the first time.

        `changes` is by dotted key, as `{"plans.T20.policy_fee": 50}`; None removes a key.
        """
        return _required(*_build(_changed(self._origin, changes, inforce)))

    def snapshot(self) -> list[Source]:
        """All that `from_snapshot` needs, as JSON and Parquet files."""
        origin = self._origin
        assert origin.extract is not None
        extract = origin.extract.keeping(origin.own_columns(Problems()).kinds)
        extract = replace(extract, policies=self.rows, excluded=self.excluded_rows)
        return snapshot.write(
            snapshot.Inputs(origin.name, origin.raw, list(origin.files.used.values()), extract, origin.hashes)
        )

    @classmethod
    def from_snapshot(cls, stored: Iterable[Source]) -> "Valuation":
        """The valuation again, without the user's files."""
        inputs = snapshot.read(stored)
        files = FolderFiles(None, {reading.key: reading for reading in inputs.readings})
        return _required(*_build(_Origin(inputs.name, inputs.raw, files, inputs.hashes, inputs.extract)))

    @cached_property
    def _rows(self) -> dict[str, Ints]:
        found = rows_by_plan(self.policies)
        return {name: found[name] for name in self.settings.plans if name in found}


def load(
    path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None, inforce: "Inforce | None" = None
) -> Valuation:
    """Read a valuation file and the files that it names. Raises one `InputError` with every problem found.

    `changes` alters settings by dotted key. `inforce`, a DataFrame or a path, takes the place of the in-force file.
    """
    return _required(*examine(path, changes, inforce))


def examine(
    path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None, inforce: "Inforce | None" = None
) -> tuple[Valuation | None, list[Problem]]:
    """The problems, and for further checks a valuation of the rows that have none, if the settings are sound."""
    hashes: dict[str, str] = {}
    where = expanded(path)
    source = FolderFiles(".").source(os.fspath(path), hashes, limits.SETTINGS_BYTES)
    if where.suffix.lower() in (".csv", ".xlsx", ".parquet"):
        message = "This is not a valuation file."
        raise InputError(Problem("Not valid TOML", message, where.name, remedy="Give the TOML file that names it."))
    raw = read_toml(Source(where.name, source.data))
    refuse_open_questions(Source(where.name, source.data))
    origin = _Origin(where.name, raw, FolderFiles(where.parent), {where.name: hashes[source.name]})
    return _build(_changed(origin, changes, inforce))


def _required(valuation: Valuation | None, problems: list[Problem]) -> Valuation:
    if problems or valuation is None:
        raise InputError(*problems)
    return valuation


def _changed(origin: _Origin, changes: Mapping[str, Any] | None, inforce: "Inforce | None") -> _Origin:
    files, changes = origin.files.again(), dict(changes or {})
    if isinstance(inforce, Policies):
        changes |= {f"valuation.inforce.{option}": None for option in (*Dialect.model_fields, "exclude")}
        changes["valuation.inforce.file"] = FRAME
        files.objects[FRAME] = _as_frame(inforce)
    elif isinstance(inforce, pd.DataFrame):
        changes["valuation.inforce.file"] = FRAME
        files.objects[FRAME] = inforce.copy()
    elif isinstance(inforce, str | os.PathLike):
        changes["valuation.inforce.file"] = str(Path(inforce).absolute())
    elif inforce is not None:
        raise InputError(
            Problem("Bad setting", f"inforce is a {type(inforce).__name__}.", remedy="Give a DataFrame or a path.")
        )
    raw = changed(origin.raw, changes, files.objects)
    same = inforce is None and _inforce_as_written(raw) == _inforce_as_written(origin.raw)
    extract, former = origin.extract if same else None, origin.former_columns | mentioned(origin.raw)
    return _Origin(origin.name, plain(raw, files.objects), files, origin.hashes, extract, former)


def _inforce_as_written(raw: dict[str, Any]) -> Any:
    """What bears on reading the in-force."""
    given = raw["valuation"].get("inforce") if isinstance(raw.get("valuation"), dict) else None
    return {
        key: value
        for key, value in (given if isinstance(given, dict) else {"file": given}).items()
        if key != "exclude_if"
    }


def _as_frame(policies: Policies) -> pd.DataFrame:
    """Policies made in Python go through the reader too, so that they meet the same checks as a file."""
    columns = {name.removeprefix(OWN): values for name, values in snapshot.policy_columns(policies).items()}
    carried = {name.removeprefix(CARRIED): columns.pop(name) for name in list(columns) if name.startswith(CARRIED)}
    return pd.DataFrame(carried | columns)


def _build(origin: _Origin) -> tuple[Valuation | None, list[Problem]]:
    faults, files = Problems(), origin.files
    try:
        settings = Settings.model_validate(origin.raw, context=files)
    except ValidationError as error:
        faults.add(explain(error, Settings, origin.raw, origin.name))
        _check_what_can_be(origin, faults)
        return None, faults.found
    heading, law = settings.valuation, None
    with faults.gather():
        law = settings.law
    spec, stored = heading.inforce, files.folder is None
    converted = {name for part in spec.parts() for name in (*part.units, *part.derived)}
    screening = Screening(settings.plans, law, heading.date, spec.exclude_if, stored, converted)
    own = origin.own_columns(faults)
    extract = _extract(origin, spec, own, screening)
    found = screening.of(extract.keeping(own.kinds), faults)
    faults.add(check_tables(settings, lambda: in_pieces(extract.policies)))
    if law is None or not len(found.policies):
        return None, faults.found
    of_curve = curve_notices(settings.scenarios, heading.date)
    notices = tuple(dict.fromkeys([*law.notices, *files.notices, *of_curve, *found.notices]))
    hashes = origin.hashes | extract.hashes | files.hashes
    return Valuation(
        settings, found.policies, found.excluded, notices, hashes, replace(origin, extract=extract)
    ), faults.found


def _extract(origin: _Origin, spec: InforceSpec, own: OwnColumns, screening: Screening) -> Extract:
    plans = {name: plan for name, plan in screening.plans.items() if plan is not None}
    bases = {name: plan.age_basis for name, plan in plans.items()}
    earlier, files = origin.extract, origin.files
    if earlier is None or any(bases.get(name, was) != was for name, was in earlier.age_bases.items()):
        return read_inforce(spec, files, screening.date, plans, own, screening.foresee)
    unread = [name for name, kind in own.kinds.items() if earlier.own_kinds.get(name) != kind]
    if not unread:
        return earlier

    def refusal(why: str, remedy: str) -> InputError:
        problems = []
        for name in unread:
            message = f"It needs the {own.kinds[name]} column {name}, {why}."
            problems.append(Problem("Missing column", message, column=own.keys[name], remedy=remedy))
        return InputError(*problems)

    if files.folder is None and any(part.file not in files.objects for part in spec.file):
        raise refusal("which these results do not hold", "Make the change to the valuation file, not to its results.")
    extract = read_inforce(spec, files, screening.date, plans, own, screening.foresee)
    if not extract.problems and extract.hashes != earlier.hashes:
        raise refusal("and the in-force has changed since it was loaded", "Load the valuation file again.")
    return extract


def _check_what_can_be(origin: _Origin, faults: Problems) -> None:
    """With faults in the settings, the in-force is still checked against the parts of them that are sound."""

    def sound(kind: Any, value: Any) -> Any:
        with contextlib.suppress(ValidationError):
            return TypeAdapter(kind).validate_python(value, context=origin.files)

    heading, plans = origin.raw.get("valuation"), origin.raw.get("plans")
    if not isinstance(heading, dict) or not isinstance(plans, dict) or not plans:
        return
    spec, date = (sound(Heading.model_fields[key].annotation, heading.get(key)) for key in ("inforce", "date"))
    if spec and date:
        plans = {name: sound(AnyPlan, plan) for name, plan in plans.items()}
        sections = ("valuation", "state", "elections", "interest")
        for_the_law = {key: origin.raw[key] for key in sections if key in origin.raw}
        settings, law = sound(Settings, for_the_law | {"plans": {"any": {"product": "whole_life"}}}), None
        with contextlib.suppress(InputError):
            law = settings and settings.law
        screening = Screening(plans, law, date, spec.exclude_if)
        screening.of(_extract(origin, spec, origin.own_columns(faults), screening), faults)
