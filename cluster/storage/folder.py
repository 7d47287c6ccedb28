"""Files in a folder of this machine, or of a file system that it has mounted."""

import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar

from cluster.storage.paths import expanded

UNFINISHED_WRITE = ".partial"
WINDOWS = sys.platform == "win32"
PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 1.0)
"""Seconds between tries at a file that another process holds."""
Result = TypeVar("Result")


class Folder:
    """The methods are those of `Store`."""

    def __init__(self, url: str) -> None:
        if url.startswith("file://"):
            from fsspec.core import strip_protocol  # slow to import, and seldom needed

            url = strip_protocol(url)
        # Links are not resolved: the name that the user gave is the one most likely to hold on other machines.
        self.url = os.path.abspath(expanded(url))  # noqa: PTH100
        self.path = Path(self.url)

    def zarr(self) -> Any:
        from zarr.storage import LocalStore  # only those who read or write arrays import Zarr

        return LocalStore(self.path)  # given text, Zarr would take `Q4::rerun` for a chain of URLs, and open `Q4`

    def open(self, name: str) -> IO[bytes]:
        return _patiently(lambda: (self.path / name).open("rb"))

    def read(self, name: str) -> bytes:
        with self.open(name) as file:
            return file.read()

    def write(self, name: str, parts: Iterable[Any]) -> None:
        with drafting(self.path / name) as draft, draft.open("wb") as file:
            file.writelines(parts)

    def copy(self, name: str, target_url: str) -> None:
        # The draft lies beside the source, so that a killed process leaves nothing among the target's files.
        with drafting(Path(target_url, name), self.path) as draft:
            try:
                draft.hardlink_to(self.path / name)
            except OSError:  # this file system has no links
                shutil.copyfile(self.path / name, draft)

    def flush(self, name: str) -> None:
        flush(self.path / name)

    def exists(self, name: str) -> bool:
        return (self.path / name).is_file()

    def is_link(self, name: str) -> bool:
        path = self.path / name
        return path.resolve() != path.parent.resolve() / path.name  # true of a junction on Windows too

    def entries(self) -> list[str]:
        try:
            return sorted(entry.name for entry in self.path.iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return []

    def sizes(self) -> dict[str, int]:
        found = {}
        for folder, _, names in os.walk(self.url):
            for name in names:
                path = Path(folder, name)
                with suppress(FileNotFoundError):
                    found[path.relative_to(self.path).as_posix()] = path.stat().st_size
        return found

    def delete(self, names: Iterable[str]) -> None:
        for name in names:
            with suppress(FileNotFoundError, NotADirectoryError):
                _patiently((self.path / name).unlink)

    def clear(self) -> None:
        if self.path.is_dir() and not self.path.is_symlink():
            shutil.rmtree(self.path, ignore_errors=True)
        else:
            self.delete([""])

    def prune(self) -> None:
        with suppress(OSError):
            self.path.rmdir()


@contextmanager
def drafting(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """Yields the name of a draft, in `folder` or beside `path`, which takes its place in one step if all goes well."""
    draft = (folder or path.parent) / f".{uuid.uuid4().hex}{UNFINISHED_WRITE}"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield draft
        _patiently(partial(draft.replace, path))
    finally:
        with suppress(OSError):
            draft.unlink()


def flush(path: Path) -> None:
    """Wait until the file would outlast a power cut."""
    with _patiently(lambda: path.open("r+b" if WINDOWS else "rb")) as file:  # Windows flushes only for a writer
        os.fsync(file.fileno())


def _patiently(action: Callable[[], Result]) -> Result:
    """Windows neither replaces nor deletes a file that is open, as it briefly is to a reader or a virus scanner."""
    for pause in PAUSES if WINDOWS else ():
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()
