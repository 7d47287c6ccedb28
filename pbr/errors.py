"""Bad input, described so that a user can find it and mend it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

SHOWN_OF_A_KIND = 10


@dataclass(frozen=True)
class Problem:
    """One fault in the input. `row` counts as a spreadsheet does; `column` is a column or a key of the settings."""

    kind: str
    message: str
    file: str = ""
    row: int | None = None
    column: str = ""
    remedy: str = ""
    more: int = 0
    """How many further rows have the same fault and are not listed."""

    def __str__(self) -> str:
        column = f"column {self.column}" if self.row and self.column else self.column
        place = ", ".join(part for part in (self.file, f"row {self.row}" if self.row else "", column) if part)
        return " ".join(part for part in (f"{place}:" if place else "", self.message, self.remedy) if part)


class InputError(ValueError):
    """The input is bad, or asks for something that is not supported. The command line exits with status 2."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        if len(self.problems) == 1 and not self.problems[0].more:
            return str(self.problems[0])
        lines = []
        for kind in dict.fromkeys(problem.kind for problem in self.problems):
            alike = [problem for problem in self.problems if problem.kind == kind]
            shown, count = alike[:SHOWN_OF_A_KIND], sum(1 + problem.more for problem in alike)
            lines += [f"{kind} ({count:,})", *(f"  {problem}" for problem in shown)]
            if count > len(shown):
                lines.append(f"  and {count - len(shown):,} more")
        return "\n".join(lines)


class Problems:
    """Gathers the faults of many steps, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(self, problems: Iterable[Problem]) -> None:
        self.found.extend(problems)

    @contextmanager
    def gather(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error.problems)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)
