import datetime as dt

import numpy as np
import pytest
from pytest import approx

from pbr.formulaic.timing import Clock
from pbr.products.policies import Policies

TERMINAL, NET = np.array([[0.0, 100, 120]]), np.array([[6.0, 12]])


def clock(date, timing, single=None, **columns):
    given = {"policy_id": ["1"], "plan": "P", "issue_date": "2020-01-01", "issue_age": 40, "sex": "M"}
    policies = Policies.of(**given, face_amount=1000.0, annual_premium=20.0, **columns)
    return Clock.of(policies, dt.date.fromisoformat(date), timing, single)


def test_a_mean_reserve_holds_half_the_premium_and_defers_the_unpaid_modes():
    now = clock("2021-04-16", "mean", premium_mode=12)
    assert now.reserve(TERMINAL, NET) == approx(116)
    assert now.deferred_premiums(NET) == approx(8)


def test_a_mid_terminal_reserve_holds_the_unearned_premium_and_defers_nothing():
    now = clock("2021-04-16", "mid-terminal", premium_mode=12)
    assert now.reserve(TERMINAL, NET) == approx(110.5)
    assert now.deferred_premiums(NET) == 0


@pytest.mark.parametrize("timing", ["mean", "mid-terminal", "exact"])
def test_every_timing_nets_to_the_same_on_average(timing):
    clocks = [clock(str(day), timing, premium_mode=12) for day in np.arange("2021-01", "2022-01", dtype="M8[D]")]
    assert np.mean([now.reserve(TERMINAL, NET) - now.deferred_premiums(NET) for now in clocks]) == approx(
        110.5, abs=0.04
    )


def test_an_exact_reserve_runs_from_the_initial_reserve_to_the_next_terminal():
    assert clock("2021-01-01", "exact").reserve(TERMINAL, NET) == approx(112)
    assert clock("2021-03-15", "exact").reserve(TERMINAL, NET) == approx(112 * 0.8 + 120 * 0.2)


def test_premiums_in_arrears_are_due_at_the_net_premium_of_their_own_year():
    late = {"premium_mode": 12, "paid_to_date": "2020-11-01"}
    assert clock("2021-01-15", "exact", **late).deferred_premiums(NET) == approx(2 * 0.5 + 1)
    assert clock("2021-01-15", "mean", **late).deferred_premiums(NET) == approx(2 * 0.5 + 12)


def test_premiums_paid_ahead_count_only_to_the_anniversary():
    ahead = {"premium_mode": 4, "paid_to_date": "2022-07-01"}
    assert clock("2021-04-01", "mid-terminal", **ahead).reserve(TERMINAL, NET) == approx(110 + 9)
    assert clock("2021-04-01", "mean", **ahead).deferred_premiums(NET) == 0


def test_a_single_premium_is_never_deferred_or_unearned():
    now = clock("2020-12-01", "mid-terminal", np.array([True]), premium_mode=12)
    assert now.reserve(TERMINAL, np.array([[96.0, 0]])) == approx(98)
    assert clock("2020-02-01", "mean", np.array([True]), premium_mode=12).deferred_premiums(NET) == 0


def test_an_endowment_is_part_of_the_next_terminal_and_not_of_the_last():
    endowment, cash = np.array([[30.0, 50]]), np.array([[110.0, 150]])
    now = clock("2021-04-01", "mean")
    assert now.reserve(TERMINAL, NET, endowment) == approx((100 + 12 + 170) / 2)
    assert now.cash_value(cash, endowment) == approx((80 + 150) / 2)


def test_the_tabular_cost_is_half_a_year_s_or_runs_to_the_paid_to_date():
    assert clock("2021-04-01", "mean", premium_mode=4).tabular_cost(NET) == approx(6)
    assert clock("2021-04-01", "mid-terminal", premium_mode=4).tabular_cost(NET) == approx(3)
    assert clock("2021-04-01", "mid-terminal", premium_mode=4, paid_to_date="2021-10-01").tabular_cost(NET) == approx(6)
