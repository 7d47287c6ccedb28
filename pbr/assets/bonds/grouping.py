"""Like pools as one (VM-20 §7.F.1.a), where a segment has very many."""

import numpy as np
import pandas as pd

from pbr.assets.bonds.schedule_kernel import PSA_MONTHS

MOST_POOLS_APART = 500
BANDS = {"months": 12, "loan_rate": 0.0025, "psa": 0.25, "cpr": 0.02, "loan_age": 6}
ALIKE = ("repayment", "pool", "junior", "sensitivity")
AVERAGED = (*BANDS, "book", "rate", "spread", "costs")


def grouped(pools: np.ndarray) -> np.ndarray:
    """Those that pay a fixed coupon monthly and have no call are averaged by par, within the `BANDS`."""
    simple = (pools["period"] == 1) & ~pools["floats"] & (pools["stop_call"] == pools["first_call"])
    if simple.sum() <= MOST_POOLS_APART:
        return pools
    each = pools[simple]
    each["loan_age"] = np.minimum(each["loan_age"], PSA_MONTHS)
    keys = {name: np.floor(each[name] / band + 1e-9) for name, band in BANDS.items()}
    keys |= {name: each[name] for name in ALIKE}
    cell = pd.DataFrame(keys).groupby(list(keys)).ngroup().to_numpy()
    groups = each[np.unique(cell, return_index=True)[1]]
    groups["par"] = np.bincount(cell, each["par"])
    weights = each["par"] / groups["par"][cell]
    for name in AVERAGED:
        means = np.zeros(groups[name].shape)
        np.add.at(means, cell, (each[name].T * weights).T)
        groups[name] = np.rint(means) if groups[name].dtype.kind == "i" else means
    return np.concatenate([groups, pools[~simple]], dtype=pools.dtype)
