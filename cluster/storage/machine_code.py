"""The cache on disk of all compiled kernels, which the machines of a cluster may share."""

import hashlib
import os
import pickle
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize

from cluster.storage.paths import expanded


def cache_folder() -> Path:
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or expanded("~/.cache")
    return Path(home) / "pbr"


class KernelCache(caching.NullCache):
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
        identity = (self.content, digest(Path(__file__)), str(signature), libraries, codegen.magic_tuple())
        return cache_folder() / f"{self.name}.{hashlib.sha256(repr(identity).encode()).hexdigest()[:24]}.kernel"


@cache
def digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
