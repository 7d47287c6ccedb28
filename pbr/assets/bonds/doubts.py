"""Figures of a bond file that are possible, and more likely to be in another unit."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints, Mask, ratio
from pbr.assets.bonds.calls import call_steps
from pbr.assets.bonds.columns import has_call_date
from pbr.assets.credit import LONGEST, shipped
from pbr.assets.ratings import rating_if_known
from pbr.notices import Notice
from pbr.tables.fields import RecordFile

WORST_SOUND, WORST_INVESTMENT_GRADE, SINGLE_A = 16, 10, 5
"""Below B3, almost any price and spread are seen."""
LOWEST_YIELD, HIGHEST_YIELD = -0.02, 0.20
PRICES_PER_100, USUAL_PRICES = (50.0, 150.0), (0.75, 1.25)
LEAST_COUPON, MOST_COUPON, MOST_HIGH_GRADE_COUPON = 0.001, 0.20, 0.12
"""The Treasury has paid as little as an eighth of 1%."""
LEAST_SPREAD, LEAST_USUAL_SPREAD, SPREAD_OVER, TIMES_BENCHMARK = -0.02, 0.0003, 0.05, 3
FEWEST_NEIGHBOURS, TIMES_NEIGHBOURS = 5, 300
CALL_PRICES, MOST_SERVICING = (80.0, 150.0), 0.05
RATES = {"make_whole_spread": (0.0, 0.02), "floating_margin": (-0.02, 0.10), "coupon_floor": (-0.02, 0.10)}
MOST_OVER_CALL_PRICE = 0.5
"""Per 100 of par."""
NOTICE = dt.timedelta(days=31)
"""For a bond that can be called now, custodians give the end of its notice as the next call date."""
Doubt = tuple[Mask, str, str]


def implausible(records: RecordFile, date: dt.date) -> Iterator[Notice]:
    rows = records.rows
    par, book, coupon, spread = (rows[name].to_numpy(dtype=float) for name in ("par", "book_value", "coupon", "spread"))
    days = rows["maturity_date"].to_numpy().astype("datetime64[D]") - np.datetime64(date, "D")
    years = np.clip(days.astype(float) / 365.25, 0, 100)
    rating = rows["rating"].map({text: rating_if_known(text) for text in set(rows["rating"])}).to_numpy(dtype=np.int64)
    doubts = [*_amounts(par, book, coupon, years, rating), *_coupons(coupon, rating), *_spreads(spread, rating)]
    for bad, what, remedy in [*doubts, *_options(rows, coupon), *_calls(rows, date)]:
        if bad.any():
            more = f" and {bad.sum() - 1:,} more" if bad.sum() > 1 else ""
            first = f"row {rows.index[bad][0]} ({rows['asset_id'][bad].iloc[0]})"
            yield Notice("amount_implausible", f"{records.source}, {first}{more}: {what}", remedy)


def _amounts(par: Floats, book: Floats, coupon: Floats, years: Floats, rating: Ints) -> Iterator[Doubt]:
    price = ratio(book, par)
    unusual = (price < USUAL_PRICES[0]) | (price > USUAL_PRICES[1])
    like_prices = ((book > PRICES_PER_100[0]) & (book < PRICES_PER_100[1])).all() and unusual.any()
    yield (
        unusual & like_prices,
        "book_value is like a price per 100 of par, as it is in every row. It is read as an amount.",
        "Give the statement value in dollars. For a price, derive it: par times the price, over 100.",
    )
    cheap = (price < _price(coupon, years, HIGHEST_YIELD)) & (rating <= WORST_SOUND)
    dear = price > _price(coupon, years, LOWEST_YIELD)
    yield (
        (cheap | dear) & unusual & (not like_prices),
        f"book_value is so far from par that the bond yields under {LOWEST_YIELD:.0%} or over {HIGHEST_YIELD:.0%}.",
        "See that par is the principal still owed, and state the unit of either that is not in dollars, in units.",
    )
    if len(par) >= FEWEST_NEIGHBOURS:
        yield (
            (par > TIMES_NEIGHBOURS * np.median(par)) & (par > par.sum() / 4),
            f"par is over {TIMES_NEIGHBOURS} times that of the median bond, and over a quarter of the whole.",
            "See that the row is no total, and that every row is in the same unit.",
        )


def _price(coupon: Floats, years: Floats, rate: float) -> Floats:
    """Of a bullet bond, for each 1 of par. One that repays sooner stands nearer to par."""
    discount = (1 + rate) ** -years
    return coupon * (1 - discount) / rate + discount


def _coupons(coupon: Floats, rating: Ints) -> Iterator[Doubt]:
    yield (
        (coupon > 0) & (coupon < LEAST_COUPON),
        f"coupon is read as under {LEAST_COUPON:.1%}, as if a decimal had been taken for percent.",
        "Write every coupon in one unit, and state it in units.",
    )
    high_grade = (rating >= 0) & (rating <= WORST_INVESTMENT_GRADE)
    yield (
        coupon > np.where(high_grade, MOST_HIGH_GRADE_COUPON, MOST_COUPON),
        f"coupon is read as over {MOST_HIGH_GRADE_COUPON:.0%}, as if a fraction of 1% had been taken for a decimal.",
        "Write every coupon in one unit, and state it in units.",
    )


def _spreads(spread: Floats, rating: Ints) -> Iterator[Doubt]:
    benchmark = shipped("long_term_spreads", LONGEST).max(axis=1)[np.maximum(rating, 0)]
    remedy = "State the unit of spread in units: decimal, percent or basis_points."
    rated = (rating >= 0) & (rating <= WORST_SOUND)
    yield (
        (rated & (spread > SPREAD_OVER + TIMES_BENCHMARK * benchmark)) | (spread < LEAST_SPREAD),
        "spread is far from any that a bond of its rating pays.",
        remedy,
    )
    given = (rating >= SINGLE_A) & (spread > 0)
    if given.any() and np.median(spread[given]) < LEAST_USUAL_SPREAD:
        yield given, f"spread is read as typically under {1e4 * LEAST_USUAL_SPREAD:g} basis points.", remedy


def _options(rows: pd.DataFrame, coupon: Floats) -> Iterator[Doubt]:
    call_price, loan_rate, cap = (
        rows[name].to_numpy(dtype=float) for name in ("call_price", "loan_rate", "coupon_cap")
    )
    yield (
        rows["call_date"].notna().to_numpy()
        & (((call_price < CALL_PRICES[0]) & (coupon > 0)) | (call_price > CALL_PRICES[1])),
        f"call_price is not from {CALL_PRICES[0]:g} to {CALL_PRICES[1]:g}.",
        "Give it per 100 of par.",
    )
    for name, (least, most) in RATES.items():
        rate = rows[name].to_numpy(dtype=float)
        what = f"{name} is read as under {least:.0%} or over {most:.0%}."
        yield (rate < least) | (rate > most), what, f"State the unit of {name} in units."
    what = f"loan_rate is under the coupon, or more than {MOST_SERVICING:.0%} over it."
    yield (loan_rate < coupon) | (loan_rate > coupon + MOST_SERVICING), what, "State the unit of loan_rate in units."
    outside = (coupon > cap) | (coupon < rows["coupon_floor"].to_numpy(dtype=float))
    what = "coupon is outside coupon_floor and coupon_cap."
    yield (
        outside & rows["first_reset_date"].isna().to_numpy(),
        what,
        "Give the limits of the coupon, and not of the index.",
    )


def _calls(rows: pd.DataFrame, date: dt.date) -> Iterator[Doubt]:
    in_force, first = np.full((2, len(rows)), np.nan)
    dates, prices, schedules = (rows[name].tolist() for name in ("call_date", "call_price", "call_schedule"))
    for place in np.flatnonzero(has_call_date(rows)):
        with suppress(ValueError, IndexError):  # such a row is refused elsewhere
            steps = call_steps(dates[place], prices[place], schedules[place])
            first[place] = steps[0][1]
            in_force[place] = next((price for day, price in reversed(steps) if day <= date + NOTICE), np.nan)
    listed = (rows["call_style"] == "listed_dates").to_numpy()
    held_at = 100 * ratio(rows["book_value"].to_numpy(dtype=float), rows["par"].to_numpy(dtype=float))
    yield (
        (held_at > in_force + MOST_OVER_CALL_PRICE) & ~listed,
        "book_value is over a call price that is in force within a month, so the premium is written off at once.",
        "If the call is make-whole, give make_whole_spread, and as call_date only the date of any call at par.",
    )
    yield (
        (rows["coupon"] == 0).to_numpy() & ((first >= 100) | ((first < 100) & ~listed)),
        "a zero-coupon bond is callable at par or more, or at a price that does not accrete between its dates.",
        "Give its accreted values in call_price and call_schedule, with the call_style listed_dates.",
    )
