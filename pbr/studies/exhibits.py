"""Answers that show themselves as titled tables, alike in a terminal and in a notebook."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import pandas as pd

from pbr.results.display import Table


class Exhibited(ABC):
    notices: Sequence[str] = ()

    @abstractmethod
    def exhibits(self) -> Iterator[Table]: ...

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._with_notices())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._with_notices())

    def _with_notices(self) -> list[Table]:
        return [*self.exhibits(), *([Table("Notices", [], [], self.notices)] if self.notices else [])]


def exhibit(title: str, cells: pd.DataFrame, notes: Sequence[str] = (), bold: Sequence[int] = ()) -> Table:
    """The index becomes the first columns."""
    headings = [*(str(name or "") for name in cells.index.names), *map(str, cells.columns)]
    labels = cells.index.to_frame().to_numpy()
    rows = [[*map(str, names), *map(str, row)] for names, row in zip(labels, cells.to_numpy(), strict=True)]
    return Table(title, headings, rows, notes, bold, cells.index.nlevels)


def in_dollars(amounts: pd.DataFrame) -> pd.DataFrame:
    return amounts.map(lambda amount: "-" if math.isnan(amount) else f"{round(amount):,}")
