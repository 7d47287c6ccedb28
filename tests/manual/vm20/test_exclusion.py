import datetime as dt

import numpy as np
import pytest

from pbr.manual.vm20.exclusion import RatioTest, ineligible, passes_deterministic_test, required
from pbr.manual.vm20.groups import Group


def ratio_test(baseline, worst, benefits=1000):
    reserves = np.full(16, worst - 50.0)
    reserves[8], reserves[2] = baseline, worst
    return RatioTest(reserves, benefits)


def test_the_ratio_must_be_under_six_percent():
    assert ratio_test(100, 159.99).passes()
    assert not ratio_test(100, 160).passes()


def test_the_increase_keeps_its_sign():
    assert ratio_test(100, 20).ratio == pytest.approx(-0.08)


def test_a_group_with_no_benefits_does_not_pass():
    assert not ratio_test(100, 100, benefits=0).passes()


def test_yrt_relief_needs_a_pass_before_it_and_a_like_sensitivity_after():
    gross = ratio_test(100, 150)  # 5%, with an increase of half the baseline
    assert ratio_test(100, 159, benefits=300).passes(gross)
    assert not ratio_test(100, 161, benefits=300).passes(gross)
    assert not ratio_test(100, 120, benefits=300).passes(ratio_test(100, 170))


def test_net_premiums_may_equal_gross_premiums():
    assert passes_deterministic_test(100, 100)
    assert not passes_deterministic_test(100.01, 100)


def test_exclusions_decide_the_reserves_and_the_user_may_compute_more():
    assert [required(Group(), *excluded) for excluded in ((False, False), (True, False), (True, True))] == [
        (True, True),
        (True, False),
        (False, False),
    ]
    assert required(Group(compute=["deterministic"]), True, True) == (True, False)
    assert required(Group(compute=["stochastic"]), True, True) == (True, True)


@pytest.mark.parametrize(
    ("stochastic", "deterministic", "category", "products", "material", "year", "reason"),
    [
        ("ratio_test", "test", "other", ["whole_life", "endowment"], False, 2026, None),
        ("ratio_test", "test", "ulsg", ["universal_life"], False, 2026, None),
        ("recertification", None, "ulsg", ["universal_life"], True, 2026, None),
        ("recertification", None, "ulsg", ["universal_life"], True, 2025, "2026 manual"),
        ("certification", None, "ulsg", ["universal_life"], True, 2026, "closed to variable life and ULSG"),
        ("certification", None, "other", ["variable_universal_life"], False, 2026, "closed to variable life and ULSG"),
        ("demonstration", None, "other", ["indexed_universal_life"], False, 2026, "hedging"),
        ("ratio_test", None, "other", ["whole_life", "universal_life"], False, 2026, "Unlike"),
        ("ratio_test", "test", "term", ["term"], False, 2026, "closed to term"),
        ("ratio_test", "test", "ulsg", ["universal_life"], True, 2026, "material secondary guarantee"),
        (None, "test", "other", ["whole_life"], False, 2026, "excluded from the stochastic"),
    ],
)
def test_each_route_has_its_own_eligibility(stochastic, deterministic, category, products, material, year, reason):
    group = Group(stochastic_exclusion=stochastic, deterministic_exclusion=deterministic)
    found = ineligible("G", group, category, products, material, dt.date(year, 12, 31))
    assert [reason in problem.message for problem in found] == ([True] if reason else [])
