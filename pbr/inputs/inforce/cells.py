"""Rating cells: a million policies are a few thousand different lives, so tables are checked on one of each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel

from pbr.arrays import Ints, Mask
from pbr.errors import SHOWN_OF_A_KIND, InputError, Problems
from pbr.law.interest import life_interest
from pbr.law.settings import Law
from pbr.products.plans import LifePlan
from pbr.products.policies import SECOND_INSURED, Policies
from pbr.tables import column_keys
from pbr.tables.lives import FEW_LIVES
from pbr.tables.rates import RateTable

Found = TypeVar("Found")
BLOCK = 4096
DAYS_BEYOND_ANY_DATE = 10**7
PLAIN = (type(None), str, int, float)
GUARANTEE_BANDS = (10, 20, 21)


def numbered(*columns: np.ndarray) -> Ints:
    """The same small number for rows that agree in all the columns, in order of first appearance."""
    whole, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for code in (code for column in columns for code in _codes(column)):
        least = int(code.min())
        kinds = int(code.max()) - least + 1
        if size * kinds >= 2**62:
            whole, seen = pd.factorize(whole)
            size = len(seen)
        if kinds > 1:
            whole *= kinds
            whole += code  # taking `least` from every row would tell none apart
            size *= kinds
    return pd.factorize(whole)[0]


def _codes(column: np.ndarray) -> list[np.ndarray]:
    """Whole numbers that tell a column's values apart: for text, each letter."""
    if column.strides == (0,) or not len(column):
        return []
    if column.dtype.kind == "U":
        letters = np.ascontiguousarray(column).view(np.int32).reshape(len(column), -1)
        return list(np.ascontiguousarray(letters.T, np.int8 if letters.max() < 128 else np.int32))
    small = column.dtype == np.int64 and np.ptp(column) < 2**20
    return [column if small else pd.factorize(column, use_na_sentinel=False)[0]]


def first_of_each(number: Ints) -> Ints:
    first = np.zeros(number.max(initial=-1) + 1, dtype=np.int64)
    first[number[::-1]] = np.arange(len(number))[::-1]
    return first


def within(settings: Any, kind: type[Found]) -> Iterator[Found]:
    """Everything of one kind within a section of the settings."""
    if isinstance(settings, kind):
        yield settings
    elif isinstance(settings, BaseModel | dict | list | tuple):
        members = vars(settings) if isinstance(settings, BaseModel) else settings
        for inner in members.values() if isinstance(members, dict) else members:
            if not isinstance(inner, PLAIN):
                yield from within(inner, kind)


@dataclass(eq=False)
class Catalogue:
    """The cells that one plan has had in earlier pieces of the in-force, so that each is looked up only once."""

    traits: list[np.ndarray] = field(default_factory=list)
    answers: dict[str, tuple[Mask, np.ndarray]] = field(default_factory=dict)
    """For each question, which entries have an answer, and what it is."""
    periods: dict[tuple[Any, Any], Ints] = field(default_factory=dict)
    """For a span of issue years, the `law_periods` of each day."""

    def entries(self, traits: list[np.ndarray]) -> Ints:
        """For cells that all differ. A new one is added."""
        known = len(self.traits[0]) if self.traits else 0
        both = [np.concatenate(pair) for pair in zip(self.traits, traits, strict=True)] if known else traits
        entry = numbered(*both)
        firsts = first_of_each(entry)
        self.traits = [trait[firsts] for trait in both]
        return entry[known:]

    def answered(self, question: str, blank: Any) -> tuple[Mask, np.ndarray]:
        """For every entry, to be filled in."""
        known, values = np.zeros(len(self.traits[0]), dtype=bool), np.full(len(self.traits[0]), blank)
        if earlier := self.answers.get(question):
            known[: len(earlier[0])], values[: len(earlier[0])] = earlier
        self.answers[question] = known, values
        return known, values


@dataclass(frozen=True, eq=False)
class Cells:
    policies: Policies
    cell: Ints
    """Each policy's cell."""
    representatives: Policies
    """The first policy of each cell."""
    catalogue: Catalogue
    entry: Ints
    """Each cell's place in the catalogue."""

    def check(self, test: Callable[[Policies], Any], faults: Problems) -> Mask:
        """Run `test` on the representatives. Faults name the real rows. Returns the policies that passed."""

        def passes(some: Policies) -> Mask:
            test(some)
            return np.ones(len(some), dtype=bool)

        return self.each("passes", passes, faults, False)

    def each(
        self, question: str, function: Callable[[Policies], np.ndarray], faults: Problems, refused: Any
    ) -> np.ndarray:
        """One value for each policy, from that of its representative; `refused` where `function` refuses it."""
        count = len(self.representatives)
        known, answers = self.catalogue.answered(question, refused)
        new, fault = np.flatnonzero(~known[self.entry]), np.full(count, -1)
        kinds: dict[tuple[str, str], int] = {}
        # A refusal names a few rows and stops the function. With cells for rows, it names cells; they are set aside,
        # and the rest are tried again in halves, which finds every refused cell and every kind of fault.
        stand_ins = replace(self.representatives, row=np.arange(count))
        waiting = [new[start : start + BLOCK] for start in range(0, len(new), BLOCK)]
        while waiting:
            cells = waiting.pop()
            try:
                answers[self.entry[cells]] = function(stand_ins.take(cells))
                known[self.entry[cells]] = True
            except InputError as error:
                first = error.problems[0]
                named = np.array(
                    [p.row for p in error.problems if p.row is not None and p.message.startswith("Policy ")]
                )
                if not np.isin(named, cells).any():
                    faults.add(error.problems)
                    continue
                every = (
                    len(named) + error.problems[-1].more == len(cells) and len({p.kind for p in error.problems}) == 1
                )
                fault[cells if every else named] = kinds.setdefault((first.kind, first.column), len(kinds))
                rest = cells[fault[cells] < 0]
                waiting += [part for part in np.array_split(rest, 2 if error.problems[-1].more else 1) if len(part)]
        for number in kinds.values():
            self._report(np.flatnonzero(fault[self.cell] == number), function, faults)
        return answers[self.entry][self.cell]

    def _report(self, rows: Ints, function: Callable[[Policies], Any], faults: Problems) -> None:
        """The first few are run themselves, so that each message is true of its own policy."""
        own = Problems()
        for row in rows[:SHOWN_OF_A_KIND]:
            with own.gather():
                function(self.policies.take(slice(row, row + 1)))
        if not own.found:
            raise RuntimeError("A policy was refused among its neighbours and passed alone.")
        faults.add([*own.found[:-1], replace(own.found[-1], more=max(len(rows) - SHOWN_OF_A_KIND, 0))])


def representatives(policies: Policies, settings: Any, *traits: np.ndarray, seen: Catalogue | None = None) -> Cells:
    """Cells of one plan's policies that are alike to every rate table in `settings`, and in the further `traits`.

    The cells are by sex, smoker status, class, issue age and status, and by any other column that a table varies by.
    `settings` is a section, or a list of sections. Where the law matters, add `law_periods`. A second life counts.
    With `seen`, a trait must mean the same in every piece.
    """
    tables = list(within(settings, RateTable))
    columns = [policies.sex, policies.smoker, policies.risk_class, policies.issue_age, policies.status, *traits]
    if policies.two_lives:
        columns += [policies.first_age, *(getattr(policies, name) for name in SECOND_INSURED)]
    if any({"issue_year", "calendar_year"} & set(table.keys) for table in tables):
        columns.append(policies.issue_year)
    if bands := [table.keys["min_face"] for table in tables if "min_face" in table.keys]:
        columns.append(np.searchsorted(np.unique(np.nan_to_num(np.concatenate(bands))), policies.face_amount, "right"))
    for table in tables:
        columns += [column_keys.trait(policies, key, table.keys[key], table.source) for key in table.by_columns]
    columns += [policies.dividend_option, policies.dividend_deposits > 0, policies.paid_up_additions > 0]
    cell = numbered(*columns)
    firsts, seen = first_of_each(cell), seen or Catalogue()
    return Cells(policies, cell, policies.take(firsts), seen, seen.entries([column[firsts] for column in columns]))


def law_periods(plan: LifePlan, policies: Policies, law: Law, seen: Catalogue) -> Ints:
    """A number for each span of issue dates over which the rules stay the same, and interest rates are known or not."""
    if not len(policies):
        return np.zeros(0, dtype=np.int64)
    days = policies.issue_date.view(np.int64)
    if len(policies) <= FEW_LIVES:  # sooner than find the spans, give each day a number that no span has
        return days - DAYS_BEYOND_ANY_DATE
    first, last = np.array([days.min(), days.max()]).astype("datetime64[D]").astype("datetime64[Y]")
    if (first, last) not in seen.periods:
        seen.periods[first, last] = _periods_by_day(plan, policies, law, np.arange(first, last + 2))
    return seen.periods[first, last].take(days - first.astype("datetime64[D]").astype(np.int64))


def _periods_by_day(plan: LifePlan, policies: Policies, law: Law, years: np.ndarray) -> Ints:
    """From the start of the first year to the start of the last."""
    topics = [topic for topic in law.jurisdiction.rules if "annuity" not in topic]
    changes = law.changes(topics, law.operative_dates(plan.elections, str(policies.plan[0])))
    new_years = years.astype("datetime64[D]")
    lives = replace(policies.take(np.zeros(len(years) - 1, dtype=np.int64)), issue_date=new_years[:-1])
    bands = GUARANTEE_BANDS if law.interest.life_rates else GUARANTEE_BANDS[-1:]  # only a user's file skips a band
    unrated = sum(
        np.isnan(life_interest(lives, band, law, refuse=False).values) * 2**place for place, band in enumerate(bands)
    )
    days = np.arange(new_years[0], new_years[-1])
    rule = np.searchsorted(changes, days, side="right")
    return rule * 2 ** len(bands) + np.repeat(unrated, np.diff(new_years).astype(np.int64))
