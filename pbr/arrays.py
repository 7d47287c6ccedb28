"""Names for arrays. The first axis is the policy; a second is the policy year, with year 1 at index 0."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Money: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.str_]
Dates: TypeAlias = NDArray[np.datetime64]


def first_years(years: Ints, width: int | None = None) -> Mask:
    """True in each policy's first `years` policy years."""
    return np.arange(int(years.max(initial=0)) if width is None else width) < years[:, None]


def at(values: Floats, column: Ints) -> Floats:
    """Each policy's value in its own column."""
    return np.take_along_axis(values, column[:, None], axis=1)[:, 0]


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, or `otherwise` where the rule being applied has nothing to divide by."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=out, where=bottom != 0)
