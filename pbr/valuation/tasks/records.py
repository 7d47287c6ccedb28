"""What tasks give one another: typed records on the job's shelf, which can be loaded whole or in part.

A record is a frozen dataclass of arrays, numbers, texts, lists, dictionaries and other records. Its arrays are saved
side by side, and all the rest as one outline in JSON. It is rebuilt from its annotations, so nothing is pickled.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from enum import Enum
from functools import cache, reduce
from types import NoneType, UnionType
from typing import (
    Any,
    Concatenate,
    Generic,
    ParamSpec,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

import numpy as np

from cluster import Shelf, Task
from cluster.shelf import Arrays

Value = TypeVar("Value")
Part = TypeVar("Part")
Arguments = ParamSpec("Arguments")
Step = str | int
OUTLINE = "outline"


@dataclass(frozen=True)
class Saved(Generic[Value]):
    """Where a record is on the shelf, or one part of it. It is small, so a task takes it as an argument."""

    key: str
    record: type
    path: tuple[Step, ...] = ()

    def part(self, pick: Callable[[Value], Part | None]) -> "Saved[Part]":
        """As `saved.part(lambda run: run.earned[2])`. `pick` may only name fields and take items."""
        trail: Any = pick(cast(Value, _Trail(self.path)))
        return Saved(self.key, self.record, trail.__path__)

    @overload
    def item(self: "Saved[dict[str, Part]]", key: str) -> "Saved[Part]": ...
    @overload
    def item(self: "Saved[list[Part]]", key: int) -> "Saved[Part]": ...
    def item(self, key: Step) -> "Saved[Any]":
        return Saved(self.key, self.record, (*self.path, key))

    def load(self, shelf: Shelf) -> Value:
        """A part reads only its own arrays."""
        arrays = shelf.load(self.key, [OUTLINE] if self.path else None)
        outline, hint = json.loads(arrays[OUTLINE].tobytes()), self.record
        for step in self.path:
            outline, hint = outline[step], _hint_of(hint, step)
            if outline is None:
                raise LookupError(f"The saved work {self.key!r} has no {step}.")
        if self.path and (names := list(_array_names(hint, outline))):
            arrays = shelf.load(self.key, names)
        return cast(Value, _rebuilt(hint, outline, arrays))


class RecordTask(Task, Generic[Value]):
    """A task whose value is a record."""

    @property
    def result(self) -> Saved[Value]:
        return Saved(self.key, _hints(cast(_Flattening, self.function).function)["return"])


def task(
    key: str,
    weight: float,
    function: Callable[Concatenate[Shelf, Arguments], Value],
    *args: Arguments.args,
    **kwargs: Arguments.kwargs,
) -> RecordTask[Value]:
    """A worker will call `function(shelf, ...)`, and save the record that it returns under `key`."""
    return RecordTask(key, _Flattening(function), (args, kwargs), weight)


def save(shelf: Shelf, key: str, record: Value) -> Saved[Value]:
    shelf.save(key, _flattened(record))
    return Saved(key, type(record))


def total(records: Iterable[Value]) -> Value:
    """Summed field by field and key by key, in the order given. What one of them lacks counts as nothing."""
    return reduce(_added, records)


@dataclass(frozen=True)
class _Flattening:
    function: Callable[..., Any]

    @property
    def __name__(self) -> str:
        """What Dask's dashboard shows."""
        return self.function.__name__

    def __call__(self, shelf: Shelf, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Arrays:
        return _flattened(self.function(shelf, *args, **kwargs))


class _Trail:
    """Stands in for a record, and notes the way to one of its parts."""

    def __init__(self, path: tuple[Step, ...]) -> None:
        self.__path__ = path

    def __getattr__(self, name: str) -> "_Trail":
        return _Trail((*self.__path__, name))

    def __getitem__(self, key: Step | Enum) -> "_Trail":
        return _Trail((*self.__path__, _step(key)))


def _flattened(record: object) -> Arrays:
    arrays: Arrays = {}
    text = json.dumps(_outline(record, arrays)).encode()
    return arrays | {OUTLINE: np.frombuffer(text, np.uint8)}


def _outline(value: Any, arrays: Arrays) -> Any:
    """Each array is moved to `arrays`, and stands in the outline as its name there."""
    if isinstance(value, np.ndarray):
        arrays[name := str(len(arrays))] = value
        return name
    if is_dataclass(value):
        return {field.name: _outline(getattr(value, field.name), arrays) for field in fields(value)}
    if isinstance(value, dict):
        return {_step(key): _outline(member, arrays) for key, member in value.items()}
    if isinstance(value, list):
        return [_outline(member, arrays) for member in value]
    return value.item() if isinstance(value, np.generic) else value


def _rebuilt(hint: Any, outline: Any, arrays: Arrays) -> Any:
    if _is_array(hint, outline):
        return arrays[outline]
    if not isinstance(outline, dict | list):
        return outline
    members: dict[Any, Any] = {
        step: _rebuilt(_hint_of(hint, step), member, arrays) for step, member in _members(outline)
    }
    if isinstance(outline, list):
        return list(members.values())
    if get_origin(hint) is not dict:
        return hint(**members)
    keys = get_args(hint)[0]
    by_name = isinstance(keys, type) and issubclass(keys, Enum)
    return {keys[step]: member for step, member in members.items()} if by_name else members


def _array_names(hint: Any, outline: Any) -> Iterator[str]:
    if _is_array(hint, outline):
        yield outline
    elif isinstance(outline, dict | list):
        for step, member in _members(outline):
            yield from _array_names(_hint_of(hint, step), member)


def _is_array(hint: Any, outline: Any) -> bool:
    return isinstance(outline, str) and hint is not str


def _members(outline: dict[str, Any] | list[Any]) -> Iterable[tuple[Step, Any]]:
    return outline.items() if isinstance(outline, dict) else enumerate(outline)


def _step(key: Step | Enum) -> Step:
    """A dictionary's keys are texts, or members of an enumeration."""
    return key.name if isinstance(key, Enum) else key


def _hint_of(container: Any, step: Step) -> Any:
    """The type of a member that is not None."""
    hint = get_args(container)[-1] if get_origin(container) else _hints(container)[str(step)]
    if get_origin(hint) in (Union, UnionType):
        (hint,) = (option for option in get_args(hint) if option is not NoneType)
    return hint


@cache
def _hints(annotated: Any) -> dict[str, Any]:
    return get_type_hints(annotated)


def _added(first: Any, second: Any) -> Any:
    if first is None or second is None:
        return second if first is None else first
    if isinstance(first, dict):
        return {key: _added(first.get(key), second.get(key)) for key in first | second}
    if isinstance(first, np.ndarray | np.generic | float | int):
        return first + second
    return replace(first, **{name: _added(value, getattr(second, name)) for name, value in vars(first).items()})
