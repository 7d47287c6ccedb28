"""A model's month as one graph, with only what some outputs need."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pbr.compiler.definitions import OPENING, STEP, Formula, Input
from pbr.compiler.expressions import Expression, within
from pbr.compiler.graph import Graph, Node
from pbr.compiler.model import Model
from pbr.compiler.symbols import Symbol, apply, for_symbols, node_of


@dataclass(frozen=True)
class Read:
    """The detail of an input's node. It holds no supplier, so models of one shape can share the graph."""

    name: str
    by: str
    index: str
    every: int
    element: int | None


@dataclass(eq=False)
class Trace:
    graph: Graph = field(default_factory=Graph)
    values: dict[str, Any] = field(default_factory=dict)
    """A symbol or a number for each name, or a tuple of them."""
    balances: dict[int, tuple[int, int]] = field(default_factory=dict)
    """For each node of a previous value: that of its opening value, and that of its value this month."""
    failures: list[int] = field(default_factory=list)
    """Tests that are true when a user's formula has no usable value."""
    owners: dict[int, str] = field(default_factory=dict)
    """The formula in which each node first arose."""

    def node(self, name: str) -> int:
        return node_of(self.graph, self.values[name])


def trace(model: Model, wanted: Iterable[str]) -> Trace:
    done = Trace()
    graph = done.graph
    done.values[STEP] = Symbol(graph, graph.add(Node("step", (), int)))
    carried: list[str] = []

    def value(name: str) -> Any:
        if name in done.values:
            return done.values[name]
        if balance := model.carried(name):
            carried.append(name)
            done.values[name] = _previous(graph, balance, value(OPENING + balance))
            return done.values[name]
        definition, arguments = model[name], [value(need) for need in model.needs(name)]
        first = len(graph.nodes)
        if isinstance(definition, Input):
            done.values[name] = _input(graph, definition, arguments)
        else:
            done.values[name] = _formula(done, definition, arguments)
        done.owners |= dict.fromkeys(range(first, len(graph.nodes)), name)
        return done.values[name]

    for definition in model.ordered(wanted):
        value(definition.name)
    for name in carried:
        balance = str(model.carried(name))
        elements = (_elements(done.values[each]) for each in (name, OPENING + balance, balance))
        for previous, opening, closing in zip(*elements, strict=True):
            done.balances[previous.node] = (node_of(graph, opening), graph.cast(node_of(graph, closing), float))
    return done


def _elements(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _previous(graph: Graph, name: str, opening: Any) -> Any:
    symbols = tuple(
        Symbol(graph, graph.add(Node("previous", (), float, (name, element))))
        for element in range(len(_elements(opening)))
    )
    return symbols if isinstance(opening, tuple) else symbols[0]


def _input(graph: Graph, given: Input, index: list[Any]) -> Any:
    def read(element: int | None) -> Symbol:
        detail = Read(given.name, given.by, given.index, given.every, element)
        return Symbol(graph, graph.add(Node("input", tuple(node_of(graph, at) for at in index), given.kind, detail)))

    return tuple(map(read, range(given.size))) if given.size else read(None)


def _formula(done: Trace, formula: Formula, arguments: list[Any]) -> Any:
    graph = done.graph
    if not isinstance(formula.function, Expression):
        return for_symbols(formula.function)(*arguments)
    failures: list[Any] = []
    symbols = [Symbol(graph, node_of(graph, argument)) for argument in arguments]
    value = formula.function.traced(symbols, failures)
    failures.append(apply("not", within(value, formula.bounds)))
    done.failures += [node_of(graph, failure) for failure in failures]
    return value
