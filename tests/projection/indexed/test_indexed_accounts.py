"""Several indexed accounts with monthly segments. Expected values are model-computed."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from pbr.errors import InputError
from pbr.products.economy import Economy
from pbr.products.flows import CASH, Kind, roll_forward_errors
from pbr.projection.requests import CASH_ONLY, DETAIL
from tests.projection.books import book, policies, wandering
from tests.projection.indexed import segment_twin as twin

YEARS = 25
CAPPED = {"allocation": 0.5, "cap": [0.12, 0.12, 0.12, 0.12, 0.12, 0.1], "floor": 0.01, "option_budget": 0.04}
BOOSTED = {
    "allocation": 0.3,
    "dividend_yield": 0.02,
    "floor": 0.0,
    "participation": 0.8,
    "spread": 0.03,
    "multiplier": [1.0] * 6 + [1.5],
    "asset_charge": [0.0] * 6 + [0.02],
    "option_budget": [0.045] * 6 + [0.065],
}
ASSUMED = {"mortality": {"table": twin.MORTALITY}, "lapse": twin.LAPSE, "crediting": twin.FIXED_RATE}
LOANS = {
    "loan_interest": twin.LOAN_RATE,
    "loans": {
        "credited_rate": twin.LOANED_RATE,
        "participating": {"interest": twin.PARTICIPATING_RATE, "balance": "policy.indexed_loan"},
    },
}


def plan(accounts, deductions="fixed_first", matured_segments="renewed", **keys):
    guaranteed = {"interest": 0.01, "monthly_coi": 1000 * twin.MONTHLY_COI, "premium_load": twin.LOAD}
    return {
        "product": "indexed_universal_life",
        "coverage_years": 60,
        "corridor": False,
        "guaranteed": guaranteed | {"policy_charge": 12 * twin.CHARGE},
        "index": {"accounts": accounts, "deductions": deductions, "matured_segments": matured_segments},
    } | keys


def working(stated, policy, economy, names, assumed=ASSUMED):
    return book(stated, assumed).shown(policy, economy, "stochastic").working(names)


def in_full(seed, issue_date, premium, mode, loans, **index):
    """A policy with every segment and gain stated, as a plan, a row and the twin's arguments."""
    random, swept = np.random.default_rng(seed), issue_date.endswith("20")
    start = 63 if swept else 64
    accounts, own, segments = {}, {"indexed_loan": loans[1]}, []
    for name, terms in {"capped": CAPPED, "boosted": BOOSTED}.items():
        amounts, gains = random.uniform(0, 1500, 12), random.uniform(-0.1, 0.2, 12)
        own |= {f"{name}_{age}": amount for age, amount in enumerate(amounts)}
        accounts[name] = terms | {"balance": [f"policy.{name}_{age}" for age in range(12)], "gains": gains.tolist()}
        segments += [twin.Segment(name, 63 - age, amounts[age], 1 / (1 + gains[age])) for age in range(12)]
    fund = 700 + loans[0] + sum(each.amount for each in segments)
    row = {"annual_premium": premium, "premium_mode": mode, "account_value": fund, "loan_balance": sum(loans)}
    policy = policies(issue_date=issue_date, issue_age=30, face_amount=300_000, own=own, **row)
    stated = plan(accounts, **index, **(LOANS if any(loans) else {}))
    given = {"start": start, "swept": swept, "segments": segments, "fixed": 700.0, "loans": loans}
    return stated, policy, given | {"premium": premium, "mode": mode, "face": 300_000, "months": 12 * YEARS}


def by_twin(stated, given, economy, scenario):
    index, months = stated["index"], np.arange(economy.months + 1)
    prices = {
        name: economy.wealth["US"][:, scenario] / (1 + account.get("dividend_yield", 0)) ** (months / 12)
        for name, account in index["accounts"].items()
    }
    return twin.project(index, prices, **given | {"segments": [replace(each) for each in given["segments"]]})


def assert_agrees(found, expected):
    """The first month's cost also buys the opening options, which `test_opening_options...` covers."""
    months = len(expected["fund"])
    for name in ("premiums", "option_costs", "option_payoffs", "fund", "policy_loans"):
        first = int(name == "option_costs")
        ours = found.get(name, np.zeros(12 * YEARS))
        np.testing.assert_allclose(ours[first:months], expected[name][first:], rtol=1e-9, atol=1e-7, err_msg=name)
    assert not found["fund"][months:].any()


@pytest.mark.parametrize("deductions", ["fixed_first", "newest_first", "pro_rata"])
@pytest.mark.parametrize(
    ("issue_date", "premium", "mode", "loans", "matured_segments"),
    [
        ("2021-03-20", 4_000, 12, (0.0, 0.0), "renewed"),
        ("2021-03-05", 2_500, 1, (3_000.0, 2_000.0), "reallocated"),
        ("2021-03-20", 0, 4, (0.0, 0.0), "reallocated"),
    ],
)
def test_the_formulas_agree_with_a_twin(deductions, issue_date, premium, mode, loans, matured_segments):
    index = {"deductions": deductions, "matured_segments": matured_segments}
    stated, policy, given = in_full(1, issue_date, premium, mode, loans, **index)
    economy = wandering(2, 12 * YEARS, 1)
    names = ["premiums", "option_costs", "option_payoffs", "fund", *["policy_loans"] * any(loans)]
    assert_agrees(working(stated, policy, economy, names), by_twin(stated, given, economy, 0))


def test_the_kernels_agree_with_the_twin_and_the_fund_rolls_forward():
    stated, policy, given = in_full(3, "2021-03-05", 3_000, 4, (3_000.0, 2_000.0))
    economy, projecting = wandering(4, 12 * YEARS, 5), book(stated, ASSUMED)
    flows = projecting.project(policy, economy, "stochastic", DETAIL).flows
    for scenario in range(5):
        found = {kind.name: values[-12 * YEARS :, scenario] for kind, values in flows.items()}
        assert_agrees(found, by_twin(stated, given, economy, scenario))
    assert max(roll_forward_errors(flows).values()) < 1e-13
    quick = projecting.project(policy, economy, "stochastic", CASH_ONLY).flows
    for kind in (kind for kind in CASH if kind in flows):
        np.testing.assert_allclose(quick[kind], flows[kind], rtol=1e-13)
    assert Kind.option_payoffs in quick


@pytest.mark.system
def test_the_accounts_follow_withdrawals_bonuses_riders_and_a_guarantee():
    stated, policy, _ = in_full(6, "2021-03-20", 3_000, 12, (1_000.0, 500.0), deductions="newest_first")
    stated |= {
        "withdrawals": {"scheduled": {"amount": "policy.income", "from_age": 40}, "guarantee": "none"},
        "bonuses": [{"guaranteed": False, "share": 0.05, "anniversaries": [8]}],
        "child_rider": {"amount": "policy.child", "premium_rates": 6, "claim_rates": 1.2, "to_age": 65},
        "secondary_guarantee": {"type": "cumulative_premium", "loan": "ignored"},
        "guaranteed": stated["guaranteed"] | {"fund_charge": 0.005},
    }
    own = {**policy.own, "income": np.array([6_000.0]), "child": np.array([10_000.0])}
    policy = replace(policy, own=own, guarantee_premium=np.array([1_000.0]), cumulative_premium=np.array([2e4]))
    economy = wandering(7, 12 * YEARS, 3)
    found = working(stated, policy, economy, ["account_value", "fixed_account", "loaned_fund"])
    parts = found["fixed_account"] + found["indexed_balance"] + found["loaned_fund"] * found["loaned_growth"]
    np.testing.assert_allclose(parts + found["bonus"] - found["withdrawal"], found["account_value"], rtol=1e-12)
    assert found["withdrawal"].max() == 6_000 and found["bonus"].max() > 1_000
    assert min(found[f"segments_in_{name}"].min() for name in ("capped", "boosted")) >= 0
    flows = book(stated, ASSUMED).project(policy, economy, "stochastic", DETAIL).flows
    assert max(roll_forward_errors(flows).values()) < 1e-13


def level(months, prescribed=True):
    """Every yield, and the fund, is 4% a year."""
    return replace(Economy.level([2 * (1.04**0.5 - 1)] * 10, months, ["US"]), prescribed_index_credits=prescribed)


def test_on_test_scenarios_options_pay_their_cost_with_interest_and_108_percent_of_it_after_20_years():
    stated = plan({"only": CAPPED | {"allocation": 1.0, "cap": 0.02}})
    policy = policies(issue_date="2021-03-05", account_value=50_000, premium_mode=12)
    found = working(stated, policy, level(300), ["index_credit_in_only"])
    rate = found["index_credit_in_only"] / found["segments_in_only"][:, -1]
    np.testing.assert_allclose(rate[11:240], 0.01 + 0.04 * 1.04, rtol=1e-12)
    np.testing.assert_allclose(rate[240:], 0.01 + 0.04 * 1.04 * 1.08, rtol=1e-12)


@pytest.mark.parametrize("issue_date", ["2021-03-05", "2021-03-20"])
def test_opening_options_are_bought_in_the_first_month_and_on_test_scenarios_give_no_gain(issue_date):
    """With no deductions and no decrements, the options' flows are worth nothing at the one-year yield."""
    account = CAPPED | {"allocation": 1.0, "gains": np.linspace(0.0, 0.2, 12).tolist()}
    stated = plan({"only": account}, guaranteed={"interest": 0.0, "monthly_coi": 0.0})
    policy = policies(issue_date=issue_date, account_value=12_000, premium_mode=12, annual_premium=0)
    found = working(
        stated, policy, level(12), ["option_costs", "option_payoffs"], {"mortality": {"table": 0.0}, "lapse": 0}
    )
    opening = 11 if issue_date.endswith("05") else 12
    payoffs = found["option_payoffs"][:opening] / 1.04 ** (np.arange(1, opening + 1) / 12)
    assert found["all_options_today"][0] == pytest.approx(payoffs.sum(), rel=1e-12)
    new = 0.04 * found["segments_in_only"][0, 0] * (opening == 11)
    assert found["option_costs"][0] == pytest.approx(payoffs.sum() + new, rel=1e-12)
    assert 0.04 * 12_000 < payoffs.sum() < 0.11 * 12_000


def test_the_market_value_of_the_options_takes_the_place_of_our_estimate():
    policy = policies(issue_date="2021-03-20", account_value=10_000, premium_mode=12, index_option_value=0.031)
    found = working(plan({"a": CAPPED, "b": BOOSTED}), policy, level(12), ["option_costs"])
    assert found["option_costs"][0] == pytest.approx(310, rel=1e-12)


@pytest.mark.parametrize(("mode", "ages"), [(1, [3]), (4, [0, 3, 6, 9]), (12, range(12))])
def test_a_balance_with_no_segments_is_spread_over_the_last_years_due_dates(mode, ages):
    stated = plan({"a": CAPPED | {"balance": "policy.held", "allocation": "policy.share"}})
    policy = policies(issue_date="2021-03-20", account_value=9_000, premium_mode=mode, own={"held": 6e3, "share": 0.2})
    found = working(stated, policy, level(12), ["fixed_invested"])
    np.testing.assert_allclose(found["segments_in_a"][0], np.isin(np.arange(12), ages) * 6_000 / len(ages))
    assert found["fixed_invested"][0] == pytest.approx(3_000)


def test_a_policy_with_nothing_indexed_is_fixed_universal_life():
    stated = plan({"a": CAPPED | {"allocation": 0.0}})
    fixed = {key: value for key, value in stated.items() if key != "index"} | {"product": "universal_life"}
    policy, economy = policies(account_value=9_000), wandering(5, 120, 1)
    assumed = ASSUMED | {"crediting": {}, "dynamic_lapse": {"per_point": 0.3}}
    ours, theirs = (working(each, policy, economy, ["fund"], assumed)["fund"] for each in (stated, fixed))
    np.testing.assert_allclose(ours, theirs, rtol=1e-12)


def test_dynamic_lapses_compare_each_accounts_worth_by_its_balance():
    stated = plan({"a": CAPPED, "b": BOOSTED | {"multiplier": 1.5, "asset_charge": 0.02, "option_budget": 0.065}})
    found = working(stated, policies(issue_date="2021-03-20", account_value=9_000), level(12), ["compared_rate"])
    assert found["compared_rate"][0] == pytest.approx(0.5 * (0.01 + 0.04) + 0.3 * (0.065 - 0.02) + 0.2 * 0.03)


@pytest.mark.parametrize(
    ("accounts", "keys", "message"),
    [
        ({"a": CAPPED, "b": CAPPED | {"allocation": 0.6}}, {}, "add to more than 1"),
        ({"a": CAPPED, "b": BOOSTED | {"balance": "policy.b"}}, {}, "in one way for all"),
        ({"a": CAPPED | {"balance": "policy.b"}, "b": BOOSTED | {"balance": "policy.b"}}, {}, "count it twice"),
        ({"a": CAPPED | {"gains": [0.1] * 11}}, {}, "list of twelve"),
        ({"a": CAPPED | {"gains": [8] * 12}}, {}, "0.08 for a rise of 8%"),
        ({"a": CAPPED | {"cap": 10}}, {}, "out of range"),
        ({"a": CAPPED | {"multiplier": 0.4}}, {}, "whole multiple"),
        ({"a b": CAPPED}, {}, "letters, digits"),
        ({"a": CAPPED}, {"index": {"cap": 0.1, "option_budget": 0.04}} | LOANS, "stated as index.accounts"),
        ({"a": CAPPED}, {"index": None, "product": "universal_life"} | LOANS, "is for an indexed plan"),
    ],
)
def test_a_plan_that_cannot_be_meant_is_refused(accounts, keys, message):
    with pytest.raises(ValidationError, match=message):
        book(plan(accounts, **keys), ASSUMED)


def test_a_fixed_account_needs_a_declared_rate_and_a_plan_without_one_does_not():
    book(plan({"a": CAPPED | {"allocation": 1.0}}), {}).check()
    with pytest.raises(InputError, match="needs crediting"):
        book(plan({"a": CAPPED}), {}).check()


def test_a_segment_that_ends_with_the_cover_is_credited():
    account = {"allocation": 1.0, "cap": 0.1, "floor": 0.01, "option_budget": 0.04}
    free = {"interest": 0.0, "coi": "soa:42", "coi_multiple": 0.0}
    stated = plan({"only": account}, coverage_years=6, guaranteed=free)
    policy = policies(issue_date="2021-06-30", annual_premium=0, account_value=1_000)
    economy = replace(wandering(1, 12, 1), wealth={"US": 1.02 ** np.arange(13.0)[:, None]})
    found = working(stated, policy, economy, ["maturities", "option_payoffs", "survivors"])
    survivors = found["survivors"][11]
    assert found["maturities"][11] == pytest.approx(survivors * 1_100)
    assert found["option_payoffs"][11] == pytest.approx(survivors * 90)
