"""Policies and excluded rows, on their way into and out of a spool."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pbr.arrays import Ints, Texts
from pbr.files.spool import Arrays, Spool
from pbr.products.policies import OWN, Policies, blanks

EXCLUDED: dict[str, Any] = {"policy_id": str, "file": str, "row": np.int64, "reason": str}


def loaded(spool: Spool) -> Policies:
    """The spool may hold other arrays beside the policies."""
    return Policies.from_arrays(spool.load(_of_policies(spool.names))) if len(spool) else joined([])


def among(arrays: Mapping[str, np.ndarray]) -> Policies:
    """The policies whose columns are among these."""
    return Policies.from_arrays({name: arrays[name] for name in _of_policies(arrays)})


def _of_policies(names: Iterable[str]) -> list[str]:
    return [name for name in names if name in Policies.__dataclass_fields__ or name.startswith(OWN)]


def in_pieces(spool: Spool) -> Iterator[Policies]:
    return map(loaded, spool.pieces())


def joined(parts: list[Policies]) -> Policies:
    """A column that holds one value throughout still takes no memory. One that a part lacks is blank there."""
    parts = [part for part in parts if len(part)]
    if len(parts) < 2:
        return parts[0] if parts else Policies.none()
    own = {name: values for part in parts for name, values in part.own.items()}
    flat = [
        replace(part, own={name: part.own.get(name, blanks(like, len(part))) for name, like in own.items()}).arrays()
        for part in parts
    ]
    arrays = {}
    for name in flat[0]:
        pieces = [part[name] for part in flat]
        alike = all(piece.strides == (0,) and str(piece[0]) == str(pieces[0][0]) for piece in pieces)
        arrays[name] = np.broadcast_to(pieces[0][:1], sum(map(len, parts))) if alike else np.concatenate(pieces)
    return Policies.from_arrays(arrays)


def listing(numbers: Texts, file: Any, rows: Ints, reason: Any) -> Arrays:
    """Rows that are left out."""
    files, reasons = (np.broadcast_to(np.asarray(texts, dtype=object), len(rows)) for texts in (file, reason))
    return {"policy_id": numbers, "file": files, "row": rows, "reason": reasons}


def excluded_frame(spool: Spool) -> pd.DataFrame:
    return pd.DataFrame(spool.load(), columns=list(EXCLUDED)).astype(EXCLUDED)
