"""A rate table: values keyed by any of age, duration, sex and class, looked up for many lives at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pbr.arrays import Floats, Ints, Mask
from pbr.errors import InputError, Problem
from pbr.notices import Notice
from pbr.tables import column_keys
from pbr.tables.kinds import Kind
from pbr.tables.lives import FEW_LIVES, Lives

TEXT_KEYS = ("plan", "sex", "smoker", "risk_class")
NUMBER_KEYS = ("min_face", "issue_year", "issue_age", "attained_age", "calendar_year", "policy_year")
KEYS = TEXT_KEYS + NUMBER_KEYS
MOST_CELLS = 50_000_000


def holds_text(key: str) -> bool:
    return key in TEXT_KEYS or key.startswith(column_keys.BY)


@dataclass(frozen=True, eq=False)
class _Layer:
    """The rows that fill in the same keys, as a dense grid. Each axis ends in a cell of NaN, for a miss."""

    axes: dict[str, np.ndarray]
    grid: Floats

    def look_up(self, wanted: Mapping[str, np.ndarray]) -> Floats:
        index = []
        for key, axis in self.axes.items():
            place = np.searchsorted(axis, wanted[key], side="right") - 1
            banded = key == "min_face" or key.startswith(column_keys.BAND)
            index.append(place if banded else np.where(axis[place] == wanted[key], place, -1))
        return self.grid[tuple(index)]

    def with_bands_run_on(self) -> "_Layer":
        """A column's band lasts until the next one that has any rate for the same class of lives."""
        grid, keys = self.grid, list(self.axes)
        ages_and_years = tuple(place for place, key in enumerate(keys) if key in NUMBER_KEYS)
        for place in (place for place, key in enumerate(keys) if key.startswith(column_keys.BAND)):
            listed = ~np.isnan(grid).all(axis=ages_and_years, keepdims=True)
            band: np.ndarray = np.indices(listed.shape, sparse=True)[place]
            listed |= band == len(self.axes[keys[place]])  # the cell for a miss stays empty
            grid = np.take_along_axis(grid, np.maximum.accumulate(band * listed, axis=place), axis=place)
        return _Layer(self.axes, grid)


@dataclass(frozen=True)
class Origin:
    """What a published table says of itself, and what is to be said of how it was read."""

    name: str
    kind: Kind
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class RateTable:
    """Rows of keys and a value. A blank key ("" or NaN) matches every life, and the row with more keys wins.

    Rows with a blank `policy_year` serve only the years after the last one that the table lists. That makes them
    the ultimate rates of a select table, and leaves a hole in the select rates an error. `min_face` starts a band.
    Any other column of the in-force may be a key too: see `column_keys`.
    """

    source: str
    keys: Mapping[str, np.ndarray]
    values: Floats
    spec: Any = None
    """What the valuation file said, for the record."""
    origin: Origin | None = None
    """Of a table in one of the SOA's layouts."""
    titled: Mapping[str, str] = field(default_factory=dict)
    """The one sex, smoker status or class that its title names. The rates serve every life all the same."""
    of_ultimate: bool = False
    """Whether these are a select table's ultimate rates alone."""

    @classmethod
    def constant(cls, value: float) -> "RateTable":
        return cls(f"{value:g}", {}, np.array([value], dtype=float), value)

    @classmethod
    def by_policy_year(cls, values: Sequence[float]) -> "RateTable":
        """Year 1 first; the last value carries on."""
        years = np.append(np.arange(1.0, len(values)), np.nan)
        return cls(str(list(values)), {"policy_year": years}, np.array(values, dtype=float), list(values))

    def __repr__(self) -> str:
        return f"RateTable({self.source}, by {', '.join(self.keys) or 'nothing'})"

    def by_year(self, lives: Lives, needed: Mask, calendar_year: Ints | None = None) -> Floats:
        """The rate of each life in each policy year that is `needed`, and 0 in the others. A missing rate is refused.

        A policy year belongs to the calendar year in which it starts, unless `calendar_year` says otherwise.
        """
        found = self.where_given(lives, needed.shape[1], calendar_year)
        rates = np.where(needed, found, 0.0)
        if np.isnan(rates.sum()):
            missing = np.isnan(rates)
            lives.refuse(
                np.asarray(missing.any(axis=1)),
                "Missing rate",
                lambda i: f"has no rate in {self.source} for {self._describe(lives, i, int(missing[i].argmax()))}",
                self._likely_column,
                "Correct the policy, or use a table that covers it.",
            )
        return rates

    def at_issue(self, lives: Lives) -> Floats:
        return self.by_year(lives, np.ones((len(lives), 1), dtype=bool))[:, 0]

    def where_given(self, lives: Lives, width: int, calendar_year: Ints | None = None) -> Floats:
        """The rates of the first `width` policy years, with NaN where the table has none. Do not write to it."""
        if set(self.keys) <= {"policy_year"}:
            return np.broadcast_to(self._by_duration.take(np.arange(width), mode="clip"), (len(lives), width))
        traits = self._traits(lives)
        if calendar_year is not None:
            return self._look_up(traits | {"calendar_year": calendar_year}, len(lives), width)
        if len(lives) <= FEW_LIVES:
            return self._look_up(traits, len(lives), width)
        # Lives that are alike in the table's eyes are looked up once.
        code = np.zeros(len(lives), dtype=np.int64)
        for trait in traits.values():
            kinds, kind = np.unique(trait[:, 0], return_inverse=True)
            code = code * len(kinds) + kind
            if self.by_columns:  # any number of them, each with many values, could overflow the code
                code = np.unique(code, return_inverse=True)[1]
        _, first, cell = np.unique(code, return_index=True, return_inverse=True)
        return self._look_up({key: trait[first] for key, trait in traits.items()}, len(first), width)[cell]

    @property
    def by_columns(self) -> list[str]:
        """The keys that are columns of the in-force."""
        return [key for key in self.keys if column_keys.column_behind(key)]

    @property
    def varies_by_year(self) -> bool:
        """Whether one policy's rate may change after issue."""
        return bool(self.keys.keys() & {"policy_year", "attained_age", "calendar_year"})

    @cached_property
    def select_years(self) -> int:
        return int(np.nanmax(np.append(self.keys.get("policy_year", []), 0)))

    @cached_property
    def _by_duration(self) -> Floats:
        """Of a table that has no other key: each select year's rate, and then that of all later years."""
        return self._look_up({}, 1, self.select_years + 1)[0]

    @cached_property
    def layers(self) -> list[_Layer]:
        filled = {key: column != "" if holds_text(key) else ~np.isnan(column) for key, column in self.keys.items()}
        order = [*KEYS, *self.by_columns]
        pattern = sum((mask * 2 ** (len(order) - order.index(key)) for key, mask in filled.items()), 0 * self.values)
        layers = []
        for kind in np.unique(pattern)[::-1]:
            rows = np.flatnonzero(pattern == kind)
            keys = {key: column[rows] for key, column in self.keys.items() if filled[key][rows[0]]}
            axes = {key: np.unique(column) for key, column in keys.items()}
            shape = [len(axis) + 1 for axis in axes.values()]
            if np.prod(shape, dtype=float) > MOST_CELLS:
                message = f"Its keys ({', '.join(axes)}) span more than {MOST_CELLS:,} cells."
                raise InputError(Problem("Over a limit", message, self.source, remedy="Split it by plan."))
            grid = np.full(shape, np.nan)
            index = tuple(np.searchsorted(axes[key], column) for key, column in keys.items())
            grid[index] = self.values[rows] if keys else self.values[rows[0]]
            layers.append(_Layer(axes, grid).with_bands_run_on())
        return sorted(layers, key=lambda layer: -len(layer.axes))

    @cached_property
    def is_joint(self) -> bool:
        """Whether its rates are those of two lives: it says so, or is keyed by a column of the second."""
        stated = isinstance(self.spec, dict) and self.spec.get("joint") is True
        return stated or any((column_keys.column_behind(key) or "").startswith("joint_") for key in self.keys)

    def _ages(self, lives: Lives) -> Ints:
        """Beside the second life's age stands the first's, and not the policy's."""
        return lives.first_age if "joint_age" in map(column_keys.column_behind, self.keys) else lives.issue_age

    def _traits(self, lives: Lives) -> dict[str, np.ndarray]:
        traits = {key: getattr(lives, key) for key in TEXT_KEYS if key in self.keys}
        if "issue_age" in self.keys or "attained_age" in self.keys:
            traits["issue_age"] = self._ages(lives)
        if "issue_year" in self.keys or "calendar_year" in self.keys:
            traits["issue_year"] = lives.issue_year
        if "min_face" in self.keys:
            bands = np.unique(np.append(np.nan_to_num(self.keys["min_face"]), 0.0))
            traits["min_face"] = bands[np.searchsorted(bands, lives.face_amount, side="right") - 1]
        traits |= {key: column_keys.trait(lives, key, self.keys[key], self.source) for key in self.by_columns}
        return {key: trait[:, None] for key, trait in traits.items()}

    def _look_up(self, traits: Mapping[str, np.ndarray], count: int, width: int) -> Floats:
        elapsed = np.arange(width)[None, :]
        wanted = {
            "policy_year": elapsed + 1,
            "attained_age": traits.get("issue_age", 0) + elapsed,
            "calendar_year": traits.get("issue_year", 0) + elapsed,
            **traits,
        }
        found = np.full((count, width), np.nan)
        for layer in self.layers:
            open_to = True if "policy_year" in layer.axes else elapsed >= self.select_years
            found = np.where(np.isnan(found) & open_to, layer.look_up(wanted), found)
        return found

    @property
    def _likely_column(self) -> str:
        """Of the in-force, to blame for a missing rate."""
        usual = [key for key in ("issue_age", "risk_class", "smoker", "sex") if key in self.keys]
        return next(filter(None, [*map(column_keys.column_behind, self.keys), *usual]), "issue_age")

    def _describe(self, lives: Lives, i: int, elapsed: int) -> str:
        traits = [f"{key} {str(getattr(lives, key)[i])!r}" for key in TEXT_KEYS if key in self.keys]
        for key in self.by_columns:
            value = column_keys.values_of(lives, key, self.source)[i].item()
            traits.append(f"{column_keys.column_behind(key)} {value if value == value else ''!r}")
        age = self._ages(lives)[i]
        found = ", ".join([*traits, f"issue age {age}", f"policy year {elapsed + 1} (age {age + elapsed})"])
        if self.of_ultimate and age + elapsed < (first := self.keys["attained_age"].min()):
            return f"{found} among its ultimate rates, which start at age {first:g}"
        return found
