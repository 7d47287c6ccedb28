"""The booked reserve at two dates, added up by the company's own columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pbr.results.books import breakdown, outside
from pbr.results.results import Results
from pbr.studies.filing.booked import AMOUNTS, booked

MOST_ROWS = 5_000
"""A column with more values than this is no chart of accounts."""
PREMIUM_ASSET = {"due_premium_net": 1, "deferred_premium_net": 1, "nonadmitted_premium": -1, "ceded_premium_asset": -1}
"""The parts of the admitted asset, net of loading and of coinsurance, with their signs."""


@dataclass(frozen=True, eq=False)
class Ledger:
    """Each table has a row for each set of values of `by`. The outside entries have a column for each kind."""

    by: tuple[str, ...]
    closing: pd.DataFrame
    opening: pd.DataFrame | None
    """None if the prior store lacks one of the columns."""


def ledger(prior: Results, current: Results, by: Sequence[str]) -> Ledger | None:
    """None if it would have more than `MOST_ROWS` rows."""
    if (closing := _totals(current, by)) is None:
        return None
    if not all(name in breakdown.columns(prior) and breakdown.is_stored(prior, name) for name in by):
        return Ledger(tuple(by), closing, None)
    opening = _totals(prior, by)
    return None if opening is None else Ledger(tuple(by), closing, opening)


def premium_asset(table: pd.DataFrame) -> pd.Series:
    return (table[list(PREMIUM_ASSET)] * pd.Series(PREMIUM_ASSET)).sum(axis=1, skipna=False)


def _totals(results: Results, by: Sequence[str]) -> pd.DataFrame | None:
    sums: list[pd.DataFrame] = []
    for part in breakdown.frames(results, [*by, "policy_count", "tax_reserve", *AMOUNTS, *PREMIUM_ASSET]):
        figures = booked(part).assign(policies=part["policy_count"], tax=part["tax_reserve"], asset=premium_asset(part))
        sums = [_added_up([*sums, _labelled(figures, [part[name] for name in by])])]
        if len(sums[0]) > MOST_ROWS:
            return None
    entries = outside.entries(results).reset_index()
    apart = pd.DataFrame({kind: entries["reserve"].where(entries["kind"] == kind, 0.0) for kind in outside.KINDS})
    apart = _labelled(apart, [pd.Series(outside.labels(results, name), dtype=object) for name in by])
    valued = sums[0]
    return _added_up(
        [valued.assign(**dict.fromkeys(outside.KINDS, 0.0)), apart.assign(**dict.fromkeys(valued.columns, 0.0))]
    )


def _labelled(figures: pd.DataFrame, keys: Sequence[pd.Series]) -> pd.DataFrame:
    """Labels are text, so that a blank, an age and a code can share a column. A user's heading may be any word."""
    texts = [
        key.map(lambda value: f"{value:g}" if value == value else "") if key.dtype.kind in "fi" else key for key in keys
    ]
    return figures.set_axis(pd.MultiIndex.from_arrays(texts, names=range(len(keys))))


def _added_up(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables)
    sums = table.groupby(level=list(range(table.index.nlevels))).sum(skipna=False)
    return sums if isinstance(sums.index, pd.MultiIndex) else sums.set_axis(pd.MultiIndex.from_arrays([sums.index]))
