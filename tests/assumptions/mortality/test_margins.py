import numpy as np
import pytest

from pbr.assumptions.mortality import credibility
from pbr.assumptions.mortality.margins import (
    company_margin,
    company_weights,
    grading_limits,
    industry_margin,
    whole_percent,
)

AGES = np.arange(131)
COMPANY_TABLES = [("2015 VBT", "buhlmann"), ("2015 VBT", "limited_fluctuation"), ("2008 VBT", None)]


def test_the_manuals_example_has_30_years_of_sufficient_data_and_grades_from_40_to_55():
    limits = grading_limits(0.96, 30)
    assert (limits.sufficient_data_period, limits.grade_after, limits.grade_through) == (30, 40, 55)


@pytest.mark.parametrize(("e", "g", "weight"), [(40, 55, 9 / 16), (35, 55, 9 / 21), (40, 48, 2 / 9)])
def test_the_manuals_three_grading_examples_reproduce(e, g, weight):
    (weights,) = company_weights(np.array([35]), 70, e, g)
    assert weights[47 - 1] == pytest.approx(weight, abs=1e-15)
    assert (weights[:e] == 1).all() and weights[e] < 1
    assert (weights[g:] == 0).all() and weights[g - 1] > 0


def test_grading_ends_by_age_100():
    at_55, at_70, at_101 = company_weights(np.array([55, 70, 101]), 60, 40, 55)
    assert at_55[39:46] == pytest.approx([1, 5 / 6, 4 / 6, 3 / 6, 2 / 6, 1 / 6, 0])
    assert at_70.tolist() == [1] * 30 + [0] * 30
    assert not at_101.any()


def test_credibility_caps_the_sufficient_data_period():
    assert grading_limits(0.25, 30).sufficient_data_period == 10


@pytest.mark.parametrize(("z", "percent"), [(0.194, 19), (0.195, 20), (0.225, 23), (0.285, 29), (1.0, 100)])
def test_credibility_rounds_to_a_whole_percent_with_halves_up(z, percent):
    assert whole_percent(z) == percent


@pytest.mark.parametrize(
    ("vintage", "method", "age", "z", "margin"),
    [
        ("2015 VBT", "buhlmann", 45, 0.20, 0.204),
        ("2015 VBT", "buhlmann", 46, 0.22, 0.202),
        ("2015 VBT", "buhlmann", 0, 0.96, 0.046),
        ("2015 VBT", "buhlmann", 125, 1.0, 0.006),
        ("2015 VBT", "limited_fluctuation", 45, 0.92, 0.044),
        ("2015 VBT", "limited_fluctuation", 45, 0.93, 0.040),
        ("2008 VBT", None, 68, 0.59, 0.044),
        ("2008 VBT", None, 69, 0.60, 0.030),
    ],
)
def test_company_margins_are_the_manuals(vintage, method, age, z, margin):
    assert company_margin(np.array([age]), z, vintage, method) == pytest.approx([margin])


def test_industry_margins_are_the_manuals_and_the_last_carries_on():
    assert industry_margin(np.array([45, 46, 105, 106, 130]), "2015 VBT") == pytest.approx(
        [0.204, 0.202, 0.06, 0.053, 0.053]
    )
    assert industry_margin(np.array([39, 46, 90, 91]), "2008 VBT") == pytest.approx([0.21, 0.2, 0.09, 0.09])


@pytest.mark.parametrize(("vintage", "method"), COMPANY_TABLES)
def test_every_credibility_has_margins_that_fall_with_age_and_credibility(vintage, method):
    grid = np.array([company_margin(AGES, percent / 100, vintage, method) for percent in range(20, 101)])
    assert (grid > 0).all() and (np.diff(grid, axis=0) <= 0).all() and (np.diff(grid, axis=1) <= 0).all()
    assert (grid <= industry_margin(AGES, vintage)).all()


def test_limited_fluctuation_is_full_at_1537_like_claims():
    def z(claims):  # a Poisson count of equal claims, at 100% of expected
        return credibility.limited_fluctuation(1.0, credibility.standard_deviation(1.0, claims, claims, 0.0))

    assert z(1536) < 1 == z(1537)
    assert z(384.16) == pytest.approx(0.5)
    assert credibility.limited_fluctuation(0.0, 0.0) == 0


def test_buhlmann_is_a_half_at_about_56_expected_like_claims():
    claims = 1.09 / 0.019604
    assert credibility.buhlmann(1e5 * claims, 1e10 * claims, 0.0) == pytest.approx(0.5)


def test_the_last_duration_with_50_claims_counts_despite_gaps_before_it():
    assert credibility.last_credible_duration({1: 80, 2: 10, 3: 50, 4: 49}) == 3
    assert credibility.last_credible_duration({1: 49}) == 0
