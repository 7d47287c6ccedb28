"""What pools of contracts pay, have accrued and are worth, month by month along the scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints, Mask, Money
from pbr.assets.credit import graded_year
from pbr.assets.derivatives.resets import KEYS, Resets
from pbr.assets.discounting import NUDGE

TERMS = ["amount", "strike", "option", "volatility"]


@dataclass(frozen=True, eq=False)
class Month:
    """At a month's end, by pool and scenario."""

    received: Money
    accrued: Money
    market: Money
    """With what has accrued."""
    dollar_duration: Money


def by_month(payments: pd.DataFrame, pools: Ints, treasury: Floats, spreads: Floats) -> Iterator[Month]:
    """For each month of `treasury`, from 0. Each contract has one of the `pools`; `spreads` are by term and year."""
    from pbr.assets.derivatives.payoff_kernel import add_payoffs  # numba is slow to import

    numbered = payments.assign(pool=pools[payments["contract"]], reset=payments.groupby(KEYS, dropna=False).ngroup())
    resets = Resets(numbered.drop_duplicates("reset").sort_values("reset"), treasury.shape[2])
    merged = numbered.groupby(["reset", "pool", *TERMS[1:]], as_index=False)["amount"].sum()
    pool, reset = (merged[name].to_numpy(dtype=np.int64) for name in ("pool", "reset"))
    terms, certain = merged[TERMS].to_numpy(dtype=float), np.zeros(len(resets.paid))

    def summed(among: Mask, rate: Floats, factor: Floats, years: Floats = certain) -> Money:
        sums, rows = np.zeros((pools.max() + 1, treasury.shape[2])), among[reset]
        factors = np.require(np.broadcast_to(factor, rate.shape), float, ["C", "W"])
        add_payoffs(pool[rows], reset[rows], np.ascontiguousarray(terms[rows]), rate, factors, years, sums)
        return sums

    for now, curve in enumerate(treasury):
        graded = spreads[:, graded_year(now)]
        seen, higher = resets.look(now, curve, graded), resets.look(now, curve + NUDGE, graded, keep=False)
        unpaid, years, share = resets.paid > now, resets.years_of_doubt(now), resets.share_accrued(now)
        market = summed(unpaid, seen.rate, seen.discount, years)
        yield Month(
            received=summed(resets.paid == now, seen.rate, np.ones(1)),
            accrued=summed(share > 0, resets.so_far(now), share[:, None]),
            market=market,
            dollar_duration=(market - summed(unpaid, higher.rate, higher.discount, years)) / NUDGE,
        )
        resets.move_on(now)


def accrued(payments: pd.DataFrame, contracts: int) -> Money:
    """By contract, on the valuation date. It follows no scenario, since every rate that has accrued is known."""
    begun = payments[payments["start"] < 0]
    excess = begun["known"] - begun["strike"]
    payoff = excess.where(begun["option"] == 0, np.maximum(begun["option"] * excess, 0.0))
    amounts = begun["amount"] * payoff * begun["start"] / (begun["start"] - begun["end"])
    return np.bincount(begun["contract"], amounts, minlength=contracts).astype(float)
