"""What a result store holds of one policy and its group."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pbr.errors import InputError, Problem
from pbr.results.corrections import corrected_since
from pbr.results.schema import POLICIES

if TYPE_CHECKING:
    import xarray as xr

    from pbr.results.results import Results

HALF_A_CENT, ROUNDING = 0.005, 1e-9
BY_TREATY = {
    "assumed_reserve": "reserve assumed",
    "reserve_credit": "credit on the reserve held",
    "withheld": "modco reserve or funds withheld",
}


@dataclass(frozen=True, eq=False)
class Stored:
    results: "Results"
    place: int

    def __getitem__(self, name: str) -> Any:
        return self._read(self._policies[name][self.place]).item()

    @cached_property
    def groups(self) -> dict[str, dict[str, Any]]:
        summary = self.results.summary
        columns = {str(name): summary[name].values.tolist() for name in summary.data_vars}
        names = summary["group"].values.tolist()
        return {group: {name: values[n] for name, values in columns.items()} for n, group in enumerate(names)}

    def require(self, name: str, found: float) -> None:
        """An explanation that does not reach the stored figure explains nothing."""
        stored = self[name]
        if abs(found - stored) <= HALF_A_CENT + ROUNDING * abs(stored):
            return
        attrs = self.results.attrs
        message = f"The stored {name} of policy {self['policy']} is {stored:,.2f}, and this release gives {found:,.2f}."
        if corrected := corrected_since(attrs):
            message += f" Since the results were stored, these have been corrected: {'; '.join(corrected)}."
        remedy = f"Use the release that wrote the results ({attrs['versions']['pbr-reserving']}), or run them again."
        raise InputError(Problem("Not reproduced", message, self.results.path, remedy=remedy))

    def by_treaty(self) -> dict[str, float]:
        """Under labels for a reader. Empty if no treaty covers the policy."""
        treaties, found = self.results._treaties, {}
        for number, treaty in enumerate(treaties["treaty"].values.tolist() if "treaty" in treaties.sizes else []):
            for name, label in BY_TREATY.items():
                if amount := float(self._read(treaties[name][number, self.place])):
                    found[f"{treaty}: {label}"] = amount
        gross = self["reserve_before_reinsurance"]
        return {POLICIES["reserve_before_reinsurance"].long_name: gross, **found} if found else {}

    @cached_property
    def _policies(self) -> "xr.Dataset":
        from pbr.results.books.policies import (
            unindexed,  # xarray is slow to import, and a valuation file needs none of it
        )

        return unindexed(self.results)

    def _read(self, one: "xr.DataArray") -> np.ndarray:
        from pbr.results.reading import read  # likewise

        return np.asarray(read(one, self.results.path, gaps=True))
