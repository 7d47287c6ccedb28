"""A finished valuation, as xarray Datasets."""

import os
from functools import cached_property
from typing import Any

import xarray as xr

from pbr.inputs.valuation import Valuation
from pbr.results.store import ResultStore


class Results:
    """The groups of a result store. A reserve that was not computed is NaN."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._store = ResultStore(path)
        if (kind := self._store.attrs.get("kind")) != "valuation":
            raise self._store.unusable(
                f"It holds the results of {kind}, not of a valuation.", "Name a store from `pbr run`."
            )

    @property
    def path(self) -> str:
        return self._store.store.url

    @property
    def attrs(self) -> dict[str, Any]:
        """The valuation date, the settings, the hashes of the inputs, package versions and notices."""
        return self._store.attrs

    @property
    def notices(self) -> list[str]:
        return list(self.attrs["notices"])

    @cached_property
    def summary(self) -> xr.Dataset:
        return self._store.dataset("summary").load()

    @cached_property
    def policies(self) -> xr.Dataset:
        return self._store.dataset("policies")

    @cached_property
    def stochastic(self) -> xr.Dataset:
        """Empty if no group computed a stochastic reserve."""
        return self._store.dataset("stochastic")

    @cached_property
    def deterministic(self) -> xr.Dataset:
        """Empty with no business under VM-20, as is `exclusion`."""
        return self._store.dataset("deterministic")

    @cached_property
    def exclusion(self) -> xr.Dataset:
        return self._store.dataset("exclusion")

    @cached_property
    def controls(self) -> xr.Dataset:
        return self._store.dataset("controls")

    @cached_property
    def sensitivities(self) -> xr.Dataset:
        """The summary of each sensitivity that the valuation file names."""
        return self._store.dataset("sensitivities")

    @cached_property
    def valuation(self) -> Valuation:
        """The inputs, rebuilt from the store alone."""
        return Valuation.from_snapshot(self._store.files("inputs"))


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open a folder or `s3://` URL that `pbr.run` wrote. Nothing large is read until it is used."""
    return Results(path)
