"""Policy numbers that occur twice, found without holding them all.

Each number is hashed into one of several bins. Only a bin with a repeated hash needs the numbers themselves.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from pbr.arrays import Texts
from pbr.errors import SHOWN_OF_A_KIND, Problem
from pbr.files import matching
from pbr.files.spool import Scratch, Spool
from pbr.inputs.inforce.cells import first_of_each, numbered
from pbr.products.policies import Policies

BINS = 32
"""Of a million policies, one bin fits the processor's cache. At the limit on rows it takes 13 MB."""
SUSPECTS = 2**18
REMEDY = "Remove one, or give each coverage a number of its own."
Bins = list[Spool]


def binned(numbers: Texts, scratch: Scratch) -> Bins:
    hashes = matching.hashes(numbers)
    place = (hashes >> 32).astype(np.uint8) % BINS
    parts = np.split(hashes.take(np.argsort(place, kind="stable")), np.bincount(place, minlength=BINS).cumsum()[:-1])
    return [scratch.keep({"hash": part}) for part in parts]


def repeated(bins: Sequence[Bins], pieces: Callable[[], Iterable[Policies]]) -> Iterator[Problem]:
    """`pieces` gives the policies whose numbers were binned."""
    twice = np.zeros(0, dtype=np.uint64)
    for number, parts in enumerate(zip(*bins, strict=True), 1):
        hashes = pd.Index(Spool.joined(parts).load().get("hash", twice[:0]))
        if not hashes.is_unique:
            twice = np.append(twice, hashes[hashes.duplicated()].unique())
        if len(twice) > (SUSPECTS if number < BINS else 0):
            yield from _among(piece.take(np.isin(matching.hashes(piece.policy_id), twice)) for piece in pieces())
            twice = twice[:0]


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
