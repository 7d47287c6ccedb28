"""Raising the CSO table for a block whose own mortality is heavier (VM-20 §3.C.1.g)."""

import numpy as np

from pbr.arrays import Money

MULTIPLES = np.geomspace(1, 16, 57)


def matching_multiple(own_claims: float, table_claims: Money) -> float:
    """The multiple of the table at which its claims, given at `MULTIPLES`, equal the block's. NaN past the last.

    Claims are concave in the multiple, so a straight line between two of them errs on the high side.
    """
    return float(np.interp(own_claims, table_claims, MULTIPLES, right=np.nan))
