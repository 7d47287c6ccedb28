"""The periods of interest that are still to be paid, in whole months from the valuation date."""

import datetime as dt

import numpy as np
import pandas as pd

from pbr.arrays import Dates, Floats, Ints
from pbr.assets.discounting import ACTUAL_360
from pbr.products.dates import add_months, nearest_months

OPTIONS = {"swap": 0.0, "cap": 1.0, "floor": -1.0}


def months_left(contracts: pd.DataFrame, date: dt.date) -> Ints:
    """To the nearest month's end, which may be the valuation date."""
    return nearest_months(date, _days(contracts["maturity_date"]))


def schedule(contracts: pd.DataFrame, date: dt.date, frequency: str) -> pd.DataFrame:
    """Periods run back from maturity, so an odd one comes first and is short. `contract` counts the rows from 0.

    Real dates say which periods are unpaid and which has `begun`, so that rounding loses no payment.
    """
    today, left, steps = np.datetime64(date, "D"), months_left(contracts, date), 12 // contracts[frequency].to_numpy()
    counts = left // steps + 1
    contract = np.repeat(np.arange(len(contracts)), counts)
    step = steps[contract]
    back = step * (np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts))
    maturity = _days(contracts["maturity_date"])[contract]
    first_day = np.fmax(add_months(maturity, -back - step), _days(contracts["start_date"])[contract])
    last_day = add_months(maturity, -back)
    end = left[contract] - back
    start = np.maximum(left[contract] - nearest_months(first_day, maturity), end - step)
    start = np.where(first_day > today, np.maximum(start, 0), start)
    found = {"contract": contract, "start": start, "end": end, "first_day": first_day, "begun": first_day <= today}
    return pd.DataFrame(found)[(last_day > today) & (start < end)]


def payments(contracts: pd.DataFrame, date: dt.date) -> pd.DataFrame:
    """Each pays `amount` times its index's excess over `strike`. An `option` of 1 makes it a cap, and -1 a floor.

    A fixed leg is an index that is known to be 1.
    """
    receives = np.where(contracts["side"].isin(["bought", "pay_fixed"]), 1.0, -1.0) * contracts["notional"].to_numpy()
    swap, rate, margin = (contracts["kind"] == "swap").to_numpy(), contracts["rate"], contracts["margin"]

    floating = schedule(contracts, date, "payments_per_year")
    at = floating["contract"].to_numpy()
    floating = floating.assign(
        amount=receives[at] * _accrual(floating, contracts["day_count"]),
        index=contracts["index"].to_numpy()[at],
        index_years=contracts["index_years"].to_numpy()[at],
        known=np.where(floating["begun"], contracts["current_rate"].to_numpy()[at], np.nan),
        strike=(rate.where(~swap, 0.0) - margin).to_numpy()[at],
        option=contracts["kind"].map(OPTIONS).to_numpy()[at],
        volatility=contracts["volatility"].to_numpy()[at],
    )
    fixed = schedule(contracts, date, "fixed_payments_per_year")
    fixed = fixed[swap[fixed["contract"]]]
    amount = -(receives * rate.to_numpy())[fixed["contract"]] * _accrual(fixed, contracts["fixed_day_count"])
    fixed = fixed.assign(amount=amount, index="fixed", index_years=0, known=1.0, strike=0.0, option=0.0, volatility=0.0)
    return pd.concat([floating, fixed], ignore_index=True)


def _accrual(periods: pd.DataFrame, day_count: pd.Series) -> Floats:
    year = np.where(day_count == "actual/360", ACTUAL_360, 1.0)
    return year[periods["contract"]] * (periods["end"] - periods["start"]).to_numpy() / 12


def _days(dates: pd.Series) -> Dates:
    return dates.to_numpy().astype("datetime64[D]")
