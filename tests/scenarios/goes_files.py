"""Synthetic files in the GOES layout, whose cells reveal their own places."""

import pandas as pd

TENORS = {"1 Month": 1 / 12, "3 Month": 0.25, "6 Month": 0.5} | {f"{years} Year": years for years in range(1, 31)}
FUND_NAMES = (
    "Int Govt Bonds,Long Inv Corp Bonds,Money Market,Short Govt Bonds,Long Govt Bonds,Short Inv Corp Bonds,"
    "High Yield Corp Bonds,Int Inv Corp Bonds,Large Cap,Small Cap,Aggressive US Equity,Mid Cap,"
    "Aggressive Foreign Equity,International Diversified Equity,Aggressive Equity,Diversified Fixed Income,"
    "Diversified Balanced Allocation"
)


def par_yield(number, month, years):
    """Negative at the short end from month 11 of scenario 3."""
    return 0.01 + years / 1000 - month * 0.001 * (number % 4) / 3


def goes_frame(numbers=(3, 8, 5), months=24):
    keys = pd.MultiIndex.from_product([numbers, range(months + 1)], names=["Scen", "TIME"]).to_frame(index=False)
    columns = dict(keys.items())
    for kind, shift in (("Spot", 0.02), ("Coupon", 0)):
        for tenor, years in TENORS.items():
            columns[f"US Treasury {tenor} Yield - {kind}"] = par_yield(keys.Scen, keys.TIME, years) + shift
    for index, fund in enumerate(FUND_NAMES.split(",")):
        space = " " * (fund in ("Money Market", "Short Inv Corp Bonds"))
        columns |= {f"{fund} Price{space}": index / 10_000, f"{fund} Income": 0.001}
    return pd.DataFrame(columns)
