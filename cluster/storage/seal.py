"""The checksums that make a Zarr store a finished result, and putting that result in its place.

Zarr reads a missing chunk as its fill value, so only a list of the files can tell a whole store from part of one.
The list is the attributes of a Zarr group, because Zarr warns of any other file that it finds.
"""

import hashlib
import json
import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import Any

from cluster.errors import ClusterError, Refused
from cluster.storage.folder import UNFINISHED_WRITE
from cluster.storage.replacement import METADATA, check_settled, each, is_metadata, recover, replacing_files
from cluster.storage.store import Store

MANIFEST = f"checksums/{METADATA}"
FORMAT = "sha256-manifest-1"
WORK = ".job"
CHUNK_OR_METADATA = re.compile(r"(.+)/(?:c(?:/\d+)*|[^/]+/zarr\.json)")
"""What Zarr would read as part of the array or group that the first part names."""
SHOWN = 5


def seal(store: Store) -> None:
    """Record the length and SHA-256 of every file."""
    sizes = _result_files(store)
    if METADATA not in sizes:
        raise ClusterError(f"No result was written to {store}.")
    names = sorted(sizes)
    sums = each(lambda name: _sum(store, name), names)
    store.write(MANIFEST, _manifest({name: [sizes[name], digest] for name, digest in zip(names, sums, strict=True)}))


def publish(output: Store, store: Store, last_check: Callable[[], None]) -> None:
    """Replace the store's result with the sealed output, which is left as it is, unless `last_check` raises."""
    recover(store)
    old, new = own_files(store), own_files(output)
    if strays := _strays(_result_files(store).keys() - set(old), new):
        raise Refused(f"{store / min(strays)} would be read as part of the result. Move it, and run the command again.")
    # The draft is a copy, so that deleting the job's work area can never take the only whole result with it.
    with replacing_files(store, old) as draft:
        each(lambda name: output.copy(name, draft), new)
        last_check()


def own_files(store: Store) -> list[str]:
    """All that a new result may delete: the manifest, and the files that it names."""
    if not is_sealed(store):
        return []
    if (files := _listed(store.read(MANIFEST) or b"")) is None:
        raise Refused(
            f"{store} is damaged: {MANIFEST} has been altered, so its own files cannot be told from any others. "
            "Delete it yourself, or name another place."
        )
    return [MANIFEST, *files]


def is_sealed(store: Store) -> bool:
    """Whether the store was once finished by a job. It may have been damaged since."""
    return FORMAT.encode() in (store.read(MANIFEST) or b"")


def listed_sums(store: Store) -> dict[str, str] | None:
    """The SHA-256 that the manifest gives each file, if there is a sound manifest."""
    files = _listed(store.read(MANIFEST) or b"")
    return None if files is None else _sums(files)


def check_present(store: Store) -> dict[str, str]:
    """Raise unless the store is finished and has just the files that it should, at their lengths.

    The metadata's checksums are checked too, since Zarr's own codecs guard only the chunks. Returns each file's.
    """
    return _check(Store(store), is_metadata)


def check_sums(store: Store) -> int:
    """As `check_present`, and read every file against its checksum. Returns the number of files."""
    return len(_check(Store(store), lambda name: True))


def _check(store: Store, read: Callable[[str], bool]) -> dict[str, str]:
    expected, found = _expected(store), _result_files(store)
    faults = {name: "is missing" for name in expected if name not in found}
    faults |= dict.fromkeys(_strays(found, expected), "does not belong")
    for name, (size, _) in expected.items():
        if found.get(name, size) != size:
            faults[name] = f"has {found[name]:,} bytes, not {size:,}"
    names = [name for name in expected if read(name) and not faults]
    for name, digest in zip(names, each(lambda name: _sum(store, name), names), strict=True):
        if digest != expected[name][1]:
            faults[name] = "does not match its checksum"
    if faults:
        listed = "; ".join(f"{name} {fault}" for name, fault in sorted(faults.items())[:SHOWN])
        more = f"; and {len(faults) - SHOWN:,} more" if len(faults) > SHOWN else ""
        only_strays = expected.keys().isdisjoint(faults)
        remedy = "Move away what was added." if only_strays else "Restore it from a copy, or run the job again."
        raise ClusterError(f"{store} is damaged: {listed}{more}. {remedy}")
    return _sums(expected)


def _expected(store: Store) -> dict[str, Any]:
    text = store.read(MANIFEST)
    if text is None or not store.exists(METADATA):
        check_settled(store)
        if WORK in store.entries():
            raise ClusterError(f"{store} is unfinished. If its run has stopped, the same command resumes it.")
        if text is None:
            raise ClusterError(f"{store} is not a finished result: it has no checksums.")
    if (files := _listed(text)) is None:
        raise ClusterError(f"{store} is damaged: {MANIFEST} has been altered. Restore it from a copy.")
    return files


def _listed(text: bytes) -> dict[str, Any] | None:
    """The files of a manifest, unless it has been altered."""
    with suppress(ValueError, KeyError, TypeError):
        files = json.loads(text)["attributes"]["files"]
        if _manifest(files) == text:
            return files
    return None


def _sums(files: dict[str, Any]) -> dict[str, str]:
    return {name: digest for name, (_, digest) in files.items()}


def _strays(found: Iterable[str], own: Collection[str]) -> list[str]:
    """Other files that would change what Zarr reads. A report, or a file browser's `Thumbs.db`, is harmless."""
    matches = (CHUNK_OR_METADATA.fullmatch(name) for name in set(found).difference(own))
    return [match[0] for match in matches if match and f"{match[1]}/{METADATA}" in own]


def _manifest(files: dict[str, Any]) -> bytes:
    own_sum = hashlib.sha256(json.dumps(files).encode()).hexdigest()
    attributes = {"format": FORMAT, "sha256": own_sum, "files": files}
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()


def _result_files(store: Store) -> dict[str, int]:
    return {name: size for name, size in store.sizes().items() if _counts(name) and name != MANIFEST}


def _counts(name: str) -> bool:
    """Hidden files are the work area's, or a file browser's."""
    return "/." not in f"/{name}" and not name.endswith(UNFINISHED_WRITE)


def _sum(store: Store, name: str) -> str:
    return hashlib.sha256(store.read(name) or b"").hexdigest()
