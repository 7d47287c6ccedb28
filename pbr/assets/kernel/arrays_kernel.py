"""How the kernel's inputs, working figures and outputs are laid out. The scenario is always the last axis."""

from typing import Any, NamedTuple

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.assets.curve_kernel import MATURITIES

TILE = 64
"""Scenarios that are projected side by side, each in its lane."""

# Starting.bonds[rung, ..., month]
BOOK, CASH, COSTS = range(3)
# Starting.lots[month, lot, ...]
PAR, COUPON, TERM, SPREAD = range(4)
# Starting.positions[class, ..., month, scenario], and by_class[class, ..., month, scenario]
STATEMENT, MARKET, DOLLAR_DURATION, REPAID_EARLY, RECEIPTS, ONE_OFF, MEASURES = range(7)
EARNED = RECEIPTS
"""Where a position has its cash net of costs, `by_class` has its income."""
# by_class[...], and Rules.sell_first. The classes of the positions follow, from POSITIONS on.
BONDS, PURCHASED, EQUITIES, DERIVATIVES, POSITIONS = range(5)
SHORTEST, LONGEST = -1, -2
# out[..., month, scenario]
ASSETS, INCOME, GAINS, BOOK_YIELD, DEBT, TAX, OUTPUTS = range(7)


class Starting(NamedTuple):
    """The starting assets, were none of them sold. An array is empty if there is nothing of its kind."""

    value: float
    """Of all but the derivatives."""
    bonds: Floats
    """The plain bonds: on one rung, or on one for each year of final maturity."""
    lots: Floats
    """Their principal that is still to come after each month. A lot is what one rung repays in one year."""
    first_lots: Ints
    """Where each rung's lots begin, and where the last one's end."""
    positions: Floats
    derivatives: Floats
    """Laid out as one class of positions."""
    equities: Floats
    """Their value, by month and scenario."""


class Buying(NamedTuple):
    """What spare cash buys. A leg is bonds of one term and credit quality; legs stand in order of term."""

    terms: Ints
    """In months."""
    shares: Floats
    """Of the cash that buys bonds, by projection year and leg."""
    spreads: Floats
    """By leg, projection year to 4 and life to 30."""
    costs: Floats
    """Monthly, by leg and projection year to 4."""
    fund_shares: Floats
    """Of all the cash, by projection year and fund."""
    wealth: Floats
    """Each fund's growth of 1."""
    durations: Floats
    """The target in each projection year, if there is one."""


class Rules(NamedTuple):
    """Rates are monthly."""

    borrowing_limit: float
    """As a share of the market value of the saleable assets: 0 sells first, and infinity never sells."""
    borrowing_spread: float
    excess_spread: float
    equity_expense: float
    tax_rate: float
    sells_out: bool
    repays: bool


class Held(NamedTuple):
    """What a tile's lanes hold. A sale of the same share of everything changes only `kept` and `held` in `LANES`."""

    rungs: Floats
    """The part of each rung of starting bonds that is left by sales of that rung alone."""
    positions: Floats
    """Likewise for each class of positions."""
    bought: Floats
    """Par and coupon, by leg and month of purchase."""
    cohorts: Floats
    """The same by year of purchase, less what has matured."""
    totals: Floats
    """The same by leg."""
    units: Floats
    """Of each fund that is bought."""


_FIGURES = {
    "kept": "The factor on the starting assets, but for derivatives",
    "held": "The factor on the bonds bought",
    "book": "Statement value of the starting fixed income, before `kept`",
    "equity": "Value of the starting equities, before `kept`",
    "equity_left": "The part of them that is left by sales of equities alone",
    "par": "Of the bonds bought, before `held`",
    "stock": "Value of the equities bought",
    "hedged": "Statement value of the derivatives",
    "cash": "To be invested, or if negative to be raised",
    "debt": "Borrowed for this month",
    "excess": "The part of the debt that is past the limit",
    "income": "Of this month",
    "gains": "Of this month",
    "earnings": "Income and gains since tax was last paid",
    "book_yield": "Of this month",
    "peak": "The most yet held or owed",
    "new_money": "The monthly yield of this month's bonds, before costs",
    "debt_rate": "What debt costs, before its spread",
    "tilt": "The share of new bonds that is moved to the longest term, or if negative to the shortest",
    "wanted": "What sales have still to raise",
    "settled": "The cash once they have raised it",
    "market": "Of what is on offer",
    "statement": "Of what is on offer",
    "sold": "The share of it that is sold",
    "old": "Market value of starting assets, before `kept`",
    "new": "Market value of bonds bought, before `held`",
    "rates": "Scratch",
    "first": "Scratch",
    "second": "Scratch",
    "third": "Scratch",
}
LANES = np.dtype([*((name, float, TILE) for name in _FIGURES), ("curve", float, (len(MATURITIES), TILE))])
"""One record of fixed size, so that the compiler sees that its figures do not overlap, and works on many at once."""
Lanes = Any
Index = Any
"""A tile's width or its first scenario. It is unsigned, since a signed index is tested for wrapping round."""
