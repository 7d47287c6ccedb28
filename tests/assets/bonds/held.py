"""Synthetic bond files as starting assets, and curves to project them on."""

import datetime as dt

import numpy as np
import pandas as pd

from pbr.assets.segments import Assets
from pbr.inputs.files import FolderFiles
from pbr.products.economy import Economy

DATE = dt.date(2026, 6, 15)
SPEEDS = [(-0.02, 0.5), (0.0, 1.0), (0.015, 4.0)]
KEYS = {
    "reinvestment": [{"rating": "A2", "years": 10}],
    "investment_expense": 0.001,
    "call_threshold": 0.0,
    "rate_volatility": 0.0,
    "mortgage_spread": 0.0175,
    "prepayment_speeds": [{"incentive": incentive, "multiple": multiple} for incentive, multiple in SPEEDS],
}


def day(months):
    return str((pd.Timestamp(DATE) + pd.DateOffset(months=int(months))).date())


def bond(months, **terms):
    """Its spread never changes, since a Treasury's benchmark is nil."""
    row = {"par": 100.0, "book_value": 100.0, "coupon": 0.05, "rating": "Treasury", "spread": 0.0}
    return {"asset_id": "X", "maturity_date": day(months)} | row | terms


def assets_of(folder, *rows, keys=KEYS, **more):
    pd.DataFrame(rows).to_csv(folder / "bonds.csv", index=False)
    segment = {"bonds": "bonds.csv"} | keys | more
    assets = Assets.model_validate({"segments": {"S": segment}}, context=(files := FolderFiles(folder)))
    return assets, [*files.notices, *assets.notices(DATE)]


def holdings_of(folder, *rows, **keys):
    return assets_of(folder, *rows, **keys)[0].portfolio("S", DATE)[0].holdings


def path_of(folder, row, economy, **keys):
    (position,) = holdings_of(folder, row, **keys).positions
    return position.path(economy)


def flat(*yields, months=480):
    return Economy(np.ascontiguousarray(np.broadcast_to(np.array(yields), (months + 1, 10, len(yields)))))


def wandering(seed, scenarios=5, months=400):
    rng = np.random.default_rng(seed)
    level = 0.04 + np.cumsum(rng.normal(0, 0.002, (months + 1, 1, scenarios)), axis=0)
    slope = rng.uniform(-0.01, 0.02, scenarios) * np.linspace(0, 1, 10)[:, None]
    return Economy(np.clip(level + slope, -0.005, 0.2))
