"""Reading the keys of a rate table that are columns of the in-force."""

import numpy as np

from pbr.files.columns import Column
from pbr.files.grid import key
from pbr.files.reading.reader import Reader
from pbr.inputs.rates.options import RateOptions
from pbr.products.policies import Policies
from pbr.tables.column_keys import BAND, BY, each_comparable


def declared(options: RateOptions) -> dict[str, Column]:
    by = {name: Column("text", "A column of the in-force", "") for name in options.by}
    return by | {name: Column("number", "The start of a band", np.nan, signed=True) for name in options.bands}


def keys_of(values: dict[str, np.ndarray], reader: Reader, options: RateOptions) -> dict[str, np.ndarray]:
    """Of those that this block of rates has."""
    by = {BY + name: each_comparable(_as_ours(name, values[name], reader)) for name in options.by if name in values}
    return by | {BAND + name: values[name] for name in options.bands if name in values}


def _as_ours(name: str, cells: np.ndarray, reader: Reader) -> np.ndarray:
    """A code of ours, such as `monthly` for a premium mode, may be written as the in-force may write it."""
    ours = Policies.columns().get(name)
    if ours is None or not ours.codes:
        return cells
    spellings = {key(form): str(code) for code, others in ours.codes.items() for form in (code, *others)} | {"": ""}
    found = [spellings.get(key(cell)) for cell in each_comparable(cells)]
    remedy = f"Write one of {', '.join(str(code) for code in ours.codes if code != '')}, or map it with codes.{name}."
    reader.refuse(np.array([code is None for code in found]), name, "Unknown code", f"is no {name}.", remedy)
    return np.array([code or "" for code in found], dtype=str)
