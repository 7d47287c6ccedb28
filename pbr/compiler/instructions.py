"""Writing LLVM instructions for the graph's operations, on single numbers or on vectors of scenarios."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

TYPES = {float: ir.DoubleType(), int: ir.IntType(64), bool: ir.IntType(1)}
COMPARISONS = {"lt": "<", "le": "<=", "eq": "==", "ne": "!="}
LIBRARY = {"pow": "pow", "exp": "exp", "log": "log", "sqrt": "sqrt", "floor": "floor", "ceil": "ceil", "abs": "fabs"}
FUSED = ("contract",)
"""A multiplication and an addition may be fused. Nothing is reordered, so no scenario's bits depend on another's."""


@dataclass(frozen=True)
class Code:
    """Wherever it takes a value, it takes a Python number too."""

    builder: Any

    def value(self, given: Any) -> Any:
        return TYPES[type(given)](given) if type(given) in TYPES else given

    def apply(self, op: str, *given: Any) -> Any:
        """One of `graph.OPERATIONS`, with Python's meaning. If any argument is a vector, so is the result."""
        values = [self.value(each) for each in given]
        lanes = max(getattr(value.type, "count", 1) for value in values)
        values = [self.spread(value, lanes) for value in values]
        if op == "select":
            return self.builder.select(*values)
        if op in ("and", "or", "not"):
            return getattr(self.builder, f"{op}_")(*values)
        if op in ("floordiv", "mod"):
            return self._divided(op, *values)
        return self._on_floats(op, values) if _is_float(values[0]) else self._on_integers(op, values)

    def spread(self, value: Any, lanes: int) -> Any:
        if lanes == 1 or isinstance(value.type, ir.VectorType):
            return value
        empty = ir.VectorType(value.type, lanes)(ir.Undefined)
        first = self.builder.insert_element(empty, value, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes)(None))

    def any(self, tests: Any) -> Any:
        if not isinstance(tests.type, ir.VectorType):
            return tests
        bits = self.builder.bitcast(tests, ir.IntType(tests.type.count))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))

    def as_kind(self, value: Any, kind: type) -> Any:
        """Back from the float as which it was stored."""
        return value if kind is float else self.apply("int", value) if kind is int else self.apply("ne", value, 0.0)

    def least(self, first: Any, second: Any) -> Any:
        return self.apply("select", self.apply("lt", second, first), second, first)

    def greatest(self, first: Any, second: Any) -> Any:
        return self.apply("select", self.apply("lt", first, second), second, first)

    def variable(self, first: Any) -> Any:
        place = cgutils.alloca_once(self.builder, self.value(first).type)
        self.builder.store(self.value(first), place)
        return place

    @contextmanager
    def loop(self, stop: Any, step: int = 1) -> Iterator[Any]:
        with cgutils.for_range_slice(self.builder, self.value(0), self.value(stop), self.value(step)) as (index, _):
            yield index

    def _on_floats(self, op: str, values: list[Any]) -> Any:
        builder, kind = self.builder, values[0].type
        if op in COMPARISONS:
            return (builder.fcmp_unordered if op == "ne" else builder.fcmp_ordered)(COMPARISONS[op], *values)
        if op in LIBRARY:
            name = f"llvm.{LIBRARY[op]}.{f'v{kind.count}' if isinstance(kind, ir.VectorType) else ''}f64"
            signature = ir.FunctionType(kind, [kind] * len(values))
            return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)
        if op in ("float", "int"):
            return values[0] if op == "float" else builder.fptosi(values[0], _like(values[0], int))
        return getattr(builder, f"f{op}")(*values, flags=FUSED)

    def _on_integers(self, op: str, values: list[Any]) -> Any:
        builder, first = self.builder, values[0]
        if op in COMPARISONS:
            return builder.icmp_signed(COMPARISONS[op], *values)
        if op in ("float", "int"):
            whole = builder.zext(first, _like(first, int))
            return whole if op == "int" else builder.sitofp(whole, _like(first, float))
        if op in ("neg", "abs"):
            negated = self.apply("sub", 0, first)
            return negated if op == "neg" else self.greatest(first, negated)
        return getattr(builder, op)(*values)

    def _divided(self, op: str, top: Any, bottom: Any) -> Any:
        """The processor rounds a quotient towards zero, and Python rounds it down."""
        zero: float = 0.0 if _is_float(top) else 0
        rest = self.builder.frem(top, bottom) if _is_float(top) else self.builder.srem(top, bottom)
        signs_differ = self.apply("ne", self.apply("lt", rest, zero), self.apply("lt", bottom, zero))
        too_far = self.apply("and", self.apply("ne", rest, zero), signs_differ)
        if op == "mod":
            return self.apply("select", too_far, self.apply("add", rest, bottom), rest)
        if _is_float(top):
            quotient = self.apply(
                "floor", self.apply("add", self.apply("div", self.apply("sub", top, rest), bottom), 0.5)
            )
        else:
            quotient = self.builder.sdiv(top, bottom)
        return self.apply("select", too_far, self.apply("sub", quotient, zero + 1), quotient)


@dataclass(frozen=True)
class Array:
    """Numbers in C order. With several `lanes`, as many neighbours along the last axis are read or written at once."""

    code: Code
    data: Any
    shape: Sequence[Any]

    def shaped(self, *shape: Any) -> "Array":
        return Array(self.code, self.data, shape)

    def load(self, *index: Any, lanes: int = 1) -> Any:
        return self.code.builder.load(self._pointer(index, lanes), align=8)

    def store(self, value: Any, *index: Any, lanes: int = 1) -> None:
        amount = self.code.spread(self.code.apply("float", value), lanes)
        self.code.builder.store(amount, self._pointer(index, lanes), align=8)

    def add(self, value: Any, *index: Any, lanes: int = 1) -> None:
        self.store(self.code.apply("add", self.load(*index, lanes=lanes), value), *index, lanes=lanes)

    def _pointer(self, index: Sequence[Any], lanes: int) -> Any:
        offset = self.code.value(0)
        for place, size in zip(index, self.shape, strict=True):
            offset = self.code.apply("add", self.code.apply("mul", offset, size), place)
        pointer = self.code.builder.gep(self.data, [offset], inbounds=True)
        if lanes == 1:
            return pointer
        return self.code.builder.bitcast(pointer, ir.VectorType(TYPES[float], lanes).as_pointer())


def _is_float(value: Any) -> bool:
    return isinstance(getattr(value.type, "element", value.type), ir.DoubleType)


def _like(value: Any, kind: type) -> Any:
    return ir.VectorType(TYPES[kind], value.type.count) if isinstance(value.type, ir.VectorType) else TYPES[kind]
