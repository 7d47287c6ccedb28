"""One topic's rules laid out by date of issue."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbr.arrays import Dates, Ints, Mask
from pbr.law.model_dates import Start, Undated, bounds
from pbr.law.rulings import Ruling
from pbr.law.states import Rule


@dataclass(frozen=True, eq=False)
class Timeline:
    rules: tuple[Rule[Any], ...]
    starts: Dates
    general: Ints
    single_premium: Ints
    """The place in `rules` of the one that governs from each start."""
    wanted: Mapping[int, tuple[Undated, ...]]
    """For a place that stands for no answer, the dates that would give one."""

    def on(self, issued: Dates, single_premium: Mask | bool) -> Ruling:
        span = np.searchsorted(self.starts, issued, side="right") - 1
        return Ruling(self.rules, np.where(single_premium, self.single_premium[span], self.general[span]), self.wanted)


def _starts(rule: Rule[Any], dates: Mapping[str, Start]) -> list[Start]:
    return [dates[day] if isinstance(day, str) else day for day in rule.starts]


def by_latest_start(rules: Sequence[Rule[Any]], dates: Mapping[str, Start]) -> Timeline:
    """A state's own law, all of whose dates are known. The first rule has no start."""

    def start(rule: Rule[Any]) -> dt.date:
        return max((bounds(day)[1] for day in _starts(rule, dates)), default=dt.date.min)

    ordered = tuple(sorted(rules, key=start))
    starts = np.array([start(rule) for rule in ordered], dtype="datetime64[D]")
    general = np.maximum.accumulate([0 if rule.single_premium else n for n, rule in enumerate(ordered)])
    return Timeline(ordered, starts, general, np.arange(len(ordered)), {})


def in_written_order(rules: Sequence[Rule[Any]], dates: Mapping[str, Start]) -> Timeline:
    """The model law: the last rule to have started governs. If it only may have, there is no answer."""
    listed, starts = list(rules), [_starts(rule, dates) for rule in rules]
    places: dict[tuple[Undated, ...], int] = {}

    def governing(day: dt.date, single_premium: bool) -> int:
        fitting = (n for n, rule in enumerate(rules) if single_premium or not rule.single_premium)
        last = max(n for n in fitting if all(bounds(start)[0] <= day for start in starts[n]))
        wanted = tuple(start for start in starts[last] if isinstance(start, Undated) and day < start.latest)
        if wanted and wanted not in places:
            places[wanted] = len(listed)
            listed.append(Rule[Any](cite=f"it depends on {' and '.join(blank.key for blank in wanted)}"))
        return places[wanted] if wanted else last

    days = sorted({dt.date.min, *(day for own in starts for start in own for day in bounds(start))})
    general, single = (np.array([governing(day, single) for day in days]) for single in (False, True))
    wanted = {place: blanks for blanks, place in places.items()}
    return Timeline(tuple(listed), np.array(days, dtype="datetime64[D]"), general, single, wanted)
