"""Running a model on many rows and scenarios. Models of one shape share a kernel, whatever their numbers."""

import hashlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.compiler.definitions import Input
from pbr.compiler.evaluator import Failure, evaluate
from pbr.compiler.layout import WIDEST_VECTOR, Layout, Outputs
from pbr.compiler.model import Model
from pbr.compiler.stages import YEAR, Stage
from pbr.compiler.tracing import Read

_KERNELS: dict[Hashable, "Kernel"] = {}


class Inputs(dict[str, Any]):
    """A model's inputs by name. Each is made from the `context` when it is first asked for."""

    def __init__(self, model: Model, context: Any) -> None:
        self.model, self.context = model, context

    def __missing__(self, name: str) -> Any:
        definition = self.model[name]
        assert isinstance(definition, Input)
        return self.setdefault(name, definition.supply(self.context))


@dataclass(frozen=True)
class Computed:
    """The `Outputs`, by name. If no scenario reaches the model, their last axis has one element."""

    sums: dict[str, Floats]
    totals: dict[str, Floats]
    snapshots: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Kernel:
    outputs: Outputs
    layout: Layout

    @classmethod
    def of(cls, model: Model, outputs: Outputs) -> "Kernel":
        """This lays the kernel out. It is compiled, or read from the cache, when it is first run."""
        if (key := (model.shape, outputs)) not in _KERNELS:
            _KERNELS[key] = cls(outputs, Layout.of(model, outputs))
        return _KERNELS[key]

    @cached_property
    def name(self) -> str:
        """Of all that the machine code is made from."""
        text = self.layout.identity.encode() + _compiler_source()
        return f"formulas_{hashlib.sha256(text).hexdigest()[:24]}"

    def run(self, inputs: Inputs, spans: Ints, months: int, scenarios: int, times: int = 0) -> Computed:
        """`spans` has each row's first step, 0 or 1, and its last. Snapshots are taken as many `times`.

        A value that is not usable raises the `Failure` of the first row and scenario that have one.
        """
        scenarios = scenarios if self.layout.by_scenario else 1
        arrays = {
            name: _stacked(reads, inputs, len(spans), months, scenarios) for name, reads in self.layout.inputs.items()
        }
        found = self._attempt(arrays, spans, months, scenarios, times)
        if found is None:
            self._explain(inputs, arrays, spans, months, scenarios)
        names = (self.outputs.sums, self.outputs.totals, self.outputs.snapshots)
        return Computed(*(dict(zip(*pair, strict=True)) for pair in zip(names, found, strict=True)))

    def _attempt(
        self, arrays: Mapping[str, Floats], spans: Ints, months: int, scenarios: int, times: int
    ) -> list[Floats] | None:
        layout, rows = self.layout, len(spans)
        # The last scenario is repeated to fill the last vector.
        spare = -scenarios % WIDEST_VECTOR if layout.by_scenario else 0
        given = [
            np.pad(array, ((0, 0), (0, 0), (0, spare)), mode="edge") if spare and reads[0].by == "scenario" else array
            for array, reads in zip(arrays.values(), layout.inputs.values(), strict=True)
        ]
        results = [
            np.zeros((len(layout.sums), months + 1, scenarios + spare)),
            np.zeros((len(layout.totals), rows, scenarios + spare)),
            np.zeros((len(layout.snapshots), rows, times, scenarios + spare)),
        ]
        failed = self._function((np.array(spans, dtype=np.int64, order="C"), *given, *results, *self._scratch(months)))
        if failed or not all(np.isfinite(result.sum()) for result in results):
            return None
        return [result[..., :scenarios] for result in results]

    def _scratch(self, months: int) -> list[Floats]:
        layout = self.layout
        arrays = [
            _aligned(np.zeros, len(layout.sums) * layout.stride),
            _aligned(np.empty, layout.batch * layout.slots * layout.stride),
            np.empty(layout.batch * layout.kept),
        ]
        for stage, times in ((Stage.SHARED_YEAR, months // YEAR + 1), (Stage.SHARED_MONTH, months + 1)):
            ways = layout.ways(stage)
            arrays.append(_aligned(np.empty, ways * times * len(layout.handed_on(stage)) * layout.stride))
            arrays.append(np.empty((times, 1 + ways * len(layout.keys(stage)))))
        return arrays

    @cached_property
    def _function(self) -> Callable[..., bool]:
        from pbr.compiler.loops import compiled  # numba is slow to import, and checking a model does not need it

        return compiled(self.layout, self.name)

    def _explain(self, inputs: Inputs, arrays: Mapping[str, Floats], spans: Ints, months: int, count: int) -> NoReturn:
        """Halve the rows and then the scenarios until one of each is left, and run that in Python."""

        def fails(rows: range, scenarios: range) -> bool:
            parts = {name: _part(array, self.layout.inputs[name][0], rows, scenarios) for name, array in arrays.items()}
            return self._attempt(parts, spans[rows], months, len(scenarios), months // self.outputs.every) is None

        row = _first(range(len(spans)), lambda rows: fails(rows, range(count)))
        scenario = _first(range(count), lambda scenarios: fails(range(row, row + 1), scenarios))
        steps = range(spans[row, 0], min(spans[row, 1], months) + 1)
        for _ in evaluate(inputs.model, self.outputs.names, inputs, steps, row, scenario):
            pass
        raise Failure("", "gives an amount that is not usable", row, steps[-1], scenario)


@cache
def _compiler_source() -> bytes:
    return b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))


def _first(among: range, fails: Callable[[range], bool]) -> int:
    while len(among) > 1:
        half = among[: len(among) // 2]
        among = half if fails(half) else among[len(half) :]
    return among[0]


def _stacked(reads: list[Read], inputs: Inputs, rows: int, months: int, scenarios: int) -> Floats:
    """Inputs of one sort in one array, whose shape is checked here because the kernel checks nothing."""
    first = reads[0]
    values = [inputs[read.name] if read.element is None else inputs[read.name][:, read.element] for read in reads]
    shapes = {"nothing": (), "row": (rows,), "month": (months,), "scenario": (-(-months // first.every), scenarios)}
    shape = (rows, values[0].shape[1]) if first.by == "look-up" else shapes[first.by]
    stacked = np.empty((len(reads), *shape))
    for place, value in enumerate(values):
        stacked[place] = value[: shape[0]] if first.by in ("month", "scenario") else value
    return stacked


def _part(array: Floats, read: Read, rows: range, scenarios: range) -> Floats:
    if read.by == "scenario":
        return array.take(scenarios, axis=2)
    return array.take(rows, axis=1) if read.by in ("row", "look-up") else array


def _aligned(allocate: Callable[[int], Floats], size: int) -> Floats:
    """It starts on a cache line, so that no vector straddles two."""
    spare = allocate(size + 8)
    return spare[-spare.ctypes.data % 64 // 8 :]
