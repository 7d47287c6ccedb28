"""The prescribed mortality margins and the grading to the industry table (VM-20 §9.C.6 and §9.C.7)."""

import csv
import math
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np

from pbr.arrays import Floats, Ints

Method = Literal["limited_fluctuation", "buhlmann"]
Vintage = Literal["2008 VBT", "2015 VBT"]
LEAST_CREDIBILITY_PCT = 20
GRADED_BY_AGE = 100


@cache
def _rows(name: str) -> list[dict[str, float]]:
    lines = files("pbr.assumptions.mortality").joinpath(f"data/{name}.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [{key: float(cell) for key, cell in row.items()} for row in rows]


def whole_percent(credibility: float) -> int:
    """Credibility to the nearest whole percent, halves up, as the tables are entered."""
    return math.floor(round(credibility * 100, 9) + 0.5)


def _at_credibility(name: str, credibility: float) -> list[dict[str, float]]:
    percent = whole_percent(credibility)
    rows = [row for row in _rows(name) if row["cred_min_pct"] <= percent <= row["cred_max_pct"]]
    if not rows:
        raise ValueError(f"VM-20 §9.C.7.a allows no company rates at a credibility of {percent}%.")
    return rows


def _by_age(bands: list[dict[str, float]], ages: Ints) -> Floats:
    """The last band carries on to every later age."""
    widths = [int(band["age_max"] - band["age_min"]) + 1 for band in bands]
    return np.repeat([band["margin_pct"] / 100 for band in bands], widths).take(ages, mode="clip")


def company_margin(ages: Ints, credibility: float, vintage: Vintage, method: Method | None) -> Floats:
    """The share of the company's rate that is added to it, by attained age (§9.C.6.b)."""
    name = "margin_company_2008vbt_lu" if vintage == "2008 VBT" else f"margin_company_2015vbt_{method}"
    return _by_age(_at_credibility(name, credibility), ages)


def industry_margin(ages: Ints, vintage: Vintage) -> Floats:
    """The share of the industry rate that is added to it, by attained age (§9.C.6.c)."""
    return _by_age(_rows("margin_industry_2008vbt_lu" if vintage == "2008 VBT" else "margin_industry_2015vbt"), ages)


@dataclass(frozen=True)
class GradingLimits:
    """In policy years, before the cap at age 100."""

    sufficient_data_period: int
    """S = min(A, D)."""
    grade_after: int
    """S + B: the latest that the manual's E may be."""
    grade_through: int
    """S + C: the latest that the manual's G may be."""


def grading_limits(credibility: float, last_credible_duration: int) -> GradingLimits:
    """§9.C.7.b. `last_credible_duration` is D, the last policy year with 50 or more claims."""
    (row,) = _at_credibility("mortality_grading", credibility)
    sufficient = min(int(row["A"]), last_credible_duration)
    return GradingLimits(sufficient, sufficient + int(row["B"]), sufficient + int(row["C"]))


def company_weights(issue_age: Ints, width: int, grade_after: int, grade_through: int) -> Floats:
    """W(t): 1 through year E, then (G + 1 − t) / (G + 1 − E) through year G, then 0. Neither passes age 100."""
    ages, row = np.unique(issue_age, return_inverse=True)
    e = np.minimum(grade_after, GRADED_BY_AGE - ages)[:, None]
    g = np.minimum(grade_through, GRADED_BY_AGE - ages)[:, None]
    return np.clip((g + 1 - np.arange(1, width + 1)) / (g + 1 - e), 0.0, 1.0)[row]
