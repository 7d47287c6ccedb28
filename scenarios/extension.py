"""Carrying a set past its last month."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios.source import MOST_MONTHS, SHORT, Floats, Funds, Ints, Source


@dataclass(frozen=True, eq=False)
class Extended(Source):
    """After its last month, each scenario keeps its last curve and every fund earns that curve's 1-year yield."""

    base: Source
    numbers: Ints
    funds: Funds
    origin: str
    portable: bool
    months: int = MOST_MONTHS

    def _identity(self) -> tuple[Any, ...]:
        return "extended", self.base._identity()

    def _arrays(self, numbers: Ints, months: int, funds: Funds) -> tuple[Floats, Floats]:
        treasury, wealth = self.base._arrays(numbers, min(months, self.base.months), funds)
        if (more := months - self.base.months) <= 0:
            return treasury, wealth
        growth = (1 + treasury[-1, SHORT] / 2) ** (np.arange(1, more + 1)[:, None, None] / 6)
        return (
            np.concatenate([treasury, np.repeat(treasury[-1:], more, axis=0)]),
            np.concatenate([wealth, wealth[-1] * growth]),
        )


def extended(source: Source) -> Source:
    return Extended(source, source.numbers, source.funds, source.origin, source.portable)
