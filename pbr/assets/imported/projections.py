"""A file of projected cash flows, sorted into checked paths. They wait in a temporary file, however many they are."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints
from pbr.assets.imported.columns import BOOK, CASH, FIGURES, FLOWS, YIELDS
from pbr.errors import SHOWN_OF_A_KIND, InputError, Problem
from pbr.files.matching import in_parts
from pbr.files.spool import Arrays, Scratch
from pbr.tables.fields import RecordFile

FOR_ALL = -1
"""The number of a path that serves every scenario."""
ROUNDING = 1.0
"""Dollars."""
PATHS_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Projections(RecordFile):
    """`rows` has one for each path, by `scenario` and `set`. Its `digest` stands for the figures."""

    offsets: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    scratch: Scratch = field(default_factory=Scratch)

    @classmethod
    def of(cls, source: str, pieces: Iterable[Arrays], spec: Any = None) -> "Projections":
        """Pieces have the file's columns, and perhaps each row's `file` and `row`. Rows come in any order."""
        scratch, found, problems = Scratch(), [], list[Problem]()
        for path in _paths(_placed(piece, source) for piece in pieces):
            if fault := path.fault():
                problems.append(fault)
                if len(problems) == SHOWN_OF_A_KIND:
                    break
                continue
            data = np.where(np.isnan(path.figures), np.nan, path.figures).tobytes()  # one pattern of bits for NaN
            given = ", ".join(name for name, value in zip(FIGURES, path.figures[-1], strict=True) if value == value)
            facts = len(path.figures) - 1, path.figures[0, BOOK], _book_yield(path.figures), given
            digest = hashlib.sha256(data).hexdigest()[:24]
            found.append((path.name, path.set, path.number, *facts, digest, scratch.write(data)))
        if problems or not found:
            raise InputError(*problems or [Problem("Empty file", "There are no rows below the headings.", source)])
        names = ["path", "set", "scenario", "months", "opening", "book_yield", "given", "digest", "offset"]
        rows = pd.DataFrame(found, columns=names).sort_values(["scenario", "set"], ignore_index=True)
        _require_alike(rows, source)
        return cls(source, rows.drop(columns="offset"), spec, offsets=rows["offset"].to_numpy(), scratch=scratch)

    @property
    def for_all(self) -> bool:
        return bool(self.numbers[0] == FOR_ALL)

    @cached_property
    def numbers(self) -> Ints:
        return self.rows["scenario"].to_numpy()

    @cached_property
    def months(self) -> Ints:
        return self.rows["months"].to_numpy()

    @property
    def value(self) -> float:
        return float(self.rows["opening"].iloc[0])

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(" ".join(self.rows["path"] + self.rows["digest"]).encode()).hexdigest()[:24]

    def has(self, figure: str) -> bool:
        return figure in self.rows["given"].iloc[0].split(", ")

    def path(self, place: int) -> Floats:
        """By month from 0 and figure."""
        figures = np.empty((self.months[place] + 1) * len(FIGURES))
        self.scratch.read_into(figures, int(self.offsets[place]))
        return figures.reshape(-1, len(FIGURES))

    def numbered(self, number: int) -> list[Floats]:
        """The paths with this number, one for each set that has it."""
        return [self.path(place) for place in range(*np.searchsorted(self.numbers, [number, number + 1]))]

    def usual_life(self) -> float:
        """The median path's years of statement value over its greatest value. At par, that is its average life."""
        books = (self.path(place)[:, BOOK] for place in range(len(self.rows)))
        return float(np.median([book.sum() / book.max() / 12 for book in books]))

    def pieces(self) -> Iterator[Arrays]:
        """As `of` takes them."""
        for first in range(0, len(self.rows), PATHS_AT_ONCE):
            rows = self.rows.iloc[first : first + PATHS_AT_ONCE]
            counts, figures = rows["months"] + 1, np.concatenate([self.path(place) for place in rows.index])
            yield {
                "set": np.repeat(rows["set"].to_numpy(dtype=str), counts),
                "scenario": np.repeat(np.where(self.for_all, np.nan, rows["scenario"]), counts),
                "month": np.concatenate([np.arange(count) for count in counts]),
                **dict(zip(FIGURES, figures.T, strict=True)),
            }


@dataclass(frozen=True, eq=False)
class _Path:
    """The rows of one scenario, by month."""

    set: str
    number: int
    month: Ints
    figures: Floats
    file: np.ndarray
    row: Ints

    @property
    def name(self) -> str:
        if self.number == FOR_ALL:
            return "the projection"
        return f"scenario {self.number}" + f" of set {self.set}" * bool(self.set)

    def fault(self) -> Problem | None:
        """The first, since one often brings the others."""
        for at, column, message, remedy in self._faults():
            where = str(self.file[at]), int(self.row[at]), column
            return Problem("Bad projection", f"{self.name[0].upper()}{self.name[1:]} {message}", *where, remedy)
        return None

    def _faults(self) -> Iterator[tuple[int, str, str, str]]:
        for at in np.flatnonzero(self.month != np.arange(len(self.month)))[:1]:
            if self.month[at] < at:
                remedy = "Add a block's assets together, number its scenarios, and name each set of them under set."
                yield at, "month", f"has month {self.month[at]} twice.", remedy
            remedy = "Give a row for every month from 0, the valuation date. Nothing is interpolated."
            yield at, "month", f"has no month {at}.", remedy
        if len(self.month) == 1:
            yield 0, "month", "has only month 0.", "Project the assets until nothing is left."
        blank = np.isnan(self.figures)
        needed = (~blank).sum(axis=0) > 0
        needed[[CASH, *YIELDS * (self.number != FOR_ALL)]] = True
        for at, figure in np.argwhere(blank & needed):
            if figure in YIELDS:
                remedy = "The yields show on which scenario it was projected. Give them in every row."
                yield at, FIGURES[figure], f"has no {FIGURES[figure]} at month {at}.", remedy
            if at or figure not in FLOWS:
                yield (
                    at,
                    FIGURES[figure],
                    f"has no {FIGURES[figure]} at month {at}.",
                    "Give it in every row, even if 0.",
                )
        for figure in FLOWS:
            if abs(self.figures[0, figure]) > 0:
                yield (
                    0,
                    FIGURES[figure],
                    "has a flow at month 0.",
                    "Month 0 is the valuation date: number flows from 1.",
                )
        if self.number == FOR_ALL and (self.set or not blank[:, YIELDS].all()):
            remedy = "Number each scenario. To use one projection on them all, list its set and yields in ignore."
            yield 0, "scenario", "has a set or yields, and no scenario's number.", remedy
        if (left := self.figures[-1, BOOK]) > ROUNDING:
            remedy = "Project the assets until nothing is left, or sell what is left in the last month."
            yield -1, "book_value", f"ends at month {self.month[-1]} with {left:,.0f} still held.", remedy
        if self.figures[0, BOOK] <= 0:
            yield 0, "book_value", "starts with no statement value.", "Month 0 has that of the valuation date."


def _placed(piece: Arrays, source: str) -> Arrays:
    numbers = np.nan_to_num(piece["scenario"], nan=FOR_ALL).astype(np.int64)
    unknown = {"file": np.array(source, dtype=object), "row": np.array(0)}
    where = {name: np.broadcast_to(value, len(numbers)) for name, value in unknown.items()}
    return where | piece | {"scenario": numbers, "key": _as_text(numbers)}


def _paths(pieces: Iterable[Arrays]) -> Iterator[_Path]:
    for (part,) in in_parts(pieces, on="key"):
        if not len(part["key"]):
            continue
        order = np.lexsort((part["month"], part["set"], part["scenario"]))
        sets, numbers = part["set"][order], part["scenario"][order]
        figures = np.column_stack([part[name] for name in FIGURES])
        for rows in np.split(order, np.flatnonzero((sets[1:] != sets[:-1]) | (numbers[1:] != numbers[:-1])) + 1):
            own = part["month"][rows], figures[rows], part["file"][rows], part["row"][rows]
            yield _Path(str(part["set"][rows[0]]), int(part["scenario"][rows[0]]), *own)


def _as_text(numbers: Ints) -> np.ndarray:
    distinct, which = np.unique(numbers, return_inverse=True)
    return np.array([str(number) for number in distinct.tolist()], dtype=str)[which]


def _book_yield(figures: Floats) -> float:
    """All the income over all the years of statement value."""
    return float(12 * (figures[1:, CASH].sum() - figures[0, BOOK]) / figures[:, BOOK].sum())


def _require_alike(rows: pd.DataFrame, source: str) -> None:
    first = rows.iloc[0]

    def refuse(unlike: pd.Series, column: str, message: str, remedy: str) -> None:
        for _, other in rows[unlike].head(1).iterrows():
            said = message.format(first=first, other=other)
            raise InputError(Problem("Bad projection", said, source, column=column, remedy=remedy))

    mixed = (rows["scenario"] != FOR_ALL) & (first["scenario"] == FOR_ALL)
    refuse(mixed, "scenario", "Some rows have a scenario's number and some have none.", "Number them all, or none.")
    message = "It opens at {first.opening:,.0f} on {first.path}, and at {other.opening:,.0f} on {other.path}."
    differs = (rows["opening"] - first["opening"]).abs() > ROUNDING
    refuse(differs, "book_value", message, "Every scenario starts with the same assets.")
    message = "For {first.path} it gives {first.given}; and for {other.path}, {other.given}."
    refuse(rows["given"] != first["given"], "", message, "Give the same figures for every scenario.")
