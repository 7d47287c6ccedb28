"""What the company has sold, and the lives that are still on its books."""

import csv
import datetime as dt
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from importlib.resources import files
from typing import Any

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money
from pbr.products.policies import Policies

DATA = files("pbr.example") / "data"
DATE = dt.date(2026, 6, 30)
OLDEST_IN_FORCE = 92
ATTRITION = 0.04
"""A year's lapses and growth in sales, which make older years of issue scarcer."""
AFTER_THE_SHOCK = 0.12
INFLATION = 0.03
SMOKER_RATES_FROM = 1985

Feature = Callable[[Any, Policies, np.random.Generator], Policies]
"""Takes a plan and its policies, and gives some of them a feature."""


@dataclass(frozen=True)
class Line:
    """A row of `lines.csv`: the sales of one plan."""

    plan: str
    weight: int
    """Its share of the policies, against the other lines'."""
    first_year: int
    last_year: int
    youngest: int
    usual_age: int
    oldest: int
    usual_face: int
    """The median face amount, or an annuity's deposit, in the money of the valuation date."""
    price: float
    """Multiplies the premium that the product's pricing gives."""
    past_interest: float
    """What a universal life fund has earned since issue."""
    before_pricing: tuple[Feature, ...] = ()
    after_pricing: tuple[Feature, ...] = ()

    @property
    def level_years(self) -> int:
        """A term plan is named for its level period. It is 0 for any other."""
        return int(self.plan[1:3]) if self.plan.startswith("T") else 0


def read_lines(name: str = "lines.csv") -> list[Line]:
    rows = csv.DictReader((DATA / name).read_text(encoding="utf-8").splitlines())
    kinds: dict[str, Any] = {item.name: item.type for item in fields(Line) if item.default is MISSING}
    return [Line(**{name: kind(row[name] or "nan") for name, kind in kinds.items()}) for row in rows]


def apportion(lines: list[Line], policies: int) -> Ints:
    """Each line's count, by Adams's method: every line has one policy, in order, before any has two."""
    weights = np.array([line.weight for line in lines])
    counts = np.zeros(len(lines), dtype=np.int64)
    counts += max(policies - len(lines), 0) * weights // weights.sum()
    for _ in range(policies - counts.sum()):
        counts[np.argmin(counts / weights)] += 1
    return counts


def draw_lives(line: Line, count: int, rng: np.random.Generator, final_age: int | None) -> Policies:
    """Policies with no premium or fund yet. Each month and age of issue is as likely as its sales and survival."""
    today = np.datetime64(DATE, "M")
    months = np.arange(np.datetime64(f"{line.first_year}-01"), min(np.datetime64(f"{line.last_year}-12"), today) + 1)
    ages = np.arange(line.youngest, line.oldest + 1)
    weights = _in_force(line, (today - months).astype(np.float64)[:, None] / 12, ages, final_age)
    month, age = np.divmod(rng.choice(weights.size, count, p=weights.ravel() / weights.sum()), len(ages))
    issued = months[month].astype("datetime64[D]") + rng.integers(0, 28, count)
    sizes = line.usual_face * rng.lognormal(0.0, 0.7, count).clip(0.25, 8.0)
    smokes, classed = chosen(rng, count, 0.09), line.first_year >= SMOKER_RATES_FROM
    return Policies.of(
        policy_id="",
        plan=line.plan,
        issue_date=issued,
        issue_age=ages[age],
        sex=np.where(chosen(rng, count, 0.56), "M", "F"),
        smoker=np.where(smokes, "S", "N") if classed else "",
        risk_class=np.where(~smokes & chosen(rng, count, 0.55), "preferred", "standard") if classed else "",
        face_amount=_rounded(sizes / (1 + INFLATION) ** ((today - months[month]).astype(np.float64) / 12)),
        annual_premium=0.0,
        premium_mode=rng.choice([1, 2, 4, 12], count, p=[0.35, 0.05, 0.15, 0.45]),
    )


def chosen(rng: np.random.Generator, count: int, share: float) -> Mask:
    return rng.random(count) < share


def _in_force(line: Line, duration: Floats, ages: Ints, final_age: int | None) -> Floats:
    sales = np.interp(ages, [line.youngest - 2, line.usual_age, line.oldest + 2], [0.0, 1.0, 0.0])
    alive = np.exp(np.exp((ages - 89) / 9) * -np.expm1(duration / 9))  # Gompertz, with a modal age at death of 89
    renewed = np.where(duration >= (line.level_years or np.inf), AFTER_THE_SHOCK, 1.0)
    covered = ages + duration + 1 < min(final_age or OLDEST_IN_FORCE, OLDEST_IN_FORCE)
    return sales * alive * np.exp(-ATTRITION * duration) * renewed * covered


def _rounded(amounts: Money) -> Money:
    """To the round figures in which insurance is sold."""
    unit = np.select([amounts < 25_000, amounts < 100_000, amounts < 500_000], [1_000, 5_000, 25_000], 100_000)
    return np.maximum(np.rint(amounts / unit), 1) * unit
