"""AG 36 for several accounts. Expected values are model-computed."""

import numpy as np
import pytest

from pbr.formulaic.universal import value
from tests.formulaic.universal.twins import DATE, LAW
from tests.products.universal.twin import GUARANTEED, ul_plan, ul_policies

COSTS = {"type": "1", "issue_costs": [0.05, 0.01], "later_cost": 0.012}
ACCOUNT = {"allocation": 1.0, "cap": 0.1, "floor": GUARANTEED["interest"], "option_budget": 0.04, "ag36": COSTS}
ACCRUED, RATE = "AG 36: fund with the credit accrued", "AG 36: implied guaranteed rate of this year"


def indexed(**accounts):
    return ul_plan(product="indexed_universal_life", index={"deductions": "pro_rata", "accounts": accounts})


def valued(plan, fund=20_000.0, **columns):
    return value(
        plan, ul_policies(account_value=fund, **{"issue_date": "2020-03-15"} | columns), LAW, DATE, "mean", True
    )


@pytest.mark.parametrize("issue_date", ["2020-03-15", f"{DATE.year}-01-02"])
@pytest.mark.parametrize("costs", [COSTS, None])
def test_a_yearly_payer_with_one_account_has_the_reserve_of_one_yearly_account(issue_date, costs):
    account = ACCOUNT | {"ag36": costs}
    single = {key: term for key, term in account.items() if key != "allocation"}
    plans = indexed(only=account), ul_plan(product="indexed_universal_life", index=single)
    ours, theirs = (valued(plan, issue_date=issue_date, premium_mode=1) for plan in plans)
    np.testing.assert_allclose(ours.basic_reserve, theirs.basic_reserve, rtol=1e-11)
    np.testing.assert_allclose(ours.working[ACCRUED], theirs.working[ACCRUED], rtol=1e-13)


def test_a_fund_that_is_all_in_the_fixed_account_has_the_reserve_of_fixed_universal_life():
    ours = valued(indexed(only=ACCOUNT | {"balance": 0.0}))
    np.testing.assert_allclose(ours.basic_reserve, valued(ul_plan()).basic_reserve, rtol=1e-11)


def test_splitting_an_account_changes_no_reserve():
    whole, half = ACCOUNT | {"allocation": 0.8}, ACCOUNT | {"allocation": 0.4}
    ours, theirs = (valued(plan, premium_mode=12) for plan in (indexed(a=whole), indexed(a=half, b=half)))
    np.testing.assert_allclose(ours.basic_reserve, theirs.basic_reserve, rtol=1e-11)


def test_the_rate_is_weighted_by_the_balances_and_each_segment_accrues_for_its_own_time():
    boosted = ACCOUNT | {"floor": 0.0, "multiplier": 2.0, "asset_charge": 0.03, "option_budget": 0.08}
    plan = indexed(a=ACCOUNT | {"allocation": 0.1, "balance": 0.5}, b=boosted | {"allocation": 0.1, "balance": 0.3})
    issued = np.datetime64(DATE, "M") - 74
    found = valued(plan, issue_date=issued.astype("datetime64[D]") + 14, premium_mode=2)
    interest, least = found.valuation_interest[0], GUARANTEED["interest"]
    now = {"a": least + 0.04 * (1 + interest), "b": 0.08 * (1 + interest) - 0.03}
    assert found.working[RATE][0] == pytest.approx(0.5 * now["a"] + 0.3 * now["b"] + 0.2 * least)

    # Half of each account opened on the anniversary, and half six months before it.
    month = np.datetime64(DATE, "M")
    days = ((month + 1).astype("datetime64[D]") - month.astype("datetime64[D]")).astype(int)
    passed, fund = (2 + (DATE.day - 15) / days) / 12, 0.2 * 20_000
    for name, balance, charge in (("a", 10_000, 0.0), ("b", 6_000, 0.03)):
        for left in (1 - passed, 0.5 - passed):
            fund += balance / 2 * (1 + now[name] + charge * (1 - left)) / (1 + now[name]) ** left
    assert found.working[ACCRUED][0] == pytest.approx(fund, rel=1e-12)


def test_type_2_puts_the_options_market_value_in_the_fund():
    plan = indexed(only=ACCOUNT | {"allocation": 0.5, "ag36": COSTS | {"type": "2"}})
    issued = {"issue_date": DATE.replace(year=DATE.year - 5), "premium_mode": 1}
    low, high = (valued(plan, 8_000.0, index_option_value=each, **issued) for each in (0.03, 0.05))
    # The one segment has just opened: its options earn the valuation rate for a year, and are discounted at its own.
    interest = high.valuation_interest[0]
    expected = 0.02 * 8_000 * (1 + interest) / (1 + GUARANTEED["interest"] + 0.04 * (1 + interest))
    assert (high.working[ACCRUED] - low.working[ACCRUED])[0] == pytest.approx(expected, rel=1e-12)
    assert high.basic_reserve[0] > low.basic_reserve[0]
    assert "AG 36 Type 2" in high.citation[0]
