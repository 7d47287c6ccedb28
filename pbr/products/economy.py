"""A chunk of scenarios, laid out as the kernels read it: the scenario is the last axis."""

from dataclasses import dataclass, field

import numpy as np

from pbr.arrays import Floats
from pbr.errors import InputError, Problem
from scenarios.source import MATURITIES, Block


@dataclass(frozen=True, eq=False)
class Economy:
    treasury: Floats
    """Par yields, semi-annual, by month from 0, maturity and scenario."""
    wealth: dict[str, Floats] = field(default_factory=dict)
    """Each fund's growth of 1, by month from 0 and scenario."""
    earned: Floats | None = None
    """The portfolio's net book yield by projection year and scenario, once an asset projection has given it."""
    prescribed_index_credits: bool = False
    """Whether option payoffs follow VM-20 §7.F.4, as in the deterministic reserve, and not the fund."""

    @classmethod
    def of(cls, paths: Block, *, prescribed_index_credits: bool = False) -> "Economy":
        wealth = {fund: paths.wealth[:, column] for column, fund in enumerate(paths.funds)}
        return cls(paths.treasury, wealth, None, prescribed_index_credits)

    @property
    def months(self) -> int:
        return len(self.treasury) - 1

    @property
    def scenarios(self) -> int:
        return self.treasury.shape[2]

    def yields(self, maturity: float, every: int = 1) -> Floats:
        """At `every` month from 0, by scenario; linear between the ten maturities and flat outside them."""
        place = float(np.interp(maturity, MATURITIES, range(len(MATURITIES))))
        below = min(int(place), len(MATURITIES) - 2)
        weight = place - below
        return (1 - weight) * self.treasury[::every, below] + weight * self.treasury[::every, below + 1]

    def returns(self, fund: str) -> Floats:
        """The fund's return in each month."""
        if fund not in self.wealth:
            remedy = f"The funds are {', '.join(self.wealth)}." if self.wealth else "Use a set that has funds."
            raise InputError(Problem("Unknown fund", f"The scenarios have no fund {fund!r}.", remedy=remedy))
        return self.wealth[fund][1:] / self.wealth[fund][:-1] - 1


def effective(par_yield: Floats) -> Floats:
    """A semi-annual yield as a yearly effective rate."""
    return (1 + par_yield / 2) ** 2 - 1


def monthly(rate: Floats) -> Floats:
    """A yearly effective rate as a monthly one."""
    return np.expm1(np.log1p(rate) / 12)
