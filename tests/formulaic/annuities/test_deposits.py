"""The 12-month averages to June were 8.13% in 1993, 7.52% in 1994 and 8.42% in 1995."""

import datetime as dt

import pytest
from pydantic import ValidationError

from pbr.errors import InputError
from pbr.formulaic.annuities import value
from pbr.law.settings import Law
from pbr.products.annuities.plan import GuaranteedInterestContract
from tests.formulaic.annuities.twins import contracts

TERMS = {"issue_date": "1993-12-31", "rate_guarantee_date": "1998-12-31", "credited_rate": 0.09, "account_value": 1000}


def valued(keys=None, date=dt.date(1995, 12, 31), **columns):
    plan = GuaranteedInterestContract(product="guaranteed_interest_contract", **keys or {})
    return value(plan, contracts(**TERMS | columns), Law.of("PA"), date, "mean")


@pytest.mark.parametrize(
    ("keys", "rate"),
    [
        ({}, 0.0625),  # W = 0.60 + 0.05
        ({"future_deposits": True}, 0.06),  # 0.60
        ({"plan_type": "A"}, 0.0725),  # 0.80 + 0.05
        ({"plan_type": "A", "cash_settlement": False}, 0.07),  # 0.80
        ({"plan_type": "C"}, 0.0575),  # 0.50 + 0.05
    ],
)
def test_the_maturity_value_is_discounted_at_the_rate_of_the_year_of_issue(keys, rate):
    found = valued(keys)
    assert found.valuation_interest[0] == rate
    assert found.basic_reserve[0] == pytest.approx(1000 * (1.09 / (1 + rate)) ** 3)
    assert (found.working["Winning stream"][0], found.working["Winning date"][0]) == ("maturity", "1998-12-31")


def test_each_years_change_in_the_fund_keeps_the_rate_of_that_year():
    """W = 0.60 + 0.25 + 0.05 gives 7.5%, 7% and 8%."""
    found = valued({"fund_basis": "change_in_fund"}, account_value=1000 * 1.09**2)
    layers = [(1000, 0.075), (90, 0.07), (98.1, 0.08)]
    assert found.basic_reserve[0] == pytest.approx(sum(amount * (1.09 / (1 + i)) ** 3 for amount, i in layers))
    assert found.working["Change in fund in 1995"][0] == pytest.approx(98.1)


def test_interest_that_is_paid_out_is_valued_like_a_bond_with_a_short_last_period():
    passed, stub = 182 / 366, 90 / 365
    keys = {"interest_paid": True, "valuation": {"interest": 0.06}}
    found = valued(keys, dt.date(1996, 6, 30), account_value=1000 * 1.09**passed, rate_guarantee_date="1998-03-31")
    flows = [(1 - passed, 90), (2 - passed, 90), (2 + stub - passed, 1000 * 1.09**stub)]
    assert found.basic_reserve[0] == pytest.approx(sum(amount / 1.06**time for time, amount in flows))


def test_only_plan_type_c_can_be_surrendered_early_at_book_value():
    basis = {"valuation": {"interest": 0.06}}
    held = valued(basis, credited_rate=0.04)
    assert (held.basic_reserve[0], held.cash_value[0]) == pytest.approx((1000 * (1.04 / 1.06) ** 3, 0))
    free = valued(basis | {"plan_type": "C", "surrender_charge": [0.1, 0.1, 0.1, 0]}, credited_rate=0.04)
    assert (free.basic_reserve[0], free.cash_value[0]) == pytest.approx((1000 * (1.04 / 1.06) ** 2, 900))
    assert free.working["Winning date"][0] == "1997-12-31"


def test_a_contract_has_the_same_reserve_whatever_its_neighbours():
    keys = {"fund_basis": "change_in_fund"}
    both = valued(keys, issue_date=["1993-12-31", "1988-03-01"], rate_guarantee_date=["1998-12-31", "2010-01-01"])
    assert both.basic_reserve[0] == valued(keys).basic_reserve[0]


def test_a_matured_contract_and_inconsistent_terms_are_refused():
    with pytest.raises(InputError, match="Policy 1 matured on 1995-12-31"):
        valued(rate_guarantee_date="1995-12-31")
    with pytest.raises(ValidationError, match="valued by issue year"):
        valued({"plan_type": "A", "cash_settlement": False, "fund_basis": "change_in_fund"})
    with pytest.raises(ValidationError, match='plan_type = "C"'):
        valued({"surrender_charge": 0.02})
