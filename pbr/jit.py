"""The one place that sets numba's options and keeps its machine code.

Kernels that are written by hand live in files named `*_kernel.py`. Those of formulas come from `pbr.compiler`.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are allowed; reordering a sum is not, so a lane's bits do not depend on its neighbours.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
LONGEST_WAIT = 120
"""Seconds for which a process lets another compile a kernel that both need."""


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. A kernel may call only kernels of its own folder."""
    compiled = numba.njit(**OPTIONS)(function)
    sources = _digest_of_kernels(Path(inspect.getfile(function)).parent)
    compiled._cache = _Cache(function.__name__, f"{function.__module__} {sources}")
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A scalar helper that is compiled into its caller."""
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))


def generated(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """A kernel that is made at run time. Its `name` must stand for its content, in the cache and in the process."""
    function.__name__ = function.__qualname__ = name
    options: dict[str, Any] = OPTIONS | {"no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    compiled._cache = _Cache(name, "")

    def call(*arguments: Any) -> Any:
        if not compiled.signatures:
            with _alone(name):
                compiled.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return call


def cache_folder() -> Path:
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(home) / "pbr"


class _Cache(caching.NullCache):
    """One checksummed file for each kernel, named for its source, its arguments, the libraries and the processor.

    numba's own cache trusts a damaged file, needs source on disk, and numbers its files without a lock, so that
    machines with one home can load each other's code. Here a bad file is a miss, and so is a folder that is full.
    """

    def __init__(self, name: str, content: str) -> None:
        self.name, self.content = name, content

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            stored = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, code = stored[:32], stored[32:]
        if hashlib.sha256(code).digest() != checksum:
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # it holds addresses of this process
            return
        file, code = self._file(signature, result.codegen), serialize.dumps(result._reduce())
        partial = file.with_suffix(f".{uuid.uuid4().hex}")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(code).digest() + code)
            partial.replace(file)
        except OSError:
            with suppress(OSError):
                partial.unlink()

    def _file(self, signature: Any, codegen: Any) -> Path:
        libraries = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        identity = (self.content, _digest(Path(__file__)), str(signature), libraries, codegen.magic_tuple())
        return cache_folder() / f"{self.name}.{hashlib.sha256(repr(identity).encode()).hexdigest()[:24]}.kernel"


@contextmanager
def _alone(name: str) -> Iterator[None]:
    """The lock only saves work, so one that cannot be had is done without."""
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            held.enter_context(filelock.FileLock(cache_folder() / "locks" / name, timeout=LONGEST_WAIT))
        yield


@cache
def _digest_of_kernels(folder: Path) -> str:
    return " ".join(_digest(file) for file in sorted(folder.glob("*_kernel.py")))


@cache
def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
