import datetime as dt

import numpy as np
import pytest

from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.example.history import LAPSES, MORTALITY_MULTIPLE, simulate_history, write_history
from pbr.experience.exposure import Period
from pbr.experience.grouping import grouping
from pbr.experience.study import Study
from pbr.inputs.experience.history import read_history
from pbr.products.policies import Policies

DATE = dt.date(2026, 6, 30)
PERIOD = Period(dt.date(2021, 7, 1), DATE)


def inforce(count):
    rng = np.random.default_rng(0)
    return Policies.of(
        policy_id=[f"{number:06}" for number in range(count)],
        plan=rng.choice(["T", "WL"], count),
        issue_date=np.datetime64(DATE) - rng.integers(0, 9000, count).astype("timedelta64[D]"),
        issue_age=rng.integers(35, 66, count),
        sex=rng.choice(["M", "F"], count),
        smoker=rng.choice(["N", "S"], count),
        face_amount=rng.integers(1, 10, count) * 5e4,
        annual_premium=500.0,
        table_rating=rng.choice([1.0, 2.0], count, p=[0.8, 0.2]),
    )


@pytest.fixture(scope="module")
def simulated():
    return simulate_history(inforce(60_000), DATE, seed=1)


def test_the_study_recovers_the_known_mortality_within_its_intervals(simulated):
    vbt = {"expected": lambda policies, needed: MortalityAssumption().anticipated(policies, needed, DATE)}
    for row in Study(simulated, PERIOD, "death", vbt).table().itertuples():
        assert 0.84 < row.actual_to_expected_low < MORTALITY_MULTIPLE < row.actual_to_expected_high < 0.96


def test_the_study_recovers_the_known_lapses_within_its_intervals(simulated):
    table = Study(simulated, PERIOD, "lapse", whole_years=True).table(grouping("policy_year:1/2/3/4/5/6"), 0.99)
    known = np.repeat(LAPSES, 2)
    assert ((table["rate_low"] < known) & (known < table["rate_high"])).all()
    assert (table["rate_high"] - table["rate_low"] < 0.015).all()


def test_the_written_history_is_the_inforce_plus_terminations_and_repeats_from_its_seed(tmp_path):
    policies = inforce(300)
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        write_history(tmp_path / f"{name}.csv", policies, DATE, seed)
    a, b, c = ((tmp_path / f"{name}.csv").read_bytes() for name in "abc")
    assert a == b != c
    history = read_history([tmp_path / "a.csv"]).history
    ended = ~np.isnat(history.termination_date)
    assert (history.policy_id[~ended] == policies.policy_id).all()
    assert (history.table_rating[~ended] == policies.table_rating).all()
    assert ended.any() and history.termination_date[ended].max() <= np.datetime64(DATE)
