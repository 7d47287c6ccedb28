"""The two instructions that generated kernels need and numba lacks."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def select(_: Any, test: Any, yes: Any, no: Any) -> Any:
    """`yes if test else no` with no branch, which is quicker to compile and always vectorises."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    kind = types.unliteral(yes)
    return kind(types.boolean, kind, kind), emit


@intrinsic
def use_widest_vectors(_: Any) -> Any:
    """Left alone, LLVM uses half of a 512-bit register. Other processors ignore the request."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite's own `add` knows only keywords
        return context.get_dummy_value()

    return types.none(), emit
