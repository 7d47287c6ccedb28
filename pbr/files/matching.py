"""Matching the rows of long tables by a key, in bounded memory, whatever their order.

Each table is read once into a temporary file, with every piece sorted by a hash of the key. A range of hashes then
holds all the rows of its keys, from every table, and few enough of them to load.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pbr.arrays import Ints, Texts
from pbr.files.spool import Arrays, Scratch, Spool

POSITION = "position"
"""The column that gives each row's place in its whole table, from 0."""
ROWS_IN_A_PART = 2**16
BINS = 2**12
"""Enough that one bin of 250 million rows still fits a part."""
HASHED_AT_ONCE = 4096
Pieces = Iterable[Mapping[str, np.ndarray]]


def in_parts(*tables: Pieces, on: str = "policy_id") -> Iterator[tuple[Arrays, ...]]:
    """Some rows of each table at a time, with all the rows of a key in one part. There is always at least one.

    Within a part, a table's rows keep their order, and have `POSITION`. Where the parts are cut depends on the keys
    alone, so sums over them do not depend on how the tables were cut into pieces.
    """
    binned = [_Binned(_numbered(table, on), lambda piece: _bin_of(piece[on])) for table in tables]
    for first, last in _ranges([table.counts(BINS) for table in binned]):
        yield tuple({on: np.zeros(0, dtype=str)} | table.load(first, last) for table in binned)


def in_order(pieces: Pieces) -> Iterator[Arrays]:
    """The same rows by rising `POSITION`, a piece at a time. Those of one position keep their order."""
    binned = _Binned(pieces, lambda piece: piece[POSITION] // ROWS_IN_A_PART)
    for number in np.flatnonzero(binned.counts()).tolist():
        yield binned.load(number, number + 1)


@dataclass(frozen=True, eq=False)
class Pairing:
    """The rows of two tables by what becomes of them. A key that is repeated is matched by its first row."""

    left: Ints
    right: Ints
    """With `left`, the rows of the keys that both have, in the order of the left table."""
    only_left: Ints
    only_right: Ints
    repeated_right: Ints
    """The second and later rows of a key."""

    @classmethod
    def of(cls, left: Texts, right: Texts) -> Self:
        codes, keys = pd.factorize(np.concatenate([left, right]))
        sides = codes[: len(left)], codes[len(left) :]
        firsts = [_first_rows(side, len(keys)) for side in sides]
        again = [first[side] != np.arange(len(side)) for first, side in zip(firsts, sides, strict=True)]
        partner, back = firsts[1][sides[0]], firsts[0][sides[1]]
        both = np.flatnonzero((partner >= 0) & ~again[0])
        alone = np.flatnonzero((partner < 0) & ~again[0]), np.flatnonzero((back < 0) & ~again[1])
        return cls(both, partner[both], *alone, np.flatnonzero(again[1]))


def taken(arrays: Mapping[str, np.ndarray], rows: np.ndarray) -> Arrays:
    """Some rows, by number or by mask. A column that holds one value throughout still takes no memory."""
    rows = np.flatnonzero(rows) if rows.dtype == bool else rows
    return {
        name: np.broadcast_to(array[:1], len(rows)) if array.strides == (0,) and len(array) else array.take(rows)
        for name, array in arrays.items()
    }


def hashes(texts: Texts) -> np.ndarray:
    """The same for the same text, however wide its array."""
    letters = np.ascontiguousarray(texts).view(np.uint32).reshape(len(texts), texts.itemsize // 4)
    weights = np.random.default_rng(0).integers(2**64, size=letters.shape[1], dtype=np.uint64)
    return np.concatenate([part @ weights for part in np.array_split(letters, len(texts) // HASHED_AT_ONCE + 1)])


def fixed_width(texts: np.ndarray) -> Texts:
    """Text of any of NumPy's kinds, in the one that can be hashed and spooled."""
    if texts.dtype.kind != "T":
        return np.asarray(texts, dtype=str)
    return texts.astype(f"U{np.strings.str_len(texts).max(initial=1)}")


class _Binned:
    """A table in a temporary file, from which any range of bins can be loaded."""

    def __init__(self, pieces: Pieces, bin_of: Callable[[Mapping[str, np.ndarray]], Ints]) -> None:
        scratch = Scratch()
        self._none: Arrays = {POSITION: np.zeros(0, dtype=np.int64)}
        self._kept: list[tuple[Spool, Ints]] = []
        for piece in pieces:
            bins = bin_of(piece)
            self._none = {name: np.zeros(0, array.dtype) for name, array in piece.items()}
            starts = np.append(0, np.bincount(bins).cumsum())
            self._kept.append((scratch.keep(taken(piece, np.argsort(bins, kind="stable"))), starts))

    def counts(self, bins: int = 0) -> Ints:
        counts = np.zeros(max([bins, *(len(starts) - 1 for _, starts in self._kept)]), dtype=np.int64)
        for _, starts in self._kept:
            counts[: len(starts) - 1] += np.diff(starts)
        return counts

    def load(self, first: int, last: int) -> Arrays:
        spools = (spool.rows(*starts.take([first, last], mode="clip").tolist()) for spool, starts in self._kept)
        arrays = Spool.joined(spools).load() or self._none
        return taken(arrays, np.argsort(arrays[POSITION], kind="stable"))


def _numbered(pieces: Pieces, on: str) -> Iterator[Arrays]:
    start = 0
    for piece in pieces:
        keys = fixed_width(piece[on])
        texts = {name: fixed_width(array) for name, array in piece.items() if array.dtype.kind == "T"}
        yield {**piece, **texts, on: keys, POSITION: np.arange(start, start + len(keys))}
        start += len(keys)


def _bin_of(keys: Texts) -> Ints:
    return ((hashes(keys) >> 40) % BINS).astype(np.int16)


def _ranges(counts: Sequence[Ints]) -> Iterator[tuple[int, int]]:
    """Runs of bins, each as long as it can be with no table over the size of a part."""
    running, first = [np.append(0, own.cumsum()) for own in counts], 0
    while first < BINS:
        fits = min(int(np.searchsorted(own, own[first] + ROWS_IN_A_PART, side="right")) - 1 for own in running)
        last = max(fits, first + 1)
        yield first, last
        first = last


def _first_rows(codes: Ints, count: int) -> Ints:
    """For each code, the first row that has it, or -1."""
    firsts = np.full(count, -1)
    present, rows = np.unique(codes, return_index=True)
    firsts[present] = rows
    return firsts
