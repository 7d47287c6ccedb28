"""The index year under way on the valuation date, for one yearly account. Expected values are model-computed."""

from dataclasses import replace

import numpy as np
import pytest

from pbr.projection.requests import Wanted
from tests.projection.books import book, flat, policies

FUND, BUDGET = 100_000, 0.04
NO_EXITS = {"mortality": {"table": 0.0}, "lapse": 0}
AROUND_THE_DATE = ["2021-07-01", "2021-07-10", "2021-07-15", "2021-07-16", "2021-12-30", "2021-06-29"]


def plan(guaranteed=0.0, **index):
    return {
        "product": "indexed_universal_life",
        "coverage_years": 10,
        "guaranteed": {"interest": guaranteed, "coi": "soa:42", "coi_multiple": 0.0},
        "index": {"cap": 0.09, "option_budget": BUDGET} | index,
    }


def prescribed():
    return replace(flat(0.0, 72), prescribed_index_credits=True)


def first_year(stated, issue_date, **row):
    policy = policies(issue_date=issue_date, annual_premium=0, account_value=FUND, policy_count=2, **row)
    names = ["account_value", "option_costs", "option_payoffs"]
    found = book(stated, NO_EXITS).shown(policy, prescribed(), "deterministic").working(names)
    return {name: found[name][:12] for name in names}


@pytest.mark.parametrize("issue_date", AROUND_THE_DATE)
@pytest.mark.parametrize(("market_value", "credit"), [(np.nan, BUDGET), (0.07, 0.07)])
def test_the_next_anniversary_brings_a_whole_years_credit_which_the_company_pays_for(issue_date, market_value, credit):
    found = first_year(plan(), issue_date, index_option_value=market_value)
    month = np.flatnonzero(found["option_payoffs"])[0]
    assert found["account_value"][month] == pytest.approx(FUND * (1 + credit))
    assert found["option_payoffs"][month] == pytest.approx(2 * FUND * credit)
    next_years = 2 * FUND * BUDGET / 12 * (issue_date in AROUND_THE_DATE[:2])
    assert found["option_costs"][: month + 1].sum() == pytest.approx(2 * FUND * credit + next_years)


def test_a_skipped_anniversary_has_the_guarantee_of_the_year_that_it_ends():
    found = first_year(plan([0.06] * 5 + [0.0]), "2021-07-10")
    assert found["account_value"][0] == pytest.approx(FUND * 1.06)


@pytest.mark.parametrize("issue_date", AROUND_THE_DATE)
def test_a_market_value_is_of_the_credit_above_the_guarantee(issue_date):
    found = first_year(plan(0.02), issue_date, index_option_value=0.03)
    month = np.flatnonzero(found["option_payoffs"])[0]
    assert found["account_value"][month] == pytest.approx(FUND * 1.05)


@pytest.mark.system
def test_a_later_in_force_does_not_show_the_credit_of_an_anniversary_that_is_days_away():
    """AG 36 accrues that credit itself."""
    some = policies(issue_date=["2021-07-10", "2021-07-20", "2021-06-20"], annual_premium=0, account_value=FUND)
    states = book(plan(), NO_EXITS).project(some, prescribed(), "deterministic", Wanted(years=2)).states
    np.testing.assert_allclose(states.account_value[:, :, 0], [[FUND * 1.04, FUND * 1.04**2]] * 3)
