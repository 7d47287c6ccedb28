"""Which column of the file is which of ours."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np

from pbr.errors import InputError, Problem
from pbr.files.columns import REQUIRED, Column
from pbr.files.grid import Grid, key
from pbr.files.mapping.expressions import Expressions
from pbr.files.options import BY_COLUMN, RECORDS_ONLY, Dialect
from pbr.files.units import named_units, quoted, unit_suits, without_unit

SHORT_FORMS = {
    "acct": "account", "amt": "amount", "bal": "balance", "cd": "code", "dt": "date", "iss": "issue",
    "nbr": "number", "num": "number", "val": "value", "yr": "year",
}  # fmt: skip
LONGEST, LISTED, SHORTEST_WITH_A_SLIP = 200, 30, 6
SCALED = 3
"""Added to the rank of a heading in thousands or the like, so that any which needs no scaling comes first."""
LIKENESS = 0.88
"""Of letters, from which a heading may be a misspelling of an optional column's."""


@dataclass(frozen=True)
class Matched:
    """Where things are among a file's columns."""

    places: dict[str, int]
    """Of our columns. Several may have one place."""
    others: list[int]
    """Those that hold anything and are not read."""
    sources: dict[str, int]
    """Of the headings that expressions read."""


@dataclass(frozen=True)
class Headings:
    declared: Mapping[str, Column]
    dialect: Dialect
    names: dict[str, tuple[int, tuple[str, ...]]]
    """For each spelling, its rank and our names. A mapped heading outranks our own name, and that an alias."""
    expressions: Expressions | None = None
    passed_on: frozenset[str] = frozenset()
    """The keys of headings that the caller copies as they are. They count as unread, but no notice lists them."""
    short_forms: ClassVar[Mapping[str, str]] = SHORT_FORMS
    """The word that each abbreviation stands for. A subclass adds those of its trade."""
    synonyms: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """For our columns, other headings that are safe to suggest, though they are not read unasked."""

    @classmethod
    def of(cls, declared: Mapping[str, Column], dialect: Dialect, file: str) -> Self:
        listed = dialect.percent if isinstance(dialect.percent, list) else []
        by_column = {option: getattr(dialect, option) for option in BY_COLUMN} | {"percent": listed}
        problems = [
            Problem("Bad setting", f"There is no column {name!r} to set.", file, None, option, suggest(name, declared))
            for option, names in by_column.items()
            for name in names
            if name not in declared
        ]
        problems += [
            Problem("Bad setting", f"{name} is in both columns and derived.", file, None, "derived", "Keep one.")
            for name in dialect.derived
            if name in dialect.columns
        ]
        if problems:
            raise InputError(*problems)
        unmapped = [name for name in declared if name not in dialect.columns | dialect.derived]
        names: dict[str, tuple[int, tuple[str, ...]]] = {}
        names |= {cls._spelling(alias): (2, (name,)) for name in unmapped for alias in declared[name].aliases}
        names |= {cls._spelling(name): (1, (name,)) for name in unmapped}
        mapped = {name: cls._spelling(heading) for name, heading in dialect.columns.items()}
        for spelling in mapped.values():
            names[spelling] = 0, tuple(name for name in mapped if mapped[name] == spelling)
        return cls(declared, dialect, names)

    def recognise(self, heading: str) -> bool:
        sources = self.expressions.sources if self.expressions and len(heading) <= LONGEST else ()
        return self._meaning(heading) is not None or any(self._same(heading, source) for source in sources)

    def name_of(self, heading: str) -> str | None:
        return found[1][0] if (found := self._meaning(heading)) else None

    def ignored(self, heading: str) -> bool:
        """A heading that `columns` names is read, though `ignore` lists it too."""
        listed = any(key(heading) == key(other) for other in self.dialect.ignore)
        return listed and all(key(heading) != key(other) for other in self.dialect.columns.values())

    def match(self, grid: Grid) -> tuple[dict[str, int], list[int]]:
        """In a table that is not one of records: the place of each of our columns, and of the others that hold any."""
        for option in RECORDS_ONLY:
            if getattr(self.dialect, option):
                message = f"The option {option} applies only to a file of policies or assets."
                raise InputError(Problem("Bad setting", message, grid.source, remedy="Leave it out."))
        found = self.match_records(grid, of_records=False)
        if len(set(found.places.values())) < len(found.places):
            message, remedy = "Two columns are given the same heading.", "In this kind of file, give each its own."
            raise InputError(Problem("Bad setting", message, grid.source, None, "columns", remedy))
        return found.places, found.others

    def match_records(self, grid: Grid, of_records: bool = True) -> Matched:
        claims = [
            (found[0], place, name)
            for place, heading in enumerate(grid.headings)
            if (found := self._meaning(heading))
            for name in found[1]
        ]
        places, ranks, problems = dict[str, int](), dict[str, int](), list[Problem]()
        for rank, place, name in sorted(claims):
            first = places.setdefault(name, place)
            if ranks.setdefault(name, rank) == rank and not grid.columns[first].equals(grid.columns[place]):
                message = f"Both {grid.headings[first]!r} and {grid.headings[place]!r} could be {name}."
                problems.append(self._problem(grid, "Repeated column", message, "Remove one, or list it in ignore."))
        sources = self._sources(grid, problems)
        read = {*places.values(), *sources.values()}
        others = [
            place
            for place, heading in enumerate(grid.headings)
            if place not in read and not self.ignored(heading) and not grid.blank(place).all()
        ]
        problems += self._missing(grid, places, [grid.headings[place] for place in others], of_records)
        if problems:
            raise InputError(*problems)
        return Matched(places, [place for place in others if grid.headings[place]], sources)

    def overflow(self, grid: Grid) -> tuple[np.ndarray, list[Problem]]:
        """Cells to the right of the last heading: most often an unquoted comma has pushed the row along."""
        last = max((place for place, heading in enumerate(grid.headings) if heading), default=0)
        bad = np.zeros(len(grid.rows), dtype=bool)
        for place in range(last + 1, len(grid.headings)):
            bad |= ~grid.blank(place)
        remedy = f"Put quotes round any value that holds {grid.delimiter!r}, or" if grid.delimiter else "Clear it, or"
        why = "The row has a value beyond the last heading."
        return bad, grid.problems(bad, None, "Uneven row", lambda _: why, f"{remedy} give the column a heading.")

    def lacking(self, grid: Grid, name: str, of_records: bool = False) -> Problem:
        """A heading is suggested only if it is a slip of the pen or a synonym: a likeness of letters is not enough."""
        wanted = self.dialect.columns.get(name, name)
        free = [heading for heading in grid.headings if heading and not self._meaning(heading)]
        synonyms = () if name in self.dialect.columns else self.synonyms.get(name, ())
        known = {self._spelling(synonym) for synonym in synonyms}
        safe = [one for one in free if self._spelling(one) in known or self._is_slip(one, wanted)]
        if len(safe) == 1:
            remedy = f"If {safe[0]!r} is that column, set columns = {{ {name} = {quoted(safe[0])} }}."
        else:
            otherwise = ", or work it out in `derived`" if of_records else ""
            remedy = f"Name the file's heading for it in `columns`{otherwise}. {_listed(free)}".strip()
        meaning = self.declared[name].meaning.rstrip(".")
        return self._problem(grid, "Missing column", f"There is no column {wanted} ({meaning}).", remedy)

    def _meaning(self, heading: str) -> tuple[int, tuple[str, ...]] | None:
        if (
            len(heading) > LONGEST
            or (not any(map(str.isalpha, heading)) and not self.dialect.columns)
            or self.ignored(heading)
        ):
            return None
        if found := self.names.get(self._spelling(heading)):
            return found
        rank, names = self.names.get(self._spelling(without_unit(heading)), (0, ()))
        if not names or not unit_suits(heading, self.declared[names[0]]):
            return None
        return rank + SCALED * bool(named_units(heading, self.declared[names[0]], names[0])), names

    def _sources(self, grid: Grid, problems: list[Problem]) -> dict[str, int]:
        """The places of the headings that expressions read. The exact heading comes before another spelling."""
        found = {}
        for source, option in self.expressions.sources.items() if self.expressions else ():
            exact = [place for place, heading in enumerate(grid.headings) if heading == source]
            places = exact or [place for place, heading in enumerate(grid.headings) if self._same(heading, source)]
            if not places:
                remedy = f'Write row.NAME or row["Any heading"]. {_listed(grid.headings, "The headings are")}'
                problems.append(
                    self._problem(grid, "Missing column", f"{option} reads {source}, which is not here.", remedy)
                )
            elif all(grid.columns[places[0]].equals(grid.columns[place]) for place in places):
                found[source] = places[0]
            else:
                message = f"{option} reads {source}, which could be any of {len(places)} columns."
                remedy = 'Write the heading exactly, as row["Any heading"]. Two that are the same cannot be told apart.'
                problems.append(self._problem(grid, "Repeated column", message, remedy))
        return found

    def _missing(self, grid: Grid, places: Mapping[str, int], others: list[str], of_records: bool) -> list[Problem]:
        absent = [name for name in self.declared if name not in places and name not in self.dialect.derived]
        needed = [name for name in absent if self.declared[name].default is REQUIRED or name in self.dialect.columns]
        if needed and not places:
            seen = ", ".join(filter(None, grid.headings))[:100]
            message = f"No row has the headings {', '.join(needed)}. The first row is: {seen}"
            remedy = (
                "(Map its headings with `columns`, or set `delimiter`. If it has no header row, list its columns in "
                "`headings`, or in `widths` if they are of fixed width.)"
            )
            return [Problem("Missing column", message, grid.source, remedy=remedy)]
        problems = []
        for name in absent:
            if name in needed:
                problems.append(self.lacking(grid, name, of_records))
            elif theirs := self._nearest(name, tuple(others)):
                # a misspelt optional column would otherwise take its default
                choices = f"columns = {{ {name} = {quoted(theirs)} }} or ignore = [{quoted(theirs)}]"
                remedy = f"Say which, with {choices}."
                if not self._is_slip(theirs, name):
                    remedy = (
                        f"If it is just that ({self.declared[name].meaning}), name it in `columns`, with any `units`. "
                        f"If the reserve does not depend on it, set ignore = [{quoted(theirs)}]."
                    )
                if asked_by := self.declared[name].asked_by:
                    remedy = f"Did you mean {'_'.join(theirs.lower().split())} in {asked_by}? If not, write {choices}."
                problems.append(self._problem(grid, "Unknown column", f"{theirs!r} may or may not be {name}.", remedy))
        return problems

    def _problem(self, grid: Grid, kind: str, message: str, remedy: str) -> Problem:
        return Problem(kind, message, grid.source, grid.header_row, remedy=remedy)

    @classmethod
    @lru_cache(4096)
    def _nearest(cls, name: str, headings: tuple[str, ...]) -> str:
        spellings = {cls._spelling(heading): heading for heading in headings}
        near = difflib.get_close_matches(cls._spelling(name), spellings, 1, LIKENESS)
        return spellings[near[0]] if near else ""

    @classmethod
    def _same(cls, heading: str, other: str) -> bool:
        return bool(cls._spelling(heading)) and cls._spelling(heading) == cls._spelling(other)

    @classmethod
    def _is_slip(cls, heading: str, meant: str) -> bool:
        """Whether one letter is added, dropped, changed or swapped with the next, in a name that is not short."""
        one, other = cls._spelling(heading), cls._spelling(meant)
        start = _shared_start(one, other)
        end = _shared_start(one[start:][::-1], other[start:][::-1])
        ours, theirs = one[start : len(one) - end], other[start : len(other) - end]
        small = max(len(ours), len(theirs)) == 1 or (len(ours) == 2 and ours == theirs[::-1])
        # A letter at either end is often a word of its own, as in FACE_AMT_K or J_ISSUE_AGE.
        same_words = len(_words(heading)) <= max(len(_words(meant)), 1)
        return small and same_words and (ours + theirs).isalpha() and len(other) >= SHORTEST_WITH_A_SLIP

    @classmethod
    @lru_cache(4096)
    def _spelling(cls, heading: str) -> str:
        return key("".join(cls.short_forms.get(word, word) for word in _words(heading)))


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold().replace("#", " no "))


def _shared_start(one: str, other: str) -> int:
    differences = (place for place, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differences, min(len(one), len(other)))


def _listed(headings: Sequence[str], lead: str = "The headings that are not read are") -> str:
    named = [heading[:40] for heading in headings if heading.strip()]
    more = f" and {len(named) - LISTED} more" if len(named) > LISTED else ""
    return f"{lead}: {', '.join(named[:LISTED])}{more}." if named else ""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The nearest choice, or else all of them."""
    known = {key(choice): choice for choice in choices}
    near = difflib.get_close_matches(key(word), known, 1)
    return f"Did you mean {known[near[0]]}?" if near else f"Choose from: {', '.join(list(known.values())[:40])}."
