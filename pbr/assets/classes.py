"""Starting assets whose cash flows follow the scenario, behind one interface."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

import numpy as np

from pbr.arrays import Money
from pbr.products.economy import Economy


class AssetClass(StrEnum):
    bonds = "bonds"
    callable = "callable"
    mortgage_backed = "mortgage_backed"
    floating = "floating"
    imported = "imported"
    equities = "equities"
    derivatives = "derivatives"
    purchased = "purchased"
    """Bonds that are bought in the projection."""


@dataclass(frozen=True, eq=False)
class ClassPath:
    """Were none of it sold, by month and scenario.

    Row 0 of a balance is the valuation date, and a flow falls at its month's end, so balances have one more row. The
    rows stop with the projection, or sooner if nothing is left. One column serves all scenarios.
    """

    book: Money
    """Statement value, with accrued interest (VM-20 §7.D.4.c)."""
    market: Money
    """What a sale would bring."""
    dollar_duration: Money
    """How fast the market value falls as the whole curve rises: the market value times its duration in years."""
    cash: Money
    """Interest and principal received."""
    costs: Money
    """Defaults and expenses."""
    repaid_early: Money
    """The principal in `cash` that was called or prepaid."""
    one_off: Money = field(default_factory=lambda: np.zeros((0, 1)))
    """The part of its income that will not recur, such as a gain on a call. It is no part of a book yield."""


class Position(Protocol):
    """Holdings of one class. A segment may have several positions of a class."""

    @property
    def asset_class(self) -> AssetClass: ...

    @property
    def value(self) -> float:
        """Row 0 of its `book`."""

    def path(self, economy: Economy) -> ClassPath: ...
