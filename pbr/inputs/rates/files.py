"""Rate tables from grids: a row for each rate, or ages down and durations, years or sexes across."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pbr.arrays import Floats
from pbr.errors import InputError
from pbr.files.grid import Grid, distinct
from pbr.files.mapping.headings import Headings
from pbr.files.reading.reader import Reader
from pbr.files.records import even_rows
from pbr.files.reports.non_data_rows import clear
from pbr.inputs.rates import column_keys, units
from pbr.inputs.rates.columns import columns_of, of_one_block
from pbr.inputs.rates.headings import CALENDAR_YEARS, COLUMNS, ULTIMATE, lives_in_title, name_of, span
from pbr.inputs.rates.options import RateOptions
from pbr.inputs.rates.rows import FROM_ZERO, RateRows, expanded, finished, from_grid, joined, refuse, with_open_years
from pbr.tables.periods import Period
from pbr.tables.rates import TEXT_KEYS, RateTable
from pbr.tables.units import RANGES, Unit

SPANS = {"issue_age": (0, 130), "attained_age": (0, 150), "policy_year": (1, 150)}


@dataclass(frozen=True)
class Part:
    """A whole file's rates, or one block of several."""

    grid: Grid
    keys: dict[str, str] = field(default_factory=dict)
    """What the banners above it say of all its rates."""
    banners: tuple[str, ...] = ()


def read_rates(
    source: str, parts: Sequence[Part], headings: Headings, options: RateOptions, unit: Unit, period: Period
) -> tuple[RateTable, list[str]]:
    if not parts:
        refuse(source, "Empty file", "The file has no rates.")
    if options.subtable:
        remedy = "Leave it out, and list in ignore the title of any block that is not wanted."
        refuse(source, "Bad setting", "The option subtable is for the SOA's downloads.", remedy)
    each = [units.stated(_texts(part, headings), options, source, unit) for part in parts]
    if len({(one.per, one.period) for one in each}) > 1:
        remedy = "If all are in one unit, state it with per or units."
        refuse(source, "Unclear unit", "The headings do not give every block of rates the same unit.", remedy)
    stated, notices = each[0], list[str]()
    blocks = [_rows(part, headings, options, unit, stated, notices, len(parts) > 1) for part in parts]
    if options.ultimate and not any(has_ultimate for _, has_ultimate in blocks):
        refuse(source, "Bad setting", "The option ultimate is for a grid with an ultimate column.")
    cells = joined([rows for rows, _ in blocks], [part.grid.source for part in parts])
    if options.first_duration is not None and "policy_year" not in cells.keys:
        refuse(source, "Bad setting", "The option first_duration is for a table by duration.")
    table = finished(with_open_years(cells, source), source)
    notices += units.doubts(table, stated, unit, period, " / ".join(part.grid.title for part in parts))
    values, converted = units.for_period(table.values, stated, unit, period, source)
    titles = [part.grid.title for part in parts] + re.findall(r"\[(.*)\]$", source)  # the name of a chosen sheet
    titled = {name: value for name, value in lives_in_title(" / ".join(titles)).items() if name not in table.keys}
    return replace(table, values=values, titled=titled), list(dict.fromkeys([*notices, *converted]))


def _texts(part: Part, headings: Headings) -> list[str]:
    """Those that may state the unit of the rates."""
    own = [heading for heading in part.grid.headings if heading and not headings.ignored(heading)]
    return [*part.banners, *(text for text in own if name_of(text, headings) in (None, "rate"))]


def _rows(
    part: Part,
    headings: Headings,
    options: RateOptions,
    unit: Unit,
    stated: units.Stated,
    notices: list[str],
    among_others: bool,
) -> tuple[RateRows, bool]:
    """The rates, and whether they had an ultimate column. What the user should know is added to `notices`."""
    if among_others:
        headings = of_one_block(part.grid, headings)
    grid, places, across, of_columns = columns_of(part.grid, headings, options, unit)
    if twice := part.keys.keys() & places.keys():
        message = f"Both a column and the words above the headings give the {twice.pop()}."
        refuse(grid.source, "Unclear layout", message, "Keep one of the two.")
    if among_others and list(across.values()) == [{"policy_year": 0}] and "issue_age" in places:
        message = "A block has only ultimate rates, and its ages could be at issue or attained."
        remedy = "If they are attained ages, head them attained_age."
        refuse(grid.source, "Ambiguous column", message, remedy)
    of_inforce = column_keys.declared(options)
    keyed = 0 not in map(places.get, ("plan", "risk_class", *of_inforce))
    grid, problems = even_rows(
        clear(grid, [places.get("rate", 0)], keyed=keyed).with_notices, headings, short_allowed=bool(across)
    )
    notices += [*grid.notices, *of_columns]
    rates = {f"rate {place}": place for place in across} or {"rate": places["rate"]}
    declared = COLUMNS | of_inforce
    declared |= dict.fromkeys(rates, COLUMNS["rate"] if across else replace(COLUMNS["rate"], default=...))
    if "min_face" in options.units and "min_face" not in places:
        refuse(grid.source, "Bad setting", "The option units names min_face, and the table has no such column.")
    dialect = options.model_copy(
        update={
            "percent": False,
            "codes": options.codes | dict.fromkeys(rates, options.codes.get("rate", {})),
            "units": {name: given for name, given in options.units.items() if name != "rate"},
        }
    )
    # The rates' units are settled here, so the reader is not shown the title.
    reader = Reader(replace(grid, title=""), dialect, declared, places | rates, problems=problems)
    values = reader.read()
    notices += reader.notices.values()
    largest = max(np.nanmax(values[name][~reader.in_percent[name]], initial=0) for name in rates)
    if stated.percent_by_heading and 0 < largest <= RANGES[unit][1] and unit != "per_1000":
        message = "A heading says percent, but the values could be decimals."  # Excel shows 0.045 as 4.5%
        refuse(grid.source, "Unclear unit", message, "Set percent = true or percent = false.")
    for name in rates:
        values[name] = _in_our_unit(values[name], name, reader, stated.per, unit)
    keys = {name: values[name] for name in places if name in (*TEXT_KEYS, "min_face")}
    spans = {name: _spans(name, reader, options) for name in places if name not in (*keys, *of_inforce, "rate")}
    keys |= column_keys.keys_of(values, reader, options)
    if {"issue_age", "policy_year"} <= set(spans) and "attained_age" not in spans:
        worded = np.isnan(spans["policy_year"][:, 0]) & ~grid.blank(places["policy_year"]) & ~reader.bad
        remedy = "Give ultimate rates by attained_age with a blank issue age, or write 6+ for a rate that stays level."
        unclear = worded & ~grid.blank(places["issue_age"])
        reader.refuse(unclear, "policy_year", "Bad key", "could mean either of two things beside an issue age.", remedy)
    if among_others:  # in a table of its own, a row with no keys is meant for every life
        keyless = np.all([grid.blank(place) for name, place in places.items() if name != "rate"], axis=0)
        reader.refuse(keyless, next(iter(places)), "Bad key", "The row has rates, and no age or year.", quoted=False)
    if reader.problems:
        raise InputError(*reader.problems)
    keys |= {name: np.full(len(grid.rows), _key(name, value, grid.source)) for name, value in part.keys.items()}
    cells = expanded(RateRows(keys, np.arange(len(grid.rows), dtype=float), grid.rows), spans, grid.source)
    matrix = np.column_stack([values[name] for name in rates])[cells.values.astype(np.int64)]
    if not across:
        return replace(cells, values=matrix[:, 0]), False
    has_ultimate = any(found.get("policy_year", 1) <= 0 for found in across.values())
    return from_grid(cells, matrix, list(across.values()), options, grid.source), has_ultimate


def _key(name: str, value: str, source: str) -> str | float:
    if name != "min_face":
        return value
    if not value.replace(".", "", 1).isdecimal():
        refuse(source, "Bad setting", f"codes.min_face gives {value!r}.", "Give a band's least face amount in dollars.")
    return float(value)


def _in_our_unit(values: Floats, name: str, reader: Reader, per: int | None, unit: Unit) -> Floats:
    signed = reader.in_percent[name]
    if per not in (None, 100):
        reader.refuse(signed, name, "Unclear unit", f"is in percent, but the table is per {per:,}.")
    values = np.where(signed, units.in_our_unit(values, 1, unit), units.in_our_unit(values, per, unit))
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
        if found := span(cell, low - offset):
            first = found[0] + offset
            last = high if found[1] is None else found[1] + offset
            wrong[i] = not low <= first <= last <= high
            spans[i] = (-first, -first) if found[1] is None and name == "policy_year" else (first, last)
        else:
            wrong[i] = cell != "" and not (name == "policy_year" and ULTIMATE.fullmatch(cell.lower()))
    zero = wrong & (spans[:, 0] == 0) & (name == "policy_year")
    reader.refuse(zero[which], name, "Bad key", "is not a policy year.", FROM_ZERO)
    reader.refuse(
        (wrong & ~zero)[which], name, "Bad key", f"is not a whole number from {low} to {high}, or a range of them."
    )
    return spans[which]
