"""What the inputs of all treaties' formulas are made from."""

from collections.abc import Iterable

import numpy as np

from pbr.arrays import Floats, Mask
from pbr.projection.block import Block
from pbr.projection.reinsurance import Cession, Coinsurance


def ceded(block: Block) -> list[Cession]:
    return block.cessions.projected_parts(block.policies)


def assumed(block: Block) -> list[Cession]:
    return block.cessions.assumed_parts(block.policies)


def ceded_on_yrt(block: Block) -> list[Cession]:
    return [each for each in block.once(ceded) if not each.coinsures]


def coinsured(block: Block) -> list[Cession]:
    return [each for each in block.once(ceded) if each.coinsures]


def total_share(block: Block, cessions: Iterable[Cession]) -> Floats:
    return sum((each.share for each in cessions), np.zeros(len(block.policies)))


def years_of(block: Block, cession: Cession) -> Mask:
    """Those for which the treaty's rates are needed."""
    return block.needed & (cession.share > 0)[:, None]


def allowances(block: Block, cessions: Iterable[Cession], *, per_policy: bool = False) -> Floats:
    """By policy year: each coinsurance treaty's allowance on premiums, or `per_policy`, times its share."""
    total = np.zeros(block.needed.shape)
    for each in cessions:
        assert isinstance(each.treaty, Coinsurance)
        table = each.treaty.allowance_per_policy if per_policy else each.treaty.allowance
        total += each.share[:, None] * table.by_year(block.policies, years_of(block, each))
    return total
