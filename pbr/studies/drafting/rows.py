"""Rows that may not be policies to value: riders, repeated numbers, ended policies and those on two lives."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pbr.files.grid import key
from pbr.inputs.unread import FOR_TWO_LIVES, signs
from pbr.studies.drafting.evidence.cells import FEW_CODES, Cells
from pbr.studies.drafting.evidence.context import Context
from pbr.studies.drafting.evidence.harmless import is_private
from pbr.studies.drafting.evidence.matching import shows_second_life
from pbr.studies.drafting.evidence.tallies import Tallies, repeats
from pbr.studies.drafting.writing import Answer, Blank, Section, answer, listed, name, quoted, shown

BASE = "0*1?|b|ba|base|basic|basepolicy|n|no|p|primary"
RIDERS = (
    "A row is valued as a policy of its plan. An accidental death or waiver rider is no such plan: exclude its rows, "
    "and hold its reserve apart."
)


def policy_numbers(section: Section, context: Context, tallies: Tallies, shared: Sequence[str]) -> bool:
    """Ask for the policy number where it repeats. False if it does not."""
    matches, count = context.matches, repeats(tallies.numbers)
    if not (numbers := matches.likely("policy_id")) or not (count or shared):
        return False
    matches.used.add(numbers)
    column, answers = {"columns.policy_id": numbers.heading}, []
    label = f"{quoted(re.sub(r'[^A-Za-z0-9]+', '-', matches.table.name) + '-')}, " * bool(shared)
    evidence = f"Some of its numbers are in {listed(map(shown, shared))} too. " * bool(shared)
    if count:
        again = [cell for cell, times in Counter(numbers.texts).items() if cell and times > 1][:3]
        evidence += f"{count:,} row{' has' if count == 1 else 's have'} the {numbers} of an earlier one"
        evidence += f", as {listed(map(shown, again))}. " if again else ". "
    for part in _tell_apart(numbers, context) if count else []:
        matches.used.add(part)
        evidence += f"{part} holds {part.tally()}. "
        if riders := riders_of(part, context):
            answers.append(answer(column | {f"exclude.{name(part.heading)}": riders}, "to leave the riders out"))
        joined = f'concat({label}{numbers.in_row}, "-", {part.in_row})'
        answers.append(answer({"derived.policy_id": joined}, "to value every row"))
    if not count:
        answers.append(answer({"derived.policy_id": f"concat({label}{numbers.in_row})"}, "if they are other policies"))
    answers.append(answer(column | {"exclude_where": Blank("a test for the rows to leave out")}))
    section.ask(
        "columns.policy_id", f"What are the rows whose {numbers} repeats?", evidence + RIDERS * bool(count), answers
    )
    return True


def riders_of(cells: Cells, context: Context) -> list[str]:
    """The codes that seem to mark a rider: all but that of the base cover."""
    if cells not in context.matches.found.get("coverage", []):
        return []
    flag = "y|yes|1" if re.fullmatch("base( code)?", cells.spelt) else BASE
    bases = [code for code in sorted(cells.codes) if re.fullmatch(flag, key(code))]
    if "" in (cells.counts or ()):
        return sorted(cells.codes) if "rider" in cells.spelt else []
    return [code for code in sorted(cells.codes) if code != bases[0]] if bases else []


def _tell_apart(numbers: Cells, context: Context) -> list[Cells]:
    """The columns that differ between the rows of one policy."""
    matches = context.matches
    likely = [*matches.found.get("coverage", []), *matches.unclaimed, *matches.found.get("plan", [])]
    few = [cells for cells in dict.fromkeys(likely) if cells is not numbers and 0 < len(cells.codes) <= 100]
    parts = [cells for cells in few if len(set(zip(numbers.texts, cells.texts, strict=True))) == len(numbers.texts)]
    return [cells for cells in parts if not cells.punctuated][:1]


def others(section: Section, context: Context) -> None:
    matches = context.matches
    for cells in matches.found.get("coverage", []):
        if cells not in matches.used and len(set(cells.texts)) > 1:
            matches.used.add(cells)
            where = f"exclude.{name(cells.heading)}"
            answers = [
                answer({where: riders_of(cells, context) or [Blank("codes")]}, "to leave those rows out"),
                Answer((), "to value every row"),
            ]
            section.ask(
                where, f"Does {cells} mark rows that are riders?", f"{cells} holds {cells.tally()}. {RIDERS}", answers
            )
    for cells in matches.found.get("termination_date", []):
        if cells.dated:
            matches.used.add(cells)
            _ended(section, cells, context)
    if not any(name in matches.found for name in ("joint_age", "joint_sex")) or not matches.likely("annuity_payment"):
        for cells in [cells for cells in matches.table.columns if shows_second_life(cells)][:1]:
            _second_life(section, cells, context)


def _ended(section: Section, cells: Cells, context: Context) -> None:
    form = f", {quoted(cells.date_forms[0])}" if cells.date_forms and cells.date_forms[0] else ""
    empty = [code for code in cells.codes if code not in set(cells.dated)]
    given = f"{cells.in_row} not in [{', '.join(map(quoted, ['', *empty]))}]" if empty else f'{cells.in_row} != ""'
    test = f"{given} and date({cells.in_row}{form}) <= date("
    until = f'{test}"{context.date}")' if context.date else Blank(f"'{test}\"the valuation date\")'")
    answers = [answer({"exclude_where": until}, "if so"), Answer((), "if not, or if their status excludes them")]
    evidence = f"{cells} holds dates, such as {listed(map(shown, cells.dated[:3]))}."
    section.ask("exclude_where", f"Does a past date in {cells} mark a policy that has ended?", evidence, answers)


def _second_life(section: Section, cells: Cells, context: Context) -> None:
    context.matches.used.update(other for other in context.matches.table.columns if shows_second_life(other))
    marked = np.any([sign.rows(cells.sample, cells.place) for sign in signs.SECOND_LIFE], axis=0)
    codes = sorted({cell for cell, second in zip(cells.texts, marked, strict=True) if second})
    where = f"exclude.{name(cells.heading)}"
    way = {where: codes}
    if len(cells.codes) > FEW_CODES or is_private(cells):
        single = sorted(set(cells.texts) - set(codes))[:FEW_CODES] or [""]
        way = {"exclude_where": f"{cells.in_row} not in [{', '.join(map(quoted, single))}]"}  # type: ignore[dict-item]
    held = "is filled in" if is_private(cells) else f"holds {listed(map(shown, codes), 3)}"
    evidence = f"{cells} {held}. {FOR_TWO_LIVES} To value them, leave this question out and add those."
    answers = [answer(way, "to value those rows elsewhere"), Answer((), "if not; then list the heading in ignore")]
    section.ask(where, f"Does {cells} show a second life?", evidence, answers)
