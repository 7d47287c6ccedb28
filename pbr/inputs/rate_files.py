"""Rate tables from files: a row for each rate, or a grid with ages down and durations, years or sexes across."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints
from pbr.errors import InputError, Problem
from pbr.inputs import limits
from pbr.inputs.furniture import clear
from pbr.inputs.grid import Grid, distinct, key
from pbr.inputs.headings import PERCENT, Headings, suggest
from pbr.inputs.numbers import shifted
from pbr.inputs.options import RateOptions
from pbr.inputs.reader import Reader, even_rows
from pbr.tables.columns import Column
from pbr.tables.fields import RANGES, Unit
from pbr.tables.lives import SEXES, SMOKERS
from pbr.tables.rates import KEYS, TEXT_KEYS, RateTable

RATE_NAMES = ("q", "qx", "value", "factor", "premium_rate", "mortality_rate", "lapse_rate", "cash_value")
COLUMNS = {
    "plan": Column("text", "Plan", "", aliases=("plan_code",)),
    "sex": Column("code", "Sex", "", codes=SEXES | {"": ("u", "unisex", "all", "both")}, aliases=("gender",)),
    "smoker": Column("code", "Smoker status", "", codes=SMOKERS, aliases=("smoker_status", "tobacco")),
    "risk_class": Column("text", "Underwriting class", "", aliases=("class",)),
    "min_face": Column("money", "Least face amount of the band", np.nan),
    "issue_year": Column("text", "Calendar year of issue", ""),
    "issue_age": Column(
        "text", "Age at issue", "", aliases=("age_at_issue", "entry_age", "age_at_entry", "select_age")
    ),
    "attained_age": Column("text", "Age reached", "", aliases=("att_age", "ultimate_age", "ult_age")),
    "calendar_year": Column("text", "Calendar year", ""),
    "policy_year": Column("text", "Policy year, from 1", "", aliases=("duration", "dur", "year")),
    "age": Column("text", "Issue age beside durations, otherwise attained age", "", aliases=("x", "age_duration")),
    "rate": Column("number", "The rate", np.nan, signed=True, aliases=RATE_NAMES),
}
SPANS = {"issue_age": (0, 130), "attained_age": (0, 150), "policy_year": (1, 150)}
CALENDAR_YEARS = (1850, 2300)
PER = re.compile(
    r"[(\[]?\s*(?:per|/)[ _]*\$?(1[,.]?000|100|1|thousand|unit)\s*[)\]]?$|^(1,?000)\s*(?=q)", re.IGNORECASE
)
DURATION = re.compile(r"(?:(?:policy)?[ _]?(?:duration|dur|year|yr|py|d|y)[ _.]*)?(\d{1,4})(?:\.0+)?\s*(\+?)")
ULTIMATE = re.compile(r"(?:\d+\s*\+\s*)?\(?ult(?:imate)?\b.*")
SPAN = re.compile(r"(\d{1,4})(?:[.,]0+)?\s*(?:(\+|(?:and|&) (?:over|up|later))|(?:-|–|to|\.\.)\s*(\d{1,4}))?")


@dataclass(frozen=True)
class Cells:
    """Rates in long form, each with the row that it came from. A policy year of -n stands for "n and later"."""

    keys: dict[str, np.ndarray]
    values: Floats
    rows: Ints

    def take(self, index: np.ndarray, **keys: np.ndarray) -> "Cells":
        return Cells(
            {name: column[index] for name, column in self.keys.items()} | keys, self.values[index], self.rows[index]
        )


def is_heading(cell: str, headings: Headings) -> bool:
    """Bare numbers are not counted, since the rows below are full of them."""
    return headings.recognise(PER.sub("", cell)) or (not cell[0].isdigit() and bool(ULTIMATE.fullmatch(cell.lower())))


def read_rates(grid: Grid, headings: Headings, options: RateOptions, unit: Unit) -> tuple[RateTable, list[str]]:
    grid, per = _without_units(grid, options)
    places, others = headings.match(grid)
    across = {} if "rate" in places else {place: found for place in others if (found := _across(grid.headings[place]))}
    if across and "age" not in places and not grid.headings[0] and not grid.blank(0).all():
        places["age"] = 0  # the corner of a grid is often blank
    _refuse_other_columns(grid, headings, places, across, others)
    notices = _settle_age(grid, places, across, unit)
    grid, problems = even_rows(clear(grid, range(len(grid.headings))).grid, headings, short_allowed=bool(across))
    rates = {f"rate {place}": place for place in across} or {"rate": places["rate"]}
    declared = COLUMNS | dict.fromkeys(rates, COLUMNS["rate"] if across else replace(COLUMNS["rate"], default=...))
    dialect = options.model_copy(
        update={"percent": None, "codes": options.codes | dict.fromkeys(rates, options.codes.get("rate", {}))}
    )
    reader = Reader(grid, dialect, declared, places | rates, problems=problems)
    values = reader.read()
    for name in rates:
        values[name] = _in_our_unit(values[name], name, reader, per, unit)
    spans = {name: _spans(name, reader, options) for name in places if name not in (*TEXT_KEYS, "min_face", "rate")}
    if reader.problems:
        raise InputError(*reader.problems)
    keys = {name: values[name] for name in places if name in (*TEXT_KEYS, "min_face")}
    cells = _expanded(Cells(keys, np.arange(len(grid.rows), dtype=float), grid.rows), spans, grid.source)
    matrix = np.column_stack([values[name] for name in rates])[cells.values.astype(np.int64)]
    if across:
        cells = _from_grid(cells, matrix, list(across.values()), options, grid.source)
    else:
        cells = replace(cells, values=matrix[:, 0])
    if options.ultimate and not any(found.get("policy_year", 1) <= 0 for found in across.values()):
        _refuse(grid.source, "Bad setting", "The option ultimate is for a grid with an ultimate column.")
    if options.first_duration is not None and "policy_year" not in cells.keys:
        _refuse(grid.source, "Bad setting", "The option first_duration is for a table by duration.")
    table = finished(_with_open_years(cells, grid.source), grid.source)
    return table, [*grid.notices, *notices, *doubts(table, per, unit)]


def rescaled(table: RateTable, options: RateOptions, unit: Unit) -> RateTable:
    """An XTbML table, whose rates are per unit unless the options say otherwise."""
    per = options.per or (100 if options.percent else 1)
    return replace(table, values=shifted(table.values, _places(per, unit)))


def finished(cells: Cells, source: str) -> RateTable:
    if not len(cells.values):
        _refuse(source, "Empty file", "The file has no rates.")
    keys = {name: cells.keys[name] for name in KEYS if name in cells.keys}
    frame = pd.DataFrame(keys or {"none": np.zeros(len(cells.values))})
    if (again := frame.duplicated().to_numpy()).any():
        firsts = pd.Series(cells.rows).groupby([frame[name] for name in frame], dropna=False).transform("first")
        pairs = list(dict.fromkeys(zip(cells.rows[again].tolist(), firsts[again].tolist(), strict=True)))
        remedy = "Remove one, or add the column that tells them apart."
        problems = [
            Problem(
                "Repeated rate",
                f"Row {first} has a rate for the same {', '.join(keys) or 'lives'}.",
                source,
                row,
                remedy=remedy,
            )
            for row, first in pairs[:10]
        ]
        raise InputError(*problems[:-1], replace(problems[-1], more=len(pairs) - len(problems)))
    order = np.lexsort(list(keys.values())[::-1]) if keys else np.arange(1)
    return RateTable(source, {name: column[order] for name, column in keys.items()}, cells.values[order])


def doubts(table: RateTable, per: int | None, unit: Unit) -> list[str]:
    """Amounts per 1,000 that look like amounts per dollar."""
    positive = table.values[table.values > 0]
    if unit != "per_1000" or per or not len(positive) or positive.max() > 1:
        return []
    if np.median(positive) < 0.05:
        message = f"Its rates, typically {np.median(positive):g}, are very small for amounts per 1,000."
        _refuse(table.source, "Unclear unit", message, "Set per = 1 if they are per dollar, or per = 1000.")
    return [f"{table.source}: no rate is over 1. They are read as per 1,000; set per = 1 if they are per dollar."]


def _without_units(grid: Grid, options: RateOptions) -> tuple[Grid, int | None]:
    """The unit that the options or the headings state, and the headings without it."""
    stated = {
        options.per or {True: 100, False: 1, None: None}[None if options.percent is None else bool(options.percent)]
    }
    names = []
    mapped = {key(heading) for heading in options.columns.values()}
    for heading in grid.headings:
        if key(heading) not in map(key, options.ignore):
            if found := PER.search(heading):
                word = key(found[1] or found[2])
                stated.add({"thousand": 1000, "unit": 1}.get(word) or int(word))
            elif PERCENT.search(heading):
                stated.add(100)
            bare = PERCENT.sub("", PER.sub("", heading)).strip(" _")
            heading = bare if key(heading) not in mapped or key(bare) in mapped else heading
        names.append(heading)
    if len(units := stated - {None}) > 1:
        _refuse(grid.source, "Unclear unit", "The headings and the options state different units.")
    return replace(grid, headings=names), next(iter(units), None)


def _across(heading: str) -> dict[str, Any] | None:
    """The keys that a heading of a grid stands for. Policy years are still as the file counts them, plus 1."""
    text = heading.lower()
    if ULTIMATE.fullmatch(text):
        return {"policy_year": 0}
    if found := DURATION.fullmatch(text):
        if int(found[1]) >= CALENDAR_YEARS[0]:
            return None if found[2] else {"calendar_year": int(found[1])}
        return {"policy_year": (int(found[1]) + 1) * (-1 if found[2] else 1)}
    for sex, sexes in SEXES.items():
        for smoker, smokers in SMOKERS.items():
            if key(text) in {key(first + second) for first in (sex, *sexes) for second in (smoker, *smokers)}:
                return {"sex": sex, "smoker": smoker} if smoker else {"sex": sex}
    return None


def _refuse_other_columns(
    grid: Grid, headings: Headings, places: dict[str, int], across: dict[int, dict[str, Any]], others: list[int]
) -> None:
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
    problems = [
        Problem(
            "Unknown column",
            f"{grid.headings[place] or place + 1!r} is not a key of a rate table. {suggest(grid.headings[place], [*KEYS, 'rate'])}",
            grid.source,
            grid.header_row,
            remedy=f'Map it with columns = {{ ours = "{grid.headings[place]}" }}, or list it in ignore.',
        )
        for place in unknown
    ]
    if "rate" not in places and not across:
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


def _settle_age(grid: Grid, places: dict[str, int], across: dict[int, dict[str, Any]], unit: Unit) -> list[str]:
    if "age" not in places:
        return []
    place = places.pop("age")
    select = "policy_year" in places or any("policy_year" in found for found in across.values())
    name, heading = "issue_age" if select else "attained_age", grid.headings[place]
    if name in places or (not select and unit in ("per_1000", "money")):
        remedy = f'Head it issue_age or attained_age, or set columns = {{ issue_age = "{heading}" }}.'
        _refuse(grid.source, "Ambiguous column", f"{heading!r} could be the issue age or the attained age.", remedy)
    places[name] = place
    return (
        [f"{grid.source}: the ages are read as issue ages. Head them attained_age if they are not."] if select else []
    )


def _places(per: int | None, unit: Unit) -> int:
    ours = 1000 if unit == "per_1000" else 1
    return round(math.log10(ours / (per or ours)))


def _in_our_unit(values: Floats, name: str, reader: Reader, per: int | None, unit: Unit) -> Floats:
    signed = reader.in_percent[name]
    if per not in (None, 100):
        reader.refuse(signed, name, "Unclear unit", f"is in percent, but the table is per {per:,}.")
    values = np.where(signed, shifted(values, _places(1, unit)), shifted(values, _places(per, unit)))
    low, high, expected = RANGES[unit]
    reader.refuse((values < 0) & (low == 0), name, "Negative amount", "is negative.")
    remedy = "" if per else "If the table is per 1,000 or in percent, set per = 1000 or percent = true beside its file."
    reader.refuse((values > high) | ((values < low) & (low < 0)), name, "Unclear unit", f"is not {expected}.", remedy)
    return values


def _spans(name: str, reader: Reader, options: RateOptions) -> Floats:
    """The first and last value of each row's key: `35`, `18-25`, `85+` or a blank."""
    low, high = SPANS.get(name, CALENDAR_YEARS)
    offset = int(name == "policy_year" and options.first_duration == 0)
    cells, which = distinct(reader.grid.text(reader.places[name]))
    spans, wrong = np.full((len(cells), 2), np.nan), np.zeros(len(cells), dtype=bool)
    for i, cell in enumerate(cells):
        if found := SPAN.fullmatch(cell.lower()):
            first, last = int(found[1]) + offset, int(found[3] or found[1]) + offset
            wrong[i] = not low <= first <= last <= high
            spans[i] = (first, last) if not found[2] else (-first, -first) if name == "policy_year" else (first, high)
        else:
            wrong[i] = cell != "" and not (name == "policy_year" and ULTIMATE.fullmatch(cell.lower()))
    zero = wrong & (spans[:, 0] == 0) & (name == "policy_year")
    reader.refuse(zero[which], name, "Bad key", "is not a policy year.", FROM_ZERO)
    reader.refuse(
        (wrong & ~zero)[which], name, "Bad key", f"is not a whole number from {low} to {high}, or a range of them."
    )
    return spans[which]


FROM_ZERO = "If duration 0 is the first policy year, set first_duration = 0; if it is the day of issue, remove it."


def _expanded(cells: Cells, spans: dict[str, Floats], source: str) -> Cells:
    """A row for each value of each range. `cells.values` holds each row's place in the file."""
    for name, span in spans.items():
        first, last = span[cells.values.astype(np.int64)].T
        counts = np.nan_to_num(last - first).astype(np.int64) + 1
        limits.within(counts.sum(), limits.RATE_ROWS, "rates", source, remedy="Split the table by plan.")
        index = np.repeat(np.arange(len(counts)), counts)
        cells = cells.take(index, **{name: first[index] + np.arange(len(index)) - (counts.cumsum() - counts)[index]})
    return cells


def _from_grid(down: Cells, matrix: Floats, across: list[dict[str, Any]], options: RateOptions, source: str) -> Cells:
    row, column = np.nonzero(~np.isnan(matrix))
    names = dict.fromkeys(name for found in across for name in found)
    keys = {name: np.array([found.get(name, "") for found in across]) for name in names}
    cells = replace(
        down.take(row, **{name: values[column] for name, values in keys.items()}), values=matrix[row, column]
    )
    if "policy_year" not in keys:
        return replace(cells, keys={n: v if n in TEXT_KEYS else v.astype(float) for n, v in cells.keys.items()})
    years = keys["policy_year"] - np.sign(keys["policy_year"]) * (options.first_duration != 0)
    if ((years == 0) & (keys["policy_year"] != 0)).any():
        _refuse(source, "Bad key", "The durations start at 0.", FROM_ZERO)
    years = np.where(years == 0, -max(years.max(), 0) - 1, years)[column].astype(float)
    found = cells.keys | {"policy_year": years}
    if "issue_age" in found and (years < 0).any() and options.ultimate != "level":
        # As select tables are printed: the ultimate rate of a row is that of the age reached after the select years.
        reached = found["issue_age"] - years - 1
        stated = found.get("attained_age", reached)
        if (off := (years < 0) & (np.abs(stated - reached) > 0)).any():
            message = (
                f"The attained age of its ultimate rate is not {reached[off][0]:g}, the age after the select years."
            )
            raise InputError(Problem("Bad key", message, source, int(cells.rows[off][0])))
        found["attained_age"] = np.where(years < 0, np.fmax(stated, reached), np.nan)
        found["issue_age"] = np.where(years < 0, np.nan, found["issue_age"])
    return replace(cells, keys=found)


def _with_open_years(cells: Cells, source: str) -> Cells:
    """`6+` becomes a blank year, which serves after the table's last select year, and a row for each year up to that."""
    years = cells.keys.get("policy_year", np.zeros(0))
    if not (years < 0).any():
        return cells
    select = np.nanmax(np.append(years, 0))
    if (gap := -years > select + 1).any():
        message = f"There are no rates for policy year {select + 1:g}, before {-years[gap][0]:g}+."
        raise InputError(Problem("Missing rate", message, source, int(cells.rows[gap][0])))
    counts = np.where(years < 0, select + 2 + years, 1).astype(np.int64)
    index = np.repeat(np.arange(len(counts)), counts)
    listed = np.abs(years[index]) + np.arange(len(index)) - (counts.cumsum() - counts)[index]
    return cells.take(index, policy_year=np.where(listed > select, np.nan, listed))


def _refuse(source: str, kind: str, message: str, remedy: str = "") -> NoReturn:
    raise InputError(Problem(kind, message, source, remedy=remedy))
