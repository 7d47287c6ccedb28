"""A modco reserve or withheld funds at a fixed rate of interest: a deposit of the reinsurer's (VM-20 §8.C.14).

It is the ceded share of a traditional policy's formulaic reserve, and stands against the assets that back it.
"""

import numpy as np

from pbr.arrays import Floats, Money, at, ratio
from pbr.formulaic.valuation import value
from pbr.products.contracts import by_policy, by_policy_year, formula
from pbr.projection.block import Block
from pbr.projection.month.treaties import parts
from pbr.projection.reinsurance import Cession, Coinsurance

RESERVES = ("basic_reserve", "deficiency_reserve", "additions_reserve")


def _bearing_interest(block: Block) -> dict[Cession, float]:
    return {
        each: each.treaty.fixed_interest
        for each in parts.coinsured(block)
        if isinstance(each.treaty, Coinsurance) and each.treaty.fixed_interest is not None
    }


def _reserves(block: Block) -> tuple[Money, Money]:
    """Terminal reserves, at least the cash value: at each year's start, and at its end before any endowment."""
    by_year = value(block.plan, block.policies, block.law, block.date, "exact", working=True).by_year

    def total(*names: str) -> Money:
        found = np.sum([np.nan_to_num(by_year[name]) for name in names if name in by_year], axis=0)
        width = block.needed.shape[1]
        return np.pad(found, ((0, 0), (0, max(width - found.shape[1], 0))))[:, :width]

    closing = np.maximum(total(*RESERVES), total("cash_value", "additions_cash_value"))
    return np.pad(np.maximum(closing - total("endowment"), 0.0)[:, :-1], ((0, 0), (1, 0))), closing


@by_policy(unit="share")
def withheld_share(block: Block) -> Floats:
    """Ceded under the treaties whose interest is fixed."""
    return parts.total_share(block, _bearing_interest(block))


@by_policy(unit="factor")
def withheld_growth(block: Block) -> Floats:
    """A month's interest on what is withheld."""
    rates = _bearing_interest(block)
    grown = sum((each.share * (1 + rate) ** (1 / 12) for each, rate in rates.items()), np.zeros(len(block.policies)))
    return ratio(grown, parts.total_share(block, rates))


@by_policy_year(unit="dollars")
def reserve_at_year_start(block: Block) -> Money:
    """The formulaic terminal reserve of the year before."""
    return block.once(_reserves)[0]


@by_policy_year(unit="dollars")
def reserve_at_year_end(block: Block) -> Money:
    """The formulaic terminal reserve, before any endowment."""
    return block.once(_reserves)[1]


@by_policy(unit="dollars")
def opening_withheld_funds(block: Block) -> Money:
    """For all the policies of the row."""
    year, passed = np.divmod(block.calendar.start, 12)
    opening, closing = (at(reserves, year) for reserves in block.once(_reserves))
    return block.policies.policy_count * withheld_share.supply(block) * (opening + (closing - opening) * passed / 12)


@formula(unit="dollars")
def treaty_reserve(
    reserve_at_year_start: float, reserve_at_year_end: float, month_of_year: int, maturity_benefit: float
) -> float:
    """One policy's reserve at the month's end. It is linear between anniversaries."""
    reserve = reserve_at_year_start + (reserve_at_year_end - reserve_at_year_start) * month_of_year / 12
    return max(reserve - maturity_benefit, 0.0)


@formula(unit="dollars")
def withheld_funds(
    time_passes: bool, policies: float, withheld_share: float, treaty_reserve: float, previous_withheld_funds: float
) -> float:
    """What is owed to the reinsurers for all that are in force."""
    return policies * withheld_share * treaty_reserve if time_passes else previous_withheld_funds


@formula(unit="dollars")
def withheld_flows(
    time_passes: bool, withheld_funds: float, previous_withheld_funds: float, withheld_growth: float
) -> float:
    """The reserve adjustment: the rise in what is withheld, less interest on it."""
    return withheld_funds - previous_withheld_funds * withheld_growth if time_passes else 0.0
