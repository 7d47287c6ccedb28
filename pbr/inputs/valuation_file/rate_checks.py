"""Checks of the user's rate tables that need to know what they are for, or which policies will look them up."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from pbr.errors import Problem
from pbr.files.grid import key
from pbr.inputs.inforce.cells import first_of_each, numbered, within
from pbr.inputs.inforce.checks import rows_by_plan
from pbr.notices import Notice
from pbr.products.policies import OF_SECOND_LIFE, Policies
from pbr.tables import column_keys
from pbr.tables.mortality import Mortality, MortalityTable
from pbr.tables.rates import RateTable

MOST_CODES = 1000
TITLED = {"sex": "sex", "smoker": "smoker status", "risk_class": "the class"}
YOUNG = 50
HIGHEST_YOUNG_RATE = 0.1
"""American Experience, the heaviest table in use, stays under 0.014 from age 10 to 50."""


def check_tables(settings: Any, pieces: Callable[[], Iterable[Policies]]) -> Iterator[Problem]:
    for mortality in within(settings, Mortality):
        if mortality.loaded is not None:
            yield from _per_thousand(mortality.loaded)
    for column, of_tables in (("plan", "plan"), ("risk_class", "risk_class"), ("joint_risk_class", "risk_class")):
        tables = [table for table in within(settings, RateTable) if of_tables in table.keys]
        seen: set[str] = set()
        for policies in pieces() if tables else ():
            values = getattr(policies, column)
            for row in first_of_each(numbered(values)):
                if len(seen) < MOST_CODES and values[row] not in seen:
                    seen.add(values[row])
                    yield from _near_misses(tables, column, policies, row)


def contradicted_titles(sections: Mapping[str, Any], pieces: Callable[[], Iterable[Policies]]) -> Iterator[Notice]:
    """A file's only grid serves every life, whomever its title names. `sections` has the settings of each plan."""
    titled = {plan: [table for table in within(own, RateTable) if table.titled] for plan, own in sections.items()}
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for policies in pieces() if any(titled.values()) else ():
        columns = [(name, getattr(policies, own)) for name in TITLED for own in (name, OF_SECOND_LIFE[name])]
        for row in first_of_each(numbered(policies.plan, *(values for _, values in columns))):
            for name, values in columns if policies.lives[row] else columns[::2]:
                seen[str(policies.plan[row]), name] |= {str(values[row])} - {""}
    for plan, tables in titled.items():
        for table in tables:
            for name, value in table.titled.items():
                found = seen[plan, name]
                # A company's codes for its classes are its own, so only that there are several can be told.
                if len(found) > 1 if name == "risk_class" else found - {value}:
                    fact = (
                        f"{table.source} is titled for {TITLED[name]} {value}, and its rates are used for policies "
                        f"with {name} {', '.join(sorted(found)[:10])}."
                    )
                    remedy = f"Add the other rates, with a column {name}. If these serve all, take that from the title."
                    yield Notice("grid_may_be_misread", fact, remedy).of_plan(plan)


def unlisted_values(sections: Mapping[str, Any], pieces: Callable[[], Iterable[Policies]]) -> Iterator[Notice]:
    """A row with a blank key serves every value that is not listed, a misspelt one too, and a blank in the in-force."""
    keyed = {plan: [table for table in within(own, RateTable) if table.by_columns] for plan, own in sections.items()}
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    listed: dict[tuple[str, str], set[str]] = {}
    for policies in pieces() if any(keyed.values()) else ():
        for plan, rows in rows_by_plan(policies).items():
            for table in keyed.get(plan, ()):
                for name in table.by_columns:
                    cells = column_keys.values_of(policies, name, table.source)[rows]
                    if name.startswith(column_keys.BAND):
                        cells = cells[np.isnan(cells)]
                    seen[table.source, name] |= set(column_keys.each_comparable(cells).tolist())
                    listed[table.source, name] = set(column_keys.each_comparable(table.keys[name]).tolist())
    for (source, name), values in seen.items():
        column, named = column_keys.column_behind(name), listed[source, name] - {""}
        if "" not in listed[source, name]:
            continue  # a policy that no row serves is refused
        if name.startswith(column_keys.BAND) and values:
            fact = f"{source} has bands of {column}, which is blank for some policies. They take its rows with no band."
            yield Notice("rate_key_not_found", fact, f"Give every policy its {column}.")
        elif name.startswith(column_keys.BY) and named - values and values - named:
            fact = (
                f"{source} has rates for {column} {_some(named - values)}, which none of its policies has. Those with "
                f"{_some(values - named)} take its rows with a blank {column}."
            )
            yield Notice(
                "rate_key_not_found", fact, f"Check the spelling in both files, or map it with codes.{column}."
            )


def _some(values: set[str]) -> str:
    return ", ".join(map(repr, sorted(values)[:5])) + " and others" * (len(values) > 5)


def _per_thousand(table: RateTable) -> Iterator[Problem]:
    """At young ages, deaths per 1,000 are under 1 too, and pass for probabilities."""
    stated = isinstance(table.spec, dict) and {"per", "percent"} & set(table.spec)
    young = table.values[MortalityTable(table).ages < YOUNG]
    if not stated and not table.source.startswith("soa:") and len(young) and np.median(young) > HIGHEST_YOUNG_RATE:
        message = f"Its death rates under age {YOUNG} are typically {np.median(young):g}."
        yield Problem("Unclear unit", message, table.source, remedy="Set per = 1000, or per = 1 if that is meant.")


def _near_misses(tables: list[RateTable], column: str, policies: Policies, row: int) -> Iterator[Problem]:
    """A class that differs from the table's only in case would take the table's rates for all other classes."""
    value = str(getattr(policies, column)[row])
    for table in tables:
        names = np.unique(table.keys[column.removeprefix("joint_")]).tolist()
        alike = [name for name in names if name and _folded(name) == _folded(value)]
        if alike and value not in names:
            message = f"Policy {policies.policy_id[row]} has {value!r}, which {table.source} writes as {alike[0]!r}."
            remedy = f'Write them alike, or map it: codes.{column} = {{ "{value}" = "{alike[0]}" }}.'
            yield Problem("Unknown code", message, policies.file[row], int(policies.row[row]), column, remedy)


def _folded(name: str) -> str:
    return key(name.replace("+", "plus")).lstrip("0")
