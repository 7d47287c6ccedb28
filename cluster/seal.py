"""The checksums that make a Zarr store a finished result, and putting that result in its place.

Zarr reads a missing chunk as its fill value, so only a list of the files can tell a whole store from part of one.
The list is the attributes of a Zarr group, because Zarr warns of any other file that it finds.
"""

import hashlib
import json
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from typing import Any

from cluster.errors import ClusterError
from cluster.store import UNFINISHED_WRITE, Store

METADATA = "zarr.json"
MANIFEST = f"checksums/{METADATA}"
FORMAT = "sha256-manifest-1"
WORK = ".job"
AT_ONCE = 8
SHOWN = 5


def seal(store: Store) -> None:
    """Record the length and SHA-256 of every file."""
    sizes = _result_files(store)
    if METADATA not in sizes:
        raise ClusterError(f"No result was written to {store}.")
    names = sorted(sizes)
    sums = _each(lambda name: _sum(store, name), names)
    store.write(MANIFEST, _manifest({name: [sizes[name], digest] for name, digest in zip(names, sums, strict=True)}))


def publish(draft: Store, store: Store) -> None:
    """Replace the store's result with the sealed draft, which is left as it is.

    A node's metadata goes first and arrives last, so that no reader ever sees an array or a group in part.
    """
    old, new = list(filter(_is_metadata, _result_files(store))), [MANIFEST, *_result_files(draft)]
    store.delete(sorted([MANIFEST, *old], key=_arrival, reverse=True))
    for entry in _tops([*old, *new]) | {name for name in store.entries() if name.endswith(UNFINISHED_WRITE)}:
        (store / entry).clear()
    for _, names in groupby(sorted(new, key=_arrival), key=_arrival):
        _each(lambda name: draft.copy(name, store), names)


def is_sealed(store: Store) -> bool:
    """Whether the store was once finished by a job. It may have been damaged since."""
    return FORMAT.encode() in (store.read(MANIFEST) or b"")


def check_present(store: Store) -> None:
    """Raise unless the store is finished and has just the files that it should, at their lengths.

    The metadata's checksums are checked too, since Zarr's own codecs guard only the chunks.
    """
    _check(Store(store), _is_metadata)


def check_sums(store: Store) -> int:
    """As `check_present`, and read every file against its checksum. Returns the number of files."""
    return _check(Store(store), lambda name: True)


def _check(store: Store, read: Callable[[str], bool]) -> int:
    expected, found = _expected(store), _result_files(store)
    faults = {name: "is missing" for name in expected if name not in found}
    nodes = _tops(filter(_is_metadata, found))  # a report saved beside the groups is harmless
    faults |= {name: "does not belong" for name in found if name not in expected and name.split("/")[0] in nodes}
    for name, (size, _) in expected.items():
        if found.get(name, size) != size:
            faults[name] = f"has {found[name]:,} bytes, not {size:,}"
    names = [name for name in expected if read(name) and not faults]
    for name, digest in zip(names, _each(lambda name: _sum(store, name), names), strict=True):
        if digest != expected[name][1]:
            faults[name] = "does not match its checksum"
    if faults:
        listed = "; ".join(f"{name} {fault}" for name, fault in sorted(faults.items())[:SHOWN])
        more = f"; and {len(faults) - SHOWN:,} more" if len(faults) > SHOWN else ""
        raise ClusterError(f"{store} is damaged: {listed}{more}. Restore it from a copy, or run the job again.")
    return len(expected)


def _expected(store: Store) -> dict[str, Any]:
    text = store.read(MANIFEST)
    if text is None or not store.exists(METADATA):
        if WORK in store.entries():
            raise ClusterError(f"{store} is unfinished. If its run has stopped, the same command resumes it.")
        if text is None:
            raise ClusterError(f"{store} is not a finished result: it has no checksums.")
    try:
        files = json.loads(text)["attributes"]["files"]
        if _manifest(files) == text:
            return files
    except (ValueError, KeyError, TypeError):
        pass
    raise ClusterError(
        f"{store} is damaged: {MANIFEST} has been altered. Restore it from a copy, or run the job again."
    )


def _manifest(files: dict[str, Any]) -> bytes:
    own_sum = hashlib.sha256(json.dumps(files).encode()).hexdigest()
    attributes = {"format": FORMAT, "sha256": own_sum, "files": files}
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()


def _result_files(store: Store) -> dict[str, int]:
    return {name: size for name, size in store.sizes().items() if _counts(name) and name != MANIFEST}


def _counts(name: str) -> bool:
    """Hidden files are the work area's, or a file browser's."""
    return "/." not in f"/{name}" and not name.endswith(UNFINISHED_WRITE)


def _tops(names: Iterable[str]) -> set[str]:
    return {name.split("/")[0] for name in names}


def _is_metadata(name: str) -> bool:
    return name.rpartition("/")[2] == METADATA


def _arrival(name: str) -> tuple[bool, int]:
    return (True, -name.count("/")) if _is_metadata(name) else (False, 0)


def _sum(store: Store, name: str) -> str:
    return hashlib.sha256(store.read(name) or b"").hexdigest()


def _each(function: Callable[[str], Any], names: Iterable[str]) -> list[Any]:
    with ThreadPoolExecutor(AT_ONCE) as pool:
        return list(pool.map(function, names))
