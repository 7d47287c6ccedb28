"""An experience study, from the user's files to its findings."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from pbr.arrays import Floats, Mask
from pbr.assumptions.mortality.rates import table_rates
from pbr.assumptions.mortality.settings import family
from pbr.errors import InputError, Problem
from pbr.experience.exposure import Decrement, Period
from pbr.experience.grouping import Grouping, grouping, own_columns
from pbr.experience.history import History
from pbr.experience.study import Rates, Study
from pbr.experience.understatement import missing_terminations, unpaid_deaths
from pbr.inputs.experience.expected import Expected, read_expected, setting
from pbr.inputs.experience.history import HistoryFiles, read_history
from pbr.products.policies import Policies

DEFAULT_GROUPINGS = ("plan", "sex,smoker", "policy_year:1/2/3/6/11/16/21")
DEFAULT_YEARS = 5
# VM-20 §9.C.2.
FEWEST_YEARS, MOST_YEARS = 3, 10


@dataclass(frozen=True, eq=False)
class Findings:
    deaths: Study
    lapses: Study
    groupings: list[Grouping]
    """The whole study comes first, as the empty grouping."""
    confidence: float
    expected: Expected
    files: HistoryFiles
    notices: list[str]

    @property
    def plans(self) -> list[str]:
        return np.unique(self.deaths.history.plan).tolist()

    @property
    def studies(self) -> dict[str, Study]:
        """Those that have any exposure."""
        named = {"mortality": self.deaths, "lapse": self.lapses}
        return {name: study for name, study in named.items() if study.sums()["count exposure A"].sum() > 0}


def study(
    history: Sequence[str | Path],
    *,
    valuation: Path | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
    mortality: str | None = None,
    lapse: str | None = None,
    plans: Sequence[str] = (),
    by: Sequence[str] = (),
    confidence: float = 0.95,
    lapse_part_years: bool = False,
    vm51_items: bool = False,
) -> Findings:
    """Mortality and lapse against their expected rates. The arguments are those of `pbr experience`."""
    if not 0.5 <= confidence < 1:
        refuse(f"--confidence is {confidence:g}.", "Write a decimal from 0.5 to under 1, such as 0.95.")
    groupings = list(dict.fromkeys([(), *map(grouping, by or DEFAULT_GROUPINGS)]))
    expected = read_expected(valuation, mortality, lapse)
    specs = [setting(name) if str(name).startswith("{") else name for name in map(str, history)]
    age_basis = expected.table(plans[0] if plans else "").age_basis
    files = read_history(specs, own_columns(groupings), age_basis, vm51_items)
    period, notices = _period(files, start, end, expected.date)

    known = np.unique(files.history.plan).tolist()
    if absent := [plan for plan in plans if plan not in known]:
        refuse(f"The history has no plan {absent[0]!r}.", f"Its plans are {', '.join(known)}.")
    chosen = np.isin(files.history.plan, plans or known)
    if uninsured := (chosen & (files.history.face_amount == 0)).sum():
        notices.append(f"{uninsured:,} rows with no face amount are left out of the study.")
    chosen &= files.history.face_amount > 0
    studied = np.unique(files.history.plan[chosen]).tolist()

    def of(rows: Mask, decrement: Decrement, bases: dict[str, Rates], whole_years: bool) -> Study:
        labels = {name: values[rows] for name, values in files.labels.items()}
        return Study(files.history.take(rows), period, decrement, bases, whole_years, labels)

    lapse_bases, lapse_notices = _lapse_bases(expected, studied)
    deaths = of(chosen, "death", _mortality_bases(expected, studied, period), False)
    lapses = of(chosen & (files.history.segment_number == 1), "lapse", lapse_bases, not lapse_part_years)
    notices += [*unpaid_deaths(deaths.history, period), *_table_notices(expected, studied), *lapse_notices]
    notices = [*expected.notices, *files.notices, *notices]
    found = Findings(deaths, lapses, groupings, confidence, expected, files, notices)
    if not deaths.sums()["amount expected A"].sum() > 0:
        refuse(f"No death is expected from {period.start} to {period.end}.", "Choose a period that the history covers.")
    if "lapse" not in found.studies:
        notices.append("No whole policy year lies in the period, so lapses are not studied. See --lapse-part-years.")
    return found


def refuse(message: str, remedy: str = "") -> NoReturn:
    raise InputError(Problem("Bad study", message, remedy=remedy))


def _period(
    files: HistoryFiles, start: dt.date | None, end: dt.date | None, valuation_date: dt.date | None
) -> tuple[Period, list[str]]:
    """A history that lacks the terminations of part of the period understates every rate, so the limits matter."""
    notices = []
    if files.records is not None:
        years = files.records["observation_year"]
        first, last = dt.date(int(years.min()), 1, 1), dt.date(int(years.max()), 12, 31)
        period = Period(start or first, end or last)
        if period.start < first or period.end > last:
            refuse(f"The VM-51 records cover only {first} to {last}.", "Choose a period within that.")
    else:
        first, last = _terminations(files.history)
        until = end or min(valuation_date or last, last)
        since = dt.date.fromordinal(max(until.toordinal() + 1 - round(365.25 * DEFAULT_YEARS), 1))
        period = Period(start or max(since, first), until)
        if start is None or end is None:
            notices.append(
                f"The study runs from {period.start} to {period.end}, and takes the history to hold every termination "
                "of that period. Set it with --from and --to."
            )
    if period.end < period.start:
        refuse(f"The study would end on {period.end}, before it begins on {period.start}.", "Correct --from or --to.")
    if files.records is None:
        notices += missing_terminations(files.history, period)
    if not FEWEST_YEARS <= round(period.years, 2) <= MOST_YEARS:
        notices.append(f"The study spans {period.years:.1f} years. VM-20 §9.C.2 expects from 3 to 10.")
    return period, notices


def _terminations(history: History) -> tuple[dt.date, dt.date]:
    dates = history.termination_date[~np.isnat(history.termination_date)]
    if not len(dates):
        message = "The history has no terminations, so it is an in-force file and not a history."
        remedy = "Add the policies that have ended, with termination_date and termination_cause."
        raise InputError(Problem("Bad history", message, history.file[0], remedy=remedy))
    return dates.min().item(), dates.max().item()


def _mortality_bases(expected: Expected, plans: list[str], period: Period) -> dict[str, Rates]:
    """The table as published; and the valuation's anticipated rates at the study's midpoint, where they differ."""
    bases = {"expected": _by_plan(lambda plan, p, needed: p.rated(table_rates(expected.table(plan), p, needed)))}
    assumed = {plan: found for plan in plans if (found := expected.anticipated(plan))}
    if len(assumed) == len(plans) and any(
        own.has_company_rates
        or own.improvement
        or own.multiple * own.industry_multiple != 1
        or expected.stated.mortality
        for own in assumed.values()
    ):
        bases["anticipated"] = _by_plan(lambda plan, p, needed: assumed[plan].anticipated(p, needed, period.midpoint))
    return bases


def _table_notices(expected: Expected, plans: list[str]) -> Iterator[str]:
    tables = {plan: expected.table(plan) for plan in plans}
    if any("VBT" not in (family(table) or "") for table in tables.values()):
        yield (
            "The expected table is not a published VBT. Bühlmann credibility rises with the expected rates, so a "
            "table that is heavier than the industry's overstates it."
        )
    named = {plan: table.age_basis for plan, table in tables.items() if table.loaded is None}
    if unlike := ", ".join(plan for plan, basis in named.items() if basis != expected.age_basis(plan)):
        yield f"Plan {unlike} does not count age as its expected table does. Give the table the plan's age_basis."


def _lapse_bases(expected: Expected, plans: list[str]) -> tuple[dict[str, Rates], list[str]]:
    tables = {plan: table for plan in plans if (table := expected.lapse(plan))}

    def rates(plan: str, policies: Policies, needed: Mask) -> Floats:
        return np.minimum(tables[plan].by_year(policies, needed) * expected.lapse_multiple(plan), 1.0)

    if len(tables) == len(plans):
        return {"expected": _by_plan(rates)}, []
    lacking = ", ".join(plan for plan in plans if plan not in tables)
    return {}, [f"Plan {lacking} has no expected lapses, so lapses are shown as rates alone."] if tables else []


def _by_plan(rates: Callable[[str, Policies, Mask], Floats]) -> Rates:
    def of_all(policies: Policies, needed: Mask) -> Floats:
        found = np.zeros(needed.shape)
        for plan in np.unique(policies.plan):
            rows = policies.plan == plan
            found[rows] = rates(str(plan), policies.take(rows), needed[rows])
        return found

    return of_all
