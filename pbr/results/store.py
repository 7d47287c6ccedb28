"""Opening a result store. One that is unfinished, damaged or from a later release is refused."""

import json
import os
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import xarray as xr

from cluster import ClusterError, Store, check_present, check_sums
from pbr.errors import InputError, Problem
from pbr.files.formats.sources import Source
from pbr.notices import Notice
from pbr.results.checked import CheckedStore
from pbr.results.corrections import outdated
from pbr.results.schema import FORMAT_VERSION
from pbr.results.writing import BYTES_IN_A_CHUNK


class ResultStore:
    def __init__(self, path: "str | os.PathLike[str] | Store") -> None:
        self.store = Store(path)
        if not self.store.entries():
            raise self.unusable("There is no result here.", "Check the path, or make one with `pbr run`.")
        try:
            sums = check_present(self.store)
        except ClusterError as error:
            raise InputError(Problem("Unusable result", str(error))) from None
        self._checked, root = CheckedStore(self.store, sums), self.store.read("zarr.json")
        self._checked.check("zarr.json", root)
        self._files = frozenset(sums)
        self.attrs: dict[str, Any] = json.loads(root or b"{}").get("attributes", {})
        if self.attrs.get("status") != "complete":
            raise self.unusable("The run that wrote it did not finish.", "Run the same command again to resume it.")
        if self.attrs["format_version"] > FORMAT_VERSION:
            raise self.unusable(f"It has format version {self.attrs['format_version']}.", "Upgrade pbr to open it.")

    def has(self, group: str) -> bool:
        return f"{group}/zarr.json" in self._files

    def dataset(self, group: str, *, indexed: bool = True) -> xr.Dataset:
        """Lazy: a variable is read when its values are asked for, and then only the chunks that are needed.

        Labels are read at once, unless the dataset need not be `indexed` by them.
        """
        options: dict[str, Any] = {"consolidated": False, "chunks": None, "decode_timedelta": False}
        return xr.open_zarr(self._checked, group=group, create_default_indexes=indexed, **options)

    def files(self, group: str) -> list[Source]:
        dataset = self.dataset(group)
        chunk = lru_cache(1)(lambda at: dataset["content"][at : at + BYTES_IN_A_CHUNK].values.tobytes())
        files, start = [], 0
        for name, size in dataset.attrs["files"]:
            starts = range(start - start % BYTES_IN_A_CHUNK, start + size, BYTES_IN_A_CHUNK)
            files.append(Source.of(name, (chunk(at)[max(start - at, 0) : start + size - at] for at in starts)))
            start += size
        return files

    def check_sums(self) -> int:
        """Read every file against its checksum. Returns the number of files."""
        try:
            return check_sums(self.store)
        except ClusterError as error:
            raise InputError(Problem("Unusable result", str(error))) from None
        finally:
            self._checked.check_unreplaced()

    def unusable(self, message: str, remedy: str) -> InputError:
        return InputError(Problem("Unusable result", message, str(self.store), remedy=remedy))


class Stored:
    """What every kind of result tells of its store."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._store = ResultStore(path)

    @property
    def path(self) -> str:
        return self._store.store.url

    @property
    def attrs(self) -> dict[str, Any]:
        """The valuation date, the settings, the hashes of the inputs, package versions and notices."""
        return self._store.attrs

    @property
    def notices(self) -> list[str]:
        """Each starts with `notice:` or `warning:`, but for those of a release that did not tell them apart."""
        return list(self.attrs["notices"])

    @property
    def warnings(self) -> list[str]:
        """Those that were not accepted, and one of any correction that has been made since the store was written."""
        return [notice.line for notice in notices_of(self) if notice.open]


def notice_attributes(notices: Sequence[Notice]) -> dict[str, Any]:
    """A line for each, which any reader of the store can show, and its parts."""
    return {"notices": [each.line for each in notices], "notice_details": [each.record() for each in notices]}


def notices_of(stored: Stored) -> list[Notice]:
    """With a warning of any correction that has been made since."""
    attrs = stored.attrs
    return [*map(Notice.of, attrs.get("notice_details", attrs["notices"])), *outdated(attrs)]


def check_apart(read: str | os.PathLike[str], out: str | os.PathLike[str] | None) -> None:
    """A job never replaces a result that it reads, even with leave to overwrite."""
    if out is not None and Store(read).is_same(Store(out)):
        message = "The new results would take the place of those that they are made from."
        raise InputError(Problem("Cannot write", message, str(out), remedy="Give them another name."))
