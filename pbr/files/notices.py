"""Notices that count rows, added up over the pieces of a file."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

EXAMPLES = 5
Wording = Callable[[Sequence[Any], int], str]
"""From the first few examples and the count of them all."""


@dataclass(frozen=True)
class _Doubt:
    examples: tuple[Any, ...]
    count: int
    wording: Wording


class Doubts:
    def __init__(self) -> None:
        self._found: dict[Hashable, _Doubt] = {}

    def note(self, about: Hashable, examples: Sequence[Any], count: int, wording: Wording) -> None:
        if count:
            known = self._found.get(about, _Doubt((), 0, wording))
            first = (*known.examples, *examples[:EXAMPLES])[:EXAMPLES]
            self._found[about] = replace(known, examples=first, count=known.count + count)

    def add(self, later: "Doubts") -> None:
        for about, doubt in later._found.items():
            self.note(about, doubt.examples, doubt.count, doubt.wording)

    @property
    def notices(self) -> list[str]:
        return [doubt.wording(doubt.examples, doubt.count) for doubt in self._found.values()]
