"""Refund windows. The expected values are model-computed by a plain twin of the reading in the docs."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbr.errors import InputError
from pbr.formulaic.universal import value
from pbr.manual.vm20.npr import net_premium_reserve
from tests.formulaic.universal.twins import DATE, FACE, LAW, Now, claims, nineteen_pay, single_premium
from tests.products.universal.twin import SHADOW, present_value, table, ul_plan, ul_policies

BASIS = {"mortality": "2017 CSO", "interest": 0.035}
Q = table("2017 CSO", 55, 45)


def plan_with(*windows, most=1.0, **keys):
    refunds = {"windows": [{"anniversary": n, "share": share} for n, share in windows], "most": most}
    return ul_plan(valuation=BASIS, deficiency=BASIS, refunds=refunds if windows else None, **keys)


def valued(plan, date=DATE, timing="mean", **columns):
    usual = {"issue_date": "2012-03-15", "account_value": 1000, "premiums_paid": 90_000}
    return value(plan, ul_policies(**usual | columns), LAW, date, timing, True)


def floor(now, n, share, most, paid, planned, mode, held):
    """Term insurance to anniversary `n` with the refund as a pure endowment."""
    to_come = [month // 12 for month in range(now.month + 1, 12 * n) if month % (12 // mode) == 0]
    paid += planned / mode * len(to_come)
    refund = max(min(share * paid, most * FACE), min(share * (paid + planned / mode), most * FACE) - planned / mode)
    cost = claims([FACE] * n, Q, 0.035)
    cost[-1] += refund * (1 - Q[n - 1]) / 1.035
    benefits, annuity = present_value(cost, Q, 0.035), present_value([1] * n, Q, 0.035)
    allowance = min((benefits - cost[0]) / (annuity - 1), FACE * nineteen_pay("2017 CSO", 0.035)) - cost[0]
    net = min((benefits + allowance) / annuity, planned)
    to_anniversary = 1.035 ** (now.fraction - 1) * (1 - Q[now.year]) / (1 - now.fraction * Q[now.year])
    later = to_anniversary * present_value([1] * n, Q, 0.035, now.year + 1)
    premiums = net * (to_come.count(now.year) / mode + later)
    endowment = to_anniversary * present_value([0] * n + [refund], Q, 0.035, now.year + 1)
    return endowment + min(single_premium(now, Q, 0.035, n) - premiums, held)


@given(
    issued=st.sampled_from(["2006-07-15", "2012-03-15", "2024-11-15"]),
    shares=st.tuples(st.floats(0, 1.2), st.floats(0, 1.2)),
    most=st.sampled_from([0.4, 1.0]),
    paid=st.floats(0, 200_000),
    planned=st.sampled_from([0, 2000, 6000, 15_000]),
    mode=st.sampled_from([1, 4, 12]),
    fund=st.sampled_from([0, 3000, 60_000]),
    guarantee=st.sampled_from([None, SHADOW]),
)
def test_the_basic_reserve_funds_each_window_to_come(issued, shares, most, paid, planned, mode, fund, guarantee):
    windows = list(zip((20, 25), shares, strict=True))
    columns = {"issue_date": issued, "premiums_paid": paid, "annual_premium": planned, "premium_mode": mode}
    columns |= {"account_value": fund, "shadow_account": fund}
    without = valued(plan_with(secondary_guarantee=guarantee), **columns)
    found = valued(plan_with(*windows, most=most, secondary_guarantee=guarantee), **columns)
    basic, deficiency = without.basic_reserve[0], without.deficiency_reserve[0]
    held = max(basic - without.deferred_premium_asset[0], 0)
    added = max(held, *(floor(Now.of(issued), *window, most, paid, planned, mode, held) for window in windows)) - held
    assert found.basic_reserve[0] == pytest.approx(basic + added, rel=1e-10, abs=1e-8)
    assert found.deficiency_reserve[0] == pytest.approx(max(deficiency - added, 0), rel=1e-10, abs=1e-8)
    assert found.deferred_premium_asset[0] == without.deferred_premium_asset[0]


def test_the_working_shows_each_window_to_come():
    found = valued(plan_with((10, 0.5), (20, 1.0)))
    assert found.working["Refund at anniversary 20: pure endowment"][0] == 90_000 + 5 * 6000
    assert found.working["Refund at anniversary 20: reserve"][0] == pytest.approx(found.basic_reserve[0])
    assert found.working["Refunds: added to the basic reserve"][0] > 50_000
    assert np.isnan(found.working["Refund at anniversary 10: reserve"][0])


@pytest.mark.parametrize("timing", ["mean", "mid-terminal", "exact"])
def test_the_reserve_meets_the_refund_which_is_the_cash_value_while_its_window_is_open(timing):
    plan = plan_with((15, 1.0), most=0.3)
    days = [dt.date(2027, 3, 14), dt.date(2027, 3, 15), dt.date(2027, 4, 14), dt.date(2027, 4, 15)]
    eve, *later = (valued(plan, day, timing) for day in days)
    assert eve.basic_reserve[0] == pytest.approx(75_000, abs=10)
    assert [found.cash_value[0] for found in (eve, *later)] == [1000, 75_000, 75_000, 1000]
    assert later[-1].basic_reserve[0] == valued(plan_with(), days[-1], timing).basic_reserve[0]


def test_an_open_refund_floors_the_net_premium_reserve_and_is_no_negative_surrender_charge():
    policies = ul_policies(issue_date="2020-06-15", premiums_paid=200_000, shadow_account=20_000)
    plan = plan_with((6, 1.0), secondary_guarantee=SHADOW)
    found = value(plan, policies, LAW, DATE, "mean")
    assert net_premium_reserve(plan, policies, LAW, DATE, "mean", found).npr[0] == 200_000
    assert (
        found.basic_reserve == value(plan_with(secondary_guarantee=SHADOW), policies, LAW, DATE, "mean").basic_reserve
    )


@pytest.mark.parametrize("columns", [{}, {"status": "paid_up"}, {"annual_premium": 0}, {"premium_mode": 12}])
def test_a_tiny_refund_makes_a_tiny_change(columns):
    without, tiny = (valued(plan, **columns).basic_reserve[0] for plan in (plan_with(), plan_with((20, 1e-9))))
    assert without <= tiny <= without + 1e-9 * 130_000


def test_premiums_paid_in_advance_are_counted_once():
    found = valued(plan_with((20, 1.0)), paid_to_date="2029-03-15", premiums_paid=102_000)
    assert found.working["Refund at anniversary 20: pure endowment"][0] == 120_000


def test_a_window_at_or_after_maturity_is_none_whatever_the_neighbours():
    ages = np.array([85, 55])
    found, without = (valued(plan, issue_age=ages) for plan in (plan_with((15, 1.0), (60, 1.0)), plan_with()))
    assert found.basic_reserve[0] == without.basic_reserve[0]
    assert found.basic_reserve[1] == valued(plan_with((15, 1.0))).basic_reserve[0] > without.basic_reserve[1]


def test_premiums_paid_is_needed_until_the_last_window_has_closed():
    with pytest.raises(InputError, match=r"^row 2, column premiums_paid"):
        valued(plan_with((15, 1.0)), premiums_paid=np.nan)
    assert valued(plan_with((14, 1.0)), premiums_paid=np.nan).basic_reserve == valued(plan_with()).basic_reserve
