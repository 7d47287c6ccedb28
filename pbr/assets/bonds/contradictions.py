"""Terms of a call, a floating rate or a pool that are incomplete, or cannot go together."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pbr.arrays import Mask
from pbr.assets.bonds.calls import HOW_TO_WRITE, call_steps
from pbr.assets.bonds.columns import OF_A_FLOATER, OF_A_POOL, floats, has_call, prepays

Fault = tuple[Mask, str, str, str]
"""The rows, the column, what completes "Asset X ...", and the remedy."""
PSA_SPEEDS, LONGEST_INDEX = (10, 1650), 30


def contradictions(rows: pd.DataFrame) -> Iterator[Fault]:
    for bad, column, why, remedy in (*_calls(rows), *_floating(rows), *_pools(rows)):
        yield np.asarray(bad), column, why, remedy


def _calls(rows: pd.DataFrame) -> Iterator[Fault]:
    faults = np.full(len(rows), "", dtype=object)
    dates, prices, schedules = (rows[name].tolist() for name in ("call_date", "call_price", "call_schedule"))
    for place in np.flatnonzero(has_call(rows)):
        try:
            call_steps(dates[place], prices[place], schedules[place])
        except ValueError as error:
            faults[place] = str(error)
    listed = (rows["call_schedule"] != "").to_numpy()
    for why in sorted(set(faults) - {""}):
        yield (faults == why) & listed, "call_schedule", why, HOW_TO_WRITE
        yield (faults == why) & ~listed, "call_price", why, "Write 102 for a premium of 2%."
    yield (
        rows["make_whole_spread"].notna() & (floats(rows) | prepays(rows)),
        "make_whole_spread",
        "has a make-whole call, which is modeled only on a fixed coupon with no prepayments.",
        "Clear the cell, or import its cash flows.",
    )


def _floating(rows: pd.DataFrame) -> Iterator[Fault]:
    floating = floats(rows)
    for column in OF_A_FLOATER:
        stated = rows[column].notna() & (rows[column] != 0)
        yield (
            stated & ~floating,
            column,
            "has a term of a floating rate, and no floating_index.",
            "Give sofr or treasury.",
        )
    yield floating & rows["floating_margin"].isna(), "floating_margin", "floats, and has no margin.", "Give it, or 0."
    yield (
        floating & ~prepays(rows) & (rows["coupon_frequency"] == 0),
        "coupon_frequency",
        "floats, and does not say how often it resets.",
        "Give its coupons a year.",
    )
    below = rows["coupon_cap"] <= rows["coupon_floor"].fillna(0.0)
    yield floating & below, "coupon_cap", "has a cap that is not above its floor.", "Leave it blank if there is none."
    term = rows["index_years"]
    why = f"has an index whose term is not over 0 and up to {LONGEST_INDEX} years."
    yield floating & ((term <= 0) | (term > LONGEST_INDEX)), "index_years", why, "Write 0.25 for three months."


def _pools(rows: pd.DataFrame) -> Iterator[Fault]:
    pooled, kind, psa = prepays(rows), rows["asset_kind"], rows["base_psa"]
    speed = "Give base_psa or base_cpr, which may be 0."
    yield kind.isin(["pool", "tranche"]) & ~pooled, "base_psa", "is backed by a pool, and has no speed.", speed
    for column in OF_A_POOL:
        yield (
            (rows[column] > 0) & ~pooled & ~kind.isin(["pool", "tranche"]),
            column,
            "has a term of a pool, and no speed.",
            speed,
        )
    yield (psa > 0) & (rows["base_cpr"] > 0), "base_cpr", "has two prepayment speeds.", "Keep one."
    why = f"has a speed that is not from {PSA_SPEEDS[0]} to {PSA_SPEEDS[1]:,} PSA."
    yield (psa > 0) & ~psa.between(*PSA_SPEEDS), "base_psa", why, "Write 150 for 150 PSA."
    yield rows["base_cpr"] >= 1, "base_cpr", "prepays in full at once.", "Write 0.01 for 1% a year."
    yield (
        rows["prepayment_sensitivity"] > 10,
        "prepayment_sensitivity",
        "has a sensitivity over 10.",
        "Write 1 for 100%.",
    )
    yield (
        floats(rows) & (rows["prepayment_sensitivity"] > 0),
        "prepayment_sensitivity",
        "floats, so its prepayments cannot follow rates.",
        "Leave it blank, or import its cash flows.",
    )
    shares = rows[["senior_share", "junior_share"]]
    yield (
        (kind == "tranche") & shares.isna().all(axis=1),
        "senior_share",
        "is a tranche, and does not say where it stands.",
        "Give senior_share and junior_share. If it is not repaid in sequence, import its cash flows.",
    )
    yield shares.sum(axis=1) > 0.9999, "junior_share", "is left no share of its pool.", "The two shares add to under 1."
