"""The files that a valuation names. Each is read once, and what was read is kept for changes and for the record."""

import copy
import json
import re
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic import ValidationError

from pbr.assets.credit import LIVES, TABLE_COLUMNS
from pbr.assets.imported.columns import PROJECTION_COLUMNS
from pbr.assets.imported.projections import Projections
from pbr.errors import InputError, Problem
from pbr.files import limits
from pbr.files.columns import Column
from pbr.files.formats.detection import frame_grids, read_grids, stated_rows
from pbr.files.formats.sources import Source, find, open_file, unpack, unreadable
from pbr.files.formats.toml import read_toml
from pbr.files.grid import Grid, Grids, Recognise
from pbr.files.options import FileOptions
from pbr.files.reading.reader import with_defaults
from pbr.files.records import RecordPiece, read_records
from pbr.files.units import quoted
from pbr.inputs import curves, unread
from pbr.inputs.assets import bonds
from pbr.inputs.assets.credit_tables import read_credit_grids
from pbr.inputs.assets.projections import read_projections
from pbr.inputs.headings import InsuranceHeadings
from pbr.inputs.messages import explain
from pbr.inputs.rates.options import RateOptions
from pbr.inputs.rates.reading import read_table
from pbr.inputs.rates.sheets import sheets_of
from pbr.tables.fields import FileSpec, RecordFile
from pbr.tables.mortality import Mortality
from pbr.tables.periods import Period
from pbr.tables.rates import RateTable
from pbr.tables.units import Unit

Options = TypeVar("Options", bound=FileOptions)
NO_LONG_FORM = {"Missing column", "Unreadable file"}
"""The faults after which a table of the NAIC's may yet be a grid."""
URL = re.compile(r"(\w+::)*[a-zA-Z][\w+.-]+://")
NOTES = re.compile(
    r"^(read[-_ ]?me|licen[cs]e|notes?|layout|manifest|disclaimer)(\.\w+)?$|\.(pdf|docx?|rtf|md|png|jpe?g|log)$",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Reading:
    """What one request for a file gave."""

    kind: str
    """rates, sheet, curves, projections, toml or location."""
    spec: Any
    detail: str
    """The unit of rates, or the names of the columns of a file of records."""
    content: Any
    hashes: dict[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    @property
    def key(self) -> tuple[str, str, str]:
        return self.kind, json.dumps(self.spec, sort_keys=True, default=str), self.detail


class FolderFiles:
    """Implements `Files` for paths relative to a folder. With no folder, only what is `known` can be read."""

    def __init__(self, folder: str | Path | None, known: Mapping[tuple[str, str, str], Reading] | None = None) -> None:
        self.folder = None if folder is None else Path(folder).absolute()
        self.known = dict(known or {})
        self.used: dict[tuple[str, str, str], Reading] = {}
        self.objects: dict[str, Any] = {}
        """DataFrames and tables given from Python, under the names that stand for them in the settings."""
        self._period: Period = ""

    def again(self) -> "FolderFiles":
        """For another validation, which reuses what has been read."""
        files = FolderFiles(self.folder, self.known)
        files.objects = dict(self.objects)
        return files

    @property
    def hashes(self) -> dict[str, str]:
        return {name: digest for reading in self.used.values() for name, digest in reading.hashes.items()}

    @property
    def notices(self) -> list[str]:
        return list(dict.fromkeys(notice for reading in self.used.values() for notice in reading.notices))

    def rates(self, spec: FileSpec, unit: Unit) -> RateTable:
        def read(hashes: dict[str, str]) -> tuple[RateTable, list[str]]:
            options = _options(RateOptions, spec)
            if isinstance(given := self.objects.get(options.file), RateTable):
                return replace(given, spec=spec), []
            source = None if options.file in self.objects else self._only(options, hashes)
            table, notices = read_table(source, partial(self._grid_of, source, options), options, unit, self._period)
            return replace(table, spec=spec), notices

        detail = f"{unit} {self._period}".strip()
        if self.folder is None and Reading("rates", spec, detail, None).key not in self.known:
            detail = unit if Reading("rates", spec, unit, None).key in self.known else detail  # stored by release 0.1
        return self._once("rates", spec, detail, read)

    @contextmanager
    def taking(self, period: Period) -> Iterator[None]:
        """While a key is validated whose rates a file may give by the month or by the year."""
        before, self._period = self._period, period
        try:
            yield
        finally:
            self._period = before

    def records(self, spec: FileSpec, columns: Mapping[str, Column]) -> RecordFile:
        return self._once("sheet", spec, " ".join(columns), partial(self._records, spec, columns))

    def credit_table(self, spec: FileSpec, key: str) -> RecordFile:
        """One workbook may hold the tables of several keys, so each key has its own reading."""

        def read(hashes: dict[str, str]) -> tuple[RecordFile, list[str]]:
            options = _options(FileOptions, spec)
            try:
                return self._records(spec, TABLE_COLUMNS, hashes)
            except InputError as error:
                if options.file in self.objects or not NO_LONG_FORM & {problem.kind for problem in error.problems}:
                    raise
                sources = unpack(self.source(options.file, hashes), options.member)
                sheets = [sheet for source in sources for sheet in sheets_of(source, options)]
                if (found := read_credit_grids(sheets, key, options)) is None:
                    raise
            return RecordFile(bare_url(options.file), found[0], spec), found[1]

        return self._once("sheet", spec, " ".join([*TABLE_COLUMNS, key]), read)

    def projections(self, spec: FileSpec) -> Projections:
        def read(hashes: dict[str, str]) -> tuple[Projections, list[str]]:
            options = _options(FileOptions, spec)
            if isinstance(given := self.objects.get(options.file), Projections):
                return replace(given, spec=spec), []
            headings = InsuranceHeadings.of(PROJECTION_COLUMNS, options, options.file)
            tables = self.tables(options, headings.recognise, hashes)
            return read_projections(tables, headings, bare_url(options.file), spec)

        return self._once("projections", spec, "", read)

    def _records(
        self, spec: FileSpec, columns: Mapping[str, Column], hashes: dict[str, str]
    ) -> tuple[RecordFile, list[str]]:
        options, of_bonds = _options(FileOptions, spec), "call_date" in columns
        if isinstance(given := self.objects.get(options.file), RecordFile):
            return replace(given, spec=spec), []
        if kept := self._kept_records(spec, columns):
            return kept, []
        headings = InsuranceHeadings.of({**columns, **bonds.BESIDE} if of_bonds else columns, options, options.file)
        whole = self._grid(options, headings.recognise, hashes)
        if of_bonds:
            headings = bonds.headings_for(whole, columns, options)

        def examined(table: RecordPiece) -> RecordPiece:
            if not of_bonds:
                return table
            table = bonds.without_fillers(table)
            unread.check_bonds(table, headings)
            return bonds.with_designations(table)

        (table,), notices = read_records(lambda: [whole], headings, examined)
        if table.reader.problems:
            raise InputError(*table.reader.problems)
        grid = table.reader.grid
        if not len(grid.rows):
            raise InputError(Problem("Empty file", "There are no rows below the headings.", grid.source))
        rows = pd.DataFrame(with_defaults(table.values, columns, len(grid.rows)), grid.rows)
        return RecordFile(grid.source, rows, spec), notices

    def curves(self, spec: FileSpec) -> RecordFile:
        def read(hashes: dict[str, str]) -> tuple[RecordFile, list[str]]:
            options = _options(FileOptions, spec)
            if isinstance(given := self.objects.get(options.file), RecordFile):
                return replace(given, spec=spec), []
            headings = InsuranceHeadings.of(curves.COLUMNS, options, options.file)
            grid = self._grid(options, lambda cell: curves.is_heading(cell, headings), hashes)
            records, notices = curves.read_curves(grid, headings)
            return replace(records, spec=spec), notices

        return self._once("curves", spec, "", read)

    def toml(self, path: str) -> dict[str, Any]:
        def read(hashes: dict[str, str]) -> tuple[dict[str, Any], list[str]]:
            return read_toml(self.source(path, hashes, limits.SETTINGS_BYTES)), []

        return copy.deepcopy(self._once("toml", path, "", read))

    def locate(self, path: str) -> str:
        if URL.match(path):
            return path
        return self._once("location", path, "", lambda _: (str(self._path(path).resolve()), []))

    def source(self, path: str, hashes: dict[str, str], most: int | None = None) -> Source:
        source = self._opened(path, most)
        hashes[source.name] = source.digest()
        return source

    def tables(self, options: FileOptions, recognise: Recognise, hashes: dict[str, str]) -> Iterator[Grids]:
        """One for a file, or one for each file of an archive."""
        if (frame := self.objects.get(options.file)) is not None:
            yield partial(frame_grids, frame, options.file)
            return
        file = self._opened(options.file)
        with ThreadPoolExecutor(1) as pool:
            digest = pool.submit(file.digest)
            for source in unpack(file, options.member):
                yield partial(read_grids, source, options, recognise)
        hashes[file.name] = digest.result()
        file.check_unchanged()

    def stated_rows(self, options: FileOptions) -> int:
        """As far as is known without parsing. What cannot be opened is left for `tables` to refuse."""
        if (frame := self.objects.get(options.file)) is not None:
            return len(frame)
        try:
            return stated_rows(self._opened(options.file))
        except InputError:
            return 0

    def _grid(self, options: FileOptions, recognise: Recognise, hashes: dict[str, str]) -> Grid:
        return self._grid_of(None if options.file in self.objects else self._only(options, hashes), options, recognise)

    def _grid_of(self, source: Source | None, options: FileOptions, recognise: Recognise) -> Grid:
        if source is None:
            return Grid.joined(list(frame_grids(self.objects[options.file], options.file)))
        grid = Grid.joined(list(read_grids(source, options, recognise)))
        source.check_unchanged()
        return grid

    def _only(self, options: FileOptions, hashes: dict[str, str]) -> Source:
        found = list(unpack(self.source(options.file, hashes), options.member))
        if len(found) > 1:
            names = [source.name.removeprefix(f"{options.file}/") for source in found]
            unreadable(options.file, f"The archive holds {', '.join(names[:20])}.", _choice_of_member(names))
        return found[0]

    def _opened(self, path: str, most: int | None = None) -> Source:
        return open_file(self._path(bare_url(path)), bare_url(path), most)

    def _path(self, written: str) -> Path:
        if self.folder is None:
            message = "This valuation was rebuilt from results, which do not hold this file, or not read in this way."
            raise InputError(Problem("Missing file", message, written, remedy="Load the valuation file instead."))
        return find(self.folder, written)

    def _kept_records(self, spec: FileSpec, columns: Mapping[str, Column]) -> RecordFile | None:
        """Records stored by an earlier release, which may have declared fewer columns."""
        alike = [r for r in self.known.values() if self.folder is None and (r.kind, r.spec) == ("sheet", spec)]
        kept = [r.content for r in alike if r.detail.rpartition(" ")[2] not in LIVES]  # not another key's table
        if not kept:
            return None
        stored = max(kept, key=lambda stored: len(set(stored.rows) & set(columns)))
        values = with_defaults({name: stored.rows[name].to_numpy() for name in stored.rows}, columns, len(stored.rows))
        return replace(stored, rows=pd.DataFrame(values, stored.rows.index))

    def _once(self, kind: str, spec: Any, detail: str, read: Callable[[dict[str, str]], tuple[Any, list[str]]]) -> Any:
        key = Reading(kind, spec, detail, None).key
        if key not in self.known:
            hashes: dict[str, str] = {}
            content, notices = read(hashes)
            self.known[key] = Reading(kind, copy.deepcopy(spec), detail, content, hashes, tuple(notices))
        self.used[key] = self.known[key]
        return self.used[key].content


def bare_url(text: str) -> str:
    """A URL without the parts that can hold a secret. Other text is left alone."""
    return re.sub(r"(?<=://).*@", "", text.partition("?")[0]) if URL.match(text) else text


def _choice_of_member(names: list[str]) -> str:
    """One is suggested only if all the others are notes. No option reaches into an archive within the archive."""
    tables = [name for name in names if not NOTES.search(name.rpartition("/")[2])]
    if len(tables) == 1 and ".zip/" not in tables[0].lower():
        return f"Choose with member = {quoted(tables[0])}."
    return "Name the one to read in the option member."


def _options(model: type[Options], spec: FileSpec) -> Options:
    try:
        return model.model_validate(spec)
    except ValidationError as error:
        name = spec.get("file", "") if isinstance(spec, dict) else ""
        problems = explain(error, model, spec, f"the options of {name}" if name else "")
        beside = f'For a mortality table, write {{ table = {{ file = "{name}" }}, ... }}.'
        problems = [replace(p, remedy=beside) if p.column in Mortality.model_fields else p for p in problems]
        raise InputError(
            *(p if name else replace(p, message=f"{p.column}: {p.message}".lstrip(": "), column="") for p in problems)
        ) from None
