"""The text of a kernel: one loop nest over tiles of scenarios, batches of rows, steps, rows and scenarios.

The innermost loop has no branch, so that it compiles to vector instructions. All that it touches lies in a few flat
arrays at offsets that LLVM can tell apart; with more arrays, or views, it could not prove that they do not overlap.
No word of a user's reaches the text.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pbr.compiler.graph import OPERATIONS
from pbr.compiler.layout import Layout, Loop, array_of
from pbr.compiler.stages import SHARED, YEAR, Stage

SCRATCH = ("work", "state", "carried", "kept", "shared_year", "keys_year", "shared_month", "keys_month")
RESULTS = ("sums", "totals", "snapshots")
LABELS = {Stage.SHARED_YEAR: "year", Stage.SHARED_MONTH: "month"}
READ_AS = {float: "{}", int: "int({})", bool: "{} != 0.0"}


def source(layout: Layout, name: str) -> str:
    """The function returns whether any look-up was out of range, or any formula of a user's failed."""
    return _Writer(layout).write(name)


class _Writer:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.stages, self.graph = layout, layout.stages, layout.stages.trace.graph
        self.lines: list[str] = []
        self.depth = 0
        self.carried = [number for number in layout.balances if not self.stages.by_scenario(number)]
        self.stored = [number for number in layout.balances if self.stages.by_scenario(number)]

    def write(self, name: str) -> str:
        layout = self.layout
        with self.block(f"def {name}({', '.join(['spans', *layout.inputs, *RESULTS, *SCRATCH])})"):
            self.line("use_widest_vectors()", "steps = sums.shape[1]", "failed = False")
            with self.block(f"for tile in range(0, sums.shape[2], {layout.tile})"):
                width = f"min({layout.tile}, sums.shape[2] - tile)" if layout.by_scenario else "1"
                self.line(f"width = U({width})", "lane = U(tile)")
                for label in LABELS.values():
                    with self.block(f"for time in range(keys_{label}.shape[0])"):
                        self.line(f"keys_{label}[time, 0] = 0.0")
                with self.block(f"for first in range(0, len(spans), {layout.batch})"):
                    self.batch()
            self.line("return failed")
        return "\n".join(self.lines) + "\n"

    def batch(self) -> None:
        layout = self.layout
        self.line(f"rows = min({layout.batch}, len(spans) - first)", "end = 0")
        with self.each_row():
            self.line("end = max(end, spans[p, 1])")
            self.open_row()
        with self.block("for step in range(min(end + 1, steps))"):
            self.line("month = max(step - 1, 0)", f"year = month // {YEAR}")
            with self.each_row(), self.block("if (step >= spans[p, 0]) & (step <= spans[p, 1])"):
                self.month_of_row()
            with self.block(f"for k in range({len(layout.sums)})"), self.each_scenario():
                place = f"work[U(k * {layout.stride}) + s]"
                self.line(f"sums[k, step, lane + s] += {place}", f"{place} = 0.0")
        if layout.totals:
            with self.each_row(), self.each_scenario():
                for k in range(len(layout.totals)):
                    self.line(f"totals[{k}, p, lane + s] = {self.slot(len(layout.stored) + k)}")

    def open_row(self) -> None:
        openings = {previous: opening for previous, (opening, _) in self.layout.balances.items()}
        self.work_out(self.graph.ancestors(openings.values()))
        self.line("kept[b, 0] = math.nan")
        self.line(*(f"carried[b, {k}] = {self.name(openings[number])}" for k, number in enumerate(self.carried)))
        with self.each_scenario():
            self.line("pass")
            for k in range(self.layout.slots):
                self.line(f"{self.slot(k)} = {self.name(openings[self.stored[k]]) if k < len(self.stored) else 0.0}")

    def month_of_row(self) -> None:
        layout, period = self.layout, self.stages.period
        early = [] if period is None else self.graph.ancestors([period])
        self.work_out(early)
        self.period("0" if period is None else self.name(period), early)
        self.work_out(number for number in layout.within(Stage.MONTH) if number not in early)
        self.check(layout.failures_in(Stage.MONTH))
        for stage in SHARED:
            if layout.within(stage):
                self.shared(stage)
        for place, loop in enumerate(layout.loops):
            tests = " & ".join(f"({self.name(node)} == {self.name(value)})" for node, value in loop.when.items())
            with self.block(f"{'elif' if place else 'if'} {tests}" if tests else "else" if place else "if True"):
                self.inner(loop)
        for k, number in enumerate(self.carried):
            self.line(f"carried[b, {k}] = {self.name(layout.balances[number][1])}")
        if layout.snapshots:
            is_due = f"if (step == {YEAR} * (year + 1)) & (year < snapshots.shape[2])"
            with self.block(is_due), self.each_scenario():
                for k, number in enumerate(layout.snapshots):
                    self.line(f"snapshots[{k}, p, year, lane + s] = {self.slot(layout.stored.index(number))}")

    def period(self, period: str, done: list[int]) -> None:
        """What holds for a period waits in `kept`, after the period's own number."""
        waiting = [number for number in self.layout.handed_on(Stage.PERIOD) if number not in done]
        waiting = [number for number in waiting if self.graph[number].op != "literal"]
        with self.block(f"if kept[b, 0] != {period}"):
            self.line(f"kept[b, 0] = {period}")
            self.work_out(number for number in self.layout.within(Stage.PERIOD) if number not in done)
            self.check(self.layout.failures_in(Stage.PERIOD))
            self.line(*(f"kept[b, {k}] = {self.name(number)}" for k, number in enumerate(waiting, 1)))
        for k, number in enumerate(waiting, 1):
            self.assign(number, f"kept[b, {k}]")

    def shared(self, stage: Stage) -> None:
        """Find the values for this row's keys, or work them out in place of the oldest.

        For each time, `keys_` holds how many sets of keys have been seen, and then the latest few of them.
        """
        layout, label = self.layout, LABELS[stage]
        keys, ways, handed_on = layout.keys(stage), layout.ways(stage), layout.handed_on(stage)
        time, table = "year" if stage is Stage.SHARED_YEAR else "step", f"keys_{label}"
        places = [f"{table}[{time}, {1 + k} + way * {len(keys)}]" for k in range(len(keys))]
        start = f"at_{label} = U((way * {table}.shape[0] + {time}) * {len(handed_on) * layout.stride})"
        self.line(f"seen = int({table}[{time}, 0])", "found = -1")
        with self.block(f"for way in range(min(seen, {ways}))"):
            same = " & ".join(f"({place} == {self.name(key)})" for place, key in zip(places, keys, strict=True))
            self.line(f"found = select({same or True}, way, found)")
        self.line(f"way = select(found < 0, seen % {ways}, found)", start)
        with self.block("if found < 0"):
            self.line(f"{table}[{time}, 0] = seen + 1")
            self.line(*(f"{place} = {self.name(key)}" for place, key in zip(places, keys, strict=True)))
            with self.each_scenario():
                self.on_scenario([*handed_on, *layout.failures_in(stage)], stage)
                self.check(layout.failures_in(stage))
                self.line(*(f"{self.place_shared(number)} = {self.name(number)}" for number in handed_on))

    def inner(self, loop: Loop) -> None:
        layout = self.layout
        zero = self.graph.literal(0.0)
        with self.each_scenario():
            self.line("pass")
            self.on_scenario([loop.becomes[number] for number in layout.results], Stage.INNER)
            self.check(loop.becomes[number] for number in layout.failures_in(Stage.INNER))
            for k, number in enumerate(layout.stored):
                self.line(f"{self.slot(k)} = {self.name(loop.becomes[number])}")
            places = [self.slot(len(layout.stored) + k) for k in range(len(layout.totals))]
            places += [f"work[U({k * layout.stride}) + s]" for k in range(len(layout.sums))]
            for place, number in zip(places, [*layout.totals, *layout.sums], strict=True):
                if loop.becomes[number] != zero:
                    self.line(f"{place} += {self.name(loop.becomes[number])}")

    def on_scenario(self, wanted: list[int], stage: Stage) -> None:
        for number in self.graph.ancestors(wanted, until=lambda number: self.stages.stage(number) is not stage):
            if self.stages.stage(number) is stage:
                self.work_out([number])
            elif self.stages.stage(number) in SHARED:
                self.assign(number, self.place_shared(number))

    def work_out(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            node = self.graph[number]
            if node.op in OPERATIONS:
                self.line(f"{self.name(number)} = {OPERATIONS[node.op].source.format(*map(self.name, node.args))}")
            elif node.op == "input":
                self.read(number)
            elif number in self.carried:
                self.assign(number, f"carried[b, {self.carried.index(number)}]")
            elif number in self.stored:
                self.assign(number, self.slot(self.stored.index(number)))

    def read(self, number: int) -> None:
        node = self.graph[number]
        array = array_of(node.detail)
        place = {"nothing": "", "row": ", p", "month": ", month"}.get(node.detail.by)
        if node.detail.by == "scenario":
            place = f", month // {node.detail.every}, lane + s"
        elif node.detail.by == "look-up":
            index = self.name(node.args[0])
            self.line(f"outside = ({index} < 1) | ({index} > {array}.shape[2])", "failed |= outside")
            place = f", p, U(select(outside, 0, {index} - 1))"
        self.assign(number, f"{array}[{self.layout.inputs[array].index(node.detail)}{place}]")

    def check(self, failures: Iterable[int]) -> None:
        self.line(*(f"failed |= {self.name(number)}" for number in failures))

    def assign(self, number: int, place: str) -> None:
        self.line(f"{self.name(number)} = {READ_AS[self.graph[number].kind].format(place)}")

    def name(self, number: int) -> str:
        node = self.graph[number]
        if node.op == "literal":
            return f"({'-' * (node.detail < 0)}math.inf)" if math.isinf(node.detail) else f"({node.detail!r})"
        return "step" if node.op == "step" else f"v{number}"

    def slot(self, k: int) -> str:
        return f"state[own + U({k * self.layout.stride}) + s]"

    def place_shared(self, number: int) -> str:
        stage = self.stages.stage(number)
        offset = self.layout.handed_on(stage).index(number) * self.layout.stride
        return f"shared_{LABELS[stage]}[at_{LABELS[stage]} + U({offset}) + s]"

    @contextmanager
    def each_row(self) -> Iterator[None]:
        with self.block("for b in range(rows)"):
            self.line("p = U(first + b)", f"own = U(b * {self.layout.slots * self.layout.stride})")
            yield

    @contextmanager
    def each_scenario(self) -> Iterator[None]:
        with self.block("for s in range(width)"):
            yield

    @contextmanager
    def block(self, heading: str) -> Iterator[None]:
        self.line(f"{heading}:")
        self.depth += 1
        yield
        self.depth -= 1

    def line(self, *lines: str) -> None:
        self.lines += ["    " * self.depth + line for line in lines]
