"""A file of derivatives, checked against the valuation date."""

import datetime as dt

import numpy as np
import pandas as pd

from pbr.assets.credit import LONGEST
from pbr.assets.ratings import UNRATED
from pbr.assets.refusals import Refusals
from pbr.tables.fields import RecordFile

FREQUENCIES = (1, 2, 4, 12)
LONGEST_YEARS = 60
GREATEST_VOLATILITY = 0.05
NO_FUTURE_HEDGING = (
    "A program of future hedging (VM-20 §7.K.1) is not modeled. Only swaps, caps and floors that are held on the "
    "valuation date are."
)


def checked_contracts(records: RecordFile, date: dt.date) -> pd.DataFrame:
    """The rows, with each default filled in and each `rating` as its PBR number."""
    rows, problems = records.rows.copy(), Refusals(records, "Bad derivative", "Contract")
    refuse, today = problems.refuse, pd.Timestamp(date)

    swap, maturity = rows["kind"] == "swap", rows["maturity_date"]
    refuse(rows["trade_date"] > today, "trade_date", f"is traded after the valuation date. {NO_FUTURE_HEDGING}")
    refuse(rows["cancel_date"].notna(), "cancel_date", "can be cancelled. Options on swaps are not modeled.")
    refuse(maturity <= today, "maturity_date", "has matured.")
    too_long = maturity > today + pd.DateOffset(years=LONGEST_YEARS)
    refuse(too_long, "maturity_date", f"runs for over {LONGEST_YEARS} years.", "Correct the date.")
    refuse(rows["start_date"] >= maturity, "start_date", "does not start before it matures.", "Correct the dates.")

    of_a_swap = rows["side"].isin(["pay_fixed", "receive_fixed"])
    refuse(swap & ~of_a_swap, "side", "is a swap.", "Write pay_fixed or receive_fixed.")
    refuse(~swap & of_a_swap, "side", "is a cap or a floor.", "Write bought or sold.")
    for column in ("book_value", "market_value"):
        refuse(
            (rows["side"] == "sold") & (rows[column] > 0), column, "is sold, so it is no asset.", "Make it negative."
        )
        refuse(
            (rows["side"] == "bought") & (rows[column] < 0), column, "is bought, so it is no liability.", "Correct it."
        )
    refuse(rows["notional"] <= 0, "notional", "has no notional amount.")
    too_much = rows["book_value"].abs() > rows["notional"]
    refuse(too_much, "book_value", "is held at more than its notional amount.", "Give both in dollars.")

    constant_term, years = rows["index"].isin(["cms", "cmt"]), rows["index_years"]
    refuse(constant_term & ~years.between(1, LONGEST), "index_years", "needs its index's term.", "Give 1 to 30 years.")
    refuse(
        ~constant_term & years.notna(), "index_years", "is on SOFR, which has no term.", "For a swap rate, write cms."
    )
    stated = (rows["fixed_payments_per_year"].notna()) | (rows["fixed_day_count"] != "")
    refuse(~swap & stated, "kind", "has no fixed leg.", "Leave fixed_payments_per_year and fixed_day_count blank.")
    rows["fixed_payments_per_year"] = rows["fixed_payments_per_year"].fillna(rows["payments_per_year"])
    refuse(~rows["payments_per_year"].isin(FREQUENCIES), "payments_per_year", "pays oddly.", "Give 1, 2, 4 or 12.")
    odd = stated & ~rows["fixed_payments_per_year"].isin(FREQUENCIES)
    refuse(odd, "fixed_payments_per_year", "pays oddly.", "Give 1, 2, 4 or 12.")
    usual = np.where(rows["index"] == "cmt", "30/360", "actual/360")
    rows["day_count"] = np.where(rows["day_count"] == "", usual, rows["day_count"])
    rows["fixed_day_count"] = np.where(rows["fixed_day_count"] == "", rows["day_count"], rows["fixed_day_count"])

    normal = "Give the normal volatility, as 0.009 for 90 basis points a year."
    refuse(~swap & rows["volatility"].isna(), "volatility", "has no volatility, which its market value needs.", normal)
    refuse(rows["volatility"] > GREATEST_VOLATILITY, "volatility", "has a volatility of over 5 points a year.", normal)

    rows["rating"] = problems.ratings()
    exposed = (rows["collateralized"] == "no") & (rows["side"] != "sold")
    remedy = "Give the counterparty's rating, or write yes under collateralized."
    refuse(exposed & (rows["rating"] == UNRATED), "rating", "has neither a rating nor collateral.", remedy)
    refuse(exposed & (rows["rating"] == 0), "rating", "has the Treasury's rating, which bears no defaults.", remedy)
    rated = rows["rating"].where(rows["rating"] > UNRATED)
    differs = (rows["counterparty"] != "") & (rated < rated.groupby(rows["counterparty"]).transform("max"))
    refuse(differs, "rating", "rates its counterparty better than another row does.", "Give each one rating.")
    problems.raise_any()
    rows["index_years"] = years.fillna(0)
    rows["volatility"] = rows["volatility"].where(~swap, 0.0)
    whole = ("index_years", "fixed_payments_per_year", "rating")
    return rows.astype(dict.fromkeys(whole, np.int64))
