"""A chunk of scenarios, laid out as the kernels read it: the scenario is the last axis."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from pbr.arrays import Floats
from pbr.errors import InputError, Problem

if TYPE_CHECKING:
    import xarray as xr

MATURITIES = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])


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
    def of(cls, paths: "xr.Dataset", *, prescribed_index_credits: bool = False) -> "Economy":
        treasury = np.ascontiguousarray(paths["treasury"].transpose("month", "maturity", "scenario").values)
        wealth = {}
        if "wealth" in paths:
            by_fund = paths["wealth"].transpose("fund", "month", "scenario").values
            wealth = dict(zip(map(str, paths["fund"].values), by_fund, strict=True))
        return cls(treasury, wealth, None, prescribed_index_credits)

    @property
    def months(self) -> int:
        return len(self.treasury) - 1

    @property
    def scenarios(self) -> int:
        return self.treasury.shape[2]

    def yields(self, maturity: float) -> Floats:
        """By month from 0 and scenario; linear between the ten maturities and flat outside them."""
        below, weight = between(np.array(maturity))
        return (1 - weight) * self.treasury[:, below] + weight * self.treasury[:, below + 1]

    def returns(self, fund: str) -> Floats:
        """The fund's return in each month."""
        if fund not in self.wealth:
            remedy = f"The funds are {', '.join(self.wealth)}." if self.wealth else "Use a set that has funds."
            raise InputError(Problem("Unknown fund", f"The scenarios have no fund {fund!r}.", remedy=remedy))
        return self.wealth[fund][1:] / self.wealth[fund][:-1] - 1


def between(maturity: Floats) -> tuple[np.ndarray, Floats]:
    """The listed maturity below each one, and the weight of the one above."""
    place = np.interp(maturity, MATURITIES, np.arange(len(MATURITIES)))
    below = np.minimum(place.astype(np.int64), len(MATURITIES) - 2)
    return below, place - below


def effective(par_yield: Floats) -> Floats:
    """A semi-annual yield as a yearly effective rate."""
    return (1 + par_yield / 2) ** 2 - 1


def monthly(rate: Floats) -> Floats:
    """A yearly effective rate as a monthly one."""
    return np.expm1(np.log1p(rate) / 12)
