"""A row's call dates and prices."""

import datetime as dt
import re

import pandas as pd

STEP = re.compile(r"\s*(\d{4}-\d\d-\d\d)\s*[=:@]\s*(\d+(?:\.\d+)?)\s*")
HOW_TO_WRITE = "Write dates and prices per 100, as 2031-06-15 = 101; 2032-06-15 = 100."
LEAST_PRICE = 5.0
"""A zero-coupon bond may be called far under par, but a price under this is a decimal, or a premium alone."""


def call_steps(call_date: pd.Timestamp, call_price: float, schedule: str) -> list[tuple[dt.date, float]]:
    """Each date from which a price holds, in order. Raises `ValueError`, which completes "Asset X ..."."""
    steps = [] if pd.isna(call_date) else [(call_date.date(), 100.0 if pd.isna(call_price) else call_price)]
    for text in filter(str.strip, schedule.split(";")):
        try:
            date, price = STEP.findall(text)[0] if STEP.fullmatch(text) else ("", "")
            steps.append((dt.date.fromisoformat(date), float(price)))
        except ValueError:
            raise ValueError("has a call schedule that cannot be read.") from None
    steps = list(dict.fromkeys(steps))  # a schedule may begin by repeating the first call
    if [date for date, _ in steps] != sorted({date for date, _ in steps}):
        raise ValueError("has call dates that are out of order, or two prices for one date.")
    if any(price < LEAST_PRICE for _, price in steps):
        raise ValueError(f"has a call price under {LEAST_PRICE:g} per 100 of par.")
    return steps
