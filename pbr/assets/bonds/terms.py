"""The rows that state an option or a coupon frequency, as the records that the kernels read."""

import datetime as dt

import numpy as np
import pandas as pd

from pbr.arrays import Dates, Ints
from pbr.assets.bonds import schedule_kernel as k
from pbr.assets.bonds.calls import call_steps
from pbr.assets.bonds.columns import floats, prepays
from pbr.assets.bonds.fixed import Bonds, monthly_coupon
from pbr.products.dates import nearest_months

REPAYMENTS = {"bullet": k.BULLET, "level": k.LEVEL, "sinking": k.SINKING}


def months_until(dates: Dates, today: dt.date) -> Ints:
    """To the nearest month, but a date that is still ahead is at least a month away."""
    days = dates.astype("datetime64[D]")
    months = nearest_months(today, days)
    return np.where(days > np.datetime64(today, "D"), np.maximum(months, 1), months)


def securities_of(rows: pd.DataFrame, bonds: Bonds, date: dt.date) -> tuple[np.ndarray, np.ndarray]:
    """The checked rows as `SECURITY`s, less their spreads and costs, and their `CALL`s."""

    def given(column: str, otherwise: float | np.ndarray) -> np.ndarray:
        values = rows[column].to_numpy(dtype=float)
        return np.where(np.isnan(values), otherwise, values)

    securities = np.zeros(len(rows), k.SECURITY)
    frequency = rows["coupon_frequency"].to_numpy(dtype=np.int64)
    dated = (frequency > 0) | prepays(rows)
    period = 12 // np.where(frequency > 0, frequency, 12)
    rate = np.where(dated, bonds.coupon / 12, monthly_coupon(bonds.coupon))
    senior, junior = given("senior_share", 0.0), given("junior_share", 0.0)
    on_coupon_dates = (rows["call_style"] == "coupon_dates").to_numpy() | floats(rows)
    call_every = np.where(on_coupon_dates, np.where(dated, period, 6), 1)
    reset = rows["first_reset_date"].fillna(pd.Timestamp(date)).to_numpy()
    first_reset = np.maximum(months_until(reset, date), 1)
    fields = {
        "par": bonds.par,
        "book": bonds.book_value / bonds.par,
        "months": bonds.months,
        "period": period,
        "rate": rate,
        "repayment": [REPAYMENTS[way] for way in bonds.repayment],
        "loan_rate": given("loan_rate", 12 * rate),
        "pool": 1 / (1 - senior - junior),
        "junior": junior / (1 - senior - junior),
        "psa": given("base_psa", 0.0) / 100,
        "cpr": given("base_cpr", 0.0),
        "loan_age": np.rint(given("loan_age", k.PSA_MONTHS)),
        "sensitivity": np.where(floats(rows), 0.0, given("prepayment_sensitivity", 1.0)),
        "call_every": np.where(rows["call_style"] == "listed_dates", 0, call_every),
        "make_whole": given("make_whole_spread", -np.inf),
        "floats": floats(rows),
        "first_reset": first_reset + (bonds.months - first_reset) % period,
        "index_years": given("index_years", period / 12),
        "cap": given("coupon_cap", np.inf),
        "floor": given("coupon_floor", 0.0),
        "over_treasury": given("floating_margin", 0.0)[:, None],
    }
    for name, values in fields.items():
        securities[name] = values

    steps = [call_steps(*row) for row in zip(rows["call_date"], rows["call_price"], rows["call_schedule"], strict=True)]
    counts = np.array([len(own) for own in steps], dtype=np.int64)
    securities["stop_call"] = np.cumsum(counts)
    securities["first_call"] = securities["stop_call"] - counts
    calls = np.zeros(counts.sum(), k.CALL)
    months = months_until(np.array([day for own in steps for day, _ in own], dtype="datetime64[D]"), date)
    calls["month"] = months + (np.repeat(bonds.months, counts) - months) % np.repeat(call_every, counts)
    calls["price"] = [price / 100 for own in steps for _, price in own]
    return securities, calls
