"""What a kernel computes, and where it keeps each thing. Tiles and offsets are known here and in `loops` alone."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from pbr.compiler.graph import COSTLY
from pbr.compiler.model import Model
from pbr.compiler.stages import SHARED, YEAR, Stage, Stages, Varies
from pbr.compiler.tracing import Read, trace

TILE = 512
"""Scenarios in the inner loop: enough to hide the work that a row needs once a month."""
WIDEST_VECTOR = 8
"""A kernel is given a multiple of this many scenarios, whatever the processor."""
PADDING = 8
"""Arrays a power of two apart would compete for the same few lines of the first-level cache."""
STATE_BYTES = 800_000
"""Rows advance together in batches, whose balances stay in the second-level cache."""
MOST_ROWS = 192
WAYS = 8
"""How many sets of keys a shared stage remembers for each month or year."""


@dataclass(frozen=True)
class Outputs:
    """Names of formulas."""

    sums: tuple[str, ...] = ()
    """Added over the rows, by step and scenario."""
    totals: tuple[str, ...] = ()
    """Added over the steps, by row and scenario."""
    snapshots: tuple[str, ...] = ()
    """By row, time and scenario, at intervals of `every` months."""
    every: int = YEAR
    shortcuts: tuple[tuple[tuple[str, float], ...], ...] = ()
    """Sets of values that formulas have in most months. Each gets an inner loop without the steps that do nothing."""

    @property
    def names(self) -> tuple[str, ...]:
        return self.sums + self.totals + self.snapshots


@dataclass(frozen=True)
class Loop:
    """An inner loop, for the months in which the nodes of `when` have those values."""

    when: dict[int, int]
    becomes: dict[int, int]
    """The node that stands for each result there."""


@dataclass(eq=False)
class Layout:
    stages: Stages
    sums: list[int]
    totals: list[int]
    snapshots: list[int]
    every: int
    balances: dict[int, tuple[int, int]] = field(default_factory=dict)
    failures: list[int] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)
    needed: list[int] = field(default_factory=list)
    """Every node that is worked out, in order."""
    inputs: dict[str, list[Read]] = field(default_factory=dict)
    """What each of the kernel's arrays of inputs holds, along its first axis."""
    _handed_on: dict[Stage, list[int]] = field(default_factory=dict)
    _keys: dict[Stage, list[int]] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Model, outputs: Outputs) -> "Layout":
        traced = trace(model, outputs.names)
        graph = traced.graph

        def amounts(names: Iterable[str]) -> list[int]:
            return [graph.cast(traced.node(name), float) for name in names]

        results = amounts(outputs.sums), amounts(outputs.totals), amounts(outputs.snapshots)
        period = traced.node(model.period) if model.period in traced.values else None
        layout = cls(
            Stages.of(traced, period), *results, outputs.every, traced.balances, list(dict.fromkeys(traced.failures))
        )
        layout.loops = [*filter(None, map(layout._shortcut, outputs.shortcuts)), layout._loop({})]
        roots = [loop.becomes[node] for loop in layout.loops for node in layout.results]
        roots += [node for loop in layout.loops for node in loop.when]
        roots += [node for previous, pair in layout.balances.items() for node in (previous, *pair)]
        layout.needed = graph.ancestors([*roots, *layout.failures, *([] if period is None else [period])])
        for number in layout.needed:
            if graph[number].op == "input":
                layout.inputs.setdefault(array_of(graph[number].detail), []).append(graph[number].detail)
        return layout

    @cached_property
    def by_scenario(self) -> bool:
        return any(map(self.stages.by_scenario, self.needed))

    @property
    def tile(self) -> int:
        return TILE if self.by_scenario else 1

    @property
    def stride(self) -> int:
        """From one quantity's scenarios to the next one's, in the kernel's working arrays."""
        return TILE + PADDING if self.by_scenario else 1

    @property
    def stored(self) -> list[int]:
        """What a row keeps for each scenario, before its totals."""
        balances = [closing for _, closing in self.balances.values() if self.stages.by_scenario(closing)]
        return balances + [number for number in self.snapshots if number not in balances]

    @property
    def slots(self) -> int:
        return len(self.stored) + len(self.totals)

    @cached_property
    def kept(self) -> int:
        """Room for what a row keeps once for all its scenarios."""
        return 1 + len(self.balances) + len(self.handed_on(Stage.PERIOD))

    @property
    def arrays(self) -> list[str]:
        """The kernel's arguments."""
        shared = [f"{part} of {stage.name}" for stage in SHARED for part in ("values", "keys")]
        return ["spans", *self.inputs, "sums", "totals", "snapshots", "work", "state", "kept", *shared]

    @property
    def identity(self) -> str:
        """All that the loop nest is made from. Inputs count by their places, and not by their names."""
        graph = self.stages.trace.graph
        nodes = [graph[number] for number in self.needed]
        places = {read: (name, k, read.every) for name, reads in self.inputs.items() for k, read in enumerate(reads)}
        details = [
            places[node.detail] if node.op == "input" else node.op == "literal" and node.detail for node in nodes
        ]
        loops = [([(node, graph[value]) for node, value in loop.when.items()], loop.becomes) for loop in self.loops]
        results = (self.sums, self.totals, self.snapshots, self.every, self.balances, self.failures)
        return repr((self.needed, [node[:3] for node in nodes], details, loops, results, self.stages.period))

    @property
    def batch(self) -> int:
        return max(min(STATE_BYTES // (8 * self.stride * max(self.slots, 1)), MOST_ROWS), 1)

    @property
    def results(self) -> list[int]:
        """All that an inner loop must give."""
        return [*self.sums, *self.totals, *self.stored, *self.failures_in(Stage.INNER)]

    def failures_in(self, stage: Stage) -> list[int]:
        return [number for number in self.failures if self.stages.stage(number) is stage]

    def within(self, stage: Stage) -> list[int]:
        return [number for number in self.needed if self.stages.stage(number) is stage]

    def handed_on(self, stage: Stage) -> list[int]:
        """The nodes of a stage that some other one reads."""
        if stage in self._handed_on:
            return self._handed_on[stage]
        graph, stage_of = self.stages.trace.graph, self.stages.stage
        read = {arg for number in self.needed if stage_of(number) is not stage for arg in graph[number].args}
        read |= {loop.becomes[number] for loop in self.loops for number in self.results}
        read |= {number for loop in self.loops for number in loop.when}
        read |= {closing for _, closing in self.balances.values()}
        return self._handed_on.setdefault(stage, [number for number in self.within(stage) if number in read])

    def keys(self, stage: Stage) -> list[int]:
        if stage not in self._keys:
            self._keys[stage] = self.stages.keys(self.within(stage))
        return self._keys[stage]

    def ways(self, stage: Stage) -> int:
        return WAYS if self.keys(stage) else 1

    def costly(self) -> dict[str, bool]:
        """The formulas with a power that follows both the row and the scenario, and whether rows can share it."""
        stages, graph = self.stages, self.stages.trace.graph
        return {
            stages.trace.owners[number]: stages.stage(number) in SHARED
            for number in self.needed
            if graph[number].op in COSTLY and number in stages.trace.owners
            if stages.by_scenario(number) and Varies.ROW in stages.variation(number)
        }

    def _shortcut(self, values: Iterable[tuple[str, float]]) -> Loop | None:
        traced = self.stages.trace
        graph, when = traced.graph, {}
        for name, value in values:
            node = traced.node(name) if name in traced.values else None
            if node is not None and graph[node].op != "literal" and not self.stages.by_scenario(node):
                when[node] = graph.literal(graph[node].kind(value))
        return self._loop(when) if when else None

    def _loop(self, when: dict[int, int]) -> Loop:
        def kept(number: int) -> bool:
            return self.stages.stage(number) not in (Stage.MONTH, Stage.INNER) or number == self.stages.period

        return Loop(when, self.stages.trace.graph.assuming(self.results, when, kept))


def array_of(read: Read) -> str:
    """The name of the kernel's argument that holds an input."""
    if read.by == "look-up":
        return f"by_{read.index}"
    return f"paths_{read.every}" if read.by == "scenario" else f"for_{read.by}"
