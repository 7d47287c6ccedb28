"""Tables too long to hold in memory. Their rows wait in a temporary file, and are loaded a piece at a time."""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import IO, Any

import numpy as np
import pandas as pd

from pbr.errors import InputError, Problem

PIECE = 2**18
"""Rows. Blocks of work are cut within pieces, so another size would change the last bits of a large result."""
IN_MEMORY = 2**24
Arrays = dict[str, np.ndarray]


class Scratch:
    """Bytes that move to a file once they are many. The file has no name, so it ends with the process."""

    def __init__(self) -> None:
        self.file: IO[bytes] = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self.file.close)

    def write(self, data: Any) -> int:
        """Add to the end, and return where the bytes start."""
        with self.refusing_a_full_disk(), self._lock:
            start = self.file.seek(0, 2)
            self.file.write(data)
            self.file.flush()
        return start

    @contextmanager
    def refusing_a_full_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            message = f"A large input needs a temporary file, which could not be written: {error.strerror}."
            remedy = "Set TMPDIR to a folder with more room."
            raise InputError(Problem("No room", message, tempfile.gettempdir(), remedy=remedy)) from None

    def keep(self, arrays: Mapping[str, np.ndarray]) -> "Spool":
        count = len(next(iter(arrays.values())))
        if not count:
            return Spool()
        return Spool((_Run({name: _column(self, array) for name, array in arrays.items()}, 0, count),))

    def read(self, start: int, size: int) -> bytes:
        with self._lock:
            self.file.seek(start)
            return self.file.read(size)

    def read_into(self, array: np.ndarray, start: int) -> None:
        with self._lock:
            self.file.seek(start)
            self.file.readinto(array.view(np.uint8))  # type: ignore[attr-defined]


@dataclass(frozen=True, eq=False, slots=True)
class _Column:
    dtype: np.dtype
    labels: np.ndarray | None = None
    """The values of a column that has few. One that has only one takes no room."""
    scratch: Scratch | None = None
    start: int = 0
    stored: np.dtype | None = None

    def fill(self, out: np.ndarray, first: int) -> None:
        if self.scratch is None or self.stored is None:
            out[:] = self.labels
            return
        raw = out if self.stored == out.dtype else np.empty(len(out), self.stored)
        self.scratch.read_into(raw, self.start + first * raw.itemsize)
        if self.labels is not None:
            out[:] = self.labels[raw]
        elif raw.dtype.kind == "S":
            letters = out.view(np.uint32).reshape(len(out), -1)
            letters[:, : raw.itemsize] = raw.view(np.uint8).reshape(len(out), -1)
            letters[:, raw.itemsize :] = 0
        elif raw is not out:
            out[:] = raw


@lru_cache(1024)
def _constant(dtype: np.dtype, value: Any) -> _Column:
    """Shared, since most columns of most blocks are at their defaults."""
    return _Column(dtype, np.array([value], dtype) if dtype.hasobject else np.frombuffer(value, dtype))


def _column(scratch: Scratch, array: np.ndarray) -> _Column:
    if array.strides == (0,):
        return _constant(array.dtype, array[0] if array.dtype.hasobject else array[:1].tobytes())
    raw, labels = np.ascontiguousarray(array), None
    if array.dtype.hasobject:
        raw, labels = pd.factorize(array)
    elif array.dtype.kind == "U" and (letters := raw.view(np.uint32)).max() < 256:  # a byte a letter, not four
        raw = letters.astype(np.uint8).view(f"S{array.itemsize // 4}")
    return _Column(array.dtype, labels, scratch, scratch.write(raw.view(np.uint8)), raw.dtype)


@dataclass(frozen=True)
class _Run:
    """Some of the rows that were kept at one time."""

    columns: dict[str, _Column] = field(hash=False)
    first: int
    count: int


@dataclass(frozen=True)
class Spool:
    """Rows in order. Cutting and joining moves no data, and spools are equal if they are of the very same rows."""

    runs: tuple[_Run, ...] = ()

    @classmethod
    def joined(cls, spools: Iterable["Spool"]) -> "Spool":
        return cls(tuple(run for spool in spools for run in spool.runs))

    def __len__(self) -> int:
        return sum(run.count for run in self.runs)

    @property
    def names(self) -> list[str]:
        """Of the columns. An empty spool has none."""
        return list(self.runs[0].columns) if self.runs else []

    def without(self, names: Iterable[str]) -> "Spool":
        if not (dropped := set(names)):
            return self
        kept = [name for name in self.names if name not in dropped]
        return Spool(tuple(replace(run, columns={name: run.columns[name] for name in kept}) for run in self.runs))

    def rows(self, start: int, stop: int) -> "Spool":
        runs, at = [], 0
        for run in self.runs:
            first, last = max(start - at, 0), min(stop - at, run.count)
            if first < last:
                runs.append(replace(run, first=run.first + first, count=last - first))
            at += run.count
        return Spool(tuple(runs))

    def pieces(self) -> Iterator["Spool"]:
        """Each has `PIECE` rows but the last, however the rows were kept."""
        runs, room = list[_Run](), PIECE
        for run in self.runs:
            while run.count >= room:
                yield Spool((*runs, replace(run, count=room)))
                run, runs, room = replace(run, first=run.first + room, count=run.count - room), [], PIECE
            if run.count:
                runs.append(run)
                room -= run.count
        if runs:
            yield Spool(tuple(runs))

    def load(self, names: Iterable[str] | None = None) -> Arrays:
        """Every row, in arrays that cannot be changed. An empty spool has no columns."""
        return {name: self._load(name) for name in names or self.names} if self.runs else {}

    def _load(self, name: str) -> np.ndarray:
        columns = [run.columns[name] for run in self.runs]
        if (only := columns[0].labels) is not None and all(
            column.scratch is None and str(column.labels[0]) == str(only[0])  # type: ignore[index]
            for column in columns
        ):
            return np.broadcast_to(only, len(self))
        out, at = np.empty(len(self), np.result_type(*{column.dtype for column in columns})), 0
        for run, column in zip(self.runs, columns, strict=True):
            column.fill(out[at : at + run.count], run.first)
            at += run.count
        out.flags.writeable = False
        return out
