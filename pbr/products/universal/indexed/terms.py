"""What a segment is credited, and about what its options are worth before it matures."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from pbr.arrays import Floats, Ints, Mask
from pbr.products.economy import Economy, effective, monthly
from pbr.products.policies import Policies
from pbr.products.universal.indexed.keys import SegmentedAccount

NO_CAP = 1e6
VOLATILITY = 0.16
"""It shapes the estimate of an open segment's options. Their level is set by the option budget."""
# VM-20 §7.F.4: in the deterministic reserve, options pay 100% of their cost for 20 years, and 108% after.
PRESCRIBED_PAYOFF_YEARS, LATER_PAYOFF = 20, 1.08


@dataclass(frozen=True)
class Terms:
    """Those of one account, by policy and by the policy year in which a segment opens, or by open segment."""

    cap: Floats
    floor: Floats
    participation: Floats
    spread: Floats
    multiplier: Floats
    asset_charge: Floats
    option_budget: Floats

    @classmethod
    def of(cls, account: SegmentedAccount, policies: Policies, needed: Mask) -> Self:
        tables = {each.name: getattr(account, each.name) for each in fields(cls)}
        found = {name: table.by_year(policies, needed) for name, table in tables.items() if table is not None}
        terms = cls(**{"cap": np.full(needed.shape, NO_CAP)} | found)
        policies.refuse(
            np.asarray((terms.cap < terms.floor).any(axis=1)),
            "Bad setting",
            "has an indexed account whose cap is under its floor",
            "plan",
            "Correct the plan's index.accounts. Leave cap out for an account that has none.",
        )
        return terms

    def in_years(self, years: Ints) -> Self:
        """`years` is by policy and segment, from 0."""
        return type(self)(*(np.take_along_axis(getattr(self, each.name), years, axis=1) for each in fields(self)))

    @property
    def least_credit(self) -> Floats:
        return self.multiplier * self.floor

    @property
    def usual_gain(self) -> Floats:
        """The year's gain on which the options would pay just what they cost."""
        return (self.option_budget / self.multiplier + self.floor + self.spread) / self.participation

    def model_price(self, gain: Floats | float, years_left: Floats | float) -> Floats:
        """Of the credit above the floor, by Black's formula with no interest and no dividends."""
        low, high = (1 + (rate + self.spread) / self.participation for rate in (self.floor, self.cap))
        deviation = VOLATILITY * np.sqrt(years_left)
        return (
            self.multiplier * self.participation * (_call(1 + gain, low, deviation) - _call(1 + gain, high, deviation))
        )

    def option_value(self, gain: Floats, years_left: Floats) -> Floats:
        """It runs from the option budget, for a new segment, to the payoff, for one that is about to mature."""
        mispriced = self.option_budget - self.model_price(0.0, 1.0)
        return np.maximum(self.model_price(gain, years_left) + mispriced * years_left, 0.0)


def _call(level: Floats | float, strike: Floats, deviation: Floats | float) -> Floats:
    from scipy.special import ndtr  # slow to import, and only these plans need it

    deviation = np.maximum(deviation, 1e-150)
    above = np.log(level / strike) / deviation + deviation / 2
    return level * ndtr(above) - strike * ndtr(above - deviation)


def index_growth(fund: str, dividend_yield: float, economy: Economy) -> Floats:
    """What 1 in the price index has become at each month's end: in twelve months, or since the projection began."""
    level = np.cumprod((1 + economy.returns(fund)) / (1 + dividend_yield) ** (1 / 12), axis=0)
    return level / earlier(level, 12, 1.0)


def accumulation(economy: Economy) -> Floats:
    """Of 1 at the one-year Treasury yield, to each month's end."""
    return np.asarray(np.cumprod(1 + monthly(effective(economy.yields(1.0)[:-1])), axis=0))


def prescribed_multiple(months: int) -> Floats:
    """As a column, by month."""
    return np.where(np.arange(months) < 12 * PRESCRIBED_PAYOFF_YEARS, 1.0, LATER_PAYOFF)[:, None]


def earlier(values: np.ndarray, months: int, before: float) -> Floats:
    return np.concatenate([np.full((months, values.shape[1]), before), values[:-months]])
