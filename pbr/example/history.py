"""A synthetic policy history, simulated from known rates, so that a study of it has a right answer."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from cluster.storage.replacement import replacing_file
from pbr.arrays import Dates, Floats, Mask, at, first_years
from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.experience.history import DAY, History
from pbr.products.dates import add_months, completed_months
from pbr.products.policies import NO_DATE, Policies
from pbr.reports.files import local_place
from pbr.tables.rates import RateTable

YEARS = 5
MORTALITY_MULTIPLE = 0.9
"""Of the 2015 VBT, with no improvement."""
LAPSES = (0.08, 0.07, 0.06, 0.05, 0.05, 0.04)
"""By policy year; the last carries on."""
COPIED = ("policy_id", "plan", "issue_date", "issue_age", "sex", "smoker", "risk_class", "face_amount")
COPIED_IF_USED = ("annual_premium", "premium_mode", "policy_count", "table_rating", "flat_extra", "flat_extra_years")


@dataclass(frozen=True)
class Rates:
    mortality_multiple: RateTable
    lapse: RateTable


USUAL_RATES = Rates(RateTable.constant(MORTALITY_MULTIPLE), RateTable.by_policy_year(LAPSES))


def write_history(path: str | Path, policies: Policies, date: dt.date, seed: int, rates: Rates = USUAL_RATES) -> None:
    """Write the life policies in force on `date`, and those that ended in the five years up to it."""
    history = simulate_history(policies, date, seed, rates)
    declared = History.columns()
    used = [name for name in COPIED_IF_USED if (getattr(history, name) != declared[name].default).any()]
    columns = {name: getattr(history, name) for name in (*COPIED, *used, "termination_date", "termination_cause")}
    with replacing_file(local_place(path)) as draft:
        pd.DataFrame(columns).to_csv(draft, index=False, lineterminator="\n", float_format="%.12g")


def simulate_history(policies: Policies, date: dt.date, seed: int, rates: Rates = USUAL_RATES) -> History:
    """Copies of each policy are run through the period until one survives. The others are the terminated policies.

    Every copy meets the known rates, and when to stop depends only on the copies so far, so a study is unbiased.
    """
    rng = np.random.default_rng(seed)
    inforce = policies.take(policies.face_amount > 0)
    end = np.datetime64(date, "D")
    start = add_months(np.array([end + DAY]), -12 * YEARS)[0]
    first = np.maximum(inforce.issue_date, start)
    needed = first_years(completed_months(inforce.issue_date, end) // 12 + 1)
    q = MortalityAssumption().anticipated(inforce, needed, date)
    q = np.where(q < 1, q * rates.mortality_multiple.by_year(inforce, needed), 1.0)
    w = rates.lapse.by_year(inforce, needed)

    waiting = np.arange(len(inforce))
    rows, dates, causes = [waiting], [np.full(len(inforce), NO_DATE)], [np.full(len(inforce), "")]
    while len(waiting):
        issued = inforce.issue_date[waiting]
        death = first_event(q[waiting], issued, first[waiting], end, rng)
        lapse = first_event(w[waiting], issued, first[waiting], end - DAY, rng) + DAY
        ending = np.fmin(death, lapse)
        ended = ~np.isnat(ending)
        died: Mask = ~np.isnat(death) & ~(lapse <= death)
        rows.append(waiting[ended])
        dates.append(ending[ended])
        causes.append(np.where(died, "death", "lapse")[ended])
        # A life that is in force where the table has everyone dead would wait for ever.
        waiting = waiting[ended & (q[waiting] < 1).all(axis=1)]

    copies = inforce.take(np.concatenate(rows))
    numbers = np.char.add("X", np.char.zfill(np.arange(len(copies) + 1).astype(str), 7))[
        1 : len(copies) - len(inforce) + 1
    ]
    copies = replace(copies, policy_id=np.concatenate([inforce.policy_id, numbers]))
    return History.of(
        **{name: getattr(copies, name) for name in (*COPIED, *COPIED_IF_USED)},
        termination_date=np.concatenate(dates),
        termination_cause=np.concatenate(causes),
    )


def first_event(rates: Floats, issued: Dates, first: Dates, last: np.datetime64, rng: np.random.Generator) -> Dates:
    """The day of each life's first event from `first` to `last`, or NaT, at a constant force in each policy year."""
    found = np.full(len(issued), NO_DATE)
    year = completed_months(issued, first) // 12
    for _ in range(YEARS + 1):
        opens, closes = add_months(issued, 12 * year), add_months(issued, 12 * (year + 1))
        force = -np.log1p(-np.clip(at(rates, np.minimum(year, rates.shape[1] - 1)), 1e-12, 1 - 1e-12))
        wait = np.minimum(rng.exponential(size=len(issued)) / force, 2.0) * ((closes - opens) / DAY)
        day = np.add(np.maximum(opens, first), wait.astype(np.int64) * DAY)
        found = np.where(np.isnat(found) & (day < closes) & (day <= last), day, found)
        year = year + 1
    return found
