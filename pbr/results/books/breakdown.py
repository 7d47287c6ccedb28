"""Any figure of the policies, added up by any of their facts and carried columns."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pbr.files.mapping.headings import suggest
from pbr.results.books import outside, policies, treaties
from pbr.results.datasets import Datasets
from pbr.results.reading import unavailable
from pbr.results.schema import BY_TREATY, OF_VM20, ORIGIN, POLICIES, Schema, carried_variables, is_additive
from pbr.results.writing import ROWS_IN_A_CHUNK

USUAL = ("policy_count", "face_amount", "cash_value", "reserve_before_reinsurance", "reserve")
IN_ADDITION = (
    "immediate_claims_reserve",
    "non_deduction_reserve",
    "ag38_8d_reserve",
    "rider_reserve",
    "dividend_deposit_liability",
)
VALUED = "valued"


def columns(results: Datasets) -> Schema:
    """All that the store has by policy. A treaty's figure is `FIGURE.TREATY`."""
    of_treaties = {name: BY_TREATY[figure] for name, (figure, _) in _of_treaties(results).items()}
    return POLICIES | carried_variables(results.carried) | of_treaties


def figures(results: Datasets) -> list[str]:
    """The columns that can be added up."""
    return [name for name in columns(results) if name not in results.carried and is_additive(name)]


def frames(results: Datasets, names: Sequence[str]) -> Iterator[pd.DataFrame]:
    """Any of the `columns`, a chunk of policies at a time."""
    of_treaties = {name: where for name, where in _of_treaties(results).items() if name in names}
    own = [name for name in names if name not in of_treaties]
    for number, part in enumerate(policies.parts(results, own or ["issue_year"])):
        more = {name: treaties.column(results, *where, number * ROWS_IN_A_CHUNK) for name, where in of_treaties.items()}
        yield pd.concat([part, pd.DataFrame(more, part.index)], axis=1)[list(names)]


def checked_keys(results: Datasets, names: Sequence[str]) -> list[str]:
    """The names, once each, if the policies can be sorted by them."""
    amounts = figures(results)
    keys = [name for name in columns(results) if name not in amounts]
    for name in names:
        if name in amounts:
            raise unavailable(f"{name} is an amount, so the policies are not sorted by it.", suggest("", keys))
        if name not in keys:
            remedy = f"{suggest(name, keys)} For a column of the in-force, list it in valuation.carry and run again."
            raise unavailable(f"These results have no column {name!r}.", remedy)
        if not is_stored(results, name):
            raise unavailable(f"The release that wrote these results did not keep {name}.", "Run the valuation again.")
    return list(dict.fromkeys(names))


def checked_figures(results: Datasets, names: Sequence[str]) -> list[str]:
    known = figures(results)
    for name in names:
        if name not in known:
            raise unavailable(f"These results have no figure {name!r} to add up.", suggest(name, known))
    return list(dict.fromkeys(names))


def is_stored(results: Datasets, name: str) -> bool:
    return results._store.has(f"policies/{name}")


def totals(results: Datasets, by: Sequence[str], amounts: Sequence[str] = (), apart: bool = False) -> pd.DataFrame:
    """With `apart`, the outside reserves follow in rows of their own, and `ORIGIN` leads the index."""
    if not by:
        raise unavailable("Name a column by which to add up the policies.", "For example, plan.")
    by, amounts = checked_keys(results, by), checked_figures(results, amounts or _usual(results))
    table = _valued(results, by, amounts)
    if not apart:
        return table
    entries, parts = outside.entries(results).reset_index(), {VALUED: table}
    given = entries.reindex(columns=amounts).assign(**{name: 0.0 for name in amounts if name in IN_ADDITION})
    keys = [pd.Series(outside.labels(results, name), name=name) for name in by]
    for kind in (kind for kind in outside.KINDS if (entries["kind"] == kind).any()):
        parts[kind] = given[entries["kind"] == kind].groupby(keys).sum(skipna=False)
    return pd.concat(parts, names=[ORIGIN])


def is_of_vm20(name: str) -> bool:
    return name.partition(".")[0] in OF_VM20


def _valued(results: Datasets, by: list[str], amounts: list[str]) -> pd.DataFrame:
    """A figure of VM-20 is added over the policies under VM-20, and is NaN in a row that has none."""
    modeled = results.summary["group"].values[results.summary["category"].values != ""].tolist()
    of_vm20, sums = [name for name in amounts if is_of_vm20(name)], list[pd.DataFrame]()
    for part in frames(results, list(dict.fromkeys([*by, *amounts, "reserve_group"]))):
        under = part["reserve_group"].isin(modeled)
        part.loc[~under, of_vm20] = part.loc[~under, of_vm20].fillna(0.0)
        own = part[[*by, *amounts]].assign(**{ORIGIN: under.astype(float)})
        sums = [pd.concat([*sums, own]).groupby(by, dropna=False, as_index=False).sum(skipna=False)]
    table = sums[0].set_index(by)
    table.loc[table.pop(ORIGIN) == 0, of_vm20] = np.nan
    return table


def _usual(results: Datasets) -> list[str]:
    return [*USUAL, *(name for name in IN_ADDITION if (results.summary[name] > 0).any())]


def _of_treaties(results: Datasets) -> dict[str, tuple[str, int]]:
    """Each column's figure, and the place of its treaty."""
    return {
        f"{figure}.{name}": (figure, place)
        for place, (name, kind, direction) in enumerate(treaties.listed(results).itertuples())
        for figure in treaties.figures_of(kind, direction)
    }
