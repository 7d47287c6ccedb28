"""One group's scenario reserves, and what is in their tail."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from pbr.arrays import Floats
from pbr.manual.reserve import stochastic_discount, tail_weights
from pbr.results.datasets import Datasets
from pbr.results.printing.notebook import SelfPrinting
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.wording import counted, dollars
from pbr.results.reading import read, unavailable
from pbr.results.stochastic import features
from pbr.results.stochastic.estimates import Estimate, estimate, require_share, shared_weights, tabulate

HALF_A_CENT = 0.005
FEWEST_TO_CORRELATE = 10
WORST_SHOWN = 5
COUNTS = tuple(step * 10**power for power in range(1, 7) for step in (1, 2, 5))


class Tail(SelfPrinting):
    """Made by `Results.tail`. Each method reads only the variables that it needs.

    Amounts are scenario reserves: before PIMR and the other adjustments that turn their CTE 70 into the reserve.
    """

    def __init__(self, results: Datasets, group: str, level: float) -> None:
        require_share("level", level, 0.0, "0.70")
        self._results, self.group, self.level = results, group, level

    @cached_property
    def reserves(self) -> pd.Series:
        """Every scenario's reserve, by scenario number."""
        numbers = pd.Index(self._results.stochastic["scenario"].values, name="scenario")
        return pd.Series(self.paths("scenario_reserve"), numbers, name="reserve")

    @property
    def flat(self) -> str:
        """Why no scenario is worse than another; empty if some are."""
        reserves = self.reserves
        if len(reserves) == 1:
            return f"Group {self.group} was run on one scenario, so it has no tail."
        if reserves.max() - reserves.min() >= HALF_A_CENT:
            return ""
        same = f"Every scenario reserve of group {self.group} is {dollars(reserves.max())}, so it has no tail."
        why = " On every path, its own cash flows meet its obligations at each year end with no starting assets."
        return same + why * bool(reserves.max() < HALF_A_CENT and not self.paths("assets")[0, 0])

    def cte(self, level: float | None = None, confidence: float = 0.95) -> Estimate:
        """The mean of the highest (1 - level) of the scenario reserves, with a confidence interval."""
        return estimate(self.reserves.to_numpy(), self.level if level is None else level, confidence)

    def curve(self, levels: Iterable[float] | None = None, confidence: float = 0.95) -> pd.DataFrame:
        """The CTE by level: by default each percent from 0, while the tail holds a whole scenario."""
        ranked = -np.sort(-self.reserves.to_numpy())  # once, which makes the sorting at each level quick
        if levels is None:
            levels = [step / 100 for step in range(100) if (100 - step) * len(ranked) >= 100]
        levels = list(levels)
        return tabulate([estimate(ranked, level, confidence) for level in levels], pd.Index(levels, name="level"))

    def convergence(self, counts: Iterable[int] | None = None, confidence: float = 0.95) -> pd.DataFrame:
        """The CTE on more and more of the scenarios, ending with all of them.

        They are taken in a fixed random order. The first so many as listed need not be a fair sample: a picked subset
        is listed by number, and a file may be sorted by severity.
        """
        size = len(self.reserves)
        counts = [*(count for count in COUNTS if count < size), size] if counts is None else list(counts)
        if not all(isinstance(count, int | np.integer) and 1 <= count <= size for count in counts):
            raise unavailable(f"The run has {counted(size, 'scenario')}.", f"Give whole counts from 1 to {size:,}.")
        shuffled = self.reserves.sort_index().to_numpy()[np.random.default_rng(0).permutation(size)]
        found = [estimate(shuffled[:count], self.level, confidence) for count in counts]
        return tabulate(found, pd.Index(counts, name="scenarios"))

    def scenarios(self) -> pd.DataFrame:
        """The scenarios that the CTE averages, worst first, with their weights.

        `year` is that of the greatest present value of a deficiency, and `deficiency` is that value: the reserve less
        the starting assets. It is negative where the assets never run out.
        """
        table = self._deficiencies.assign(weight=tail_weights(self.reserves.to_numpy(), self.level))
        table = table.loc[table["weight"] > 0, ["reserve", "weight", "year", "deficiency"]]
        return table.sort_values("reserve", ascending=False, kind="stable")

    def deficiency_years(self) -> pd.DataFrame:
        """The share of the tail, and of all scenarios, whose greatest deficiency falls in each year."""
        shares = pd.DataFrame({"tail": self._weights, "all": 1 / len(self.reserves)})
        return shares.groupby(self._deficiencies["year"].to_numpy()).sum().rename_axis("year")

    def drivers(self) -> pd.DataFrame:
        """Features of the paths, strongest first: their means in the tail and in all, and their rank correlation."""
        if self.flat:
            raise unavailable(self.flat)
        if len(self.reserves) < FEWEST_TO_CORRELATE:
            raise unavailable(f"It takes {FEWEST_TO_CORRELATE} scenarios or more to say what drives the tail.")
        short, long, wealth = (
            self.paths(name)[:, : self.years + 1] if name in self._results.stochastic else None
            for name in ("treasury_1y", "treasury_20y", "equity_wealth")
        )
        assert short is not None and long is not None
        measures = pd.DataFrame(dict(features.features(short, long, wealth)))
        return features.drivers(measures, self.reserves.to_numpy(), self._weights)

    def segments(self) -> pd.DataFrame:
        """The group's asset segments: their starting assets, and their mean book yield in the tail and in all."""
        results = self._results
        controls = results.controls.sel(group=self.group)
        starting = read(controls["segment_starting_assets"], results.path, gaps=True)
        rows = {}
        for segment, assets in zip(controls["segment"].values.tolist(), starting, strict=True):
            if not np.isnan(assets):
                rates = results.stochastic["portfolio_rate"].sel(group=self.group, segment=segment)
                means = read(rates.isel(year=slice(self.years)), results.path).mean(axis=1)
                rows[segment] = (assets, self._weights @ means, means.mean())
        columns = ["starting_assets", "tail_yield", "all_yield"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="segment"), columns)

    @cached_property
    def years(self) -> int:
        """The years for which the group is projected. The store runs on to the end of the longest group."""
        rates = self._results.deterministic["earned_rate"].sel(group=self.group)
        return max(-(-int(np.isfinite(read(rates, self._results.path, gaps=True)).sum()) // 12), 1)

    def paths(self, name: str) -> Floats:
        """A variable of the `stochastic` group, by scenario and year."""
        variable = self._results.stochastic[name]
        return read(variable.sel(group=self.group) if "group" in variable.dims else variable, self._results.path)

    @cached_property
    def _weights(self) -> Floats:
        return shared_weights(self.reserves.to_numpy(), self.level)

    @cached_property
    def _deficiencies(self) -> pd.DataFrame:
        values = -stochastic_discount(self.paths("treasury_1y").T) * self.paths("assets").T
        greatest = values.max(axis=0)
        # Once the business has run off, the present value stands still but for rounding: take its first year.
        year = (values >= greatest - 1e-12 * np.abs(values).max(axis=0)).argmax(axis=0)
        return self.reserves.to_frame().assign(year=year, deficiency=greatest + 0.0)

    def _printed(self) -> list[PrintedTable]:
        return [worst_scenarios(self)]


def worst_scenarios(tail: Tail) -> PrintedTable:
    title = f"Group {tail.group} on {counted(len(tail.reserves), 'scenario')}. {tail.cte()}"
    if tail.flat:
        return PrintedTable(title, empty=tail.flat)
    worst = tail.scenarios()
    rows = [[str(one.Index), one.reserve, one.deficiency, one.year] for one in worst.head(WORST_SHOWN).itertuples()]
    note = f"The worst {len(rows)} of the {len(worst):,} in the tail; .scenarios() has them all."
    return PrintedTable(title, ["Scenario", "Reserve", "Greatest deficiency", "In year"], rows, [note])
