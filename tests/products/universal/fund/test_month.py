"""Terms by policy, bonuses, charges on the fund, withdrawals and planned premiums, against a plain twin.

Expected values are model-computed.
"""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pbr.products.flows import Kind, roll_forward_errors
from pbr.projection.requests import Wanted
from tests.products.universal.fund.twin import ASSUMED, MONTHS, PLAN, Policy
from tests.projection.books import book, flat, policies

SHADOW = {"type": "shadow_account", "interest": 0.04, "coi": "soa:42", "coi_multiple": 0.5}
SCHEDULE = {"amount": "policy.income", "from_age": "policy.from", "to_age": 63}


def day(text):
    return np.array([text], dtype="datetime64[D]")


def assert_agrees(twin, keys, assumed=None, **columns):
    """By the formulas in plain Python, which compiles nothing. The valuation date is the eve of the anniversary."""
    insured = policies(**{"account_value": twin.fund, "death_benefit_option": twin.option} | columns)
    run = book(PLAN | keys, ASSUMED | (assumed or {})).run(insured, flat(0.04, MONTHS))
    expected = twin.flows()
    found = run.working(kind.name for kind in expected)
    for kind, values in expected.items():
        np.testing.assert_allclose(found[kind.name], values, rtol=1e-9, atol=1e-8, err_msg=kind.name)


@settings(max_examples=25)
@given(
    fund=st.sampled_from([2500, 30_000, 90_000]),
    option=st.sampled_from("AAB"),
    income=st.sampled_from([0, 1200, 15_000]),
    per_year=st.sampled_from([1, 12]),
    charge=st.sampled_from(["none", "pro_rata", "face"]),
    cut=st.sampled_from(["amount", "beyond_corridor", "pro_rata", "none"]),
    guarantee=st.sampled_from([None, "amount", "pro_rata"]),
)
def test_withdrawals_agree_with_the_twin(fund, option, income, per_year, charge, cut, guarantee):
    def asks(months, fund):
        if income and 72 <= months < 156:
            return income / per_year * (months % (12 // per_year) == 0)
        return 0.08 * fund * (months % 12 == 0)

    free = 0.03 * (charge != "none" and not (income and per_year > 1))
    terms = {"fee": 25, "free_share": free, "surrender_charge": charge, "face_reduction": cut, "minimum_face": 70_000}
    keys = {"withdrawals": terms | {"guarantee": guarantee, "scheduled": SCHEDULE | {"per_year": per_year}}}
    twin = Policy(fund, option=option, asks=asks, fee=25, free=free, partial_charge=charge, cut=cut, least_face=70_000)
    if guarantee:
        keys["secondary_guarantee"], twin.shadow, twin.shadow_cut = SHADOW, 20_000 * 1.04 ** (1 / 360), guarantee
    assumed = {"withdrawal_rate": [0] * 5 + [0.08]}
    assert_agrees(twin, keys, assumed, shadow_account=20_000, own={"income": [income], "from": [56]})


def test_bonuses_and_a_charge_on_the_fund_agree_with_the_twin():
    bonuses = [
        {"guaranteed": True, "interest": 0.005, "from_year": 8, "to_year": 12},
        {"guaranteed": False, "share": 0.03, "anniversaries": [7, 10]},
        {"guaranteed": True, "share": 0.01, "from_year": 10, "to_year": 11},
    ]
    keys = {"bonuses": bonuses, "extra_spread": [0.04] * 9 + [-0.002], "current": {"fund_charge": 0.006}}
    keys["guaranteed"] = PLAN["guaranteed"] | {"fund_charge": 0.009}

    def rate(month):
        return (0.02 if month < 108 else 0.052) + 0.005 * (84 <= month < 144)

    assert_agrees(Policy(rate=rate, fund_charge=0.006, bonuses={7: 0.03, 10: 0.04, 11: 0.01}), keys)


@pytest.mark.parametrize(("until", "months"), [("2028-10-05", 87), ("2025-01-01", 0), ("NaT", 60)])
def test_a_policy_earns_its_own_rate_and_guarantee(until, months):
    keys = {"credited_rate_by_policy": True, "guaranteed": PLAN["guaranteed"] | {"interest": "policy.least"}}
    twin = Policy(rate=lambda month: 0.07 if month < months else 0.055)
    assert_agrees(twin, keys, credited_rate=0.07, rate_guarantee_date=until, own={"least": [0.055]})


@pytest.mark.parametrize(
    ("as_of", "amount", "times"), [("issue", 6000, 1.5), ("valuation_date", 1000, 0.5), ("issue", np.nan, 1)]
)
def test_a_policys_own_surrender_charge_runs_off_as_the_plans_does(as_of, amount, times):
    keys = {"surrender_charge_by_policy": {"amount": "policy.charge", "as_of": as_of}}
    assert_agrees(Policy(charge_times=times), keys, own={"charge": [amount]})


@pytest.mark.parametrize(("first", "later"), [(2400, 600), (0, 3600)])
@pytest.mark.parametrize(("age", "end", "months"), [(62, "NaT", 144), (0, "2031-10-01", 123), (0, "2031-10-02", 124)])
def test_planned_premiums_change_stop_and_follow_their_pattern(first, later, age, end, months):
    def premium(month):
        return (first if month < 89 else later) / 12 * (2 if 96 <= month < 108 else 1) * (month < months) * 0.9

    terms = {"to_age": "policy.age", "end_date": "policy.end", "pattern": [1] * 8 + [2, 1]}
    terms |= {"later_amount": "policy.later", "change_date": "policy.change"}
    own = {"age": [age], "end": day(end), "later": [later], "change": day("2028-11-15")}
    columns = {"annual_premium": first, "premium_mode": 12, "own": own}
    assert_agrees(Policy(premium=premium), {"planned_premium": terms}, {"premium_persistency": 0.9}, **columns)


EVERYTHING = {
    "guaranteed": PLAN["guaranteed"] | {"fund_charge": 0.009},
    "bonuses": [{"guaranteed": True, "share": 0.05, "anniversaries": [5, 9]}, {"guaranteed": True, "interest": 0.01}],
    "withdrawals": {"fee": 25, "surrender_charge": "pro_rata", "scheduled": SCHEDULE | {"per_year": 4}},
}


def test_nothing_is_lost_or_taken_twice_as_the_valuation_date_passes_an_anniversary():
    def first_year(date, fund, income):
        insured = policies(account_value=fund, annual_premium=0, own={"income": [income], "from": [55]})
        run = book(PLAN | EVERYTHING, ASSUMED | {"withdrawal_rate": 0.1}, date=date).run(insured, flat(0.04, MONTHS))
        return {name: values[:11].sum() for name, values in run.working(["bonus", "withdrawal"]).items()}

    eve, anniversary = dt.date(2026, 6, 30), dt.date(2026, 7, 1)
    assert first_year(eve, 30_000, 4000)["bonus"] == pytest.approx(1500)
    assert first_year(anniversary, 30_000, 4000)["bonus"] == 0
    assert first_year(eve, 30_000, 4000)["withdrawal"] == pytest.approx(4000)
    assert first_year(anniversary, 30_000, 4000)["withdrawal"] == pytest.approx(3000)
    assert first_year(eve, 30_000, 0)["withdrawal"] == pytest.approx(3150, rel=0.01)
    assert first_year(anniversary, 30_000, 0)["withdrawal"] == 0


def test_the_kernel_rolls_the_fund_forward_and_counts_withdrawals_as_a_cost():
    own = {"income": [0, 4000, 40_000], "from": [0, 57, 0]}
    insured = policies(policy_id=["1", "2", "3"], account_value=[3000, 30_000, 90_000], own=own)
    model = book(PLAN | EVERYTHING, ASSUMED | {"withdrawal_rate": 0.1})
    projected = model.project(insured, flat(0.04, MONTHS), "stochastic", Wanted(weights=np.ones((MONTHS + 1, 1))))
    flows = projected.flows
    assert max(roll_forward_errors(flows).values()) < 1e-12
    paid = sum(flows[kind].sum() for kind in (Kind.deaths, Kind.surrenders, Kind.maturities))
    assert projected.values.sum() == pytest.approx(paid - flows[Kind.premiums].sum())
    quick = model.project(insured, flat(0.04, MONTHS), "stochastic").flows
    np.testing.assert_allclose(quick[Kind.surrenders], flows[Kind.surrenders], rtol=1e-13)
