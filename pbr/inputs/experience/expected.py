"""What an experience study compares with: stated on the command line, or taken from a valuation file."""

import contextlib
import datetime as dt
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.assumptions.mortality.study import relocated
from pbr.assumptions.settings import Assumptions
from pbr.errors import InputError, Problem
from pbr.inputs.files import FolderFiles
from pbr.inputs.messages import explain
from pbr.tables.mortality import Mortality
from pbr.tables.rates import RateTable

COMPARED = ("mortality", "lapse", "lapse_multiple")
NOT_COMPARED = ("post_level", "dynamic_lapse", "guarantee_lapse")
"""Assumptions that turn on a policy's premiums or fund, which a history does not give."""


@dataclass(frozen=True, eq=False)
class Expected:
    """Each basis by plan. A stated one serves every plan, and outranks the valuation file's."""

    stated: Assumptions
    valuation: Assumptions = field(default_factory=Assumptions)
    folder: Path = Path()
    """The valuation file's."""
    date: dt.date | None = None
    notices: list[str] = field(default_factory=list)
    age_bases: dict[str, str] = field(default_factory=dict)
    """Of the valuation file's plans."""

    def age_basis(self, plan: str) -> str:
        """How the plan counts age: as the valuation file says, or else as its table does."""
        return self.age_bases.get(plan) or self.table(plan).age_basis

    def table(self, plan: str) -> Mortality:
        mortality = self.stated.mortality or self.valuation.for_plan(plan).mortality or MortalityAssumption()
        return mortality.table or mortality.industry

    def table_setting(self, plan: str) -> dict[str, Any]:
        """The table as a valuation file would state it, with the absolute path of any file."""
        written = self.table(plan).model_dump(mode="json", exclude_defaults=True)
        return relocated(written, (Path() if self.stated.mortality else self.folder).resolve().as_posix())

    def anticipated(self, plan: str) -> MortalityAssumption | None:
        return self.valuation.for_plan(plan).mortality

    def lapse(self, plan: str) -> RateTable | None:
        return self.stated.lapse or self.valuation.for_plan(plan).lapse

    def lapse_multiple(self, plan: str) -> float:
        return 1.0 if self.stated.lapse else self.valuation.for_plan(plan).lapse_multiple


def setting(text: str) -> Any:
    """A flag's value: a name or path as it stands, or a number, list or table as the valuation file would have it."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        if text.lstrip().startswith(("{", "[")):
            raise InputError(Problem("Bad setting", f"{text!r} is not a TOML list or table ({error}).")) from None
        return text
    return value if isinstance(value, int | float | list | dict) else text


def read_expected(valuation: Path | None, mortality: str | None, lapse: str | None) -> Expected:
    """Of the valuation file, only the date, the plans' age bases and the mortality and lapse assumptions are read."""
    flags = {"mortality": mortality and {"table": setting(mortality)}, "lapse": lapse and setting(lapse)}
    stated = _validated(flags, FolderFiles("."), "the command line", "--")
    if valuation is None:
        return Expected(stated)
    files, notices = FolderFiles(valuation.parent), list[str]()
    raw = files.toml(valuation.name)
    shared = _table(raw.get("assumptions"))
    sections = [shared, *map(_table, _table(shared.get("plans")).values())]
    # The first study is run before the files that it will write exist.
    unwritten = [
        path
        for section in sections
        for path in (_table(section.get("mortality")).get("study"), section.get("lapse"))
        if isinstance(path, str) and not path.startswith("soa:") and not (valuation.parent / path).exists()
    ]
    if unwritten:
        names = ", ".join(dict.fromkeys(unwritten))
        notices.append(
            f"{valuation.name} names {names}, not yet written. Nothing is compared with what they will hold."
        )
    if left_out := ", ".join(key for key in NOT_COMPARED if any(key in section for section in sections)):
        notices.append(
            f"The expected and anticipated rates leave out these assumptions of {valuation.name}: {left_out}."
        )

    def wanted(section: dict[str, Any]) -> dict[str, Any]:
        kept = {key: section[key] for key in COMPARED if key in section}
        if any(_table(other.get("mortality")).get("study") in unwritten for other in sections) and "mortality" in kept:
            kept["mortality"] = {k: v for k, v in _table(kept["mortality"]).items() if k in ("industry", "table")}
        return kept | ({"lapse": None} if kept.get("lapse") in unwritten else {})

    plans = {name: wanted(_table(own)) for name, own in _table(shared.get("plans")).items()}
    assumptions = _validated(wanted(shared) | {"plans": plans}, files, valuation.name, "assumptions.")
    date = None
    with contextlib.suppress(ValueError):
        date = dt.date.fromisoformat(str(_table(raw.get("valuation")).get("date")))
    return Expected(
        stated, assumptions, valuation.parent, date, notices + files.notices, _age_bases(raw, valuation.name)
    )


def _age_bases(raw: dict[str, Any], place: str) -> dict[str, str]:
    bases = {name: _table(plan).get("age_basis", "nearest") for name, plan in _table(raw.get("plans")).items()}
    for name, basis in bases.items():
        if basis not in ("nearest", "last"):
            remedy, key = 'Write "nearest" or "last".', f"plans.{name}.age_basis"
            raise InputError(Problem("Bad setting", f"{basis!r} is not an age basis.", place, None, key, remedy))
    return bases


def _table(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _validated(raw: dict[str, Any], files: FolderFiles, place: str, prefix: str) -> Assumptions:
    try:
        return Assumptions.model_validate(raw, context=files)
    except ValidationError as error:
        problems = explain(error, Assumptions, raw, place)
        raise InputError(*(_keyed(p, prefix) if p.file == place else p for p in problems)) from None


def _keyed(problem: Problem, prefix: str) -> Problem:
    key = problem.column.partition(".")[0] if prefix == "--" else problem.column
    return replace(problem, column=prefix + key)
