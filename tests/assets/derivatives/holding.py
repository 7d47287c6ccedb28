"""Derivatives as a user's file gives them."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from pbr.assets.credit import LIVES, Credit, shipped
from pbr.assets.derivatives.columns import DERIVATIVE_COLUMNS
from pbr.assets.derivatives.position import Derivatives
from pbr.inputs.files import FolderFiles

DATE = dt.date(2026, 6, 15)
CREDIT = Credit(**{name: shipped(name, lives) for name, lives in LIVES.items()})
LEVEL_SPREADS = replace(CREDIT, swap_spreads=np.full((32, 2), -0.002))
COMMON = {"notional": 1e8, "index": "term_sofr", "payments_per_year": 4, "book_value": 0, "rating": "A2"}
SWAP = COMMON | {"kind": "swap", "side": "receive_fixed", "rate": 0.0425, "maturity_date": "2036-06-15"}
FLOOR = SWAP | {"kind": "floor", "side": "bought", "rate": 0.03, "volatility": 0.009}


def later(months):
    return (pd.Timestamp(DATE) + pd.DateOffset(months=months)).date().isoformat()


def records(*contracts):
    files = FolderFiles(".")
    files.objects["swaps.csv"] = pd.DataFrame([{"asset_id": f"D{n}"} | row for n, row in enumerate(contracts, 1)])
    return files.records("swaps.csv", DERIVATIVE_COLUMNS)


def held(*contracts, credit=CREDIT, date=DATE, expense=0.0, collateral_cost=0.0):
    return Derivatives.of(records(*contracts), date, credit, expense, collateral_cost)
