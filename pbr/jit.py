"""The one place that sets numba's options.

Kernels that are written by hand live in files named `*_kernel.py`. Those of formulas come from `pbr.compiler`.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import numba

from cluster.storage.machine_code import KernelCache, cache_folder, digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are allowed; reordering a sum is not, so a lane's bits do not depend on its neighbours.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
LONGEST_WAIT = 120
"""Seconds for which a process lets another compile a kernel that both need."""


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. A kernel may call only kernels of its own folder, or the one above."""
    compiled = numba.njit(**OPTIONS)(function)
    folder = Path(inspect.getfile(function)).parent
    sources = f"{_digest_of_kernels(folder)} {_digest_of_kernels(folder.parent)}"
    compiled._cache = KernelCache(function.__name__, f"{function.__module__} {sources} {digest(Path(__file__))}")
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """A part of a kernel that makes no array, and is called only by kernels, into whose cached code it goes.

    It does not count references to its arrays, which for a short step with many of them would cost more than its work.
    """
    options: dict[str, Any] = OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def inline(function: Function) -> Function:
    """A scalar helper that is compiled into its caller."""
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))


def generated(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """A kernel that is made at run time. Its `name` must stand for its content, in the cache and in the process."""
    function.__name__ = function.__qualname__ = name
    options: dict[str, Any] = OPTIONS | {"no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    compiled._cache = KernelCache(name, digest(Path(__file__)))

    def call(*arguments: Any) -> Any:
        if not compiled.signatures:
            with _alone(name):
                compiled.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return call


@contextmanager
def _alone(name: str) -> Iterator[None]:
    """The lock only saves work, so one that cannot be had is done without."""
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            held.enter_context(filelock.FileLock(cache_folder() / "locks" / name, timeout=LONGEST_WAIT))
        yield


@cache
def _digest_of_kernels(folder: Path) -> str:
    return " ".join(digest(file) for file in sorted(folder.glob("*_kernel.py")))
