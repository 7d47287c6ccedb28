"""The credit for yearly renewable term follows the treaty's mode, whichever basis a policy is valued on."""

import pytest
from pytest import approx

from pbr.errors import InputError
from tests.valuation.accounts.books import ENDOWMENT, MODELED, UNIVERSAL

YRT = {"type": "yrt", "plans": ["P"], "share": 1.0, "retention": 50_000}


def credits_of(results):
    return results.reinsurance["reserve_credit"].values[0]


def warned(results):
    return any("[treaty_incomplete]" in line for line in results.warnings)


def test_an_unstated_mode_is_warned_of_and_arrears_earn_no_credit(book):
    terms = ({}, {"premium_mode": 12}, {"premium_mode": 12, "in_arrears": True})
    unstated, monthly, late = (book.results(ENDOWMENT, [{}], {"reinsurance.risk": YRT | each}) for each in terms)
    assert (warned(unstated), warned(monthly)) == (True, False)
    assert credits_of(unstated) == approx(12 * credits_of(monthly))
    assert credits_of(monthly) > 0 == credits_of(late)


def test_arrears_of_more_than_a_month_are_refused(book):
    with pytest.raises(InputError, match="in_arrears is supported only"):
        book.valuation(ENDOWMENT, [{}], {"reinsurance.risk": YRT | {"in_arrears": True}})


@pytest.mark.system
@pytest.mark.parametrize("mode", [1, 12])
def test_like_policies_on_each_side_of_vm20_get_like_credits(book, mode):
    plan = UNIVERSAL | {"guaranteed": {"interest": 0.02, "coi": "2017 CSO"}, "elections": {"cso_2017": "2019-01-01"}}
    like = {"face_amount": 2e6, "annual_premium": 60_000, "account_value": 300_000}
    rows = [like | {"issue_date": "2019-07-01", "issue_age": 59}, like | {"issue_date": "2020-07-01", "issue_age": 60}]
    treaty = YRT | {"premium_mode": mode} | ({"refund_unearned_premium": True} if mode == 1 else {})
    excluded = {"stochastic_exclusion": "certification", "deterministic_exclusion": "certification"}
    changes = MODELED | {"reinsurance.risk": treaty, "groups.other": excluded, "assumptions.crediting.spread": 0.01}
    old, new = credits_of(book.results(plan, rows, changes | {"valuation.timing": "exact", "valuation.floor": "npr"}))
    assert new == approx(old, rel=0.05)  # the floor's cost is discounted for a year
