"""Lapses in any month, refunds of unearned premium and modal loadings."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from pbr.errors import InputError
from pbr.formulaic.valuation import value
from pbr.manual.vm20.npr import net_premium_reserve
from pbr.manual.vm20.npr.deterministic_test import deterministic_test_premiums
from pbr.products.flows import Kind, net, roll_forward_errors
from pbr.projection.requests import Wanted
from tests.projection.books import DATE, book, flat, policies
from tests.projection.term import twin

TERM = {"product": "term", "coverage_years": 10, "policy_fee": 60}
LOADED = {
    "modal_factors": {"semiannual": 0.52, "quarterly": 0.265, "monthly": 0.0875},
    "modal_policy_fee": {"quarterly": 18, "monthly": 7},
    "annual_premium_is": "annual_mode",
}
INSTALMENTS = {1: 560, 2: 560 * 0.52, 4: 500 * 0.265 + 18, 12: 500 * 0.0875 + 7}
MONTHLY = {"mortality": twin.VBT, "lapse": 0.08, "lapse_timing": "monthly", "commission": 0.1}


@settings(max_examples=30)
@given(st.integers(1, 119), st.sampled_from([1, 2, 4, 12]), st.integers(-2, 2), st.booleans())
def test_loaded_premiums_and_refunds_agree_with_the_twin(passed, mode, ahead, annualized):
    period, issued = 12 // mode, np.datetime64("2026-07") - passed
    paid_to = int(np.clip((-(-passed // period) + ahead) * period, 0, 12 * ((passed - 1) // 12 + 1)))
    plan = TERM | LOADED | {"refund_unearned_premium": ["surrender", "death"]}
    plan |= {"annual_premium_is": "annualized"} if annualized else {}
    premium = INSTALMENTS[mode] * mode if annualized else 560
    insured = policies(issue_date=issued, paid_to_date=issued + paid_to, premium_mode=mode, annual_premium=premium)
    weights = np.random.default_rng(passed).uniform(size=(121, 1))
    # No yearly lapse falls in the day before the first of the month, since lapses are monthly.
    projected = book(plan, MONTHLY).project(insured, flat(0.04, 120), "stochastic", Wanted(True, weights))
    flows = projected.flows

    expected = twin.flows(50, 10, passed, paid_to, mode, INSTALMENTS[mode], 0.08, ("surrender", "death"))
    for name, wanted in expected.items():
        np.testing.assert_allclose(flows[Kind[name]][: len(wanted), 0], wanted, rtol=1e-10, atol=1e-12, err_msg=name)
    assert roll_forward_errors(flows)["policies"] < 1e-14
    cost = -(net(flows, "start") * weights[:-1] + net(flows, "end") * weights[1:]).sum()
    assert projected.values[0] == pytest.approx(cost)


def test_monthly_lapses_leave_as_many_on_each_anniversary_as_those_on_due_dates():
    monthly, due = (
        book(TERM, MONTHLY | {"lapse_timing": timing}).project(
            policies(issue_date="2021-06-30"), flat(0.04, 60), "adequacy"
        )
        for timing in ("monthly", "due_dates")
    )
    np.testing.assert_allclose(monthly.flows[Kind.policies][::12], due.flows[Kind.policies][::12], rtol=1e-13)
    assert monthly.flows[Kind.policies][6] < due.flows[Kind.policies][6]


def test_a_single_premium_is_not_refunded_on_death():
    plan = {"product": "endowment", "coverage_years": 10, "premium_years": 1, "refund_unearned_premium": ["death"]}
    insured = policies(issue_date="2026-06-01", annual_premium=70_000)
    month = book(plan, {}).shown(insured, flat(0.04, 12), "adequacy").working(["deaths"])
    np.testing.assert_allclose(month["deaths"], month["died"] * 100_000)


def test_a_riders_premium_is_loaded_and_refunded_with_the_policys():
    rider = {
        "term_rider": {"amount": "policy.rider", "premium_rates": 4, "years": 10},
        "refund_unearned_premium": ["surrender"],
    }
    insured = policies(issue_date="2021-06-30", premium_mode=4, annual_premium=560, own={"rider": 50_000})
    month = book(TERM | LOADED | rider, MONTHLY).shown(insured, flat(0.04, 12), "adequacy").working(["surrenders"])
    payment = INSTALMENTS[4] + 200 * 0.265
    np.testing.assert_allclose(month["surrenders"], month["lapsed"] * payment * np.tile([2, 1, 0], 4) / 3)


def test_the_expense_of_issue_falls_only_on_a_policy_whose_first_month_is_projected():
    assumed = book(TERM, {"expenses": {"acquisition": 300}, "margins": {"expenses": 1.1}})
    for issued, total in (("2026-06-20", 330), ("2026-06-10", 0), ("2021-06-30", 0)):
        spent = assumed.shown(policies(issue_date=issued), flat(0.04, 24), "adequacy").working(["expenses"])["expenses"]
        assert spent.sum() == pytest.approx(total)


@pytest.mark.parametrize("product", ["term", "whole_life"])
def test_no_statutory_figure_sees_a_loading(product):
    """The premiums are deficient, and one policy is rated and in arrears."""
    modes, plan = np.array([1, 2, 4, 12]), TERM | {"product": product, "coverage_years": 40}
    columns = {"issue_date": "2021-09-15", "premium_mode": modes, "paid_to_date": "2026-03-15", "table_rating": 1.5}
    plain = policies(annual_premium=560, extra_premium=100, **columns)
    annualized = policies(
        annual_premium=[INSTALMENTS[mode] * mode for mode in modes], extra_premium=[100, 104, 106, 105], **columns
    )

    def figures(keys, insured):
        own = book(plan | keys, {})
        held = value(own.plan, insured, own.law, DATE, "mean")
        npr = net_premium_reserve(own.plan, insured, own.law, DATE, "mean", held)
        tested = deterministic_test_premiums(own.plan, insured, own.law, DATE)
        assert held.deficiency_reserve.all() and held.deferred_premium_asset.all()
        return [held.basic_reserve, held.deficiency_reserve, held.deferred_premium_asset, npr.npr, *tested]

    np.testing.assert_array_equal(figures(LOADED, plain), figures({}, plain))
    np.testing.assert_allclose(
        figures(LOADED | {"annual_premium_is": "annualized"}, annualized), figures({}, plain), 1e-12
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"modal_factors": {"monthly": 1.05}}, "such as 0.0875"),
        ({"modal_factors": {"monthly": [0.09, 0.085]}}, "set at issue"),
        ({"modal_factors": {"monthly": 0.09}}, "give annual_premium_is"),
        ({"annual_premium_is": "annualized"}, "to take out its loading"),
    ],
)
def test_unclear_loadings_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        book(TERM | keys, {})


def test_a_mode_with_no_factor_is_refused():
    with pytest.raises(InputError, match="pays quarterly premiums"):
        book(TERM | LOADED | {"modal_factors": {"monthly": 0.09}}, {}).set_up(policies(premium_mode=4))


def test_monthly_lapses_warn_until_the_plan_says_what_it_refunds():
    insured = policies(premium_mode=[1, 4, 12])
    assert [notice.name for notice in book(TERM, MONTHLY).notices_of(insured)] == ["premium_refund_not_stated"]
    assert not list(book(TERM | {"refund_unearned_premium": []}, MONTHLY).notices_of(insured))
