"""The company's rate books, priced on the 2015 VBT."""

from pathlib import Path

import numpy as np
import pandas as pd

from pbr.arrays import Floats, first_years
from pbr.example.lines import Line
from pbr.products.policies import Policies
from pbr.tables.mortality import Mortality

CLASSES = {("N", "preferred"): 0.75, ("N", "standard"): 0.9, ("S", "standard"): 0.9}
"""Pricing mortality, as a multiple of the table, by smoker status and risk class."""
AGES = np.arange(18, 95)
PRICING_DISCOUNT = 0.95 / 1.045
"""For a year's lapses and interest."""
TERM_LOADING, TERM_EXPENSE = 1.15, 0.15
POST_LEVEL_MULTIPLE = 3.0
YRT_MULTIPLE = 1.1
SURRENDER_CHARGE_YEARS = 15


def write_rates(folder: Path, lines: list[Line]) -> None:
    books = {line.plan: term_rates(line) for line in lines if line.level_years}
    if books:
        books["yrt"] = by_attained_age(YRT_MULTIPLE, preferred=True)
    for name, book in (books | {"surrender_charges": surrender_charges()}).items():
        book.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n", float_format="%.2f")


def term_rates(line: Line) -> pd.DataFrame:
    """Per 1,000: level rates by issue age, and after the level period yearly rates by attained age."""
    cells, lives, multiple = _cells(np.arange(line.youngest, line.oldest + 1))
    q = multiple[:, None] * Mortality.named("2015 VBT").rates(lives, first_years(np.full(len(lives), line.level_years)))
    weights = np.cumprod(PRICING_DISCOUNT * (1 - q), axis=1) / (1 - q)
    cost = 1000 * (weights * q).sum(axis=1) / weights.sum(axis=1)
    level = cells.assign(policy_year=f"1-{line.level_years}", rate=line.price * (TERM_LOADING * cost + TERM_EXPENSE))
    columns = ["sex", "smoker", "risk_class", "issue_age", "policy_year", "attained_age", "rate"]
    after = by_attained_age(POST_LEVEL_MULTIPLE, preferred=False)
    after = after[after["attained_age"] >= line.youngest + line.level_years]
    return pd.concat([level, after])[columns].astype({"issue_age": "Int64", "attained_age": "Int64"})


def by_attained_age(multiple: float, *, preferred: bool) -> pd.DataFrame:
    """Per 1,000, on ultimate mortality, with or without a credit for the risk class."""
    cells, lives, of_class = _cells(AGES)
    q = Mortality.named("2015 VBT", select=False).rates(lives, np.ones((len(lives), 1), dtype=bool))[:, 0]
    rates = np.minimum(1000 * multiple * q * (of_class if preferred else 1.0), 1000.0)
    return cells.rename(columns={"issue_age": "attained_age"}).assign(rate=rates)


def surrender_charges() -> pd.DataFrame:
    """Per 1,000. They rise with the age at issue, and run off in a straight line."""
    years = np.arange(1, SURRENDER_CHARGE_YEARS + 2)
    bands = [
        pd.DataFrame(
            {
                "issue_age": f"{age}-{age + 9}",
                "policy_year": [*map(str, years[:-1]), f"{years[-1]}+"],
                "rate": 6 * 1.032 ** (age - 20) * (1 - (years - 1) / SURRENDER_CHARGE_YEARS),
            }
        )
        for age in range(20, 90, 10)
    ]
    return pd.concat(bands)


def _cells(ages: np.ndarray) -> tuple[pd.DataFrame, Policies, Floats]:
    """Every sex, class and age: as a rate file's keys, as lives, and with its multiple of the table."""
    rows = [(sex, *kind, age, multiple) for sex in "MF" for kind, multiple in CLASSES.items() for age in ages]
    cells = pd.DataFrame(rows, columns=["sex", "smoker", "risk_class", "issue_age", "multiple"])
    multiple = cells.pop("multiple").to_numpy()
    keys = {name: np.array(column.tolist()) for name, column in cells.items()}
    lives = Policies.of(policy_id="", plan="", issue_date="2020-01-01", face_amount=1000, annual_premium=0, **keys)
    return cells, lives, multiple
