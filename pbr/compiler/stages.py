"""Where in the loop nest each operation belongs: as far out as what it depends on allows."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, Flag, auto

from pbr.compiler.graph import COSTLY
from pbr.compiler.tracing import Trace

YEAR = 12


class Varies(Flag):
    """What an operation's value depends on."""

    NOTHING = 0
    ROW = auto()
    PERIOD = auto()
    MONTH = auto()
    YEARLY_PATH = auto()
    MONTHLY_PATH = auto()
    BALANCE = auto()
    """A previous value that differs between scenarios."""
    SCENARIO = YEARLY_PATH | MONTHLY_PATH | BALANCE


class Stage(Enum):
    PERIOD = "once for a row in each period"
    MONTH = "once for a row in each month"
    SHARED_YEAR = "on each scenario once a year, for all the rows that ask the same"
    SHARED_MONTH = "on each scenario once a month, for all the rows that ask the same"
    INNER = "for each row, month and scenario"


SHARED = (Stage.SHARED_YEAR, Stage.SHARED_MONTH)


@dataclass(eq=False)
class Stages:
    """A shared operation follows the scenario but no balance. Its keys are the few figures of a row that it reads.

    What reads none is always shared. So is a costly operation, with all that leads to it: a rate with a bonus after
    ten years is raised to its power twice, and not once for each row. What needs no further key then joins them.
    """

    trace: Trace
    period: int | None
    varies: dict[int, Varies]
    shared: set[int]

    @classmethod
    def of(cls, trace: Trace, period: int | None) -> "Stages":
        stages = cls(trace, period, {}, set())
        stages._find_what_varies()
        stages._find_what_is_shared()
        return stages

    def variation(self, number: int) -> Varies:
        if number not in self.varies:
            self.varies[number] = self._variation(number)
        return self.varies[number]

    def by_scenario(self, number: int) -> bool:
        return bool(self.variation(number) & Varies.SCENARIO)

    def stage(self, number: int) -> Stage:
        varies = self.variation(number)
        if number in self.shared:
            return Stage.SHARED_MONTH if varies & (Varies.MONTH | Varies.MONTHLY_PATH) else Stage.SHARED_YEAR
        if varies & Varies.SCENARIO:
            return Stage.INNER
        return Stage.MONTH if varies & Varies.MONTH or number == self.period else Stage.PERIOD

    def keys(self, shared: Iterable[int]) -> list[int]:
        """What tells one row's use of these operations from another's."""
        behind = self.trace.graph.ancestors(shared, until=lambda number: not self.by_scenario(number))
        return [number for number in behind if not self.by_scenario(number) and Varies.ROW in self.variation(number)]

    def _variation(self, number: int) -> Varies:
        node = self.trace.graph[number]
        if number == self.period:
            return Varies.ROW | Varies.PERIOD
        varies = Varies.NOTHING
        for arg in node.args:
            varies |= self.variation(arg)
        if node.op == "step":
            return Varies.MONTH
        if node.op == "previous":
            return Varies.ROW | Varies.MONTH
        if node.op != "input":
            return varies
        if node.detail.by == "scenario":
            return Varies.YEARLY_PATH if node.detail.every == YEAR else Varies.MONTHLY_PATH
        return varies | {"nothing": Varies.NOTHING, "month": Varies.MONTH}.get(node.detail.by, Varies.ROW)

    def _find_what_varies(self) -> None:
        """A balance follows the scenario if its formula does, which may be only through another balance."""
        following: dict[int, Varies] = {}
        while True:
            self.varies = dict(following)
            for number in range(len(self.trace.graph.nodes)):
                self.variation(number)
            found = [previous for previous, (_, closing) in self.trace.balances.items() if self.by_scenario(closing)]
            if len(found) == len(following):
                return
            following = dict.fromkeys(found, Varies.ROW | Varies.MONTH | Varies.BALANCE)

    def _find_what_is_shared(self) -> None:
        graph = self.trace.graph
        candidates = [
            n for n in range(len(graph.nodes)) if self.by_scenario(n) and Varies.BALANCE not in self.varies[n]
        ]
        keys = set(self.keys(number for number in candidates if graph[number].op in COSTLY))
        self.shared = {number for number in candidates if keys.issuperset(self.keys([number]))}
