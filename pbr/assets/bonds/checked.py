"""A bond file's rows, checked against the valuation date."""

import datetime as dt

import numpy as np

from pbr.assets.bonds.columns import prepays
from pbr.assets.bonds.contradictions import contradictions
from pbr.assets.bonds.fixed import Bonds
from pbr.assets.bonds.terms import months_until
from pbr.assets.ratings import UNRATED
from pbr.assets.refusals import Refusals
from pbr.tables.fields import RecordFile

LONGEST_BOND_MONTHS = 1200
PLAUSIBLE_PRICES = (0.02, 3.0)


def checked_bonds(records: RecordFile, date: dt.date) -> tuple[Bonds, np.ndarray, np.ndarray, np.ndarray]:
    """The checked bonds, with each one's rating (-1 for none), spread and Treasury yield at purchase."""
    rows, problems = records.rows, Refusals(records, "Bad asset", "Asset")
    refuse, ratings = problems.refuse, problems.ratings()
    numbers = ("par", "book_value", "coupon", "spread", "purchase_treasury")
    par, book, coupon, spread, at_purchase = (rows[name].to_numpy(dtype=float) for name in numbers)
    maturity, today = rows["maturity_date"].to_numpy().astype("datetime64[D]"), np.datetime64(date, "D")
    months = months_until(maturity, date)
    unrated = (ratings == UNRATED).to_numpy()
    refuse(maturity <= today, "maturity_date", "has matured.", "", excludable=True)
    refuse(
        months > LONGEST_BOND_MONTHS, "maturity_date", "runs for over 100 years.", "Correct the date.", excludable=True
    )
    for fault in contradictions(rows):
        refuse(*fault)
    refuse(coupon < 0, "coupon", "has a negative coupon.", "Correct it.")
    plausible = (book > PLAUSIBLE_PRICES[0] * par) & (book < PLAUSIBLE_PRICES[1] * par)
    refuse(
        ~plausible,
        "book_value",
        "is not held at between 2% and 300% of par.",
        "Give both in dollars and not as a price, or state the unit of each in units.",
    )
    refuse(
        unrated & np.isnan(at_purchase + spread),
        "rating",
        "has no rating.",
        "Give one or, if it has no NAIC designation, its spread and purchase_treasury.",
    )
    problems.raise_any()
    repayment = np.where(rows["repayment"] == "", np.where(prepays(rows), "level", "bullet"), rows["repayment"])
    bonds = Bonds(par, book, coupon, months, repayment.astype(str))
    return bonds, ratings.to_numpy(dtype=np.int64), spread, at_purchase
