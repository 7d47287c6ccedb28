"""Which code a process runs, so that the work of two versions is never mixed."""

import hashlib
import os
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

LIBRARIES = ("numpy", "scipy", "pandas", "numba", "llvmlite", "xarray", "zarr", "dask", "distributed")
"""Known by their versions. They decide the bits of a result, or how its parts travel."""
_PINNED: dict[str, str] = {}


def code_identity(packages: Iterable[str] = ()) -> dict[str, str]:
    """The versions of Python and the libraries, and a hash of each package's source and data."""
    return {name: _PINNED.get(name) or _identify(name) for name in ("python", *LIBRARIES, "cluster", *packages)}


def differences(expected: Mapping[str, str]) -> str:
    """How this worker's code differs from the driver's, or nothing."""
    unlike = {name: ours for name, theirs in expected.items() if (ours := pin(name)) != theirs}
    return "; ".join(f"it has {name} {ours}, not {expected[name]}" for name, ours in unlike.items())


def pin(name: str) -> str:
    """Fix a package's identity for this process, which goes on running what it imported whatever is installed later."""
    if name not in _PINNED:
        _PINNED[name] = _identify(name)
    return _PINNED[name]


def _identify(name: str) -> str:
    if name == "python":
        return f"{sys.version_info.major}.{sys.version_info.minor}"
    if name in LIBRARIES:
        return _version(name)
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        return "missing"
    origin = Path(spec.origin)
    digest = hashlib.sha256()
    for path in _files(origin.parent) if spec.submodule_search_locations else [origin]:
        digest.update(path.relative_to(origin.parent).as_posix().encode())
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return f"source {digest.hexdigest()[:16]}"


@cache
def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "missing"


def _files(package: Path) -> list[Path]:
    found = []
    for folder, folders, names in os.walk(package):
        folders[:] = [name for name in folders if name != "__pycache__" and not name.startswith(".")]
        found += [Path(folder, name) for name in names if not name.startswith(".") and not name.endswith("~")]
    return sorted(found, key=Path.as_posix)  # Windows would sort paths without regard to case
