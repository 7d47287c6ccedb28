"""Reading figures from a store, so that damage or a gap is an error and never a number."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr

from pbr.errors import InputError, Problem


class Replaced(InputError):
    """The store is sound, but holds another result than the one that was opened."""


def read(array: xr.DataArray, path: str, *, gaps: bool = False) -> np.ndarray:
    """The values. NaN is allowed only with `gaps`."""
    with damage_refused(f"variable {array.name}", path):
        values = array.values
    if not gaps and values.dtype.kind == "f" and not np.isfinite(values).all():
        raise _unusable(f"Its variable {array.name} has gaps.", path)
    return values


@contextmanager
def damage_refused(what: str, path: str) -> Iterator[None]:
    try:
        yield
    except Replaced:
        raise
    except (ValueError, RuntimeError) as error:  # a chunk that fails its checksum, or cannot be decompressed
        raise damaged(what, path) from error


def damaged(what: str, path: str) -> InputError:
    return _unusable(f"Its {what} is damaged.", path)


def replaced(path: str) -> Replaced:
    message = "It was replaced or removed while it was in use."
    return Replaced(Problem("Unusable result", message, path, remedy="Open it again."))


def unavailable(message: str, remedy: str = "") -> InputError:
    """For a question that this result cannot answer."""
    return InputError(Problem("Not available", message, remedy=remedy))


def _unusable(message: str, path: str) -> InputError:
    remedy = "Run `pbr verify`, and restore the store from a copy or run the valuation again."
    return InputError(Problem("Unusable result", message, path, remedy=remedy))
