"""A kernel's loop nest: over tiles of scenarios, batches of rows, steps, rows, and vectors of scenarios.

It is written as LLVM instructions within a numba function. As Python source, numba took several times as long to
infer its types, and whether the innermost loop was vectorised would be up to LLVM's guesses about overlapping arrays.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils, codegen
from numba.extending import intrinsic

from pbr.compiler.graph import OPERATIONS
from pbr.compiler.instructions import Array, Code
from pbr.compiler.layout import WIDEST_VECTOR, Layout, Loop, array_of
from pbr.compiler.stages import SHARED, YEAR, Stage
from pbr.jit import generated


@cache
def vector_lanes() -> int:
    return WIDEST_VECTOR if "+avx512f" in codegen.get_host_cpu_features() else 4


def compiled(layout: Layout, name: str) -> Callable[..., bool]:
    """It takes a tuple of the `layout.arrays`, and says whether a look-up or a user's formula failed."""

    @intrinsic
    def loop_nest(_: Any, arrays: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            code, found = Code(builder), []
            for kind, value in zip(arrays, cgutils.unpack_tuple(builder, arguments[0]), strict=True):
                array = context.make_array(kind)(context, builder, value)
                found.append(Array(code, array.data, cgutils.unpack_tuple(builder, array.shape)))
            return _Nest(layout, code, dict(zip(layout.arrays, found, strict=True))).write()

        return types.boolean(arrays), emit

    def kernel(arrays: Any) -> Any:
        return loop_nest(arrays)  # type: ignore[call-arg]

    return generated(kernel, name)


class _Nest:
    """`row`, `step` and the like are the values of the loops that are open."""

    def __init__(self, layout: Layout, code: Code, arrays: dict[str, Array]) -> None:
        self.layout, self.stages, self.graph = layout, layout.stages, layout.stages.trace.graph
        self.code, self.builder, self.arrays = code, code.builder, arrays
        self.lanes = vector_lanes() if layout.by_scenario else 1
        self.spans, self.sums = arrays["spans"], arrays["sums"]
        self.work = arrays["work"].shaped(len(layout.sums), layout.stride)
        self.state = arrays["state"].shaped(layout.batch, layout.slots, layout.stride)
        self.kept = arrays["kept"].shaped(layout.batch, layout.kept)
        self.carried = [number for number in layout.balances if not self.stages.by_scenario(number)]
        self.stored = [number for number in layout.balances if self.stages.by_scenario(number)]
        self.failed = code.variable(code.spread(code.value(0), self.lanes))
        self.values: dict[int, Any] = {}
        self.shared_at: dict[Stage, tuple[Any, Any]] = {}

    def write(self) -> Any:
        code, layout, scenarios = self.code, self.layout, self.sums.shape[2]
        with code.loop(scenarios, layout.tile) as self.tile:
            self.width = code.least(layout.tile, code.apply("sub", scenarios, self.tile)) if layout.by_scenario else 1
            for stage in SHARED:
                with code.loop(self.keys(stage).shape[0]) as time:
                    self.keys(stage).store(0, time, 0)
            with code.loop(self.spans.shape[0], layout.batch) as self.first:
                self.batch()
        return code.any(code.apply("ne", self.builder.load(self.failed), 0))

    def batch(self) -> None:
        code, layout = self.code, self.layout
        self.rows, end = code.least(layout.batch, code.apply("sub", self.spans.shape[0], self.first)), code.variable(0)
        with self.each_row():
            self.builder.store(code.greatest(self.builder.load(end), self.spans.load(self.row, 1)), end)
            self.open_row()
        with code.loop(code.least(code.apply("add", self.builder.load(end), 1), self.sums.shape[1])) as self.step:
            self.month = code.greatest(code.apply("sub", self.step, 1), 0)
            self.year = code.apply("floordiv", self.month, YEAR)
            with self.each_row():
                begun = code.apply("le", self.spans.load(self.row, 0), self.step)
                with self.builder.if_then(
                    code.apply("and", begun, code.apply("le", self.step, self.spans.load(self.row, 1)))
                ):
                    self.month_of_row()
            with code.loop(len(layout.sums)) as k, self.each_vector():
                self.sums.add(
                    self.work.load(k, self.lane, lanes=self.lanes), k, self.step, self.scenario, lanes=self.lanes
                )
                self.work.store(0.0, k, self.lane, lanes=self.lanes)
        with self.each_row(), self.each_vector():
            for k in range(len(layout.totals)):
                self.arrays["totals"].store(
                    self.slot(len(layout.stored) + k), k, self.row, self.scenario, lanes=self.lanes
                )

    def open_row(self) -> None:
        openings = {previous: opening for previous, (opening, _) in self.layout.balances.items()}
        self.work_out(self.graph.ancestors(openings.values()))
        self.kept.store(math.nan, self.place, 0)
        for k, number in enumerate(self.carried, 1):
            self.kept.store(self.value(openings[number]), self.place, k)
        with self.each_vector():
            for k in range(self.layout.slots):
                self.set_slot(k, self.value(openings[self.stored[k]]) if k < len(self.stored) else 0.0)

    def month_of_row(self) -> None:
        layout, period = self.layout, self.stages.period
        early = [] if period is None else self.graph.ancestors([period])
        self.work_out(early)
        self.period(0 if period is None else self.value(period), early)
        self.work_out(number for number in layout.within(Stage.MONTH) if number not in early)
        self.check(layout.failures_in(Stage.MONTH))
        for stage in SHARED:
            if layout.within(stage):
                self.shared(stage)
        self.inner_loops(layout.loops)
        for k, number in enumerate(self.carried, 1):
            self.kept.store(self.value(layout.balances[number][1]), self.place, k)
        if layout.snapshots:
            self.take_snapshots()

    def period(self, period: Any, done: list[int]) -> None:
        """A row keeps its period's number, its balances that follow no scenario, and what holds for the period."""
        code, handed_on = self.code, [number for number in self.layout.handed_on(Stage.PERIOD) if number not in done]
        waiting = dict(enumerate((n for n in handed_on if self.graph[n].op != "literal"), 1 + len(self.carried)))
        with self.builder.if_then(
            code.apply("ne", self.kept.load(self.place, 0), code.apply("float", period)), likely=False
        ):
            self.kept.store(period, self.place, 0)
            self.work_out(number for number in self.layout.within(Stage.PERIOD) if number not in done)
            self.check(self.layout.failures_in(Stage.PERIOD))
            for k, number in waiting.items():
                self.kept.store(self.value(number), self.place, k)
        for k, number in waiting.items():
            self.set_value(number, self.kept.load(self.place, k))

    def shared(self, stage: Stage) -> None:
        """Find the values for this row's keys, or work them out in place of the oldest.

        For each time, the table holds how many sets of keys have been seen, and then the latest few of them.
        """
        code, layout, table, ways = self.code, self.layout, self.keys(stage), self.layout.ways(stage)
        time = self.year if stage is Stage.SHARED_YEAR else self.step
        keys = [code.apply("float", self.value(key)) for key in layout.keys(stage)]

        def places(way: Any) -> list[Any]:
            return [code.apply("add", code.apply("mul", way, len(keys)), k) for k in range(1, len(keys) + 1)]

        seen, found = code.apply("int", table.load(time, 0)), code.variable(-1)
        with code.loop(code.least(seen, ways)) as way:
            same = True
            for place, key in zip(places(way), keys, strict=True):
                same = code.apply("and", same, code.apply("eq", table.load(time, place), key))
            self.builder.store(code.apply("select", same, way, self.builder.load(found)), found)
        is_new = code.apply("lt", self.builder.load(found), 0)
        way = code.apply("select", is_new, code.apply("mod", seen, ways), self.builder.load(found))
        self.shared_at[stage] = way, time
        with self.builder.if_then(is_new, likely=False):
            table.store(code.apply("add", seen, 1), time, 0)
            for place, key in zip(places(way), keys, strict=True):
                table.store(key, time, place)
            with self.each_vector():
                self.on_scenarios([*layout.handed_on(stage), *layout.failures_in(stage)], stage)
                self.check(layout.failures_in(stage))
                for k, number in enumerate(layout.handed_on(stage)):
                    self.shared_values(stage).store(self.value(number), way, time, k, self.lane, lanes=self.lanes)

    def inner_loops(self, loops: list[Loop]) -> None:
        """The first whose values hold. The last assumes nothing."""
        if len(loops) == 1:
            return self.inner(loops[0])
        holds = True
        for node, value in loops[0].when.items():
            holds = self.code.apply("and", holds, self.code.apply("eq", self.value(node), self.value(value)))
        with self.builder.if_else(holds) as (then, otherwise):
            with then:
                self.inner(loops[0])
            with otherwise:
                return self.inner_loops(loops[1:])

    def inner(self, loop: Loop) -> None:
        layout, zero = self.layout, self.graph.literal(0.0)
        with self.each_vector():
            self.on_scenarios([loop.becomes[number] for number in layout.results], Stage.INNER)
            self.check(loop.becomes[number] for number in layout.failures_in(Stage.INNER))
            for k, number in enumerate(layout.stored):
                self.set_slot(k, self.value(loop.becomes[number]))
            for k, number in enumerate(layout.totals, len(layout.stored)):
                self.state.add(self.value(loop.becomes[number]), self.place, k, self.lane, lanes=self.lanes)
            for k, number in enumerate(layout.sums):
                if loop.becomes[number] != zero:
                    self.work.add(self.value(loop.becomes[number]), k, self.lane, lanes=self.lanes)

    def take_snapshots(self) -> None:
        code, layout, snapshots = self.code, self.layout, self.arrays["snapshots"]
        time = code.apply("floordiv", self.month, layout.every)
        is_due = code.apply("eq", self.step, code.apply("mul", code.apply("add", time, 1), layout.every))
        with (
            self.builder.if_then(code.apply("and", is_due, code.apply("lt", time, snapshots.shape[2]))),
            self.each_vector(),
        ):
            for k, number in enumerate(layout.snapshots):
                snapshots.store(
                    self.slot(layout.stored.index(number)), k, self.row, time, self.scenario, lanes=self.lanes
                )

    def on_scenarios(self, wanted: list[int], stage: Stage) -> None:
        for number in self.graph.ancestors(wanted, until=lambda number: self.stages.stage(number) is not stage):
            if (home := self.stages.stage(number)) is stage:
                self.work_out([number])
            elif home in SHARED:
                index = (*self.shared_at[home], self.layout.handed_on(home).index(number), self.lane)
                self.set_value(number, self.shared_values(home).load(*index, lanes=self.lanes))

    def work_out(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            node = self.graph[number]
            if node.op in OPERATIONS:
                self.values[number] = self.code.apply(node.op, *map(self.value, node.args))
            elif node.op == "input":
                self.set_value(number, self.read(number))
            elif number in self.carried:
                self.set_value(number, self.kept.load(self.place, 1 + self.carried.index(number)))
            elif number in self.stored:
                self.set_value(number, self.slot(self.stored.index(number)))

    def read(self, number: int) -> Any:
        code, node = self.code, self.graph[number]
        name = array_of(node.detail)
        array, k = self.arrays[name], self.layout.inputs[name].index(node.detail)
        if node.detail.by == "scenario":
            return array.load(k, code.apply("floordiv", self.month, node.detail.every), self.scenario, lanes=self.lanes)
        if node.detail.by == "look-up":
            column = code.apply("sub", self.value(node.args[0]), 1)
            outside = code.apply("or", code.apply("lt", column, 0), code.apply("le", array.shape[2], column))
            self.flag(outside)
            return array.load(k, self.row, code.apply("select", outside, 0, column))
        if node.detail.by == "nothing":
            return array.load(k)
        return array.load(k, self.row if node.detail.by == "row" else self.month)

    def check(self, failures: Iterable[int]) -> None:
        for number in failures:
            self.flag(self.value(number))

    def flag(self, test: Any) -> None:
        """As a whole number with every bit set, which is the form that a vector comparison has anyway."""
        failed = self.builder.load(self.failed)
        mask = self.builder.sext(self.code.spread(self.code.value(test), self.lanes), failed.type)
        self.builder.store(self.builder.or_(failed, mask), self.failed)

    def value(self, number: int) -> Any:
        node = self.graph[number]
        return node.detail if node.op == "literal" else self.step if node.op == "step" else self.values[number]

    def set_value(self, number: int, stored: Any) -> None:
        self.values[number] = self.code.as_kind(stored, self.graph[number].kind)

    def slot(self, k: int) -> Any:
        return self.state.load(self.place, k, self.lane, lanes=self.lanes)

    def set_slot(self, k: int, value: Any) -> None:
        self.state.store(value, self.place, k, self.lane, lanes=self.lanes)

    def keys(self, stage: Stage) -> Array:
        return self.arrays[f"keys of {stage.name}"]

    def shared_values(self, stage: Stage) -> Array:
        shape = (
            self.layout.ways(stage),
            self.keys(stage).shape[0],
            len(self.layout.handed_on(stage)),
            self.layout.stride,
        )
        return self.arrays[f"values of {stage.name}"].shaped(*shape)

    @contextmanager
    def each_row(self) -> Iterator[None]:
        """`place` is within the batch."""
        with self.code.loop(self.rows) as self.place:
            self.row = self.code.apply("add", self.first, self.place)
            yield

    @contextmanager
    def each_vector(self) -> Iterator[None]:
        """`lane` is within the tile."""
        with self.code.loop(self.width, self.lanes) as self.lane:
            self.scenario = self.code.apply("add", self.tile, self.lane)
            yield
