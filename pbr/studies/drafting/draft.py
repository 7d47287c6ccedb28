"""The draft as a whole: which file is what, the order of the sections, and writing them out."""

import datetime as dt
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from cluster import Refused
from cluster.storage.paths import expanded, local
from cluster.storage.replacement import replacing_file
from pbr.errors import InputError, Problem
from pbr.law.model_dates import is_new_york
from pbr.law.states import MODEL, SHIPPED, shipped, shipped_code
from pbr.results.printing.wording import counted
from pbr.studies.drafting import bases, bonds, inforce, plans
from pbr.studies.drafting.evidence import as_of
from pbr.studies.drafting.evidence.context import Context
from pbr.studies.drafting.evidence.survey import Table
from pbr.studies.drafting.evidence.tallies import Tallies, repeats, tallied
from pbr.studies.drafting.kinds import Files, path_from, sorted_files
from pbr.studies.drafting.terms import Plan
from pbr.studies.drafting.unread import unknown_amounts
from pbr.studies.drafting.writing import Blank, Section, answer, listed, name, shown, text_of

Place = str | os.PathLike[str]
OPENING = (
    'Drafted by pbr init. A value that starts with "?" is an open question, and no command takes this file until each '
    "is answered. To answer one, replace its line with one of the answers above it, and fill in any <blank>. "
    "pbr check lists those that are left.\n"
    'Paths are relative to this file, and rates are decimals: 0.045 is 4.5%. Remove the "#" to take an option.'
)


@dataclass(frozen=True)
class Draft:
    path: Path
    found: tuple[str, ...]
    """A line on each table."""
    questions: tuple[str, ...]
    """Those that are open, from Q1."""


def init(
    extracts: Place | Iterable[Place],
    out: Place = "valuation.toml",
    *,
    date: dt.date | str | None = None,
    jurisdiction: str | None = None,
    overwrite: bool = False,
) -> Draft:
    """Draft a valuation file from a company's in-force extracts, with any bond lists and yield curve.

        draft = pbr.init(["term.csv", "ul.xlsx"], date="2025-12-31", jurisdiction="PA")
        draft.questions

    What the files settle is stated, and the rest is asked. `load` refuses the file until each question is answered.
    """
    paths = list(dict.fromkeys(map(expanded, [extracts] if isinstance(extracts, str | os.PathLike) else extracts)))
    target, day = _target(out, paths, overwrite), _day(date)
    state = _jurisdiction(jurisdiction, target.parent)
    files = sorted_files(paths, target.parent, day)
    tallies = [tallied(context, unknown_amounts(context.matches)) for context in files.inforce]
    sections, found = _sections(files, tallies, day, state)
    text, questions = text_of(sections)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing_file(target) as draft:
            draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(Problem("Not written", f"It cannot be written: {error.strerror}.", str(out))) from None
    return Draft(target, tuple(found), tuple(questions))


def _target(out: Place, extracts: Sequence[Path], overwrite: bool) -> Path:
    try:
        target = local(out)
    except Refused as error:
        raise InputError(Problem("Not written", str(error))) from None
    if target.exists():
        if not target.is_file() or any(path.exists() and path.samefile(target) for path in extracts):
            raise InputError(
                Problem("Not written", "It is a folder or an extract.", str(out), remedy="Name a new file.")
            )
        if not overwrite:
            remedy = "Name another with --out, or use --overwrite, which loses any answers in it."
            raise InputError(Problem("Already there", "The file exists.", str(out), remedy=remedy))
    return target


def _day(given: dt.date | str | None) -> dt.date | None:
    try:
        day = dt.date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        raise InputError(
            Problem("Bad setting", f"{given!r} is not a date.", remedy="Write it as 2025-12-31.")
        ) from None
    return day and dt.date(day.year, day.month, day.day)


def _jurisdiction(given: str | None, folder: Path) -> str | None:
    if given is None:
        return None
    if given.lower().endswith(".toml") and expanded(given).is_file():
        return path_from(expanded(given), folder)
    try:
        return shipped_code(given)
    except ValueError as error:
        if is_new_york(given):
            raise InputError(Problem("Not supported", str(error))) from None
    remedy = (
        f"Give {', '.join(SHIPPED)}, {MODEL} for the NAIC's model law, or a .toml file of its rules: see "
        "docs/minimum-standards.md."
    )
    raise InputError(Problem("Bad setting", f"{given!r} is neither a shipped state nor a file.", remedy=remedy))


def _sections(
    files: Files, tallies: Sequence[Tallies], date: dt.date | None, state: str | None
) -> tuple[list[Section], list[str]]:
    sections, found = [Section("", OPENING), _heading(files, date, state)], []
    for place, (context, own) in enumerate(zip(files.inforce, tallies, strict=True)):
        shared = [
            other.matches.table.name
            for other, theirs in zip(files.inforce[:place], tallies, strict=False)
            if repeats(own.numbers, theirs.numbers) > repeats(own.numbers) + repeats(theirs.numbers)
        ]
        sections.append(inforce.section(context, own, shared))
        codes = f"plan{'s' * (len(own.plans) > 1)} {listed(map(shown, sorted(own.plans)), 8)}"
        found.append(f"{_rows(context.matches.table, 'an in-force')}, in {codes}")
    found += [_rows(context.matches.table, "a list of bonds") for context in files.bonds]
    found += [f"{shown(table)} is a yield curve" for table in files.curves]
    found += _left_out(files)
    every = [
        Plan(code, shown(code), [own.plans[code] for own in tallies if code in own.plans])
        for code in sorted({code for own in tallies for code in own.plans})
    ]
    segments = _segment_names(files.bonds)
    for plan in every:
        sections.append(lines := plans.section(plan))
        if len(segments) > 1:
            lines.ask("segment", f"Which assets back {plan.name}?", "", (answer({"segment": one}) for one in segments))
    years = sum((plan.years for plan in every if plans.is_life(plan)), Counter[int]())
    states = [shipped(code) for code in ([state] if state in (*SHIPPED, MODEL) else SHIPPED)]
    if state == MODEL:
        annuities = sum((plan.years for plan in every if not plans.is_life(plan)), Counter[int]())
        sections.append(bases.state_dates(years, annuities))
    if (elections := bases.elections(years, states)).lines:
        sections.append(elections)
    incomes = [plan for plan in every if plans.INCOME in plans.families(plan)]
    sure = all(len(plans.families(plan)) == 1 for plan in incomes)
    if (rates := bases.payout_rates(sum((plan.years for plan in incomes), Counter[int]()), states[0], sure)).lines:
        sections.append(rates)
    if modeled := bases.under_vm20(years, states[0]):
        sections.append(bases.assumptions())
        found.append(f"Rows that fall under VM-20, unless they are exempt: {modeled:,}")
    if modeled and not segments:
        sections.append(bases.segment("[assets.segments.general]", has_bonds=False))
    for segment, context in zip(segments, files.bonds, strict=True):
        sections.append(bases.segment(f"[assets.segments.{name(segment)}]", has_bonds=True))
        sections.append(bonds.section(f"[assets.segments.{name(segment)}.bonds]", context))
    if modeled or files.curves:
        sections.append(bases.scenarios(files.curves))
    return sections, found


def _left_out(files: Files) -> list[str]:
    return [f"{shown(table)} is left out. {' '.join(why.split())}" for table, why in files.others.items()]


def _rows(table: Table, what: str) -> str:
    return f"{shown(table.name)} is {what} of {counted(table.count, 'row')}"


def _segment_names(lists: Sequence[Context]) -> list[str]:
    names = [re.sub(r"\.\w+|\]", "", context.matches.table.name).replace("[", " ") for context in lists]
    return (
        ["general"]
        if len(names) == 1
        else [own if names.count(own) == 1 else f"{own}_{n}" for n, own in enumerate(names, 1)]
    )


def _heading(files: Files, date: dt.date | None, state: str | None) -> Section:
    section = Section("[valuation]")
    _date(section, files, date)
    if state:
        section.state("jurisdiction", state)
    else:
        answers = [answer({"jurisdiction": code}) for code in SHIPPED]
        answers.append(answer({"jurisdiction": MODEL}, "any other but New York; pbr check asks for its dates"))
        answers.append(answer({"jurisdiction": Blank("file")}))
        section.ask("jurisdiction", "Whose law applies?", "docs/minimum-standards.md says how to add a state.", answers)
    section.show("timing", "mid-terminal", 'or "exact"; by default, mean reserves')
    section.show("floor", "npr", "VM-20's minimum alone; by default, at least CRVM")
    section.show("inforce.exclude_if", ["expired", "not_yet_issued"], "by default, such rows are refused")
    for line in _left_out(files):
        section.say(line)
    return section


def _date(section: Section, files: Files, date: dt.date | None) -> None:
    by_table = [as_of.stamps(context.matches.table, context.year) for context in (*files.inforce, *files.bonds)]
    stamps = [stamp for own in by_table for stamp in (as_of.against(own, date) if date else own)]
    seen = {day: stamp.where for stamp in stamps for day in stamp.days}
    answers = [answer({"date": day}, f"as {where} has it") for day, where in seen.items()]
    if not date:
        blank = answer({"date": Blank("yyyy-mm-dd")})
        section.ask("date", "What is the valuation date?", "The extracts must be as at that date.", [*answers, blank])
    elif stamps:
        found = "; ".join(dict.fromkeys(f"{stamp.where} has {stamp.days[0]}" for stamp in stamps))
        evidence = (
            f"Another date is in the files: {found}. An extract of another date has the wrong policies and funds."
        )
        given = answer({"date": date}, "if every file is as at this date all the same")
        section.ask("date", f"Are the files as at {date}?", evidence, [*answers, given])
    else:
        section.state("date", date)
