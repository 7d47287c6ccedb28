"""Policy numbers that occur twice, found without holding them all.

Each number is hashed into one of several bins. Only a bin with a repeated hash needs the numbers themselves.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from pbr.arrays import Texts
from pbr.contracts.policies import Policies
from pbr.errors import SHOWN_OF_A_KIND, Problem
from pbr.inputs.cells import first_of_each, numbered
from pbr.inputs.spool import Scratch, Spool

IN_A_BIN = 2**20
AT_ONCE, PARTS = 4096, 32
REMEDY = "Remove one, or give each coverage a number of its own."


class PolicyNumbers:
    def __init__(self, count: int) -> None:
        self._scratch = Scratch()
        self._bins: list[list[Spool]] = [[] for _ in range(count // IN_A_BIN + 1)]

    def add(self, numbers: Texts) -> None:
        """In any order, from any thread."""
        hashes = _hashes(numbers)
        place = (hashes >> 32) * len(self._bins) >> 32
        for number, parts in enumerate(self._bins):
            parts.append(self._scratch.keep({"hash": hashes[place == number]}))

    def repeated(self, pieces: Callable[[], Iterable[Policies]]) -> Iterator[Problem]:
        """`pieces` gives the policies whose numbers were added."""
        for parts in self._bins:
            if len(twice := _twice(Spool.joined(parts).load().get("hash", np.zeros(0, np.uint64)))):
                yield from _among(piece.take(np.isin(_hashes(piece.policy_id), twice)) for piece in pieces())


def _hashes(texts: Texts) -> np.ndarray:
    """The same for the same text, however wide its array."""
    letters = np.ascontiguousarray(texts).view(np.uint32).reshape(len(texts), texts.itemsize // 4)
    weights = np.random.default_rng(0).integers(2**64, size=letters.shape[1], dtype=np.uint64)
    return np.concatenate([part @ weights for part in np.array_split(letters, len(texts) // AT_ONCE + 1)])


def _twice(hashes: np.ndarray) -> np.ndarray:
    """Those that occur more than once. A part that fits the processor's cache is searched several times as fast."""
    part = (hashes >> 24).astype(np.uint8) % PARTS
    found = map(pd.Index, np.split(hashes[np.argsort(part, kind="stable")], np.bincount(part).cumsum()))
    return np.concatenate([hashes[:0], *(index[index.duplicated()] for index in found if not index.is_unique)])


def _among(suspects: Iterable[Policies]) -> Iterator[Problem]:
    ids, files, rows = np.zeros(0, dtype=str), np.zeros(0, dtype=object), np.zeros(0, dtype=np.int64)
    for piece in filter(len, suspects):
        ids, files, rows = np.append(ids, piece.policy_id), np.append(files, piece.file), np.append(rows, piece.row)
        number = numbered(ids)
        firsts = first_of_each(number)
        again = np.flatnonzero(firsts[number] != np.arange(len(ids)))
        for i in (shown := again[:SHOWN_OF_A_KIND]):
            first = firsts[number[i]]
            where = f"row {rows[first]}" + (f" of {files[first]}" if files[first] != files[i] else "")
            message, more = f"Policy {ids[i]} is also in {where}.", len(again) - len(shown) if i == shown[-1] else 0
            yield Problem("Duplicate policy number", message, files[i], int(rows[i]), "policy_id", REMEDY, more)
        ids, files, rows = ids[firsts], files[firsts], rows[firsts]
