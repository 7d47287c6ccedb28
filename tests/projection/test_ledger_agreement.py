"""The guaranteed projections behind the formulaic reserves, against the contract's formulas, a year at a time."""

import itertools

import numpy as np
import pytest

from pbr.products.universal.accounts import guarantee_ledger, guaranteed_ledger
from pbr.projection.requests import Wanted
from tests.projection.books import book, flat, policies

YEARS, PASSED = 20, 5
CHARGES = {"monthly_coi": [0.3 * 1.15**year for year in range(YEARS)], "premium_load": 0.07, "policy_charge": 960}


@pytest.mark.parametrize(("deficit_at_risk", "interest"), [(True, 0.02), (False, [0.05] * 8 + [0.03, 0.01])])
def test_a_year_of_the_ledger_is_a_year_of_the_formulas(deficit_at_risk, interest):
    keys = CHARGES | {"risk_discount": 0.03, "risk_before_charges": True}
    shadow = keys | {
        "type": "shadow_account",
        "interest": np.add(interest, 0.03).tolist(),
        "deficit_at_risk": deficit_at_risk,
    }
    plan = {"product": "universal_life", "coverage_years": YEARS, "corridor": [2.0] * 10 + [1.001]}
    plan |= {"guaranteed": keys | {"interest": interest}, "secondary_guarantee": shadow}
    option, mode, fund, balance = zip(*itertools.product("AB", (1, 12), (3e4, 2e5), (-9e3, 5e4, 2e5)), strict=True)
    block = policies(death_benefit_option=option, premium_mode=mode, account_value=fund, shadow_account=balance)
    projection = book(plan, {"crediting": {}})
    states = projection.project(block, flat(0.0, 12 * YEARS), "adequacy", Wanted(years=10)).states
    years, premium = np.full(len(block), YEARS), np.full((len(block), YEARS), 2000.0)
    for ledger_of, balances in (
        (guaranteed_ledger, states.account_value),
        (guarantee_ledger, states.guarantee_balance),
    ):
        ledger = ledger_of(projection.plan, block, years).paid(block.premium_mode)
        for year in range(1, 10):
            closing = ledger.roll(premium, balances[:, year - 1, 0], 12 * (PASSED + year)).closing[:, PASSED + year]
            np.testing.assert_allclose(closing, balances[:, year, 0], rtol=1e-11)
