"""A place for files that every worker can reach: a folder, or a prefix on S3-compatible storage."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

from cluster.errors import ClusterError, Refused
from cluster.storage.folder import WINDOWS, Folder
from cluster.storage.remote import Bucket, Remote
from cluster.storage.waking import keep_zarr_awake


class Store:
    """`Store("results.zarr")` or `Store("s3://bucket/results.zarr")`. Names within it are separated by `/`.

    A write is atomic: a reader sees the old file or the new one. A name is never a pattern. With `fsspec_options`, the
    URL may be any that fsspec knows. Without them, a store pickles as its URL and nothing else.
    """

    def __init__(self, url: "str | os.PathLike[str] | Store", fsspec_options: Mapping[str, Any] | None = None) -> None:
        self._options: Mapping[str, Any] | None = url._options if isinstance(url, Store) else fsspec_options
        self._place = _place(str(url), self._options)
        self.url = self._place.url

    def __str__(self) -> str:
        return self.url

    def __repr__(self) -> str:
        return f"Store({self.url!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.url, self._options)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Store) and other.url == self.url

    def __hash__(self) -> int:
        return hash(self.url)

    def __truediv__(self, name: str) -> "Store":
        return Store(f"{self.url}/{name}", self._options)

    def zarr(self) -> Any:
        """What `zarr.open_group` and `xarray.open_zarr` take as their store."""
        if WINDOWS:
            keep_zarr_awake()
        return self._place.zarr()

    def open(self, name: str) -> IO[bytes]:
        """A seekable reader. Raises FileNotFoundError."""
        return self._place.open(name)

    def read(self, name: str) -> bytes | None:
        """The whole file, or None if there is none."""
        try:
            return self._place.read(name)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, name: str, *parts: Any) -> None:
        """Write the buffers as one file."""
        with self._writing(name):
            self._place.write(name, parts)

    def copy(self, name: str, target: "Store") -> None:
        """Put a file under the same name in another part of the same storage."""
        with target._writing(name):
            self._place.copy(name, target.url)

    def flush(self, name: str) -> None:
        """Wait until the file would outlast a power cut."""
        with self._writing(name):
            self._place.flush(name)

    def exists(self, name: str = "") -> bool:
        """Whether there is a file of that name; without a name, whether the store's own place is a file."""
        return self._place.exists(name)

    def is_same(self, other: "Store") -> bool:
        """Whether the two are one place, by any names."""
        if isinstance(self._place, Folder) and isinstance(other._place, Folder):
            with suppress(OSError):
                return self._place.path.samefile(other._place.path)
        return self == other

    def is_link(self, name: str) -> bool:
        return self._place.is_link(name)

    def entries(self) -> list[str]:
        """The names at the top level."""
        try:
            return self._place.entries()
        except PermissionError as error:
            raise Refused(f"Cannot read {self.url}: {error.strerror or error}.") from error

    def sizes(self) -> dict[str, int]:
        """Every file, at any depth, with its length."""
        return self._place.sizes()

    def delete(self, names: Iterable[str]) -> None:
        """Delete those of the files that exist, in order."""
        self._place.delete(names)

    def clear(self) -> None:
        """Delete the store and all that it holds. This is for the program's own work areas, never a user's place."""
        self._place.clear()

    def prune(self) -> None:
        """Remove the store's folder if it is empty."""
        self._place.prune()

    @contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = "Mend that, and run the same command again."
            raise ClusterError(f"Could not write {self.url}/{name}: {error.strerror or error}. {remedy}") from error


def _place(url: str, fsspec_options: Mapping[str, Any] | None) -> Folder | Remote:
    if not url:
        raise Refused("The store has no name. Give a folder or an s3:// URL.")
    if "://" not in url or url.startswith("file://"):
        return Folder(url)
    if fsspec_options is not None:
        if "::" in url.partition("://")[2]:
            raise Refused(f"{url} holds '::', which fsspec would take for a chain of URLs. Name another place.")
        return Remote(url, fsspec_options)
    if url.startswith("s3://"):
        return Bucket(url)
    raise Refused(f"{url.partition('://')[0]}:// is not supported. Give a folder or an s3:// URL.")
