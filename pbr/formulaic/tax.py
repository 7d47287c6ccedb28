"""The tax reserve of one contract (Internal Revenue Code §807(d)(1))."""

import numpy as np

from pbr.arrays import Floats, Money

TAX_FACTOR = 0.9281


def tax_reserve(
    method_reserve: Money,
    statutory_cap: Money,
    net_surrender_value: Money,
    separate_account: Money,
    factor: Floats | float = TAX_FACTOR,
) -> Money:
    """`separate_account` is the reserve that a variable contract holds there, and NaN for any other contract."""
    fixed = np.maximum(net_surrender_value, factor * method_reserve)
    in_full = np.maximum(net_surrender_value, separate_account)
    variable = in_full + factor * np.maximum(method_reserve - in_full, 0.0)
    return np.minimum(np.where(np.isnan(separate_account), fixed, variable), np.maximum(statutory_cap, 0.0))
