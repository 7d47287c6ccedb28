"""All that a worker needs before its first task. Local workers are forked after this import, so it is paid for once."""

import pbr.compiler.loops
import pbr.valuation.storing.store  # noqa: F401
from pbr.jit import kernel


@kernel
def _nothing() -> None:
    """numba sets itself up when the first kernel is called, which takes longer than loading all the others."""


_nothing()
