import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pbr.assumptions.dukes_macdonald import persisters
from pbr.errors import InputError
from pbr.products.flows import Kind
from tests.projection.books import book, flat, policies
from tests.projection.term import twin

PLAN = {"product": "term", "coverage_years": 30, "premium_rates": [3] * 10 + [40], "level_years": 10}


def assumed(effectiveness=0.8, shock=0.8, **more):
    method = {"method": "dukes_macdonald", "effectiveness": effectiveness}
    post_level = {"shock": shock, "lapse": [0.3, 0.15, 0.03], "mortality": method}
    return {"mortality": twin.VBT, "lapse": 0.05, "post_level": post_level} | more


def rates(assumptions, insured, name="assumed_mortality"):
    return book(PLAN, assumptions).run(insured, flat(0.04, 12)).inputs[name]


def test_the_first_year_by_hand():
    """Of 90 left after ordinary lapses, 75 lapse, and 60 of those are select: (90 × 3% − 60 × 1%) / 30 = 7%."""
    assert persisters(np.array([[0.03]]), np.array([[0.01]]), np.array([60 / 90])) == pytest.approx(0.07)


@settings(max_examples=20)
@given(st.integers(20, 55), st.floats(0, 1), st.floats(0, 0.85))
def test_deaths_are_conserved_in_every_year(age, effectiveness, shock):
    """Each group of selective lapsers is followed on its own select rates, and all the deaths are added up."""
    found = rates(assumed(effectiveness, shock), policies(issue_age=age))[0]
    excess = {10: shock, 11: 1 - 0.7 / 0.95, 12: 1 - 0.85 / 0.95}
    whole, staying, lapsers = 1.0, 1.0, {}
    for year in range(10, 31):
        deaths = {left: alive * twin.q(age + left, year - left) for left, alive in lapsers.items()}
        if found[year - 1] == 1:
            break
        assert staying * found[year - 1] + sum(deaths.values()) == pytest.approx(whole * twin.q(age, year), rel=1e-9)
        whole, staying = whole * (1 - twin.q(age, year)), staying * (1 - found[year - 1])
        lapsers = {left: alive - deaths[left] for left, alive in lapsers.items()}
        if year in excess:
            lapsers[year] = staying * effectiveness * excess[year]
            staying -= lapsers[year]
    assert year > 12


def test_a_policy_past_its_rise_has_the_rates_that_it_would_have_reached():
    insured = policies(issue_date=["2021-07-01", "2011-03-01", "2021-07-01"], issue_age=[45, 45, 30])
    found = rates(assumed(), insured)
    np.testing.assert_array_equal(found[0, 15:], found[1, 15:])
    np.testing.assert_array_equal(found[2], rates(assumed(), insured.take(slice(2, 3)))[0])


def test_margins_and_ratings_take_the_multiple_and_do_not_change_it():
    vbt, standard, rated = (
        {"mortality": {"industry": "2015 VBT"}},
        policies(smoker="N"),
        policies(smoker="N", table_rating=2),
    )
    multiple = rates(assumed(**vbt), standard)[0, 10:] / rates(assumed(0.0, **vbt), standard)[0, 10:]
    margins = vbt | {"margins": {"lapse": 1.2}, "lapse_multiple": 1.1}
    heavier, plain = (rates(assumed(share, **margins), rated, "assumed_prudent_mortality") for share in (0.8, 0.0))
    np.testing.assert_allclose(heavier[0, 10:] / plain[0, 10:], multiple, rtol=1e-13)
    assert multiple[0] > 2 and multiple[-1] < multiple[0]


def test_forced_lapses_select_no_one():
    """Half of the profit after the rise counts in the stochastic reserve, so half of its deaths do."""
    profitable = assumed()
    profitable["post_level"]["credibility"] = 0.5
    own, insured = book(PLAN, profitable), policies(issue_age=30)
    deaths = {
        purpose: own.project(insured, flat(0.04, 300), purpose).flows[Kind.deaths][60:]
        for purpose in ("adequacy", "stochastic", "deterministic")
    }
    np.testing.assert_allclose(deaths["stochastic"], deaths["adequacy"] / 2, rtol=1e-12)
    assert deaths["adequacy"].all() and not deaths["deterministic"].any()


def test_an_ultimate_table_is_refused():
    with pytest.raises(InputError, match="has no select mortality"):
        rates(assumed(mortality={"table": "soa:42"}), policies())


def test_a_policy_that_the_method_has_dead_is_refused():
    with pytest.raises(InputError, match="all who kept paying dead"):
        rates(assumed(1.0, 0.98), policies(issue_date="2006-01-01", issue_age=70))
