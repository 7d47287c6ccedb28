"""Bonuses, charges on the fund and declared rates in the guaranteed projections. Expected values are model-computed."""

from dataclasses import replace

import numpy as np
import pytest

from pbr.formulaic.universal import value
from pbr.products.universal.accounts import guaranteed_ledger
from tests.formulaic.universal.twins import DATE, LAW
from tests.products.universal.fund.twin import PLAN
from tests.products.universal.twin import GUARANTEED, Contract, least, ul_plan, ul_policies
from tests.projection.books import book, flat, policies

BONUSES = [
    {"guaranteed": True, "interest": 0.01, "from_year": 9},
    {"guaranteed": True, "share": 0.04, "anniversaries": [7, 10, 15]},
]
CHARGED = GUARANTEED | {"fund_charge": 0.006}


def working(plan, **columns):
    return value(plan, ul_policies(**columns), LAW, DATE, "mean", working=True)


def test_the_maturity_premium_counts_guaranteed_bonuses_and_charges_and_no_others():
    def matures(premium):
        fund = 0.0
        for year in range(45):
            contract = replace(twin, interest=(1.03 if year >= 8 else 1.02) * (1 - 0.0005) ** 12 - 1)
            fund = contract.run(lambda t: premium, fund, 12 * year, 12 * year + 12)[0]
            fund *= 1.04 if year + 1 in (7, 10, 15) else 1
        return fund >= 250_000

    twin, bonuses = Contract.fund(), [*BONUSES, {"guaranteed": False, "share": 0.02}]
    found = working(ul_plan(guaranteed=CHARGED, current={"fund_charge": 0.001}, bonuses=bonuses))
    assert found.working["Guaranteed maturity premium"] == pytest.approx(least(matures, 50_000), rel=1e-10)


def test_the_ledger_rolls_as_the_formulas_do():
    plan = PLAN | {"guaranteed": PLAN["guaranteed"] | {"fund_charge": 0.006}, "bonuses": BONUSES, "cvat": {}}
    model, insured = book(plan, {"crediting": 0.0}), policies(account_value=70_000)
    funds = model.run(insured, flat(0.04, 120)).working(["account_value"])["account_value"]
    closing = guaranteed_ledger(model.plan, insured, np.array([15])).roll(np.full((1, 15), 2000.0), 70_000, 60).closing
    np.testing.assert_allclose(closing[0, 5:], funds[11::12], rtol=1e-12)


@pytest.mark.parametrize(
    ("keys", "columns", "rates", "bonus"),
    [
        ({"bonuses": BONUSES[1:]}, {}, [0.02, 0.02], 1.04),
        ({"credited_rate_by_policy": True}, {"rate_guarantee_date": "2027-07-15"}, [0.05, 0.05], 1),
        ({"credited_rate_by_policy": True}, {"rate_guarantee_date": "2027-01-15"}, [0.05, (1.05 * 1.02) ** 0.5 - 1], 1),
        ({"credited_rate_by_policy": True}, {}, [0.02, 0.02], 1),
    ],
)
def test_benefits_are_projected_on_a_bonus_that_is_days_away_and_on_a_rate_declared_to_a_date(
    keys, columns, rates, bonus
):
    found = working(ul_plan(**keys), issue_date="2019-07-15", account_value=220_000, credited_rate=0.05, **columns)
    premium, fund = found.working["Guaranteed maturity premium"][0], 220_000 * (1 + rates[0]) ** (0.5 / 12) * bonus
    benefits = Contract.fund(interest=rates[1]).run(lambda t: premium, fund, 84, 96)[2]
    assert found.by_year["death_benefit"][0, 7] == pytest.approx(np.mean(list(benefits.values())), rel=1e-10)


ACCOUNT = {"allocation": 0.5, "floor": 0.0, "cap": 0.05, "option_budget": 0.02, "balance": "policy.held"}


@pytest.mark.parametrize(
    "keys",
    [
        {"product": "variable_universal_life", "separate_account": {"funds": {"US": 0.6}}},
        {"product": "indexed_universal_life", "index": {"accounts": {"a": ACCOUNT}, "deductions": "fixed_first"}},
    ],
)
def test_a_rate_declared_on_the_fixed_account_of_another_plan_counts_as_on_a_fixed_plan(keys):
    def reserve(plan, **columns):
        return working(plan, account_value=220_000, credited_rate=0.06, own={"held": 0.0}, **columns).basic_reserve

    plan, dated = ul_plan(credited_rate_by_policy=True, **keys), {"rate_guarantee_date": "2031-01-15"}
    fixed = ul_plan(credited_rate_by_policy=True)
    rise = reserve(fixed, **dated) - reserve(fixed)
    assert rise > 20_000
    assert reserve(plan, **dated) - reserve(plan) == pytest.approx(rise, rel=1e-10)
