"""Another system's projections: a pool that repays faster as the 20-year yield falls."""

import datetime as dt

import numpy as np
import pandas as pd

from pbr.assets.segments import Assets
from pbr.inputs.files import FolderFiles
from scenarios.source import LONG, SHORT

DATE = dt.date(2026, 6, 30)
BLOCK = {"cash_flows": "pool.csv", "date": DATE, "rating": "A2", "average_life": 3.0, "spread": 0.01}


def projected(source, name="", months=36, value=1e6):
    """Each scenario ends in a month of its own. Yields are rounded to a basis point."""
    block, frames = source.block(0, len(source), months), []
    for lane, number in enumerate(block.numbers):
        short, long = (block.treasury[: months + 1 - number % 3, maturity, lane] for maturity in (SHORT, LONG))
        speed = np.clip(0.02 + 2 * (long[0] - long[1:-1]), 0, 0.2)
        book = value * np.concatenate([[1], np.cumprod(1 - speed), [0]])
        columns = {"set": name, "scenario": number, "month": range(len(book)), "book_value": book}
        columns |= {
            "cash": np.append(0, 0.004 * book[:-1] - np.diff(book)),
            "market_value": book * (1 + long[0] - long),
        }
        frames.append(pd.DataFrame(columns | {"treasury_1y": short.round(4), "treasury_20y": long.round(4)}))
    return pd.concat(frames, ignore_index=True)


def bullet(months=24, par=1e6, coupon=0.05):
    """For all scenarios: a bond at par, with the monthly coupon that the asset model gives it."""
    cash = np.append(0, np.full(months, par * ((1 + coupon / 2) ** (1 / 6) - 1)))
    cash[-1] += par
    return pd.DataFrame({"month": range(months + 1), "cash": cash, "book_value": [par] * months + [0]})


def assets(folder, rows, segment=(), **keys):
    rows.to_csv(folder / "pool.csv", index=False)
    block = {key: value for key, value in (BLOCK | keys).items() if value is not None}
    own = {"reinvestment": [{"rating": "A2", "years": 5}], "imported": {"pool": block}, **dict(segment)}
    return Assets.model_validate({"segments": {"S": own}}, context=FolderFiles(folder))
