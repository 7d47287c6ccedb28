"""The seven customary interest scenarios: parallel shifts of the valuation curve."""

from collections.abc import Sequence

import numpy as np

from pbr.arrays import Floats
from scenarios.source import SHORT, Source, from_curves

NAMES = ("level", "rising", "up and back", "pop up", "falling", "down and back", "pop down")
CASH_FUND = "MONEY"


def shifts(months: int) -> Floats:
    """By scenario and month from 0. Gradual moves are spread evenly over the months."""
    years = np.arange(months + 1) / 12
    rising = 0.005 * np.minimum(years, 10)
    up_and_back = 0.01 * np.maximum(5 - np.abs(years - 5), 0)
    pop_up = 0.03 * (years > 0)
    return np.stack([np.zeros(months + 1), rising, up_and_back, pop_up, -rising, -up_and_back, -pop_up])


def seven(curve: Sequence[float], months: int, floor: float, equity_drop: float, funds: Sequence[str]) -> Source:
    """No yield falls below `floor`, and one that starts below it does not fall.

    A fund may not simply earn a long-term average (VM-30 §3.B), so each drops at once and then earns what cash does.
    """
    opening = np.array(curve)
    yields = np.maximum(opening + shifts(months)[..., None], np.minimum(opening, floor))
    cash = np.ones(yields.shape[:2])
    cash[:, 1:] = np.cumprod((1 + yields[:, :-1, SHORT] / 2) ** (1 / 6), axis=1)
    dropped = cash * np.where(np.arange(months + 1) > 0, 1 - equity_drop, 1.0)
    return from_curves(yields, wealth={fund: cash if fund == CASH_FUND else dropped for fund in funds})
