"""Coinsurance that is assumed. The rows count the company's share of each policy, and it pays allowances."""

from pbr.arrays import Floats, Money
from pbr.products.contracts import by_policy_year, formula
from pbr.projection.block import Block
from pbr.projection.month.treaties import parts


def _mean_allowance(block: Block, *, per_policy: bool) -> Floats:
    cessions = block.once(parts.assumed)
    return parts.allowances(block, cessions, per_policy=per_policy) / parts.total_share(block, cessions)[:, None]


@by_policy_year(unit="share")
def assumed_allowance_rate(block: Block) -> Floats:
    """Of each premium that is assumed."""
    return _mean_allowance(block, per_policy=False)


@by_policy_year(unit="dollars")
def assumed_yearly_allowance(block: Block) -> Money:
    """For a whole policy."""
    return _mean_allowance(block, per_policy=True)


@formula(unit="dollars")
def commissions(
    premiums: float, assumed_allowance_rate: float, covered: float, assumed_yearly_allowance: float, time_passes: bool
) -> float:
    """Expected allowances to the ceding company, which pays the commissions."""
    return premiums * assumed_allowance_rate + (covered * assumed_yearly_allowance / 12 if time_passes else 0.0)
