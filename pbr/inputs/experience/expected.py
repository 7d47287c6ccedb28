"""What an experience study compares with: stated on the command line, or taken from a valuation file."""

import contextlib
import datetime as dt
import re
import tomllib
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from pbr.assumptions.mortality.improvement import Scale
from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.assumptions.mortality.settings import family
from pbr.assumptions.mortality.study import relocated
from pbr.assumptions.settings import Assumptions
from pbr.errors import InputError, Problem
from pbr.experience.spelling import spelt_as
from pbr.files.settings import Section
from pbr.inputs.files import FolderFiles
from pbr.inputs.inforce.cells import within
from pbr.inputs.messages import explain
from pbr.tables import soa
from pbr.tables.generational import TABLES, AnnuityMortality
from pbr.tables.kinds import Kind
from pbr.tables.misuse import table_notices
from pbr.tables.mortality import Mortality, families
from pbr.tables.rates import RateTable

COMPARED = ("mortality", "lapse", "lapse_multiple")
NOT_COMPARED = ("post_level", "dynamic_lapse", "guarantee_lapse")
"""Assumptions that turn on a policy's premiums or fund, which a history does not give."""
ANNUITIES = re.compile("annuity|guaranteed_interest")
Settings = TypeVar("Settings", bound=Section)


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
    annuity_plans: frozenset[str] = frozenset()
    two_life_plans: frozenset[str] = frozenset()
    generational: AnnuityMortality | None = None
    """The stated table, if it is one that improves by itself."""
    scale: RateTable | None = None
    """The stated improvement."""
    table_date: dt.date | None = None
    annuitants: bool = False

    def codes(self, column: str) -> set[str]:
        """The plans, or the risk classes, that the rates and the valuation file name."""
        return self._codes[column]

    @cached_property
    def _codes(self) -> dict[str, set[str]]:
        settings = [self.stated, self.valuation]
        classes = {name for table in within(settings, Mortality) for name in table.classes}
        codes = {"plan": {*self.age_bases, *self.valuation.plans}, "risk_class": classes}
        for table in within(settings, RateTable):
            for column in codes.keys() & table.keys.keys():
                codes[column] |= set(table.keys[column].tolist()) - {""}
        return codes

    def table_age_basis(self, plan: str) -> str:
        """For a plan as a history spells it. A table that is named by its id has the basis of its family's entry."""
        table = self.table(spelt_as(plan, self.codes("plan")))
        if table.loaded is None or "age_basis" in table.model_fields_set:
            return table.age_basis
        listed = (entry.age_basis for entry in soa.index() if f"soa:{entry.id}" == table.loaded.source)
        return next(listed, "") or table.age_basis

    def age_basis(self, plan: str) -> str:
        """How the plan counts age: as the valuation file says, or else as its table does."""
        return self.age_bases.get(plan) or self.table(plan).age_basis

    def table(self, plan: str) -> Mortality:
        mortality = self._mortality(plan)
        return self.generational or mortality.table or mortality.industry

    def family(self, plan: str) -> str | None:
        return self.generational.table if self.generational else family(self.table(plan))

    def of_insured_lives(self, plan: str) -> bool:
        """Whether the plan's table is a published one of insured lives."""
        if self.generational:
            return False
        table = self.table(plan)
        origin = (table.loaded or soa.table(families()[table.table.lower()][0].id)).origin
        return origin is not None and origin.kind == Kind.insured

    def improvement(self, plan: str) -> tuple[RateTable, dt.date] | None:
        """The scale that takes the table to each calendar year, and the date from which it does."""
        mortality = self._mortality(plan)
        scale = self.scale or (mortality.improvement if self.annuitants and mortality is _of_annuitants() else None)
        if scale is None or self.generational:
            return None
        if (since := self.table_date or mortality.centred_on) is None:
            message = "--improvement needs the date on which the expected table's rates are centred."
            raise InputError(Problem("Bad setting", message, remedy="Give it with --table-date."))
        return scale, since

    def _mortality(self, plan: str) -> MortalityAssumption:
        own = self.stated.mortality or self.anticipated(plan)
        return own or (_of_annuitants() if self.annuitants else MortalityAssumption())

    def table_setting(self, plan: str) -> dict[str, Any]:
        """The table as a valuation file would state it, with the absolute path of any file."""
        written = self.table(plan).model_dump(mode="json", exclude_defaults=True)
        return relocated(written, (Path() if self.stated.mortality else self.folder).resolve().as_posix())

    def anticipated(self, plan: str) -> MortalityAssumption | None:
        """Annuitants take a plan's `table`, but never the industry table of insured lives."""
        own = self.valuation.for_plan(plan).mortality
        return None if self.annuitants and own and not own.table else own

    def lapse(self, plan: str) -> RateTable | None:
        return self.stated.lapse or self.valuation.for_plan(plan).lapse

    def lapse_multiple(self, plan: str) -> float:
        return 1.0 if self.stated.lapse else self.valuation.for_plan(plan).lapse_multiple


@cache
def _of_annuitants() -> MortalityAssumption:
    return MortalityAssumption.model_validate({"table": "2012 IAM Basic", "improvement": "G2"})


class _Improving(Section):
    """The flags that make mortality follow the calendar."""

    mortality: AnnuityMortality | None = None
    improvement: Scale | None = None


def setting(text: str) -> Any:
    """A flag's value: a name or path as it stands, or a number, list or table as the valuation file would have it."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        if text.lstrip().startswith(("{", "[")):
            raise InputError(Problem("Bad setting", f"{text!r} is not a TOML list or table ({error}).")) from None
        return text
    return value if isinstance(value, int | float | list | dict) else text


def read_expected(
    valuation: Path | None,
    mortality: str | None,
    lapse: str | None,
    improvement: str | None = None,
    table_date: dt.date | None = None,
) -> Expected:
    table, files = mortality and setting(mortality), FolderFiles(".")
    generational = str(table.get("table") if isinstance(table, dict) else table).upper() in TABLES
    if generational and improvement:
        raise InputError(
            Problem("Bad setting", "That table has its own improvement.", remedy="Leave out --improvement.")
        )
    if table_date and not improvement:
        raise InputError(Problem("Bad setting", "--table-date has no effect without --improvement."))
    flags = {
        "mortality": {"table": table} if mortality and not generational else None,
        "lapse": lapse and setting(lapse),
    }
    stated = _validated(Assumptions, flags, files, "the command line", "--")
    flags = {"mortality": table if generational else None, "improvement": improvement and setting(improvement)}
    improving = _validated(_Improving, flags, files, "the command line", "--")
    expected = Expected(
        stated,
        notices=[*files.notices, *table_notices(stated), *table_notices(improving)],
        generational=improving.mortality,
        scale=improving.improvement,
        table_date=table_date,
    )
    return expected if valuation is None else _with_valuation(expected, valuation)


def _with_valuation(expected: Expected, valuation: Path) -> Expected:
    """Of the file, only the date, the plans' products, lives and age bases, and mortality and lapse are read."""
    files, notices = FolderFiles(valuation.parent), list(expected.notices)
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
    assumptions = _validated(Assumptions, wanted(shared) | {"plans": plans}, files, valuation.name, "assumptions.")
    date = None
    with contextlib.suppress(ValueError):
        date = dt.date.fromisoformat(str(_table(raw.get("valuation")).get("date")))
    products = {name: str(_table(plan).get("product")) for name, plan in _table(raw.get("plans")).items()}
    lives = {name: _table(plan).get("lives", "single") for name, plan in _table(raw.get("plans")).items()}
    return replace(
        expected,
        valuation=assumptions,
        folder=valuation.parent,
        date=date,
        notices=[*notices, *files.notices, *table_notices(assumptions)],
        age_bases=_age_bases(raw, valuation.name),
        annuity_plans=frozenset(name for name, product in products.items() if ANNUITIES.search(product)),
        two_life_plans=frozenset(name for name in lives if lives[name] != "single"),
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


def _validated(model: type[Settings], raw: dict[str, Any], files: FolderFiles, place: str, prefix: str) -> Settings:
    try:
        return model.model_validate(raw, context=files)
    except ValidationError as error:
        problems = explain(error, model, raw, place)
        raise InputError(*(_keyed(p, prefix) if p.file == place else p for p in problems)) from None


def _keyed(problem: Problem, prefix: str) -> Problem:
    key = problem.column.partition(".")[0] if prefix == "--" else problem.column
    return replace(problem, column=prefix + key)
