"""What a sheet of the filing is made of: printed tables, their ties to the result store, and findings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pbr.results.printing.cells import NOT_APPLICABLE, Mark
from pbr.results.printing.table import PrintedTable
from pbr.studies.reopening import agree

NAN = float("nan")
ACTUARY = Mark("for the actuary", "awaited")
PASS = Mark("pass", "good")
FAIL = Mark("FAIL", "bad")
REVIEW = Mark("REVIEW", "doubtful")


@dataclass(frozen=True)
class Tie:
    """A figure of a sheet, and the same figure from another part of the result store."""

    figure: str
    shown: float
    stored: float

    @property
    def agrees(self) -> bool:
        if math.isnan(self.shown) or math.isnan(self.stored):
            return math.isnan(self.shown) and math.isnan(self.stored)
        return agree(self.shown, self.stored)


@dataclass
class FilingSheet:
    name: str
    title: str
    notes: Sequence[str] = ()
    tables: list[PrintedTable] = field(default_factory=list)
    ties: list[Tie] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    """What the actuary must act on."""

    def add(self, table: PrintedTable) -> PrintedTable:
        self.tables.append(table)
        return table

    def tie(self, figure: str, shown: Any, stored: Any) -> None:
        self.ties.append(Tie(figure, 0.0 if shown is NOT_APPLICABLE else float(shown), float(stored)))


def added(figures: Any) -> float:
    """A pandas column's sum, which is NaN if any of it is."""
    return float(figures.sum(skipna=False))


def verdict(passes: bool, otherwise: Mark = FAIL) -> Mark:
    return PASS if passes else otherwise
