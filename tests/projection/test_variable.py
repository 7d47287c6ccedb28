"""Variable life with balances by policy and fund, loans and dynamic lapses, against a twin that keeps dollars."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from pbr.errors import InputError
from pbr.products.economy import Economy, effective
from pbr.products.flows import Kind, net, roll_forward_errors
from pbr.projection.requests import CASH_ONLY, DETAIL
from tests.projection.books import book, policies, wandering

MONTHS = 60
PLAN = {
    "product": "variable_universal_life",
    "coverage_years": 10,
    "guaranteed": {"interest": 0.02, "monthly_coi": 0.5, "premium_load": 0.1, "policy_charge": 120},
    "loan_interest": 0.05,
    "loans": {"credited_rate": 0.04},
}
ACCOUNT = {
    "funds": {"US": "policy.to_us", "INT": 0.2},
    "balances": {"US": "policy.us", "INT": "policy.int"},
    "fund_expense": {"US": 0.006, "INT": 0.012},
    "risk_charge": 0.009,
}
ASSUMED = {"mortality": {"table": 0.01}, "lapse": 0.05, "crediting": 0.03}


def markets(scenarios=3):
    first, second = wandering(1, MONTHS, scenarios), wandering(2, MONTHS, scenarios)
    return Economy(first.treasury, {"US": first.wealth["US"], "INT": second.wealth["US"]})


def owners(loan=0.0, **own):
    own = {"us": 9_000.0, "int": 4_000.0, "to_us": 0.5} | own
    return policies(account_value=20_000, loan_balance=loan, premium_mode=12, paid_to_date="2026-07-01", own=own)


def twin(economy, scenario, loan, rebalanced, return_years=None):
    """One policy, in dollars by account: US, INT and fixed, and the security for the loan."""
    held, security = np.array([9_000, 4_000, 7_000 - loan]), loan
    split, alive, shortfall, rows = np.array([0.5, 0.2, 0.3]), 1.0, 0.0, []
    for month in range(MONTHS):
        opening_apart = alive * held[:2].sum() if month == 0 else rows[-1][0]
        held = held + split * 0.9 * 2_000 / 12
        fund = held.sum() + security - 10
        benefit = max(100_000, 1.5 * fund)
        fund -= 0.0005 * (benefit - fund)
        security = loan
        held = (split if rebalanced else held / held.sum()) * (fund - security)
        sent = alive * held[:2].sum() - opening_apart
        gross = [1 + economy.returns(name)[month, scenario] for name in ("US", "INT")]
        grown = held[:2] * gross * np.array([1 - 0.006 / 12, 1 - 0.012 / 12])
        before, held = held.sum(), np.append(grown * (1 - 0.009 / 12), held[2] * 1.03 ** (1 / 12))
        security, loan = security * 1.04 ** (1 / 12), loan * 1.05 ** (1 / 12)
        factor = 1.0
        if return_years:
            gap = effective(economy.yields(5.0))[month, scenario] - 12 * (held.sum() / before - 1)
            shortfall += (gap - shortfall) / (12 * return_years)
            factor = np.clip(1 + 0.05 * 100 * shortfall, 0.5, 3)
        staying = alive * 0.99 ** (1 / 12) * (1 - factor * (1 - 0.95 ** (1 / 12)))
        apart = staying * held[:2].sum()
        rows.append((apart, sent, alive * grown.sum() - apart, staying * (held.sum() + security)))
        alive = staying
    return np.array(rows).T


@pytest.mark.parametrize(("loan", "rebalanced", "return_years"), [(0, False, None), (5_000, False, 2), (0, True, None)])
def test_each_fund_follows_the_contract(loan, rebalanced, return_years):
    dynamic = {"dynamic_lapse": {"per_point": 0.05} | ({"return_years": return_years} if return_years else {})}
    plan, economy = PLAN | {"separate_account": ACCOUNT | {"rebalance": rebalanced}}, markets()
    flows = book(plan, ASSUMED | dynamic).project(owners(loan), economy, "stochastic", DETAIL).flows
    assert max(roll_forward_errors(flows).values()) < 1e-12
    assert_allclose(flows[Kind.separate_account][0], 13_000)
    for scenario in range(3):
        apart, sent, returned, fund = (each[:-1] for each in twin(economy, scenario, loan, rebalanced, return_years))
        assert_allclose(flows[Kind.separate_account][1:-1, scenario], apart, rtol=1e-10)
        assert_allclose(flows[Kind.to_separate_account][:-1, scenario], sent, atol=1e-7)
        assert_allclose(flows[Kind.from_separate_account][:-1, scenario], returned, atol=1e-7)
        assert_allclose(flows[Kind.fund][1:-1, scenario], fund, rtol=1e-10)


def test_a_mix_stated_by_policy_gives_the_cash_of_the_same_mix_stated_for_the_plan():
    def cash(account):
        flows = book(PLAN | {"separate_account": account}, ASSUMED).project(
            owners(), markets(), "stochastic", CASH_ONLY
        )
        return net(flows.flows, "end")[:-1] + net(flows.flows, "start")[1:]  # rebalancing may fall on either side

    assert_allclose(cash({"funds": ACCOUNT["funds"]}), cash({"funds": {"US": 0.5, "INT": 0.2}}), atol=1e-8)


@pytest.mark.parametrize(
    ("plan", "some", "words"),
    [
        ({}, owners(us=17_000.0), "has 21,000.00 in its funds"),
        ({}, owners(8_000), "has 13,000.00 in its funds, a loan of 8,000.00 and"),
        ({}, owners(us=np.nan, int=np.nan), "has no balance in any fund"),
        ({}, owners(to_us=0.9), "sends 110.0% of each premium"),
        ({}, owners(to_us=50.0), "has a to_us of 50"),
        ({"loans": None}, owners(1_000), "loans.credited_rate"),
    ],
)
def test_what_does_not_add_up_is_refused(plan, some, words):
    with pytest.raises(InputError, match=words):
        book(PLAN | {"separate_account": ACCOUNT} | plan, ASSUMED).set_up(some)


@pytest.mark.parametrize(
    "account",
    [{}, ACCOUNT | {"fund_expense": {"US": 0.01}}, {"balances": {"US": "policy.us", "INT": "policy.us"}}],
)
def test_an_account_that_is_not_whole_is_refused(account):
    with pytest.raises(ValidationError):
        book(PLAN | {"separate_account": account}, ASSUMED)
