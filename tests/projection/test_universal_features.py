"""Grace, loans and refunds, against a plain twin written from the contract. Expected values are model-computed."""

from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from pbr.errors import InputError
from pbr.products.flows import Kind, roll_forward_errors
from pbr.projection.requests import DETAIL
from pbr.tables import soa
from tests.projection.books import book, flat, policies

Q, MONTHS, START = soa.table(42).values, 120, 60
CHARGES = [40, 35, 30, 25, 20, 15, 10, 5, 0]
PLAN = {
    "product": "universal_life",
    "coverage_years": 15,
    "surrender_charge": CHARGES,
    "surrender_charge_falls": "monthly",
    "loan_interest": 0.08,
    "guaranteed": {
        "interest": 0.02,
        "coi": "soa:42",
        "policy_charge": 240,
        "risk_discount": 0.03,
        "risk_before_charges": True,
    },
}
ASSUMED = {"lapse": 0.06, "crediting": {"current_rate": 0.05, "speed": 1e-12}, "refund_election": 0.2}
REFUNDS = {"windows": [{"anniversary": 5, "share": 0.5}, {"anniversary": 9, "share": 1.0}], "most": 0.15}


def twin(fund, premium, loan, grace, capitalized, refunds):
    """A life of 50 with 100,000 of cover, which pays yearly and has paid 9,000 so far."""
    flows, alive, paid, behind = defaultdict(lambda: np.zeros(MONTHS)), 1.0, 9000.0, 0
    for t, month in enumerate(range(START, START + MONTHS)):
        year, due, last = month // 12, premium * (month % 12 == 0), t == MONTHS - 1
        fund, paid = fund + due, paid + due
        benefit = max(100_000, np.interp(50 + year, [55, 60, 65], [1.5, 1.3, 1.2]) * fund)
        fund -= 20 + Q[50 + year] / 12 * max(benefit / 1.03 ** (1 / 12) - fund, 0)
        behind = behind + 1 if fund < loan else 0
        if behind > grace:
            break
        fund = max(fund, 0)
        fund = min(loan, fund) * 1.025 ** (1 / 12) + max(fund - loan, 0) * 1.05 ** (1 / 12)
        flows[Kind.premiums][t] = alive * due

        died = alive * (1 - (1 - Q[50 + year]) ** (1 / 12))
        flows[Kind.deaths][t], flows[Kind.loan_flows][t], alive = died * benefit, died * loan, alive - died
        owed = loan * 1.08 ** (1 / 12)
        loan = owed if capitalized else loan
        flows[Kind.loan_flows][t] += alive * (owed - loan)
        if last:
            flows[Kind.maturities][t] = alive * fund
            flows[Kind.loan_flows][t] += alive * min(loan, fund)
            break
        cash_value = max(fund - 100 * np.interp((month + 1) / 12, range(9), CHARGES), 0)
        lapsed = alive * (1 - 0.94 ** (1 / 12))
        flows[Kind.surrenders][t], alive = lapsed * cash_value, alive - lapsed
        flows[Kind.loan_flows][t] += lapsed * min(loan, cash_value)
        if refunds and month in (60, 108):
            flows[Kind.surrenders][t] += 0.2 * alive * max(min(paid * (0.5 if month == 60 else 1), 15_000), cash_value)
            alive *= 0.8
        if behind == grace > 0:
            break
        flows[Kind.policies][t], flows[Kind.fund][t], flows[Kind.policy_loans][t] = alive, alive * fund, alive * loan
    return flows


@given(
    fund=st.sampled_from([300, 4000, 80_000]),
    premium=st.sampled_from([0, 1150, 1500, 3000]),
    grace=st.sampled_from([0, 1, 3]),
    extra=st.sampled_from(["capitalized", "paid", "refunds"]),
)
def test_grace_loans_and_refunds_agree_with_the_twin(fund, premium, grace, extra):
    keys = {"refunds": REFUNDS} if extra == "refunds" else {"loans": {"credited_rate": 0.025, "interest": extra}}
    loan = 0.0 if extra == "refunds" else 0.8 * fund
    insured = policies(account_value=fund, annual_premium=premium, loan_balance=loan, premiums_paid=9000)
    model = book(PLAN | keys | {"grace_months": grace}, ASSUMED)
    flows = model.project(insured, flat(0.04, MONTHS), "stochastic", DETAIL).flows
    for kind, expected in twin(fund, premium, loan, grace, extra == "capitalized", extra == "refunds").items():
        found = flows[kind][-MONTHS:, 0] if kind in flows else 0.0
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9, err_msg=kind.name)
    assert max(roll_forward_errors(flows).values()) < 1e-12


def test_a_premium_within_the_grace_period_saves_the_policy():
    def months_covered(grace):
        model = book(PLAN | {"refunds": REFUNDS, "grace_months": grace}, ASSUMED)
        insured = policies(account_value=0, annual_premium=1150, premiums_paid=0)
        return np.count_nonzero(model.project(insured, flat(0.04, MONTHS), "stochastic", DETAIL).flows[Kind.deaths])

    assert months_covered(0) < 12 < 24 < months_covered(3)


@pytest.mark.parametrize("days", range(0, 30, 7))
def test_a_window_that_is_open_on_the_valuation_date_is_offered_once(days):
    model = book(PLAN | {"refunds": REFUNDS}, ASSUMED | {"lapse": 0.0})
    issued = policies().issue_date[0] - np.timedelta64(days, "D")
    insured = policies(issue_date=issued, account_value=4000, annual_premium=0, premiums_paid=20_000)
    surrenders = model.project(insured, flat(0.04, MONTHS), "stochastic").flows[Kind.surrenders][:12, 0]
    assert surrenders == pytest.approx([0.2 * 10_000, *[0] * 11], rel=1e-3)


def test_premiums_paid_is_needed_until_the_last_day_of_a_window_and_by_a_formula_after_it():
    closed = {"refunds": {"windows": [{"anniversary": 2, "share": 1.0}]}}
    late = policies(issue_date=policies().issue_date[0] - np.timedelta64(25, "D"), account_value=4000)
    book(PLAN | closed, ASSUMED).set_up(late)
    for keys in (
        {"refunds": {"windows": REFUNDS["windows"][:1]}},
        closed | {"formulas": {"lapse_factor": "2 if previous.premiums_paid < 10000 else 1"}},
    ):
        with pytest.raises(InputError, match="no premiums_paid"):
            book(PLAN | keys, ASSUMED).set_up(late)


@given(
    pattern=st.sampled_from(["minimum", "level", "single"]),
    interest=st.sampled_from(["capitalized", "paid"]),
    mode=st.sampled_from([1, 4, 12]),
    loan=st.sampled_from([2000, 17_000]),
    years=st.sampled_from([9, 15]),
    days=st.integers(0, 364),
)
def test_each_premium_pattern_just_keeps_the_fund_above_its_loan(pattern, interest, mode, loan, years, days):
    plan = PLAN | {"loans": {"credited_rate": 0.02, "interest": interest}, "premium_years": years}
    model = book(plan, ASSUMED | {"premium_pattern": pattern, "crediting": {"spread": 0.1}})
    issued = policies().issue_date[0] + np.timedelta64(days, "D")
    insured = policies(issue_date=issued, account_value=loan + 3000, loan_balance=loan, premium_mode=mode)
    run = model.shown(insured, flat(0.04, MONTHS + 12), "stochastic")
    months = run.working(["in_default", "account_value", "loan_balance"])
    assert not months["in_default"].any()
    assert (months["account_value"] / months["loan_balance"]).min() < 1.02


def test_what_the_features_do_not_support_is_refused():
    loans = {"loans": {"credited_rate": 0.03}}
    for keys, message in (
        ({"secondary_guarantee": {"type": "cumulative_premium", "loan": "deducted"}}, "needs loans"),
        (loans | {"loan_interest": None}, "needs loan_interest"),
        ({"loans": {"credited_rate": 0.01}}, "under guaranteed.interest"),
        ({"current": {"monthly_coi": "soa:42"}}, "yearly rates. Give it as coi"),
        ({"guaranteed": {"interest": 0.02, "monthly_coi": [0, 0.0005, 0.02, 0.001]}}, "as if on each dollar"),
    ):
        with pytest.raises(ValidationError, match=message):
            book(PLAN | keys, ASSUMED)
    with pytest.raises(InputError, match=r"assumptions\.refund_election"):
        book(PLAN | {"refunds": REFUNDS}, {"crediting": {}}).check()
