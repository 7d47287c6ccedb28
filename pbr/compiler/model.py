"""A set of formulas and inputs that refer to one another by name, and the order in which to work them out."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import ModuleType

from pbr.compiler.definitions import OPENING, PREVIOUS, STANDARD, STEP, Definition, Formula, Input


class Circle(ValueError):
    """Formulas that need one another within a month. Each of `names` needs the next, and the last is the first."""

    def __init__(self, names: list[str]) -> None:
        super().__init__(" needs ".join(names))
        self.names = names


@dataclass(frozen=True, eq=False)
class Model:
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    period: str = ""
    """A whole number that seldom changes. What depends only on it and on the row is worked out when it does."""

    def __contains__(self, name: str) -> bool:
        return name in self.definitions

    def __getitem__(self, name: str) -> Definition:
        return self.definitions[name]

    def extended(self, *additions: Definition | ModuleType) -> "Model":
        """With these definitions, or all those of a module. One that bears an existing name replaces it."""
        definitions = dict(self.definitions)
        for addition in additions:
            for new in defined_in(addition) if isinstance(addition, ModuleType) else [addition]:
                _add(definitions, new)
        return replace(self, definitions=definitions)

    @cached_property
    def shape(self) -> Hashable:
        """Models of one shape differ at most in the numbers that they are supplied with."""
        return self.period, tuple(definition.shape for definition in self.definitions.values())

    def carried(self, name: str) -> str | None:
        """For `previous_NAME`, the NAME."""
        return name.removeprefix(PREVIOUS) if name.startswith(PREVIOUS) and name not in self else None

    def needs(self, name: str) -> tuple[str, ...]:
        definition = self[name]
        if isinstance(definition, Input):
            return (definition.index,) if definition.index else ()
        return definition.needs

    def defines_all_behind(self, name: str) -> bool:
        try:
            self.ordered([name])
        except LookupError:
            return False
        return True

    def ordered(self, wanted: Iterable[str]) -> list[Definition]:
        """All that the `wanted` names rest on, each after what it needs in the same month."""
        done: dict[str, Definition] = {}
        waiting = list(wanted)

        def visit(name: str, path: list[str]) -> None:
            if name in done or name == STEP:
                return
            if name in path:
                raise Circle([*path[path.index(name) :], name])
            if balance := self.carried(name):
                waiting.extend([OPENING + balance, balance])
                return
            if name not in self:
                raise LookupError(f"{path[-1] if path else 'The model'} needs {name}, which nothing defines.")
            for need in self.needs(name):
                visit(need, [*path, name])
            done[name] = self[name]

        while waiting:
            visit(waiting.pop(0), [])
        return list(done.values())


def defined_in(module: ModuleType) -> Iterator[Definition]:
    return (value for value in vars(module).values() if isinstance(value, Formula | Input))


def _add(definitions: dict[str, Definition], new: Definition) -> None:
    """A replacement keeps the standing of its name. The old one lives on as `standard_NAME` if the new one uses it."""
    if old := definitions.get(new.name):
        new = replace(new, public=new.public or old.public)
        if isinstance(new, Formula) and isinstance(old, Formula):
            new = replace(new, bounds=new.bounds or old.bounds)
        if isinstance(new, Formula) and STANDARD in new.needs:
            kept = new.keeps or f"{STANDARD}_{new.name}"
            while kept in definitions:
                kept = f"{STANDARD}_{kept}"
            private = replace(old, name=kept, public=False)
            definitions[kept] = replace(private, bounds=None) if isinstance(private, Formula) else private
            new = replace(new, needs=tuple(kept if need == STANDARD else need for need in new.needs))
    definitions[new.name] = new
