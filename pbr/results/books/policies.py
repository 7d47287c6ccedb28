"""The results by policy, read a chunk at a time so that a million of them take little memory."""

from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from pbr.files.matching import fixed_width
from pbr.files.spool import Arrays
from pbr.inputs.valuation import Valuation
from pbr.results.datasets import Datasets
from pbr.results.reading import read
from pbr.results.writing import ROWS_IN_A_CHUNK

STORED = "stored."
AMOUNTS = (
    "policy_count",
    "face_amount",
    "cash_value",
    "basic_reserve",
    "deficiency_reserve",
    "npr",
    "vm20_reserve",
    "crvm_floor",
    "reserve",
    "rider_reserve",
    "immediate_claims_reserve",
    "non_deduction_reserve",
    "ag38_8d_reserve",
)


def unindexed(results: Datasets) -> xr.Dataset:
    """As `results.policies`, which reads every policy number to index them."""
    return results._open("policies", indexed=False)


def parts(results: Datasets, names: Sequence[str], size: int = ROWS_IN_A_CHUNK) -> Iterator[pd.DataFrame]:
    """The named variables, in the order of the in-force file."""
    policies = unindexed(results)
    for start in range(0, policies.sizes["policy"], size):
        part = policies.isel(policy=slice(start, start + size))
        columns = {name: read(part[name], results.path, gaps=True) for name in names}
        yield pd.DataFrame(
            {name: values.astype(object) if values.dtype.kind in "TU" else values for name, values in columns.items()}
        )


def pieces(
    results: Datasets, names: Sequence[str], *, inforce: Valuation | None = None, treaties: Sequence[str] = ()
) -> Iterator[Arrays]:
    """The named variables with `policy_id`, as `pbr.files.matching` takes them.

    Each variable of `reinsurance` in `treaties` gives a column `NAME/TREATY` for every treaty. With the store's own
    valuation as `inforce`, its columns come too, and the stored ones are led by `STORED`.
    """
    policies, ceded = unindexed(results), results._treaties
    variables = {name: policies[name] for name in names}
    for number, treaty in enumerate(ceded["treaty"].values.tolist() if "treaty" in ceded.sizes else []):
        variables |= {f"{name}/{treaty}": ceded[name][number] for name in treaties}
    if inforce is None:
        variables["policy_id"] = policies["policy"]
    else:
        variables = {STORED + name: variable for name, variable in variables.items()}
    for start in range(0, policies.sizes["policy"], ROWS_IN_A_CHUNK):
        stop = start + ROWS_IN_A_CHUNK
        columns = inforce.rows.rows(start, stop).load() if inforce else {}
        for name, variable in variables.items():
            values = read(variable[start:stop], results.path, gaps=True)
            columns[name] = fixed_width(values) if values.dtype.kind in "OT" else values
        yield columns


def totals(results: Datasets, by: Sequence[str], amounts: Sequence[str] = AMOUNTS) -> pd.DataFrame:
    """A total is NaN if any of its policies lacks the figure."""

    def added(table: pd.DataFrame) -> pd.DataFrame:
        keys = [table[name] for name in by]
        sums = table[list(amounts)].groupby(keys, dropna=False).sum()
        return sums.mask(table[list(amounts)].isna().groupby(keys, dropna=False).any())

    return added(pd.concat(added(part) for part in parts(results, [*by, *amounts])).reset_index())
