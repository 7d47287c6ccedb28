"""The company's investments: a ladder of bonds for each segment, bought over the past years."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pbr.example.annuities import new_money
from pbr.example.lines import DATE

BONDS = 60
RATINGS = {
    "Aa3": (0.1, 0.0055),
    "A1": (0.15, 0.0065),
    "A2": (0.2, 0.0075),
    "A3": (0.2, 0.0085),
    "Baa1": (0.15, 0.0100),
    "Baa2": (0.2, 0.0115),
}
"""Each rating's share of the bonds, and its spread."""
OVER_NEW_MONEY = 0.006
"""By which a bond's Treasury yield at purchase is above the rate then offered on deposits."""
PIMR = 0.004
LEAST_ASSETS = 10_000.0


@dataclass(frozen=True)
class Mandate:
    shortest: int
    longest: int
    """Years to maturity."""
    equity: float
    """The share of the segment."""


MANDATES = {"long": Mandate(5, 30, 0.01), "medium": Mandate(1, 12, 0.02)}


def amounts(segment: str, reserves: float) -> dict[str, str]:
    """The segment's equity and PIMR, as the valuation file writes them."""
    shares = {"equity": MANDATES[segment].equity, "pimr": PIMR}
    return {name: f"{round(share * max(reserves, LEAST_ASSETS)):_}" for name, share in shares.items()}


def write_bonds(path: Path, segment: str, reserves: float, rng: np.random.Generator) -> None:
    mandate = MANDATES[segment]
    shares, spreads = np.array(list(RATINGS.values())).T
    rating = rng.choice(len(RATINGS), BONDS, p=shares)
    spread = spreads[rating] * rng.uniform(0.85, 1.15, BONDS)
    bought = DATE.year - np.minimum(rng.geometric(0.25, BONDS) - 1, 15)
    months = np.rint(12 * np.linspace(mandate.shortest, mandate.longest, BONDS)).astype(np.int64)
    weights = rng.uniform(0.5, 1.5, BONDS)
    book = (1 - mandate.equity) * max(reserves, LEAST_ASSETS) * weights / weights.sum()
    bonds = {
        "asset_id": [f"{segment.upper()}-{number:03}" for number in range(1, BONDS + 1)],
        "par": np.rint(book / rng.uniform(0.97, 1.03, BONDS)).astype(np.int64),
        "book_value": book.round(2),
        "coupon": (np.rint(800 * (new_money(bought) + OVER_NEW_MONEY + spread)) / 800).round(5),
        "maturity_date": (np.datetime64(DATE, "M") + months).astype("datetime64[D]") + 14,
        "rating": np.array(list(RATINGS))[rating],
        "spread": spread.round(4),
        "repayment": rng.choice(["bullet", "level", "sinking"], BONDS, p=[0.8, 0.12, 0.08]),
    }
    pd.DataFrame(bonds).to_csv(path, index=False, lineterminator="\n")
