"""Which layout a rate file has. Most are one plain table, and only the others are looked at cell by cell."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from pbr.errors import InputError
from pbr.files.formats.sources import Source, unreadable
from pbr.files.grid import Grid, Recognise
from pbr.files.mapping.headings import Headings
from pbr.inputs.headings import InsuranceHeadings
from pbr.inputs.rates import column_keys, published, units
from pbr.inputs.rates.banners import check_numbered, numbered_columns, with_whole_words
from pbr.inputs.rates.blocks import Layout
from pbr.inputs.rates.files import Part, read_rates
from pbr.inputs.rates.headings import COLUMNS, banner, is_heading
from pbr.inputs.rates.joining import parts_of
from pbr.inputs.rates.options import RateOptions
from pbr.inputs.rates.rows import refuse
from pbr.inputs.rates.sheets import Sheet, sheets_of
from pbr.notices import Notice
from pbr.tables.column_keys import column_behind
from pbr.tables.periods import Period
from pbr.tables.rates import RateTable
from pbr.tables.units import Unit

Found = tuple[RateTable, list[str]]


def read_table(
    source: Source | None, grid_of: Callable[[Recognise], Grid], options: RateOptions, unit: Unit, period: Period
) -> Found:
    """A DataFrame has no `source`."""
    table, notices = _in_any_layout(source, grid_of, options, unit, period)
    keyed = set(map(column_behind, table.keys))
    if absent := [name for name in (*options.by, *options.bands) if name not in keyed]:
        remedy = f'Add it, or name its heading with columns = {{ {absent[0]} = "Its Heading" }}.'
        refuse(table.source, "Missing column", f"It is to vary by {absent[0]}, and has no such column.", remedy)
    return table, notices


def _in_any_layout(
    source: Source | None, grid_of: Callable[[Recognise], Grid], options: RateOptions, unit: Unit, period: Period
) -> Found:
    if source and published.is_xtbml(source):
        return _in_our_units(published.read_xtbml(source, options), options, unit, period)
    headings = InsuranceHeadings.of(COLUMNS | column_keys.declared(options), options, options.file)
    grid = None
    try:
        grid = grid_of(cache(lambda cell: is_heading(cell, headings)))
        of_banners = _check_banners(source, grid, headings, options)
        table, notices = read_rates(grid.source, [Part(grid)], headings, options, unit, period)
        plain = table, [*notices, *of_banners]
    except InputError:
        if source and (found := _laid_out(source, headings, options, unit, period, grid, refused=True)):
            return found
        raise
    figures_above = grid.header_row > 3 and len(re.findall(r"\d[\d.,]*", grid.title)) > 3
    if source and (figures_above or any(Notice.of(notice).name == "other_sheets" for notice in grid.notices)):
        return _laid_out(source, headings, options, unit, period, grid, refused=False) or plain
    return plain


def _check_banners(source: Source | None, grid: Grid, headings: Headings, options: RateOptions) -> list[str]:
    """The file is read again, cell by cell, only if there is text above numbered columns."""
    if not numbered_columns(grid.headings):
        return []
    for sheet in sheets_of(source, options) if source and grid.title else ():
        if sheet.source in (grid.source, source and source.name) and grid.header_row <= len(sheet.cells):
            return check_numbered(sheet, grid.header_row - 1, headings, options)
    return check_numbered(Sheet(grid.source, "", [grid.headings]), 0, headings, options)


def _laid_out(
    source: Source,
    headings: Headings,
    options: RateOptions,
    unit: Unit,
    period: Period,
    plain: Grid | None,
    refused: bool,
) -> Found | None:
    """None if the file is no more than the `plain` table, whose reading or refusal then stands."""
    sheets = sheets_of(source, options)
    if downloads := list(filter(published.is_download, sheets)):
        return _in_our_units(published.read_download(downloads, options), options, unit, period)
    sheets = list(map(with_whole_words, sheets))
    layouts = [Layout(sheet, headings) for sheet in sheets if not headings.ignored(sheet.name)]
    layouts = [layout for layout in layouts if any(band.header is not None for band in layout.bands)]
    _refuse_a_lost_sheet(sheets, [layout.sheet for layout in layouts], headings)
    by_sheet = sum(_names_a_part(layout, refused) for layout in layouts) > 1
    if not by_sheet and plain is not None and (len(layouts) > 1 or not refused):
        layouts = [layout for layout in layouts if layout.sheet.source in (plain.source, source.name)]
    if not layouts or (len(layouts) > 1 and not by_sheet):
        return None
    if not by_sheet and plain is not None and not _is_more_than(layouts[0], plain, refused):
        return None
    blocks = [block for layout in layouts for block in layout.blocks()]
    of_banners = [notice for block in blocks for notice in check_numbered(block.sheet, block.header, headings, options)]
    parts = parts_of(blocks, headings)
    name = source.name if by_sheet else layouts[0].sheet.source
    table, notices = read_rates(name, parts, headings, options, unit, period)
    read = [layout.sheet for layout in layouts]
    notices += [*dict.fromkeys(of_banners), *(notice for sheet in read for notice in sheet.notices)]
    if others := [sheet.name for sheet in sheets if sheet not in read]:
        notices.append(Notice("other_sheets", f"{name}: the other sheets ({', '.join(others)}) are not read."))
    return table, [*_what_was_read(name, parts, layouts), *notices]


def _refuse_a_lost_sheet(sheets: Sequence[Sheet], headed: Sequence[Sheet], headings: Headings) -> None:
    """Without it, one sex's rates could serve for both."""
    named = [sheet for sheet in sheets if banner(sheet.name).keys and not headings.ignored(sheet.name)]
    if (lost := [sheet for sheet in named if sheet not in headed]) and len(lost) < len(named):
        message = "This sheet is named like the others that hold rates, and has no column of ages or years."
        unreadable(
            lost[0].source, message, "Head its columns as theirs are, or choose one sheet with the option sheet."
        )


def _names_a_part(layout: Layout, refused: bool) -> bool:
    """Whether a sheet holds one sex, or the select or the ultimate rates. Titles count if no one sheet would do."""
    name = layout.sheet.name
    titles = [" ".join(layout.sheet.cells[row]) for row in layout.bands[0].words[:-1]] if refused else []
    named = any(word in name.lower() for word in ("select", "ultimate"))
    return named or any(banner(text).keys for text in (name, *titles))


def _is_more_than(layout: Layout, plain: Grid, refused: bool) -> bool:
    headed = [band for band in layout.bands if band.header is not None]
    if not refused:
        return len(headed[0].figures) > 1 and headed[0].figures[-1] < plain.header_row
    return layout.has_several or headed[0].words[-1] + 1 != plain.header_row


def _what_was_read(name: str, parts: Sequence[Part], layouts: Sequence[Layout]) -> list[str]:
    notices: list[str] = []
    if titles := " / ".join(dict.fromkeys(part.grid.title for part in parts if part.grid.title)):
        fact = f"{name}: no unit is taken from the text above the headings: {titles[:120]!r}."
        notices.append(Notice("title_not_read", fact))
    for layout in layouts:
        if layout.below:
            fact = f"{layout.sheet.source}: the text from row {layout.below[0] + 1} on is not read."
            notices.append(Notice("rows_not_data", fact))
    if len(parts) > 1:
        lives = dict.fromkeys(" ".join(filter(None, part.keys.values())) or "all lives" for part in parts)
        fact = f"{name}: {len(parts)} blocks of rates are read as one table, for {', '.join(lives)}."
        notices.append(Notice("table_read_otherwise", fact))
    return notices


def _in_our_units(table: RateTable, options: RateOptions, unit: Unit, period: Period) -> Found:
    """The SOA's rates are per unit unless the options say otherwise."""
    stated = units.stated((), options, table.source, unit)
    values = units.in_our_unit(table.values, stated.per or 1, unit)
    values, notices = units.for_period(values, stated, unit, period, table.source)
    return replace(table, values=values), notices
