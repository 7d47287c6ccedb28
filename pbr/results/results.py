"""A finished valuation, as xarray Datasets."""

import os
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from pbr.inputs.valuation import Valuation
from pbr.manual.reserve import CTE_LEVEL
from pbr.results.books import breakdown, on_top, policies, treaties
from pbr.results.books import outside as entered
from pbr.results.datasets import Datasets
from pbr.results.early import require_projected
from pbr.results.printing.notebook import SelfPrinting
from pbr.results.printing.notices import warning_tables
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.wording import counted
from pbr.results.reading import unavailable
from pbr.results.stochastic.aggregation import Aggregation, aggregate
from pbr.results.stochastic.estimates import tabulate
from pbr.results.stochastic.tail import Tail
from pbr.results.store import notices_of
from pbr.results.summary import reserves_table


class Results(Datasets, SelfPrinting):
    """The groups of a result store. A reserve that was not computed is NaN."""

    @cached_property
    def valuation(self) -> Valuation:
        """The inputs, rebuilt from the store alone."""
        return Valuation.from_snapshot(self._store.files("inputs"))

    @property
    def reserve(self) -> float:
        """The reserve held, over all groups. Held in addition are the reserves for riders, for immediate payment of
        claims, for non-deduction and under AG 38 §8D, and dividends on deposit.
        """
        return float(self.summary["reserve"].sum(skipna=False))

    def by(self, *columns: str, figures: Sequence[str] = (), outside: bool = False) -> pd.DataFrame:
        """The policies' figures, added up by any of their facts and carried columns.

        With `outside`, reserves from other systems and manual adjustments follow, in rows of their own.

            results.by("Ledger Code", "sex", figures=["reserve", "npr"])
        """
        return breakdown.totals(self, columns, [figures] if isinstance(figures, str) else figures, outside)

    def by_plan(self) -> pd.DataFrame:
        """The policies' figures, added up by plan and reserve group."""
        return policies.totals(self, ["plan", "reserve_group"])

    def by_treaty(self) -> pd.DataFrame:
        """The figures of `reinsurance`, added up by treaty and reserve group."""
        return treaties.totals(self)

    @property
    def stochastic_groups(self) -> list[str]:
        """The groups that computed a stochastic reserve, largest first. None did, if it was struck early."""
        if "early" in self.attrs:
            return []
        reserves, names = self.summary["stochastic_reserve"].values, self.summary["group"].values.tolist()
        return [names[number] for number in np.argsort(-reserves, kind="stable") if not np.isnan(reserves[number])]

    def cte(self, level: float = CTE_LEVEL, confidence: float = 0.95) -> pd.DataFrame:
        """Each group's CTE of its scenario reserves, with its standard error and a confidence interval."""
        groups = self._require_stochastic()
        found = [self.tail(group, level).cte(confidence=confidence) for group in groups]
        return tabulate(found, pd.Index(groups, name="group"))

    def tail(self, group: str | None = None, level: float = CTE_LEVEL) -> Tail:
        """A group's scenarios, to explore. The name may be left out if only one group has a stochastic reserve."""
        groups = self._require_stochastic()
        if group is None and len(groups) == 1:
            group = groups[0]
        if group is None or group not in groups:
            if group is None:
                fault = "Several groups have a stochastic reserve."
            elif group in self.summary["group"].values.tolist():
                fault = f"Group {group} has no stochastic reserve."
            else:
                fault = f"There is no group {group!r}."
            raise unavailable(fault, f"Name one of {', '.join(groups)}.")
        return Tail(self, group, level)

    def aggregation(self, level: float = CTE_LEVEL) -> Aggregation:
        """What pooling the groups that have a stochastic reserve would take off the sum of their CTEs."""
        return aggregate([self.tail(group, level) for group in self._require_stochastic()], level)

    def _require_stochastic(self) -> list[str]:
        if groups := self.stochastic_groups:
            return groups
        require_projected(self)
        if not any(self.summary["category"].values):
            raise unavailable("No business in this result is under VM-20, so it has no scenarios.")
        remedy = 'To compute one, set compute = ["stochastic"] under [groups.NAME].'
        raise unavailable("Every VM-20 group in this result is excluded from the stochastic reserve.", remedy)

    def _printed(self) -> list[PrintedTable]:
        notes = [f"A reserve of {amount} is held in addition." for amount in on_top.held(self.summary)]
        if early := self.attrs.get("early"):
            notes.append(f"The DR and SR were struck at {early['date']}, and are adjusted to the valuation date.")
        if groups := self.stochastic_groups:
            scenarios = counted(self.stochastic.sizes["scenario"], "scenario")
            notes.append(f"{scenarios}: see .cte(), .tail({groups[0]!r}) and .aggregation().")
        told = notices_of(self)
        notices = counted(sum(not notice.warning for notice in told), "notice")
        notes.append(f"{notices} in .notices. Stored in {self.path}")
        return [reserves_table(self, notes), *entered.printed(self), *warning_tables(told)]


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open a folder or `s3://` URL that `pbr.run` wrote. Nothing large is read until it is used."""
    return Results(path)
