"""A place for files that every worker can reach: a folder, or a prefix on S3-compatible storage."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from cluster.errors import ClusterError, Refused

UNFINISHED_WRITE = ".partial"


class Store:
    """`Store("results.zarr")` or `Store("s3://bucket/results.zarr")`. Names within it are separated by `/`.

    A write is atomic: a reader sees the old file or the new one. A store pickles as its URL and nothing else.
    """

    url: str

    def __new__(cls, url: "str | os.PathLike[str] | Store") -> "Store":
        text = str(url)
        if text.startswith("s3://"):
            from cluster.s3 import Bucket

            return super().__new__(Bucket)
        if "://" in text and not text.startswith("file://"):
            raise Refused(f"{text.partition('://')[0]}:// is not supported. Give a folder or an s3:// URL.")
        if not text:
            raise Refused("The store has no name. Give a folder or an s3:// URL.")
        return super().__new__(Folder)

    def __init__(self, url: "str | os.PathLike[str] | Store") -> None:
        self.url = str(url)

    def __str__(self) -> str:
        return self.url

    def __repr__(self) -> str:
        return f"Store({self.url!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.url,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Store) and other.url == self.url

    def __hash__(self) -> int:
        return hash(self.url)

    def __truediv__(self, name: str) -> "Store":
        return Store(f"{self.url}/{name}")

    def zarr(self) -> Any:
        """What `zarr.open_group` and `xarray.open_zarr` take as their store."""
        raise NotImplementedError

    def open(self, name: str) -> IO[bytes]:
        """A seekable reader. Raises FileNotFoundError."""
        raise NotImplementedError

    def read(self, name: str) -> bytes | None:
        """The whole file, or None if there is none."""
        try:
            with self.open(name) as file:
                return file.read()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, name: str, *parts: Any) -> None:
        """Write the buffers as one file."""
        raise NotImplementedError

    def copy(self, name: str, target: "Store") -> None:
        """Put a file under the same name in another part of the same storage, durably."""
        raise NotImplementedError

    def exists(self, name: str = "") -> bool:
        """Whether there is a file of that name; without a name, whether the store's own place is a file."""
        raise NotImplementedError

    def entries(self) -> list[str]:
        """The names at the top level."""
        raise NotImplementedError

    def sizes(self) -> dict[str, int]:
        """Every file, at any depth, with its length."""
        raise NotImplementedError

    def delete(self, names: Iterable[str]) -> None:
        """Delete those of the files that exist, in order."""
        raise NotImplementedError

    def clear(self) -> None:
        """Delete the store and all that it holds."""
        raise NotImplementedError

    def prune(self) -> None:
        """Remove the store's folder if it is empty."""

    @contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = "Mend that, and run the same command again."
            raise ClusterError(f"Could not write {self.url}/{name}: {error.strerror or error}. {remedy}") from error


class Folder(Store):
    def __init__(self, url: str | os.PathLike[str] | Store) -> None:
        # Links are not resolved: the name that the user gave is the one most likely to hold on other machines.
        self.url = os.path.abspath(Path(str(url).removeprefix("file://")).expanduser())  # noqa: PTH100
        self.path = Path(self.url)

    def zarr(self) -> str:
        return self.url

    def open(self, name: str) -> IO[bytes]:
        return (self.path / name).open("rb")

    @contextmanager
    def _replacing(self, name: str) -> Iterator[Path]:
        path = self.path / name
        draft = path.with_name(f".{uuid.uuid4().hex}{UNFINISHED_WRITE}")
        with self._writing(name):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                yield draft
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def write(self, name: str, *parts: Any) -> None:
        with self._replacing(name) as draft, draft.open("wb") as file:
            file.writelines(parts)

    def copy(self, name: str, target: Store) -> None:
        assert isinstance(target, Folder)
        with target._replacing(name) as draft:
            try:
                draft.hardlink_to(self.path / name)
            except OSError:  # this file system has no links
                shutil.copyfile(self.path / name, draft)
            with draft.open("rb") as file:
                os.fsync(file.fileno())

    def exists(self, name: str = "") -> bool:
        return (self.path / name).is_file()

    def entries(self) -> list[str]:
        try:
            return sorted(entry.name for entry in self.path.iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return []
        except PermissionError as error:
            raise Refused(f"Cannot read {self.url}: {error.strerror}.") from error

    def sizes(self) -> dict[str, int]:
        found = {}
        for folder, _, names in os.walk(self.url):
            for name in names:
                path = Path(folder, name)
                with suppress(FileNotFoundError):
                    found[str(path)[len(self.url) + 1 :]] = path.stat().st_size
        return found

    def delete(self, names: Iterable[str]) -> None:
        for name in names:
            (self.path / name).unlink(missing_ok=True)

    def clear(self) -> None:
        if self.path.is_dir() and not self.path.is_symlink():
            shutil.rmtree(self.path, ignore_errors=True)
        else:
            self.path.unlink(missing_ok=True)

    def prune(self) -> None:
        with suppress(OSError):
            self.path.rmdir()
