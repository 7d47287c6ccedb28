"""Reading figures from a store, so that damage or a gap is an error and never a number."""

import numpy as np
import xarray as xr

from pbr.errors import InputError, Problem


def read(array: xr.DataArray, path: str, *, gaps: bool = False) -> np.ndarray:
    """The values. NaN is allowed only with `gaps`."""

    def unusable(fault: str) -> InputError:
        remedy = "Run `pbr verify`, and restore the store from a copy or run the valuation again."
        return InputError(Problem("Unusable result", f"Its {array.name} {fault}.", path, remedy=remedy))

    try:
        values = array.values
    except (ValueError, RuntimeError) as error:  # a chunk that fails its checksum, or cannot be decompressed
        raise unusable("is damaged") from error
    if not gaps and values.dtype.kind == "f" and not np.isfinite(values).all():
        raise unusable("has gaps")
    return values


def unavailable(message: str, remedy: str = "") -> InputError:
    """For a question that this result cannot answer."""
    return InputError(Problem("Not available", message, remedy=remedy))
