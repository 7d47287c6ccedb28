"""The one place that sets numba's options. Kernels live in files named `*_kernel.py`."""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are allowed; reordering a sum is not, so a lane's bits do not depend on its neighbours.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


@cache
def _cache_folder(package: Path) -> str:
    """numba notices a change only in a function's own file, so the folder is named for all the kernel source."""
    sources = [Path(__file__), *sorted(package.glob("*_kernel.py"))]
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return str(Path(home) / "pbr" / digest)


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. A kernel may call only kernels of its own folder."""
    config: Any = numba.config
    users_own, config.CACHE_DIR = config.CACHE_DIR, _cache_folder(Path(inspect.getfile(function)).parent)
    try:
        return cast(Function, numba.njit(cache=True, **OPTIONS)(function))
    except RuntimeError:  # nowhere is writable
        return cast(Function, numba.njit(**OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_own


def inline(function: Function) -> Function:
    """A scalar helper that is compiled into its caller."""
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))
