"""What each column of one block of rates holds: a key, the rates, or the rates of one duration, year or sex."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from pbr.errors import InputError, Problem
from pbr.files.grid import Grid, key
from pbr.files.mapping.headings import Headings, suggest
from pbr.files.units import quoted
from pbr.inputs.rates import units
from pbr.inputs.rates.headings import CALENDAR_YEARS, DURATION, DURATIONS, NOTES, span
from pbr.inputs.rates.headings import across as keys_across
from pbr.inputs.rates.options import RateOptions
from pbr.inputs.rates.rows import refuse
from pbr.notices import Notice
from pbr.tables.rates import KEYS
from pbr.tables.units import Unit

Across = dict[int, dict[str, Any]]
"""The keys of each column of a grid, by its place."""
AMOUNTS = ("per_1000", "money")


def of_one_block(grid: Grid, headings: Headings) -> Headings:
    """A key that `columns` maps may be in only some of a file's blocks, as attained ages are beside select rates."""
    here = set(map(key, grid.headings))
    mapped = {name: text for name, text in headings.dialect.columns.items() if name == "rate" or key(text) in here}
    if mapped == headings.dialect.columns:
        return headings
    return headings.of(headings.declared, headings.dialect.model_copy(update={"columns": mapped}), grid.source)


def _with_a_column_a_year(grid: Grid, options: RateOptions) -> Grid:
    """`1-10` becomes ten columns, but only where the headings run on from the first year: others may be ages."""
    spans = {}
    for place, heading in enumerate(grid.headings):
        if found := DURATIONS.fullmatch(heading.lower()) or DURATION.fullmatch(heading.lower()):
            spans[place] = range(int(found[1]), int(found[2] if found.re is DURATIONS else found[1]) + 1)
    runs = list(spans.values())
    from_the_first = runs and runs[0].start == (options.first_duration != 0)
    if not from_the_first or not all(runs) or any(one.stop != other.start for one, other in pairwise(runs)):
        return grid
    each = [
        (place, heading)
        for place, own in enumerate(grid.headings)
        for heading in (map("Year {}".format, spans[place]) if DURATIONS.fullmatch(own.lower()) else [own])
    ]
    return replace(grid, headings=[heading for _, heading in each], columns=[grid.columns[place] for place, _ in each])


def _without_units(grid: Grid, headings: Headings) -> Grid:
    """A heading that `columns` or `ignore` lists is kept whole."""
    listed = {key(heading) for heading in (*headings.dialect.columns.values(), *headings.dialect.ignore)}

    def bare(heading: str) -> str:
        short = units.without_units(heading)
        if short == heading or (key(heading) in listed and key(short) not in listed):
            return heading
        return short or "rate"

    return replace(grid, headings=list(map(bare, grid.headings)))


def columns_of(
    written: Grid, headings: Headings, options: RateOptions, unit: Unit
) -> tuple[Grid, dict[str, int], Across, list[str]]:
    """The grid to be read, the place in it of each of our columns, the keys that run across it, and notices."""
    written = _with_a_column_a_year(written, options)
    grid = _without_units(written, headings)
    places, others = headings.match(grid)
    across = {place: found for place in others if "rate" not in places and (found := keys_across(grid.headings[place]))}
    if across and "age" not in places and not grid.headings[0] and not grid.blank(0).all():
        places["age"] = 0  # the corner of a grid is often blank
    notes = [grid.headings[place] for place in others if key(grid.headings[place]) in NOTES]
    _refuse_other_columns(written, places, across, [place for place in others if grid.headings[place] not in notes])
    if "calendar_year" not in places and _holds_calendar_years(grid, places.get("policy_year")):
        places["calendar_year"] = places.pop("policy_year")
    notices = _settle_age(grid, places, across, unit)
    if notes:
        notices.append(Notice("other_columns", f"{grid.source}: these columns are not read: {', '.join(notes)}."))
    durations = {place: found["policy_year"] for place, found in across.items() if "policy_year" in found}
    if durations and {"issue_age", "attained_age"} <= places.keys() and min(durations.values()) > 0:
        last = max(durations, key=durations.__getitem__)  # the attained ages must then bear this out
        across[last] = {"policy_year": -durations[last]}
        fact = f"{grid.source}: {grid.headings[last]} is read as the ultimate rate at the attained age beside it."
        notices.append(Notice("table_read_otherwise", fact))
    elif durations and "issue_age" in places and "attained_age" not in places and not options.ultimate:
        notices += _doubt_ultimate(grid, durations, unit)
    return grid, places, across, notices


def _doubt_ultimate(grid: Grid, durations: dict[int, int], unit: Unit) -> list[str]:
    """An ultimate column is read as select tables are printed, which is sure only where it looks like theirs."""
    place = next((place for place, year in durations.items() if year <= 0), None)
    if place is None:
        return []
    fact = f"{grid.source}: {grid.headings[place]} is read as the ultimate rate at the age then reached."
    level = 'Set ultimate = "level" if it holds for the issue age ever after'
    if place == min(durations) and len(durations) > 1:
        remedy = (
            "It stands before the select years, so it may be at the age of its row. If so, move it to their right, "
            'after a blank column and one headed attained_age. If not, set ultimate = "attained_age".'
        )
        return [Notice("grid_may_be_misread", fact, remedy)]
    if durations[place] < 0 and unit in AMOUNTS:
        return [Notice("grid_may_be_misread", fact, f'{level}, or ultimate = "attained_age" if it is read rightly.')]
    return [Notice("ultimate_column_assumed", fact, f"{level}.")] if durations[place] < 0 else []


def _holds_calendar_years(grid: Grid, place: int | None) -> bool:
    """Of a column headed `Year`. In a table that has issue ages, such a year could be that of issue."""
    if place is None or key(grid.headings[place]) != "year" or not len(grid.rows):
        return False
    first = span(grid.text(place)[0].as_py(), 0)
    ages = {key(heading) for heading in grid.headings} & {"age", "attainedage"}
    return bool(ages and first and first[0] >= CALENDAR_YEARS[0])


def _refuse_other_columns(grid: Grid, places: dict[str, int], across: Across, others: list[int]) -> None:
    """A column that is not understood may be a key, and rates read without it would be wrong."""
    unknown = [place for place in others if place not in across]
    unknown += [
        place
        for place, heading in enumerate(grid.headings[: max([*places.values(), *across, 0])])
        if not heading
        and place not in places.values()
        and not grid.blank(place).all()
        and not _counts_rows(grid, place)
    ]
    lacks_rates = "rate" not in places and not across

    def remedy(heading: str) -> str:
        if lacks_rates and len(unknown) == 1 and heading:
            return f"If it holds the rates, set columns = {{ rate = {quoted(heading)} }}."
        return f"{suggest(heading, [*KEYS, 'rate'])} Or map it with columns, or list it in by or in ignore."

    problems = [
        Problem(
            "Unknown column",
            f"{grid.headings[place] or f'Column {place + 1}'!r} is not a key of a rate table.",
            grid.source,
            grid.header_row,
            remedy=remedy(grid.headings[place]),
        )
        for place in unknown
    ]
    if lacks_rates:
        message = "There is no column rate, nor a grid with durations across."
        problems = [Problem("Missing column", message, grid.source, grid.header_row), *problems[:3]]
    kinds = {next(iter(found)) for found in across.values()}
    if len(kinds) > 1 or {name for found in across.values() for name in found} & set(places):
        message = "A grid has ages down, and one of durations, calendar years or sexes across."
        problems.append(Problem("Unknown column", message, grid.source, grid.header_row))
    if problems:
        raise InputError(*problems)


def _counts_rows(grid: Grid, place: int) -> bool:
    """The index that pandas and R write."""
    cells = grid.text(place).to_pylist()
    return place == 0 and cells in ([str(n + start) for n in range(len(cells))] for start in (0, 1))


def _settle_age(grid: Grid, places: dict[str, int], across: Across, unit: Unit) -> list[str]:
    if "age" not in places:
        return []
    place = places.pop("age")
    select = "policy_year" in places or any("policy_year" in found for found in across.values())
    name, heading = "issue_age" if select else "attained_age", grid.headings[place]
    if name in places or (not select and unit in AMOUNTS):
        free = [age for age in ("issue_age", "attained_age") if age not in places]
        settings = " or ".join(f"columns = {{ {age} = {quoted(heading)} }}" for age in free)
        remedy = f"Say which, with {settings}." if free else "List it in ignore."
        refuse(grid.source, "Ambiguous column", f"{heading!r} could be the issue age or the attained age.", remedy)
    places[name] = place
    fact, remedy = f"{grid.source}: the ages are read as issue ages.", "Head them attained_age if they are not."
    return [Notice("issue_ages_assumed", fact, remedy)] if select else []
