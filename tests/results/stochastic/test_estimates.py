from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import spearmanr

from pbr.errors import InputError
from pbr.results.printing.wording import brief, dollars, percent
from pbr.results.stochastic import features
from pbr.results.stochastic.estimates import estimate, shared_weights


def test_the_boundary_scenario_counts_in_part():
    assert estimate(np.array([10.0, 40, 20, 50, 30]), 0.7, 0.95).value == pytest.approx((50 + 40 / 2) / 1.5)


def test_the_interval_holds_the_true_cte_of_a_normal_about_as_often_as_it_says():
    normal, random = NormalDist(), np.random.default_rng(1)
    true = 100 + 10 * normal.pdf(normal.inv_cdf(0.7)) / 0.3
    found = [estimate(random.normal(100, 10, 1000), 0.7, 0.9) for _ in range(1000)]
    assert 0.87 < np.mean([one.low <= true <= one.high for one in found]) < 0.93


def test_one_scenario_in_the_tail_gives_no_interval():
    found = estimate(np.array([1.0, 2.0, 3.0]), 0.7, 0.95)
    assert (found.value, found.standard_error, found.low, found.high) == (3.0, None, None, None)
    assert repr(found) == "CTE 70: $3 (too few scenarios in the tail for an interval)"


def test_an_interval_stops_at_nil():
    assert estimate(np.array([0.0] * 9 + [900.0]), 0.7, 0.95).low == 0.0


@pytest.mark.parametrize(("level", "confidence"), [(70, 0.95), (1.0, 0.95), (-0.1, 0.95), ("ulsg", 0.95), (0.7, 95)])
def test_a_level_or_confidence_that_is_no_decimal_is_refused(level, confidence):
    with pytest.raises(InputError, match="Give a decimal"):
        estimate(np.arange(10.0), level, confidence)


@given(st.lists(st.integers(0, 4), min_size=1, max_size=30), st.floats(0, 0.95))
def test_equal_reserves_share_their_weight_and_the_cte_stays(values, level):
    reserves = np.array(values, dtype=float)
    weights = shared_weights(reserves, level)
    assert weights @ reserves == pytest.approx(estimate(reserves, level, 0.95).value)
    assert all(np.ptp(weights[reserves == value]) == 0 for value in values)


def test_features_are_measured_over_the_years_that_they_name():
    years = np.arange(16.0)[None]
    found = {name: values[0] for name, values in features.features(years / 100, years / 50, 1.05**years)}
    assert found["1-year yield, years 1–10"] == pytest.approx(0.055)
    assert found["20-year yield, years 11–15"] == pytest.approx(0.26)
    assert found["Equity return, years 11–15"] == pytest.approx(0.05)
    assert found["Slope of the curve, to year 15"] == pytest.approx(0.08)
    assert found["Sharpest 1-year rise, to year 15"] == pytest.approx(0.01)


def test_the_feature_that_sets_the_reserve_comes_first_and_a_constant_is_left_out():
    random = np.random.default_rng(2)
    measures = pd.DataFrame({"noise": random.random(200), "constant": 1.0, "cause": random.random(200)})
    reserves = np.maximum(0.8 - measures["cause"].to_numpy(), 0)
    found = features.drivers(measures, reserves, shared_weights(reserves, 0.7))
    assert list(found.index) == ["cause", "noise"]
    assert found.loc["cause", "tail"] == pytest.approx(measures["cause"].nsmallest(60).mean())
    assert found.loc["noise", "correlation"] == pytest.approx(spearmanr(measures["noise"], reserves).statistic)


def test_amounts_read_as_people_write_them():
    amounts = (-0.2, 999.4, 999.6, 999_600, -12_345_678, 2.5e12, np.nan)
    assert list(map(brief, amounts)) == ["$0", "$999", "$1.00K", "$1.00M", "−$12.3M", "$2,500B", "–"]
    assert (dollars(1234.5678, signed=True), dollars(None), percent(-1e-9)) == ("+$1,235", "–", "0.0%")
