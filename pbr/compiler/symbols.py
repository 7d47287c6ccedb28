"""Running a formula on symbols in place of numbers, which records its arithmetic in a graph.

Python cannot overload `a if test else b`, `and`, `or`, `not`, `min` or `max`, so those are first rewritten as calls.
Both sides of a conditional are therefore worked out, and a formula may not have an `if` statement.
"""

import ast
import inspect
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import Any

from pbr.compiler.graph import OPERATIONS, Graph


def apply(op: str, *values: Any) -> Any:
    """The operation on symbols, or at once if all its arguments are plain numbers."""
    graph = next((value.graph for value in values if isinstance(value, Symbol)), None)
    if graph is None:
        return OPERATIONS[op].function(*values)
    return Symbol(graph, graph.apply(op, *(node_of(graph, value) for value in values)))


def node_of(graph: Graph, value: Any) -> int:
    return value.node if isinstance(value, Symbol) else graph.literal(value)


def _forwards(op: str) -> Callable[..., Any]:
    return lambda *values: apply(op, *values)


def _backwards(op: str) -> Callable[..., Any]:
    return lambda own, other: apply(op, other, own)


@dataclass(frozen=True, eq=False)
class Symbol:
    graph: Graph
    node: int

    __add__, __radd__ = _forwards("add"), _backwards("add")
    __sub__, __rsub__ = _forwards("sub"), _backwards("sub")
    __mul__, __rmul__ = _forwards("mul"), _backwards("mul")
    __truediv__, __rtruediv__ = _forwards("div"), _backwards("div")
    __floordiv__, __rfloordiv__ = _forwards("floordiv"), _backwards("floordiv")
    __mod__, __rmod__ = _forwards("mod"), _backwards("mod")
    __pow__, __rpow__ = _forwards("pow"), _backwards("pow")
    __lt__, __gt__ = _forwards("lt"), _backwards("lt")
    __le__, __ge__ = _forwards("le"), _backwards("le")
    __eq__, __ne__ = _forwards("eq"), _forwards("ne")
    __neg__, __abs__ = _forwards("neg"), _forwards("abs")

    def __bool__(self) -> bool:
        raise TypeError("A formula cannot branch on a value. Write `a if test else b`.")


def select(test: Any, yes: Any, no: Any) -> Any:
    if isinstance(yes, tuple):
        return tuple(select(test, *pair) for pair in zip(yes, no, strict=True))
    return apply("select", test, yes, no)


def least(*values: Any) -> Any:
    """As Python's `min`, to the treatment of NaN."""
    return reduce(lambda held, new: select(new < held, new, held), values[0] if len(values) == 1 else values)


def greatest(*values: Any) -> Any:
    return reduce(lambda held, new: select(new > held, new, held), values[0] if len(values) == 1 else values)


def _joined(op: str, *tests: Any) -> Any:
    return reduce(partial(apply, op), tests)


CALLS = {
    "_select": select,
    "_all": partial(_joined, "and"),
    "_any": partial(_joined, "or"),
    "_not": partial(apply, "not"),
    "min": least,
    "max": greatest,
}


class _AsCalls(ast.NodeTransformer):
    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        return self._call("_select", node.test, node.body, node.orelse)

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        return self._call("_all" if isinstance(node.op, ast.And) else "_any", *node.values)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        return self._call("_not", node.operand) if isinstance(node.op, ast.Not) else self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        if len(node.ops) == 1:
            return self.generic_visit(node)
        links = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        return self._call("_all", *(ast.Compare(left, [op], [right]) for left, op, right in links))

    def _call(self, name: str, *arguments: ast.expr) -> ast.expr:
        return ast.Call(ast.Name(name, ast.Load()), [self.visit(argument) for argument in arguments], [])


@cache
def for_symbols(function: Callable[..., Any]) -> Callable[..., Any]:
    """One of our own functions, rewritten, with the plain functions that it calls."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    definition = tree.body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.decorator_list = []
    used = {node.id for node in ast.walk(definition) if isinstance(node, ast.Name)} - {function.__name__}
    scope = function.__globals__ | inspect.getclosurevars(function).nonlocals  # type: ignore[operator]
    scope |= {name: for_symbols(scope[name]) for name in used if inspect.isfunction(scope.get(name))} | CALLS
    exec(compile(ast.fix_missing_locations(_AsCalls().visit(tree)), function.__code__.co_filename, "exec"), scope)
    return scope[function.__name__]
