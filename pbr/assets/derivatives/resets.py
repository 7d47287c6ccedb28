"""The index of each period along a scenario: its forward rate until it is set, and then what was set."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints, Mask
from pbr.assets.discounting import ACTUAL_360, sofr_discounts, treasury_discounts

KEYS = ["index", "index_years", "start", "end", "known"]
"""Payments that agree in these share a reset."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """By reset and scenario."""

    rate: Floats
    discount: Floats
    """To the day of payment."""


class Resets:
    """Takes each month in turn: `look` at its curve, and then `move_on`."""

    def __init__(self, resets: pd.DataFrame, scenarios: int) -> None:
        self.index, self.years = resets["index"].to_numpy(dtype=str), resets["index_years"].to_numpy()
        self.start, self.end, known = (resets[name].to_numpy() for name in ("start", "end", "known"))
        self.paid: Ints = np.maximum(self.end, 1)
        self.in_arrears: Mask = self.index == "sofr"
        self.is_known: Mask = ~np.isnan(known) & ~self.in_arrears
        self.rate: Floats = np.repeat(np.nan_to_num(known)[:, None], scenarios, axis=1)
        self.grown: Floats = 1 + self.rate * self._accrual(self.in_arrears * np.maximum(-self.start, 0))
        """What 1 has come to at overnight SOFR since the period began."""
        self._month_ahead = np.ones(scenarios)

    def look(self, now: int, curve: Floats, spreads: Floats, *, keep: bool = True) -> Outlook:
        """`keep` is false for a curve that is only supposed, on which no rate is set."""
        start, end = np.maximum(self.start - now, 0), np.maximum(self.end - now, 0)
        to_set = (self.start >= now if keep else self.start > now) & ~self.is_known
        reach = int(np.max(np.where(to_set, start + 12 * self.years, 0).clip(end), initial=0)) + 1
        sofr, rate = sofr_discounts(curve, spreads, reach), self.rate.copy()

        rows = np.where(self.in_arrears, self.paid >= now, to_set & (self.index == "term_sofr"))
        growth = self.grown[rows] * sofr[start[rows]] / sofr[end[rows]]
        rate[rows] = (growth - 1) / self._accrual((self.end - self.start)[rows])
        if (rows := to_set & (self.index == "cms")).any():
            rate[rows] = _par_rates(sofr, start[rows], self.years[rows], 12) / ACTUAL_360
        if (rows := to_set & (self.index == "cmt")).any():
            rate[rows] = _par_rates(treasury_discounts(curve, reach), start[rows], self.years[rows], 6)
        if keep:
            self.rate, self._month_ahead = rate, sofr[1]
        return Outlook(rate, sofr[np.maximum(self.paid - now, 0)])

    def move_on(self, now: int) -> None:
        self.grown[self.in_arrears & (self.start <= now) & (now < self.end)] /= self._month_ahead

    def so_far(self, now: int) -> Floats:
        """The rate at which interest has accrued."""
        rate, rows = self.rate.copy(), self.in_arrears & (self.start < now)
        rate[rows] = (self.grown[rows] - 1) / self._accrual((np.minimum(self.end, now) - self.start)[rows])
        return rate

    def share_accrued(self, now: int) -> Floats:
        return np.clip((now - self.start) / (self.end - self.start), 0, 1) * (self.paid > now)

    def years_of_doubt(self, now: int) -> Floats:
        """The variance of each rate, over that of a year. An average's dies away as its period passes."""
        to_come = np.maximum(self.end - np.maximum(self.start, now), 0)
        within = self.in_arrears * to_come**3 / (3 * (self.end - self.start) ** 2)
        return (np.maximum(self.start - now, 0) + within) / 12

    @staticmethod
    def _accrual(months: Ints) -> Floats:
        return ACTUAL_360 * months[:, None] / 12


def _par_rates(discounts: Floats, start: Ints, years: Ints, step: int) -> Floats:
    """Forward, for a coupon every `step` months, with no adjustment for convexity."""
    padded = np.pad(discounts, ((0, step - len(discounts) % step + step), (0, 0)))
    by_step = padded.reshape(-1, step, discounts.shape[1])
    from_then_on = by_step[::-1].cumsum(axis=0)[::-1].reshape(padded.shape)
    end = start + 12 * years
    annuity = (from_then_on[start + step] - from_then_on[end + step]) * step / 12
    return (discounts[start] - discounts[end]) / annuity
