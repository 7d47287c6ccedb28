"""The groups of a valuation's store, each as an xarray Dataset."""

import os
from functools import cached_property

import numpy as np
import xarray as xr

from pbr.results.reading import damage_refused
from pbr.results.schema import GROUPS, SINCE_RELEASE_1
from pbr.results.store import Stored


class Datasets(Stored):
    """What `Results` holds, without what it works out from that."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        if (kind := self._store.attrs.get("kind")) != "valuation":
            raise self._store.unusable(
                f"It holds the results of {kind}, not of a valuation.", "Name a store from `pbr run`."
            )

    @cached_property
    def summary(self) -> xr.Dataset:
        with damage_refused("summary", self.path):
            return self._completed("summary", self._store.dataset("summary").load())

    @cached_property
    def policies(self) -> xr.Dataset:
        return self._open("policies")

    @property
    def carried(self) -> tuple[str, ...]:
        """The columns of the in-force that `valuation.carry` took to `policies`."""
        return tuple(self.attrs["settings"]["valuation"].get("carry", ()))

    @cached_property
    def outside(self) -> xr.Dataset:
        """Reserves from other systems and manual adjustments, by `entry`. No other group includes them."""
        if self._store.has("outside/entry"):
            with damage_refused("group outside", self.path):
                return self._open("outside").load()
        return xr.Dataset(
            {
                name: (one.dims, np.zeros([0] * len(one.dims), object if one.text else float))
                for name, one in GROUPS["outside"].items()
            }
        )

    @cached_property
    def reinsurance(self) -> xr.Dataset:
        """By treaty and policy. Empty with no treaty, or if the release that wrote the store kept none."""
        stored = self._treaties
        return stored.assign_coords(policy=self.policies["policy"]) if "treaty" in stored.sizes else stored

    @cached_property
    def _treaties(self) -> xr.Dataset:
        """The same, without reading every policy number."""
        return self._open("reinsurance") if self._store.has("reinsurance") else xr.Dataset()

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
        stored = self._open("controls")
        if "own_column" in stored.sizes:
            return stored
        return self._completed("controls", stored.assign_coords(own_column=np.zeros(0, dtype=object)))

    @cached_property
    def sensitivities(self) -> xr.Dataset:
        """The summary of each sensitivity that the valuation file names."""
        return self._open("sensitivities")

    def _open(self, group: str, *, indexed: bool = True) -> xr.Dataset:
        with damage_refused(f"group {group}", self.path):  # opening reads the coordinates
            return self._completed(group, self._store.dataset(group, indexed=indexed))

    def _completed(self, group: str, dataset: xr.Dataset) -> xr.Dataset:
        """A figure that the release which wrote the store did not compute is NaN, and a text is empty."""
        for name in sorted(SINCE_RELEASE_1 & GROUPS[group].keys() - dataset.variables.keys()):
            variable = GROUPS[group][name]
            if dataset.sizes.keys() >= set(variable.dims):
                absent = np.broadcast_to("" if variable.text else np.nan, [dataset.sizes[dim] for dim in variable.dims])
                dataset[name] = (variable.dims, absent, {"long_name": variable.long_name, "units": variable.units})
        return dataset
