"""A finished valuation, as xarray Datasets."""

import os
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from pbr.inputs.valuation import Valuation
from pbr.manual.reserve import CTE_LEVEL
from pbr.results import display, policies
from pbr.results.aggregation import Aggregation, aggregate
from pbr.results.estimates import tabulate
from pbr.results.reading import damage_refused, unavailable
from pbr.results.store import ResultStore, Stored
from pbr.results.tail import Tail


class Results(Stored):
    """The groups of a result store. A reserve that was not computed is NaN."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._store = ResultStore(path)
        if (kind := self._store.attrs.get("kind")) != "valuation":
            raise self._store.unusable(
                f"It holds the results of {kind}, not of a valuation.", "Name a store from `pbr run`."
            )

    @cached_property
    def summary(self) -> xr.Dataset:
        with damage_refused("summary", self.path):
            return self._store.dataset("summary").load()

    @cached_property
    def policies(self) -> xr.Dataset:
        return self._open("policies")

    @cached_property
    def stochastic(self) -> xr.Dataset:
        """Empty if no group computed a stochastic reserve."""
        return self._open("stochastic")

    @cached_property
    def deterministic(self) -> xr.Dataset:
        """Empty with no business under VM-20, as is `exclusion`."""
        return self._open("deterministic")

    @cached_property
    def exclusion(self) -> xr.Dataset:
        return self._open("exclusion")

    @cached_property
    def controls(self) -> xr.Dataset:
        return self._open("controls")

    @cached_property
    def sensitivities(self) -> xr.Dataset:
        """The summary of each sensitivity that the valuation file names."""
        return self._open("sensitivities")

    @cached_property
    def valuation(self) -> Valuation:
        """The inputs, rebuilt from the store alone."""
        return Valuation.from_snapshot(self._store.files("inputs"))

    @property
    def reserve(self) -> float:
        """The reserve held, over all groups. Rider reserves are in addition."""
        return float(self.summary["reserve"].sum(skipna=False))

    def by_plan(self) -> pd.DataFrame:
        """The policies' figures, added up by plan and reserve group."""
        return policies.totals(self, ["plan", "reserve_group"])

    @property
    def stochastic_groups(self) -> list[str]:
        """The groups that computed a stochastic reserve, largest first."""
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
        return aggregate(self, self._require_stochastic(), level)

    def _open(self, group: str, *, indexed: bool = True) -> xr.Dataset:
        with damage_refused(f"group {group}", self.path):  # opening reads the coordinates
            return self._store.dataset(group, indexed=indexed)

    def _require_stochastic(self) -> list[str]:
        if groups := self.stochastic_groups:
            return groups
        if not any(self.summary["category"].values):
            raise unavailable("No business in this result is under VM-20, so it has no scenarios.")
        remedy = 'To compute one, set compute = ["stochastic"] under [groups.NAME].'
        raise unavailable("Every VM-20 group in this result is excluded from the stochastic reserve.", remedy)

    def __repr__(self) -> str:
        return display.results(self).text()

    def _repr_html_(self) -> str:
        return display.results(self).html()


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open a folder or `s3://` URL that `pbr.run` wrote. Nothing large is read until it is used."""
    return Results(path)
