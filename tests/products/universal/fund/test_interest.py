"""Guaranteed interest by policy year and by policy. Expected values are model-computed."""

from dataclasses import replace

import numpy as np
import pytest

from pbr.errors import InputError
from pbr.formulaic.universal import value
from pbr.products.universal.accounts import guarantee_ledger, guaranteed_ledger
from pbr.products.universal.late_premiums import LatePremiums
from tests.formulaic.universal.twins import DATE, LAW
from tests.products.universal.twin import GUARANTEED, SHADOW, Contract, least, ul_plan, ul_policies

RATES, YEARS = [0.04] * 7 + [0.03] * 5 + [0.01], np.array([45])


def test_the_maturity_premium_follows_rates_by_year():
    def matures(premium):
        fund = 0.0
        for year in range(45):
            contract = replace(twin, interest=RATES[min(year, 12)])
            fund = contract.run(lambda t: premium, fund, 12 * year, 12 * year + 12)[0]
        return fund >= 250_000

    twin, plan = Contract.fund(), ul_plan(guaranteed=GUARANTEED | {"interest": RATES})
    found = value(plan, ul_policies(), LAW, DATE, "mean", working=True).working["Guaranteed maturity premium"]
    assert found == pytest.approx(least(matures, 50_000), rel=1e-10)


def test_a_rate_by_policy_is_a_plan_for_each_rate():
    def reserves(interest, policies):
        plan = ul_plan(
            guaranteed=GUARANTEED | {"interest": interest}, secondary_guarantee=SHADOW | {"interest": interest}
        )
        found = value(plan, policies, LAW, DATE, "mean")
        return found.basic_reserve + found.deficiency_reserve

    block = ul_policies(policy_id=["1", "2", "3"], shadow_account=9000, own={"least": [0.01, 0.045, 0.1]})
    apart = [reserves(rate, block)[i] for i, rate in enumerate((0.01, 0.045, 0.1))]
    assert reserves("policy.least", block) == pytest.approx(apart, rel=1e-12)


def test_a_blank_rate_is_refused():
    plan = ul_plan(guaranteed=GUARANTEED | {"interest": "policy.least"})
    with pytest.raises(InputError, match="has no least"):
        guaranteed_ledger(plan, ul_policies(own={"least": [np.nan]}), YEARS)


def test_a_late_premium_earns_the_rate_of_each_year_that_it_has_waited_in():
    policy = ul_policies(issue_date="2019-06-15", premium_mode=12, paid_to_date="2026-05-15")
    terms = guarantee_ledger(ul_plan(secondary_guarantee=SHADOW | {"interest": RATES}), policy, YEARS).terms
    expected = 500 * 0.85 * (1.04 ** (1 / 12) + 1) * 1.03 ** (0.5 / 12)
    assert LatePremiums.of(policy, DATE, YEARS).to_guarantee(terms) == pytest.approx(expected)
