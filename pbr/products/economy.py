"""A chunk of scenarios, laid out as the kernels read it: the scenario is the last axis."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.errors import InputError, Problem
from scenarios.source import MATURITIES, Block

Rule = TypeVar("Rule")
Arrays = dict[str, Any]
Keeper = Callable[[str, Callable[[], Arrays]], Arrays]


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
    numbers: Ints | None = None
    """Of the scenarios, for messages."""
    keeper: Keeper | None = None
    """Keeps what is costly to work out on these scenarios, for the job's other tasks."""
    shelved: Callable[[str], Arrays] | None = None
    """Loads an input that is too large to travel with each task."""
    _found: dict[Any, tuple[Any, Floats]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, paths: Block, *, prescribed_index_credits: bool = False) -> "Economy":
        wealth = {fund: paths.wealth[:, column] for column, fund in enumerate(paths.funds)}
        return cls(paths.treasury, wealth, None, prescribed_index_credits, paths.numbers)

    @classmethod
    def level(cls, curve: Sequence[float], months: int, funds: Iterable[str] = ()) -> "Economy":
        """One scenario on which the curve never moves, and every fund earns the one-year yield."""
        treasury = np.broadcast_to(np.array(curve)[:, None], (months + 1, len(MATURITIES), 1))
        wealth = (1 + effective(treasury[:, MATURITIES.index(1)])) ** (np.arange(months + 1)[:, None] / 12)
        return cls(treasury, dict.fromkeys(funds, wealth))

    def only(self, lane: int) -> "Economy":
        """One of the scenarios, by its place."""
        one = slice(lane, lane + 1)
        return Economy(
            self.treasury[..., one],
            {fund: path[:, one] for fund, path in self.wealth.items()},
            None if self.earned is None else self.earned[:, one],
            self.prescribed_index_credits,
            None if self.numbers is None else self.numbers[one],
            shelved=self.shelved,
        )

    def once(self, rates: Callable[[Rule, "Economy"], Floats], rule: Rule) -> Floats:
        """The rates that a rule gives, which many plans may share. Only the latest of each sort is kept."""
        if self._found.get(rates, (None,))[0] != rule:
            self._found[rates] = rule, rates(rule, self)
        return self._found[rates][1]

    def saved(self, key: str, make: Callable[[], Arrays]) -> Arrays:
        """What `make` gives on these scenarios. The `key` must name all else that it depends on."""
        return make() if self.keeper is None else self.keeper(key, make)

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
