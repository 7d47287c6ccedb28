import datetime as dt
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbr.assumptions.annuities import AnnuityChoices
from pbr.assumptions.behaviour import Crediting, DynamicLapse
from pbr.assumptions.settings import Assumptions
from pbr.formulaic.annuities import value
from pbr.law.settings import Law
from pbr.manual.vm20.lapses import PrescribedLapses
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.economy import Economy
from pbr.products.flows import Kind, add, net, roll_forward_errors
from pbr.projection.books import book_for
from pbr.projection.reinsurance import Cessions
from pbr.projection.requests import DETAIL
from pbr.tables.rates import RateTable
from tests.formulaic.annuities.twins import contracts, expected_instalments, monthly_income, months_later, table

LAW, DATE = Law.of("PA"), dt.date(2026, 6, 30)
CREDITING, DYNAMIC = Crediting(spread=0.015), DynamicLapse(per_point=0.8, threshold=0.005, spread=0.002)
CHARGES = [0.07, 0.06, 0.05, 0.04, 0.03, 0.0]
BASIS = {"mortality": "Annuity 2000", "interest": 0.04}
INCOME = {"rates": 6, "certain_years": 5}
WINDOW = {"surrender_charge": 0.1, "free_window_days": 150}


def economy(months, scenarios=3):
    """Flat curves that start at 4% and fall, stay or rise."""
    level = np.clip(0.04 + np.outer(np.arange(months + 1) / 12, np.linspace(-0.01, 0.01, scenarios)), 0.001, 0.12)
    return Economy(np.repeat(level[:, None], 10, axis=1))


def assuming(mortality="1983 Table a", dynamic=None, choices=None, **more):
    return Assumptions(
        mortality={"table": mortality},
        lapse=0.08,
        commission=0.04,
        expenses={"per_policy": 60, "per_death": 60, "of_premium": 0.01, "inflation": 0.02},
        crediting=CREDITING,
        dynamic_lapse=dynamic,
        annuities=choices,
        **more,
    )


def book(plan, date, assumed):
    return book_for("P", plan, assumed, Cessions(), LAW, date, PrescribedLapses(0.0))


def project(plan, policies, date, market, assumed):
    return book(plan, date, assumed).project(policies, market, "adequacy", DETAIL)


def deferred(**keys):
    usual = {"guaranteed_interest": 0.02, "maturity_age": 80, "surrender_charge": CHARGES, "free_withdrawal": 0.1}
    return DeferredAnnuity(**{"product": "deferred_annuity", "valuation": BASIS} | usual | keys)


def fund_twin(start, until, mode, premium, death, yields):
    """One contract issued at 65, on one scenario, as the contract and the assumptions read."""
    flows, alive, fund, q = defaultdict(lambda: np.zeros(len(yields))), 2.0, 1e4, table(830)
    for t, month in enumerate(range(start, 180)):
        year = month // 12
        paid = premium / mode if t > 0 and month % (12 // mode) == 0 else 0.0
        dying = 1 - (1 - q[65 + year]) ** (1 / 12)
        flows[Kind.premiums][t], flows[Kind.commissions][t] = alive * paid, alive * paid * 0.04
        flows[Kind.expenses][t] = alive * (paid * 0.01 + (5 + 60 * dying) * 1.02 ** (t / 12))
        rate = 0.05 if month < until else max((1 + yields[t // 12 * 12] / 2) ** 2 - 1 - 0.015, 0.02)
        fund = (fund + paid * 0.97) * (1 + rate) ** (1 / 12)
        cash_value = fund - CHARGES[min(year, 5)] * 0.9 * fund
        flows[Kind.deaths][t] = alive * dying * (fund if death == "account_value" else cash_value)
        alive *= 1 - dying
        if month == 179:
            flows[Kind.maturities][t] = alive * fund
            break
        gap = (1 + yields[t] / 2) ** 2 - 1 - 0.002 - rate
        lapsing = (1 - 0.92 ** (1 / 12)) * np.clip(1 + 80 * np.sign(gap) * max(abs(gap) - 0.005, 0), 0.5, 3)
        flows[Kind.surrenders][t] = alive * lapsing * cash_value
        alive *= 1 - lapsing
        if month % 12 == 11:
            flows[Kind.surrenders][t] += alive * fund * 0.1 * 0.3
            fund *= 1 - 0.1 * 0.3
        flows[Kind.policies][t + 1], flows[Kind.fund][t + 1] = alive, alive * fund
    flows[Kind.policies][0], flows[Kind.fund][0] = 2, 2e4
    return flows


@given(
    start=st.integers(0, 179),
    until=st.integers(1, 120),
    mode=st.sampled_from([1, 4, 12]),
    premium=st.sampled_from([0.0, 1200.0]),
    death=st.sampled_from(["account_value", "cash_value"]),
)
def test_a_deferred_annuity_agrees_with_its_twin_and_rolls_forward(start, until, mode, premium, death):
    date = dt.date(2026, 6, 15)
    issued, market = months_later(date, -start), economy(180)
    policies = contracts(
        issue_date=issued, account_value=1e4, credited_rate=0.05, rate_guarantee_date=months_later(issued, until),
        premium_mode=mode, annual_premium=premium, policy_count=2,
    )  # fmt: skip
    plan = deferred(considerations="flexible", premium_load=0.03, death_benefit=death)
    assumed = assuming(dynamic=DYNAMIC, choices=AnnuityChoices(free_withdrawal_use=0.3))
    flows = project(plan, policies, date, market, assumed).flows
    for scenario in range(3):
        for kind, expected in fund_twin(start, until, mode, premium, death, market.treasury[:, 0, scenario]).items():
            assert flows[kind][:, scenario] == pytest.approx(expected[: len(flows[kind])], rel=1e-10, abs=1e-9), kind
    assert max(roll_forward_errors(flows).values()) < 1e-13


def test_rising_rates_drive_surrenders_from_a_contract_whose_rate_is_locked():
    policies = contracts(issue_date=DATE, account_value=1e4, credited_rate=0.04, rate_guarantee_date="2036-06-30")
    flows = project(deferred(), policies, DATE, economy(60), assuming(dynamic=DYNAMIC)).flows
    falling, level, rising = flows[Kind.surrenders].sum(axis=0)
    assert falling < 0.8 * level < 0.5 * rising


@pytest.mark.parametrize("keys", [{}, {"annuitization": [INCOME]}, {"considerations": "required"}, WINDOW])
def test_each_projected_reserve_is_the_valuation_of_the_projected_contract(keys):
    policies = contracts(
        issue_date="2024-02-29",
        account_value=1e4,
        credited_rate=0.06,
        rate_guarantee_date="2030-02-28",
        annual_premium=900,
    )
    plan, date = deferred(**keys), dt.date(2026, 6, 29)
    found = project(plan, policies, date, economy(168), assuming(dynamic=DYNAMIC))
    for year, scenario in np.ndindex(13, 3):
        count, fund = (found.flows[kind][12 * year, scenario] for kind in (Kind.policies, Kind.fund))
        then = replace(policies, account_value=np.array([fund / count]))
        expected = count * value(plan, then, LAW, months_later(date, 12 * year)).basic_reserve[0]
        # The projection counts in whole months and the valuation in days.
        assert found.reserves[year, scenario] == pytest.approx(expected, rel=1e-4 if year else 1e-13)
    assert not found.reserves[13:].any()


def test_surrenders_in_a_free_window_are_paid_the_whole_fund_and_a_formula_can_raise_them():
    policies = contracts(issue_date=DATE, account_value=1e4, credited_rate=0.04, rate_guarantee_date="2027-06-29")

    def surrenders(days, **keys):
        plan = deferred(surrender_charge=0.1, free_withdrawal=0.0, free_window_days=days, **keys)
        return project(plan, policies, DATE, economy(24), assuming(dynamic=DYNAMIC)).flows[Kind.surrenders][:, 1]

    expected = np.ones(24)
    expected[[11, 12]] = 1 / 0.9
    assert surrenders(30) / surrenders(0) == pytest.approx(expected)
    rush = surrenders(30, formulas={"lapse_factor": "standard * (20 if in_free_window else 1)"})
    assert rush[10:12] / surrenders(30)[10:12] == pytest.approx([1, 20])


def test_inflation_by_policy_reaches_the_income_that_a_fund_buys():
    plan, policies = deferred(annuitization=[INCOME]), contracts(issue_date="2014-06-30", account_value=1e4)
    level = assuming("Annuity 2000", None, AnnuityChoices(annuitization=0.25))
    table = RateTable("t", {"issue_year": np.array([2013.0, 2014.0])}, np.array([0.1, 0.02]))
    by_policy = level.model_copy(update={"expenses": level.expenses.model_copy(update={"inflation": table})})
    market = economy(book(plan, DATE, level).months_to_run_off(policies))
    found, expected = (project(plan, policies, DATE, market, each).flows[Kind.expenses] for each in (by_policy, level))
    assert expected[60:].any()
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_the_maturing_funds_that_annuitize_buy_the_guaranteed_income():
    plan, policies = deferred(annuitization=[INCOME]), contracts(issue_date="2014-06-30", account_value=1e4)
    market = economy(book(plan, DATE, assuming()).months_to_run_off(policies))
    cash, income = (
        project(plan, policies, DATE, market, assuming("Annuity 2000", None, choices))
        for choices in (None, AnnuityChoices(annuitization=0.25))
    )
    applied, payments = 0.25 * cash.flows[Kind.maturities][35], income.flows[Kind.annuity_payments]
    assert income.flows[Kind.maturities][35] == pytest.approx(3 * applied)
    assert not payments[:35].any()
    assert payments[35] == pytest.approx(0.006 * applied)
    worth = 0.072 * applied * monthly_income(table(887), 80, 0.04, 5)
    assert 1.04 ** (-np.arange(len(payments) - 35) / 12) @ payments[35:] == pytest.approx(worth)
    assert income.reserves[3] + payments[35] == pytest.approx(worth)
    assert income.reserves[:3] == pytest.approx(cash.reserves[:3])
    assert not income.reserves[-1].any()


FORMS = [
    {},
    {"certain_years": 10, "increase": 0.02},
    {"certain_years": 40, "survivor_share": 0.5},
    {"survivor_share": 0.6, "reduces_on": "annuitant_death"},
    {"life": False, "certain_years": 10, "valuation": {"interest": 0.04}},
]


def payout(keys, first):
    plan = ImmediateAnnuity(**{"product": "immediate_annuity", "valuation": BASIS} | keys)
    joint = {"joint_age": 78, "joint_sex": "F"} if "survivor_share" in keys else {}
    columns = {"issue_age": 80, "annuity_payment": 1200, "premium_mode": 4, "policy_count": 3}
    policies = contracts(issue_date="2022-03-30", first_payment_date=first, **columns, **joint)
    return plan, policies, economy(book(plan, DATE, assuming()).months_to_run_off(policies))


@pytest.mark.parametrize("first", [None, dt.date(2030, 8, 30)])
@pytest.mark.parametrize("keys", FORMS)
def test_an_income_pays_what_its_twin_expects(keys, first):
    plan, policies, market = payout(keys, first)
    flows = project(plan, policies, DATE, market, assuming()).flows
    lives = [(table(830), 80), (table(829), 78)][: plan.life + ("survivor_share" in keys)]
    expected = np.zeros(1000)
    for time, amount in expected_instalments(
        date=DATE, issued=dt.date(2022, 3, 30), lives=lives, certain=plan.certain_years or 0, share=plan.survivor_share,
        reduces_on=plan.reduces_on, first=first, mode=4, payment=1200, increase=plan.increase, years=50,
    ):  # fmt: skip
        expected[round(12 * time) - 1] += 3 * amount
    assert flows[Kind.annuity_payments][:, 0] == pytest.approx(expected[: market.months], rel=1e-10, abs=1e-9)
    assert not expected[market.months :].any()
    assert flows[Kind.policies][[0, -1], 0] == pytest.approx([3, 0])
    assert flows[Kind.expenses][:, 0] == pytest.approx(
        5 * flows[Kind.policies][:-1, 0] * 1.02 ** (np.arange(market.months) / 12)
    )


def assert_reserves_fund_the_payments(found, interest):
    paid = -net(found.flows, "end")
    for year, reserve in enumerate(found.reserves):
        later = paid[12 * year :]
        assert reserve == pytest.approx((1 + interest) ** (-np.arange(1, len(later) + 1) / 12) @ later, abs=1e-8)


@pytest.mark.parametrize("first", [None, dt.date(2030, 8, 30)])
@pytest.mark.parametrize("keys", FORMS)
def test_on_the_valuation_basis_an_incomes_reserve_is_the_value_of_its_later_payments(keys, first):
    plan, policies, market = payout(keys, first)
    found = project(plan, policies, DATE, market, assuming("Annuity 2000"))
    assert found.reserves[0, 0] == pytest.approx(3 * value(plan, policies, LAW, DATE).basic_reserve[0], rel=1e-13)
    assert_reserves_fund_the_payments(found, 0.04)


@pytest.mark.parametrize("first", [None, dt.date(2030, 8, 30)])
@pytest.mark.parametrize("keys", FORMS[:4])
@pytest.mark.parametrize("dead", [["death_date"], ["death_date", "joint_death_date"]])
def test_after_a_death_what_is_left_is_paid_and_reserved(keys, first, dead):
    plan, policies, _ = payout(keys, first)
    policies = replace(policies, **dict.fromkeys(dead, np.array(["2025-01-01"], dtype="datetime64[D]")))
    market = economy(book(plan, DATE, assuming()).months_to_run_off(policies))
    found = project(plan, policies, DATE, market, assuming("Annuity 2000"))
    assert found.reserves[0, 0] == pytest.approx(3 * value(plan, policies, LAW, DATE).basic_reserve[0], rel=1e-13)
    assert_reserves_fund_the_payments(found, 0.04)
    if plan.survivor_share is None or len(dead) == 2:
        left = 0 if first or not plan.certain_years else 4 * plan.certain_years - 17
        assert np.count_nonzero(found.flows[Kind.annuity_payments][:, 0]) == left
        assert np.count_nonzero(found.flows[Kind.expenses][1:, 0]) == max(3 * left - 1, 0)


def test_with_other_mortality_the_reserve_is_held_for_those_expected_to_be_alive():
    plan, policies, market = payout({}, None)
    found = project(plan, policies, DATE, market, assuming())
    for year in (1, 10):
        each = value(plan, policies, LAW, months_later(DATE, 12 * year)).basic_reserve[0]
        assert found.reserves[year, 0] == pytest.approx(found.flows[Kind.policies][12 * year, 0] * each)


@pytest.mark.parametrize("interest_paid", [False, True])
def test_a_guaranteed_interest_contract_pays_its_schedule_and_no_one_dies_or_lapses(interest_paid):
    plan = GuaranteedInterestContract(
        product="guaranteed_interest_contract", interest_paid=interest_paid, valuation={"interest": 0.04}
    )
    policies = contracts(
        issue_date="2024-06-30", account_value=1e6, credited_rate=0.05, rate_guarantee_date="2029-06-30"
    )
    found = project(plan, policies, DATE, economy(48), assuming(dynamic=DYNAMIC))
    expected = np.zeros(48)
    expected[[11, 23, 35]] = [5e4, 5e4, 1.05e6] if interest_paid else [0, 0, 1e6 * 1.05**3]
    assert -net(found.flows, "end")[:, 2] == pytest.approx(expected)
    assert_reserves_fund_the_payments(found, 0.04)
    assert max(roll_forward_errors(found.flows).values()) < 1e-13


def test_interest_that_falls_due_just_after_the_valuation_date_is_paid_out():
    plan = GuaranteedInterestContract(
        product="guaranteed_interest_contract", interest_paid=True, valuation={"interest": 0.04}
    )
    policies = contracts(
        issue_date="2024-07-01",
        account_value=1.05e6,
        credited_rate=0.05,
        rate_guarantee_date="2029-07-01",
        policy_count=2,
    )
    found = project(plan, policies, DATE, economy(48), assuming())
    expected = np.zeros(48)
    expected[[0, 11, 23, 35]] = [5e4, 5e4, 5e4, 1.05e6]
    assert -net(found.flows, "end")[:, 0] == pytest.approx(2 * expected)
    assert found.reserves[2, 0] == pytest.approx(2 * 1.05e6 / 1.04)
    assert max(roll_forward_errors(found.flows).values()) < 1e-13


def test_a_contract_of_plan_type_c_is_surrendered_and_reserved_at_book_value():
    plan = GuaranteedInterestContract(
        product="guaranteed_interest_contract", plan_type="C", valuation={"interest": 0.04}
    )
    policies = contracts(
        issue_date="2024-06-30", account_value=1e6, credited_rate=0.03, rate_guarantee_date="2029-09-12"
    )
    found = project(plan, policies, DATE, economy(48), assuming())
    assert found.reserves[:, 0] == pytest.approx([1e6 * (1.03 * 0.92) ** year for year in range(4)] + [0])


def test_a_block_is_the_sum_of_its_parts_whatever_the_scenarios_and_the_horizon():
    random, count = np.random.default_rng(1), 300
    policies = contracts(
        issue_date=np.datetime64(DATE) - random.integers(0, 3000, count),
        issue_age=random.integers(55, 71, count),
        account_value=random.uniform(1e3, 1e5, count),
    )
    plan, market = deferred(annuitization=[INCOME]), economy(120, 70)
    assumed = assuming(dynamic=DYNAMIC, choices=AnnuityChoices(free_withdrawal_use=0.5, annuitization=0.2))
    whole = project(plan, policies, DATE, market, assumed)
    last = Economy(market.treasury[:61, :, -1:])
    parts = [project(plan, policies.take(rows), DATE, last, assumed) for rows in (slice(0, 7), slice(7, None))]
    for kind, values in add(part.flows for part in parts).items():
        assert whole.flows[kind][: len(values), -1:] == pytest.approx(values, rel=1e-11), kind
    assert whole.reserves[:6, -1:] == pytest.approx(parts[0].reserves + parts[1].reserves, rel=1e-11)
    assert whole.reserves[0] == pytest.approx(value(plan, policies, LAW, DATE).basic_reserve.sum(), rel=1e-12)
    assert max(roll_forward_errors(whole.flows).values()) < 1e-13
