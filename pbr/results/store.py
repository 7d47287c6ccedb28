"""Opening a result store. One that is unfinished, damaged or from a later release is refused."""

import json
import os
from typing import Any

import xarray as xr

from cluster import ClusterError, Store, check_present
from pbr.errors import InputError, Problem
from pbr.results.schema import FORMAT_VERSION


class ResultStore:
    def __init__(self, path: "str | os.PathLike[str] | Store") -> None:
        self.store = Store(path)
        if not self.store.entries():
            raise self.unusable("There is no result here.", "Check the path, or make one with `pbr run`.")
        try:
            check_present(self.store)
        except ClusterError as error:
            raise InputError(Problem("Unusable result", str(error))) from None
        self.attrs: dict[str, Any] = json.loads(self.store.read("zarr.json") or b"{}").get("attributes", {})
        if self.attrs.get("status") != "complete":
            raise self.unusable("The run that wrote it did not finish.", "Run the same command again to resume it.")
        if self.attrs["format_version"] > FORMAT_VERSION:
            raise self.unusable(f"It has format version {self.attrs['format_version']}.", "Upgrade pbr to open it.")

    def has(self, group: str) -> bool:
        return self.store.exists(f"{group}/zarr.json")

    def dataset(self, group: str) -> xr.Dataset:
        """Lazy: a variable is read when its values are asked for, and then only the chunks that are needed."""
        return xr.open_zarr(self.store.zarr(), group=group, consolidated=False, chunks=None, decode_timedelta=False)

    def files(self, group: str) -> dict[str, bytes]:
        dataset = self.dataset(group)
        content, files, start = dataset["content"].values, {}, 0
        for name, size in dataset.attrs["files"]:
            files[name], start = content[start : start + size].tobytes(), start + size
        return files

    def unusable(self, message: str, remedy: str) -> InputError:
        return InputError(Problem("Unusable result", message, str(self.store), remedy=remedy))


class Stored:
    """What every kind of result tells of its store."""

    _store: ResultStore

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
