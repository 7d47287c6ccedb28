"""Arithmetic as a graph of single operations. Equal operations are one node, and what is known is folded away."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Operation(NamedTuple):
    function: Callable[..., Any]
    kind: type | None = None
    """Of the result. With none, it is that of the arguments."""


OPERATIONS = {
    "add": Operation(operator.add),
    "sub": Operation(operator.sub),
    "mul": Operation(operator.mul),
    "div": Operation(operator.truediv, float),
    "floordiv": Operation(operator.floordiv),
    "mod": Operation(operator.mod),
    "pow": Operation(math.pow, float),
    "neg": Operation(operator.neg),
    "abs": Operation(abs),
    "exp": Operation(math.exp, float),
    "log": Operation(math.log, float),
    "sqrt": Operation(math.sqrt, float),
    "floor": Operation(math.floor, float),
    "ceil": Operation(math.ceil, float),
    "lt": Operation(operator.lt, bool),
    "le": Operation(operator.le, bool),
    "eq": Operation(operator.eq, bool),
    "ne": Operation(operator.ne, bool),
    "and": Operation(operator.and_, bool),
    "or": Operation(operator.or_, bool),
    "not": Operation(operator.not_, bool),
    "select": Operation(lambda test, yes, no: yes if test else no),
    "float": Operation(float, float),
    "int": Operation(int, int),
}
COSTLY = {"pow", "exp", "log"}
"""Each is a call that takes as long as a whole month of arithmetic on dozens of scenarios."""


class Node(NamedTuple):
    """An operation, or a leaf: `literal`, `step`, `input` or `previous`, which `detail` describes."""

    op: str
    args: tuple[int, ...]
    kind: type
    detail: Any = None


@dataclass(eq=False)
class Graph:
    """Nodes are known by their numbers, and each comes after its arguments."""

    nodes: list[Node] = field(default_factory=list)
    _numbers: dict[Node, int] = field(default_factory=dict)

    def __getitem__(self, number: int) -> Node:
        return self.nodes[number]

    def add(self, node: Node) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]

    def literal(self, value: float) -> int:
        return self.add(Node("literal", (), type(value), value))

    def cast(self, number: int, kind: type) -> int:
        if self[number].kind is kind:
            return number
        return self.apply("ne", number, self.literal(0)) if kind is bool else self.apply(kind.__name__, number)

    def apply(self, op: str, *args: int) -> int:
        if op == self[args[0]].kind.__name__:  # a cast that changes nothing
            return args[0]
        args = self._of_one_kind(op, args)
        kind = OPERATIONS[op].kind or self[args[-1]].kind
        known = [self[arg].detail if self[arg].op == "literal" else None for arg in args]
        if None not in known:
            return self.literal(kind(OPERATIONS[op].function(*known)))
        simpler = _simplified(op, args, known)
        return self.add(Node(op, args, kind)) if simpler is None else simpler

    def ancestors(self, roots: Iterable[int], until: Callable[[int], bool] = lambda _: False) -> list[int]:
        """The roots and all that they rest on, in order. What lies behind a node that passes `until` is left out."""
        found, waiting = set(), list(roots)
        while waiting:
            if (number := waiting.pop()) not in found:
                found.add(number)
                waiting.extend(() if until(number) else self[number].args)
        return sorted(found)

    def assuming(self, roots: Iterable[int], known: Mapping[int, int], kept: Callable[[int], bool]) -> dict[int, int]:
        """What each of the roots becomes if the `known` nodes are replaced. Nodes that are `kept` stay as they are."""
        becomes = dict(known)
        for number in self.ancestors(roots, kept):
            node = self[number]
            if number not in becomes:
                is_open = node.op in OPERATIONS and not kept(number)
                becomes[number] = self.apply(node.op, *(becomes[arg] for arg in node.args)) if is_open else number
        return becomes

    def _of_one_kind(self, op: str, args: tuple[int, ...]) -> tuple[int, ...]:
        if op in ("float", "int"):
            return args
        if op in ("and", "or", "not"):
            return tuple(self.cast(arg, bool) for arg in args)
        tests, values = ([self.cast(args[0], bool)], args[1:]) if op == "select" else ([], args)
        kinds = {self[value].kind for value in values}
        if float in kinds or OPERATIONS[op].kind is float:
            kind: type = float
        else:
            kind = bool if op == "select" and kinds == {bool} else int
        return (*tests, *(self.cast(value, kind) for value in values))


def _simplified(op: str, args: tuple[int, ...], known: list[Any]) -> int | None:
    """The argument that the operation comes down to, if there is one."""
    if op == "select":
        if known[0] is not None:
            return args[1] if known[0] else args[2]
        return args[1] if args[1] == args[2] else None
    if op == "sub" and known[1] == 0:
        return args[0]
    if op in ("add", "mul", "and", "or"):
        neutral, decisive = {"add": (0, None), "mul": (1, 0), "and": (True, False), "or": (False, True)}[op]
        for side, value in enumerate(known):
            if value is not None and value in (neutral, decisive):
                return args[1 - side] if value == neutral else args[side]
    return None
