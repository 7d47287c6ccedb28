"""Each policy's history in the period, as spells during which it was in force on the same terms."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import groupby
from typing import Any, NamedTuple, Self

import numpy as np

from pbr.arrays import Dates, Ints, Mask, Money, Texts
from pbr.errors import Problem
from pbr.files.matching import Pairing
from pbr.files.spool import Arrays
from pbr.products.policies import NO_DATE

OPENING, CLOSING, ISSUES = range(3)
"""The tables from which a spell may take its policy."""
DAY = np.timedelta64(1, "D")
EXITS = {
    **{cause: cause for cause in ("death", "lapse", "surrender", "conversion", "expiry")},
    "other": "other_exit",
}
"""Each cause, with its movement."""
ENDINGS = (*EXITS, "reduced_paid_up", "extended_term")
"""A nonforfeiture option is a lapse, if the policy leaves the in-force with it."""
UNKNOWN = "unknown"


class Point(NamedTuple):
    """Where a spell starts or ends."""

    how: str
    date: Any
    before_premium: bool = False
    fund: float = np.nan


@dataclass(frozen=True, eq=False)
class Spells:
    policy: Ints
    """A number for each policy of the part. Its spells stand in the order of time."""
    table: Ints
    row: Ints
    opening_row: Ints
    closing_row: Ints
    """-1 for a policy that is not in that valuation."""
    enters: Texts
    """opening, issued, reinstated, other_entry, change or nonforfeiture."""
    start: Dates
    starts_before_premium: Mask
    start_fund: Money
    leaves: Texts
    """closing, change, nonforfeiture, or a movement out."""
    end: Dates
    ends_before_premium: Mask
    end_fund: Money
    died: Dates
    """An annuity's spell may outlast the death that ends it."""

    def __len__(self) -> int:
        return len(self.row)

    def take(self, rows: Ints | Mask) -> Self:
        return type(self)(*(getattr(self, item.name)[rows] for item in fields(self)))

    @classmethod
    def of(cls, parts: list[tuple[Any, ...]]) -> Self:
        """Each part has a value or an array for every field, and an array for the first."""
        kinds: list[Any] = [np.int64] * 5 + ["U16", "datetime64[D]", bool, float] * 2
        columns = [
            np.concatenate([np.broadcast_to(np.asarray(part[place], kind), len(part[0])) for part in parts])
            for place, kind in enumerate(kinds)
        ]
        leaves, end = columns[9:11]
        return cls(*columns, np.where(leaves == "death", end, NO_DATE))  # type: ignore[call-arg]


@dataclass(frozen=True, eq=False)
class Register:
    """Every policy of a part, with its row in each table or -1."""

    policy_id: Texts
    rows: Ints
    """By table and policy."""

    @classmethod
    def of(cls, *tables: Texts) -> Self:
        known = tables[0]
        for table in tables[1:]:
            known = np.concatenate([known, table[Pairing.of(known, table).only_right]])
        rows = np.full((len(tables), len(known)), -1)
        for own, table in zip(rows, tables, strict=True):
            pairs = Pairing.of(known, table)
            own[pairs.left] = pairs.right
        return cls(known, rows)

    def find(self, policy_id: Texts) -> Ints:
        """The number of each, or -1."""
        if not len(self.policy_id):
            return np.full(len(policy_id), -1)
        order = np.argsort(self.policy_id)
        found = order[np.minimum(np.searchsorted(self.policy_id, policy_id, sorter=order), len(order) - 1)]
        return np.where(self.policy_id[found] == policy_id, found, -1)


class Event(NamedTuple):
    cause: str
    date: np.datetime64
    fund: float
    file: str
    row: int


class Histories:
    """Reads the events of the policies of a part. `changed` is how each one's terms differ, if it is in both."""

    def __init__(self, register: Register, issued: Dates, changed: Texts, days: tuple[np.datetime64, np.datetime64]):
        self.register, self.issued, self.changed, (self.first, self.last) = register, issued, changed, days
        self.problems: list[Problem] = []
        self.still_in_force: list[int] = []
        """Policies that have ended, by the file, and are in the closing valuation."""
        self.undated: list[int] = []
        """Policies whose terms changed, with no event to say when."""

    def spells(self, events: Arrays) -> Spells:
        number, (old, new, _) = self.register.find(events["policy_id"]), self.register.rows
        plain = ~np.isin(np.arange(len(old)), number) & (new >= 0)
        staying = np.flatnonzero(plain & (old >= 0) & (self.changed == ""))
        joining = np.flatnonzero(plain & (old < 0) & (self.issued > self.first))
        closing, issued = Point("closing", self.last), Point("issued", self.issued[joining], True)
        parts = [
            (staying, OPENING, old[staying], old[staying], new[staying], *Point("opening", self.first), *closing),
            (joining, CLOSING, new[joining], -1, new[joining], *issued, *closing),
        ]
        by_policy, found = dict(_by_policy(number, events)), []
        for policy in np.setdiff1d(np.arange(len(old)), np.concatenate([staying, joining])).tolist():
            for table, start, end in self._of_one(policy, by_policy.get(policy, [])):
                found.append((policy, table, self.register.rows[table, policy], old[policy], new[policy], *start, *end))
        return Spells.of([*parts, tuple(zip(*found, strict=True))] if found else parts)

    def _of_one(self, policy: int, events: list[Event]) -> list[tuple[int, Point, Point]]:
        in_opening, in_closing, _ = (self.register.rows[:, policy] >= 0).tolist()
        table, start = self._start(policy, events)
        spells: list[tuple[int, Point, Point]] = []
        current = self._bearing(events, in_opening, in_closing, start is None)
        for place, event in enumerate(current):
            last = place == len(current) - 1
            # A policy that is converted or annuitized may keep its number.
            goes_on = last and bool(self.changed[policy]) and event.cause in ("conversion", "other")
            if event.cause == "reinstatement":
                if start is not None:
                    self._refuse(policy, event, "is reinstated, but was in force", "Give the lapse too.")
                    return []
                table, start = CLOSING if in_closing else table, self._point("reinstated", event)
            elif not goes_on and event.cause in (ENDINGS if last and not in_closing else EXITS):
                if start is None:
                    self._refuse(policy, event, "ends twice", "Remove one row, or give the reinstatement between.")
                    return []
                if not in_closing and event.date < self.issued[policy]:
                    self._refuse(policy, event, f"ends before its issue on {self.issued[policy]}", "Correct the date.")
                    return []
                if last and in_closing:
                    self.still_in_force.append(policy)
                    continue
                spells.append((table, start, self._point(EXITS.get(event.cause, "lapse"), event)))
                start = None
            elif start is not None and table == OPENING and self.changed[policy]:
                point = self._point(str(self.changed[policy]), event)
                spells.append((table, start, point))
                table, start = CLOSING, point
        if start is None and in_closing:
            table, start = CLOSING, Point("other_entry", self.last)
        if start is None:
            return spells
        if not in_closing:
            return [*spells, (table, start, Point(UNKNOWN, NO_DATE))]
        if table == OPENING and self.changed[policy]:
            self.undated.append(policy)
            point = Point(str(self.changed[policy]), self.last)
            spells.append((table, start, point))
            table, start = CLOSING, point
        return [*spells, (table, start, Point("closing", self.last))]

    def _start(self, policy: int, events: list[Event]) -> tuple[int, Point | None]:
        """None for a policy that comes into force by a reinstatement, or not at all."""
        in_opening, in_closing, _ = (self.register.rows[:, policy] >= 0).tolist()
        if in_opening:
            return OPENING, Point("opening", self.first)
        table, issued = CLOSING if in_closing else ISSUES, self.issued[policy]
        booked = [event.date for event in events if event.cause == "issue"]
        if issued > self.first or any(self.first < date <= self.last or in_closing for date in booked):
            return table, Point("issued", issued, True) if issued <= self.last else None
        moves = [event for event in events if event.date <= self.last and event.cause in (*EXITS, "reinstatement")]
        current = [event for event in moves if event.date > self.first] or moves[-1:]
        if not in_closing or (current and current[0].cause == "reinstatement"):
            return table, None
        return table, Point("other_entry", self.first)

    def _bearing(self, events: list[Event], in_opening: bool, in_closing: bool, waiting: bool) -> list[Event]:
        """Those of the period, and any just outside it that the two valuations call for."""
        events = [event for event in events if event.cause != "issue"]
        current = [event for event in events if self.first < event.date <= self.last]
        earlier = [event for event in events if event.date <= self.first and event.cause != "change"][-1:]
        moves = [event.cause for event in current if event.cause != "change"]
        if waiting and not in_closing:
            return current if moves[:1] == ["reinstatement"] else []
        if waiting:
            return current if moves else earlier + current
        ends_earlier = [event for event in earlier if event.cause in EXITS]
        if moves[:1] == ["reinstatement"] or not (moves or in_closing):
            current = ends_earlier + current  # it was reported too late for the opening valuation
        # The date of a lapse is the first day without cover.
        next_day = [event for event in events if event.date == self.last + DAY and event.cause in EXITS]
        goes_on = not any(event.cause in EXITS for event in current[-1:])
        return current + next_day[:1] if goes_on and not in_closing else current

    def _point(self, how: str, event: Event) -> Point:
        within = bool(self.first < event.date <= self.last)
        return Point(how, min(max(event.date, self.first), self.last), within and how != "death", event.fund)

    def _refuse(self, policy: int, event: Event, why: str, remedy: str) -> None:
        message = f"Policy {self.register.policy_id[policy]} {why}."
        self.problems.append(Problem("Contradictory history", message, event.file, event.row, remedy=remedy))


def _by_policy(number: Ints, events: Arrays) -> Iterator[tuple[int, list[Event]]]:
    """In the order of time, and on one day in that of the file."""
    order = np.lexsort((events["termination_date"], number))
    names = ("termination_cause", "termination_date", "fund_released", "file", "row")
    for policy, rows in groupby(order.tolist(), lambda row: int(number[row])):
        found = [[events[name][row] for name in names] for row in rows]
        yield policy, [Event(str(cause), date, fund, file, int(row)) for cause, date, fund, file, row in found]
