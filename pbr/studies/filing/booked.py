"""The reserve that is booked: the reserve held, with riders and all else that is held on top of it."""

import pandas as pd

SIDES = ("gross", "ceded", "net")
BEFORE = "_before_reinsurance"
ON_TOP = {
    "immediate_claims_reserve": "Immediate payment of claims (AG 32)",
    "non_deduction_reserve": "Non-deduction of deferred premiums (unconfirmed)",
    "ag38_8d_reserve": "Excess of the deterministic reserve of AG 38 §8D",
}
AMOUNTS = ["rider_reserve", *(f"{name}{side}" for name in ("reserve", *ON_TOP) for side in (BEFORE, ""))]


def booked(table: pd.DataFrame) -> pd.DataFrame:
    """Each of `SIDES`, for rows that have the stored `AMOUNTS`. What a release did not compute, it did not hold."""
    gross, net = (
        table[f"reserve{side}"] + table["rider_reserve"] + sum(table[f"{name}{side}"].fillna(0.0) for name in ON_TOP)
        for side in (BEFORE, "")
    )
    return pd.DataFrame({"gross": gross, "ceded": gross - net, "net": net})
