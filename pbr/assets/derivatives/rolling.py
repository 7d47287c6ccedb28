"""A file of derivatives at a later date, had the curve stayed where it was."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pbr.assets.credit import SWAP_TERMS
from pbr.assets.derivatives.periods import schedule
from pbr.assets.derivatives.position import Derivatives
from pbr.assets.derivatives.resets import Resets
from pbr.products.dates import nearest_months
from pbr.products.economy import Economy
from pbr.tables.fields import RecordFile


def rolled(records: RecordFile, held: Derivatives, date: dt.date, curve: Sequence[float]) -> RecordFile | None:
    """Statement values move as they do in the projection, and rates are set on the curve. None if all have matured."""
    contracts = held.contracts
    left = (contracts["maturity_date"] > pd.Timestamp(date)).to_numpy()
    if not left.any():
        return None
    passed = int(nearest_months(held.date, date))
    months = held.by_month(Economy.level(curve, passed), np.arange(len(contracts)))
    clean = [(month.market - month.accrued)[:, 0] * (contracts["carried_at"] == "market") for month in months]
    book_value = clean[-1] + (contracts["book_value"] - clean[0]) * np.maximum(1 - passed / held.months, 0)

    current = schedule(contracts[left], date, "payments_per_year").query("begun")
    own = contracts[left].iloc[current["contract"]]
    so_far, whole = np.maximum(-current["start"], 1), current["end"] - current["start"]
    length = np.where(own["index"] == "sofr", so_far, whole)
    resets = Resets(own[["index", "index_years"]].assign(start=0, end=length, known=np.nan), 1)
    on_curve = resets.look(0, np.array(curve)[:, None], held.credit.swap_spread(SWAP_TERMS)[:, 0]).rate[:, 0]
    was_set = (current["first_day"] <= pd.Timestamp(held.date)).to_numpy() & own["current_rate"].notna()
    current_rate = own["current_rate"].where(was_set, on_curve)

    book_value = book_value.clip(
        np.where(contracts["side"] == "bought", 0, -np.inf), np.where(contracts["side"] == "sold", 0, np.inf)
    )
    rows = records.rows.assign(book_value=book_value, current_rate=current_rate, market_value=np.nan)
    return replace(records, rows=rows[left])
