"""The columns of a bond file."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from pbr.arrays import Mask
from pbr.assets.ratings import RATING
from pbr.files.columns import Column
from pbr.products.policies import NO_DATE

NO_CODE = ("0", "none", "n/a", "null", "-", "--")
KINDS = {
    "bond": ("corporate", "government", "treasury", "municipal", "private placement", "loan", "mortgage loan"),
    "pool": ("mortgage pool", "mbs", "pass-through"),
    "tranche": ("sequential",),
    "": NO_CODE,
}
FREQUENCIES = {
    0: (*NO_CODE, "zero", "at maturity"),
    1: ("a", "annual", "annually", "yearly"),
    2: ("s", "sa", "semi", "semi-annual", "semi-annually"),
    4: ("q", "quarterly"),
    12: ("m", "monthly"),
}
CALL_STYLES = {
    "any_time": ("american", "continuous"),
    "coupon_dates": ("bermudan",),
    "listed_dates": ("european",),
    "": NO_CODE,
}
INDICES = {"sofr": ("term sofr",), "treasury": ("cmt", "ust"), "": (*NO_CODE, "fixed")}
OF_A_FLOATER = ("floating_margin", "index_years", "first_reset_date", "coupon_cap", "coupon_floor")
OF_A_POOL = ("prepayment_sensitivity", "loan_rate", "loan_age", "senior_share", "junior_share")
SPEEDS = ("base_psa", "base_cpr")

BOND_COLUMNS = {
    "asset_id": Column(
        "text",
        "The asset's name or CUSIP",
        aliases=("cusip", "cusip_identification", "cusip_id", "cusip_number", "cusip_no"),
    ),
    "par": Column("money", "Principal still owed", aliases=("par_value", "current_par", "current_face", "par_amount")),
    "book_value": Column(
        "money",
        "Statement value, without accrued interest",
        aliases=(
            "statement_value",
            "book_adjusted_carrying_value",
            "book_adj_carrying_value",
            "bacv",
            "statutory_book_value",
            "stat_book_value",
        ),
    ),
    "coupon": Column(
        "interest",
        "Yearly coupon rate; for a floater, the one in force",
        aliases=("coupon_rate", "stated_rate_of_interest", "interest_rate_of", "rate_of", "cpn", "cpn_rate"),
    ),
    "maturity_date": Column(
        "date",
        "Date of the last payment",
        aliases=("maturity", "stated_contractual_maturity_date", "stated_maturity_date", "stated_maturity"),
    ),
    "rating": RATING,
    "spread": Column(
        "interest", "Option-adjusted spread today", np.nan, signed=True, aliases=("oas", "option_adjusted_spread")
    ),
    "repayment": Column("code", "bullet, level or sinking", "", {"bullet": (), "level": ("mortgage",), "sinking": ()}),
    "purchase_treasury": Column("interest", "The matching Treasury yield when an unrated asset was bought", np.nan),
    "asset_kind": Column("code", "bond, pool or tranche", "", KINDS),
    "coupon_frequency": Column("code", "Coupons a year: 1, 2, 4 or 12", 0, FREQUENCIES),
    "call_date": Column("date", "First call date", NO_DATE),
    "call_price": Column("number", "Paid on a call from that date, per 100 of par", np.nan),
    "call_schedule": Column("text", "Later call dates and prices, as 2031-06-15 = 101; 2032-06-15 = 100", ""),
    "call_style": Column("code", "any_time (the default), coupon_dates or listed_dates", "", CALL_STYLES),
    "make_whole_spread": Column("interest", "Over Treasuries, for a make-whole call before any call_date", np.nan),
    "floating_index": Column("code", "sofr or treasury", "", INDICES),
    "floating_margin": Column("interest", "Added to the index", np.nan, signed=True),
    "index_years": Column("number", "The index's term; default: the time between coupons", np.nan),
    "first_reset_date": Column("date", "The coupon is fixed until then; default: the next coupon", NO_DATE),
    "coupon_cap": Column("interest", "The most that a floating coupon can be", np.nan),
    "coupon_floor": Column("interest", "The least that it can be; default: 0", np.nan, signed=True),
    "base_psa": Column("number", "Prepayment speed with no incentive to refinance, as 150 for 150 PSA", np.nan),
    "base_cpr": Column("probability", "The same as a constant yearly rate", np.nan),
    "prepayment_sensitivity": Column("number", "1 follows the segment's prepayment_speeds, and 0 does not", np.nan),
    "loan_rate": Column("interest", "The average rate on a pool's loans; default: the coupon", np.nan),
    "loan_age": Column("number", "Their average age in months; default: seasoned", np.nan),
    "senior_share": Column("probability", "The share of a tranche's pool that is repaid before it", np.nan),
    "junior_share": Column("probability", "The share that is repaid after it", np.nan),
}

Rows: TypeAlias = pd.DataFrame | Mapping[str, np.ndarray]


def has_call_date(rows: Rows) -> Mask:
    return np.asarray(pd.notna(rows["call_date"]) | (rows["call_schedule"] != ""))


def has_call(rows: Rows) -> Mask:
    return has_call_date(rows) | np.asarray(pd.notna(rows["make_whole_spread"]))


def prepays(rows: Rows) -> Mask:
    return np.asarray(pd.notna(rows["base_psa"]) | pd.notna(rows["base_cpr"]))


def floats(rows: Rows) -> Mask:
    return np.asarray(rows["floating_index"] != "")


def has_collar(rows: Rows) -> Mask:
    return floats(rows) & np.asarray(pd.notna(rows["coupon_cap"]) | pd.notna(rows["coupon_floor"]))


def is_plain(rows: Rows) -> Mask:
    """But for any call."""
    return ~(prepays(rows) | floats(rows) | np.asarray(rows["coupon_frequency"] > 0))


def fillers(rows: Rows) -> dict[str, Mask]:
    """By column, the rows whose 0 only fills a cell that does not apply."""
    pooled = np.isin(rows["asset_kind"], ["pool", "tranche"])
    pooled |= np.any([rows[name] > 0 for name in (*SPEEDS, *OF_A_POOL)], axis=0)
    never = np.zeros(len(pooled), dtype=bool)
    meant = dict.fromkeys((*SPEEDS, *OF_A_POOL), pooled)
    meant |= {name: floats(rows) for name in OF_A_FLOATER if BOND_COLUMNS[name].kind != "date"}
    meant |= {"make_whole_spread": never, "loan_rate": never}
    return {name: np.asarray(rows[name] == 0) & ~rows_meant for name, rows_meant in meant.items()}
