"""The control totals of the in-force and the assets, and the count of excluded rows."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from pbr.arrays import Floats
from pbr.assets.segments import Assets
from pbr.files.spool import Spool
from pbr.inputs.inforce.checks import rows_by_plan, stated
from pbr.products.amounts import ASSET_TOTALS, MAIN_AMOUNTS, OTHER_AMOUNTS
from pbr.products.policies import Policies

OWN_TOTAL = "policy."
"""Leads the name of a column of the user's own, as it does in a formula."""


def control_totals(pieces: Iterable[Policies], plans: Iterable[str]) -> pd.DataFrame:
    """Policies, face amount, yearly premium and fund by plan, each row weighted by its `policy_count`."""

    def amounts(policies: Policies) -> dict[str, Floats]:
        main = {name: getattr(policies, column) for name, column in MAIN_AMOUNTS.items()}
        return {"count": np.ones(len(policies))} | main

    return _by_plan(pieces, plans, amounts, ["count", *MAIN_AMOUNTS])


def other_totals(pieces: Iterable[Policies], plans: Iterable[str]) -> pd.DataFrame:
    """The same for every other amount of ours, and then for the user's own columns of numbers."""

    def amounts(policies: Policies) -> dict[str, Floats]:
        ours = {name: each.of(policies) for name, each in OTHER_AMOUNTS.items() if stated(policies, each.column).any()}
        return ours | {OWN_TOTAL + name: values for name, values in policies.own.items() if values.dtype.kind == "f"}

    return _by_plan(pieces, plans, amounts, OTHER_AMOUNTS)


def _by_plan(
    pieces: Iterable[Policies],
    plans: Iterable[str],
    amounts_of: Callable[[Policies], Mapping[str, Floats]],
    always: Iterable[str],
) -> pd.DataFrame:
    totals: dict[str, dict[str, float]] = {}
    columns = dict.fromkeys(always)
    for policies in pieces:
        amounts = amounts_of(policies)
        columns |= dict.fromkeys(amounts)
        for plan, rows in rows_by_plan(policies).items():
            so_far, count = totals.setdefault(plan, {}), policies.policy_count[rows]
            for name, values in amounts.items():
                so_far[name] = so_far.get(name, 0.0) + float(np.nansum(values[rows] * count))
    names = pd.Index([plan for plan in plans if plan in totals], name="plan")
    figures = [[totals[plan].get(name, 0.0) for name in columns] for plan in names]
    return pd.DataFrame(figures, names, list(columns), dtype=float)


def asset_totals(assets: Assets | None) -> pd.DataFrame:
    """The count, par and book value of the bonds, and the like of the other assets, by segment."""
    segments, figures = assets.segments if assets else {}, []
    for segment in segments.values():
        bonds = segment.bonds.rows if segment.bonds else pd.DataFrame(columns=["par", "book_value"])
        figures.append([len(bonds), bonds["par"].sum(), bonds["book_value"].sum(), sum(segment.equities.values())])
        hedges = segment.derivatives.rows if segment.derivatives else pd.DataFrame(columns=["notional", "book_value"])
        imported = sum(block.cash_flows.value for block in segment.imported.values())
        figures[-1] += [len(hedges), hedges["notional"].sum(), hedges["book_value"].sum(), imported]
    return pd.DataFrame(figures, pd.Index(list(segments), name="segment"), list(ASSET_TOTALS), dtype=float)


def reasons(excluded: Spool) -> Counter[str]:
    """The count of rows excluded for each reason."""
    counts = Counter[str]()
    for piece in excluded.pieces():
        for why, count in Counter(piece.load(["reason"])["reason"].tolist()).items():
            counts["policy_id is listed" if why.startswith("policy_id is ") else why] += count
    return counts
