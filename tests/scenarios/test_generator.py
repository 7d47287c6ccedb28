"""Quoted figures are output of the American Academy of Actuaries' workbook 7.1.201406."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import scenarios
from scenarios import FUNDS, Academy, ScenarioError, academy, academy_tests, from_curves, pick
from scenarios.generator import normal_draws
from tests.scenarios import twin
from tests.scenarios.twin import DECEMBER_2013, DECEMBER_2025

MARCH_2014 = (0.0005, 0.0007, 0.0013, 0.0044, 0.009, 0.0173, 0.023, 0.0273, 0.0331, 0.0356)
FIVE_DECIMALS = {"rtol": 0, "atol": 5.000001e-6}


def test_quoted_official_rates_reproduce():
    paths = academy(DECEMBER_2013, 0.0425, [1389], edition="pre-2016")
    official = [
        [0.002508223776888475, 0.003535334855366978, 0.03906178528148135],
        [0.03183932053931255, 0.03373793059506924, 0.04415643409189481],
    ]
    assert_allclose(paths.treasury.sel(scenario=1389, month=[1, 360], maturity=[0.25, 1, 20]), official, 0, 1e-12)


def test_quoted_official_fund_values_reproduce():
    paths = academy(DECEMBER_2013, mean_reversion=0.0425, numbers=[31, 67], years=30)
    assert paths.treasury.dims == ("scenario", "month", "maturity")
    assert paths.wealth.dims == ("scenario", "month", "fund")
    official = {"US": 9.07708, "INT": 26.2009, "SMALL": 2.33069, "AGGR": 33.36913, "MONEY": 1.87896}
    official |= {"INTGOV": 1.99416, "LTCORP": 2.67663, "FIXED": 2.22224, "BALANCED": 5.59009}
    found = paths.wealth.sel(scenario=31, month=360, fund=list(official))
    assert_allclose(found, list(official.values()), **FIVE_DECIMALS)


def test_the_official_subset_of_50_begins_and_ends_as_quoted():
    numbers = pick(Academy(MARCH_2014, 0.04, "pre-2016"), 50).numbers.tolist()
    assert numbers[:8] + numbers[-4:] == [17, 253, 590, 595, 634, 665, 967, 1333, 9735, 9920, 9943, 9965]


def test_every_official_rate_and_normal_draw_reproduces(shared):
    official = pd.read_csv(shared / "reference/academy/rates_scenario1389_201312.csv").filter(like="y_")
    assert_allclose(academy(DECEMBER_2013, 0.0425, [1389], edition="pre-2016").treasury[0], official, 0, 1e-12)
    normals = pd.read_csv(shared / "reference/academy/normals_scenario6747.csv", index_col=0)
    assert_allclose(normal_draws(np.array([6747 + 199]), 360, 3)[:, :, 0], normals, 0, 1e-12)


def test_every_official_fund_value_reproduces(shared):
    folder = shared / "reference/academy/funds_201312"
    paths = academy(DECEMBER_2013, 0.0425, np.loadtxt(folder / "row_scenario_numbers.txt", int), edition="pre-2016")
    for fund in FUNDS:
        assert_allclose(paths.wealth.sel(fund=fund), np.loadtxt(folder / f"{fund}.csv", delimiter=","), **FIVE_DECIMALS)


def test_every_official_subset_reproduces(shared):
    for size, rows in pd.read_csv(shared / "reference/academy/subsets_201403.csv").groupby("subset_size"):
        assert_array_equal(pick(Academy(MARCH_2014, 0.04, "pre-2016"), size).numbers, rows.scenario)


@given(
    curve=st.lists(st.floats(-0.005, 0.2), min_size=10, max_size=10),
    reversion=st.floats(0.01, 0.11),
    number=st.integers(1, 10_000),
    edition=st.sampled_from(["2016", "pre-2016"]),
)
def test_the_kernels_agree_with_their_twin(curve, reversion, number, edition):
    paths = academy(curve, reversion, [number], 15, edition=edition)
    expected = twin.treasury(curve, reversion, twin.draws(number + 199, 180, 3), edition)
    assert_allclose(paths.treasury[0], expected, rtol=1e-12, atol=1e-12)
    assert_allclose(paths.wealth[0], twin.wealth(number, expected), rtol=1e-10)


def test_the_editions_differ_where_a_soft_limit_binds():
    old, new = (academy(DECEMBER_2013, 0.0425, [6307], 150, edition=edition) for edition in ("pre-2016", "2016"))
    assert abs(old.treasury - new.treasury).max() > 1e-4
    assert_allclose(new.treasury[0], twin.treasury(DECEMBER_2013, 0.0425, twin.draws(6307 + 199, 1800, 3)), 0, 1e-12)


@given(start=st.integers(0, 149), length=st.integers(1, 80), months=st.integers(0, 60))
def test_a_scenario_has_the_same_bits_whatever_its_neighbours_and_horizon(start, length, months):
    source = Academy(DECEMBER_2025, 0.04).select(np.arange(1, 151))
    whole = source.paths(0, 150, 60, funds=True).isel(scenario=slice(start, start + length), month=slice(months + 1))
    assert pickle.loads(pickle.dumps(source)).paths(start, start + length, months, funds=True).identical(whole)


@pytest.mark.parametrize("number", range(1, 17))
def test_each_test_scenario_agrees_with_its_twin(number):
    paths = academy_tests(DECEMBER_2025, 0.04).sel(scenario=number)
    shocks = np.array([twin.exclusion_shocks(number, t) for t in range(1, 361)])
    yields = np.array(twin.treasury(DECEMBER_2025, 0.04, [(n1, n2, 0) for n1, n2, _ in shocks]))
    assert_allclose(paths.treasury, yields, 0, 1e-12)
    for fund, median, volatility in (("US", 0.0754, 0.151), ("AGGR", 0.0818, 0.2508)):
        growth = (1 + median) ** (1 / 12) + shocks[:, 2] * volatility / 12**0.5
        assert_allclose(paths.wealth.sel(fund=fund)[1:], growth.cumprod(), 1e-10)
    bonds = 1 + 0.08333 * (yields[:-1, 6] - 0.00153) - 3.65043 * np.diff(yields[:, 6])
    assert_allclose(paths.wealth.sel(fund="INTGOV")[1:], bonds.cumprod(), 1e-10)


def test_the_deterministic_scenario_falls_for_twenty_years_and_then_recovers():
    """Model-computed by a separate implementation; the Academy's own figures are not at hand."""
    found = academy_tests(DECEMBER_2025, 0.04).treasury.sel(scenario=12, maturity=20, month=[12, 120, 240, 360])
    assert_allclose(found, [0.045888, 0.033798, 0.029328, 0.034524], 0, 5e-7)


@pytest.mark.parametrize(("count", "ranks"), [(1, [5]), (2, [3, 8]), (3, [2, 5, 9]), (5, [1, 3, 5, 7, 9])])
def test_any_count_takes_the_middle_of_equal_bands_with_the_lowest_rates_first(count, ranks):
    flat = from_curves(np.arange(10, 0, -1)[:, None, None] / 100 * np.ones((10, 25, 10)))
    assert pick(flat, count).numbers.tolist() == sorted(11 - rank for rank in ranks)


def test_paths_are_views_of_arrays_with_the_scenario_innermost():
    for source in (Academy(DECEMBER_2025, 0.04), from_curves(np.zeros((5, 13, 10)), wealth={"US": np.ones((5, 13))})):
        for values in source.paths(1, 4, 6, source.funds).values():
            assert values.values.transpose(1, 2, 0).flags.c_contiguous


def test_given_paths_come_back_by_number_and_fund():
    yields = np.arange(3 * 4 * 10).reshape(3, 4, 10) / 1000
    wealth = {"MONEY": np.array([[1, 2, 3, 4.0]] * 3), "US": np.array([[1, 5, 6, k] for k in (7, 8, 9.0)])}
    paths = from_curves(yields, [9, 2, 5], wealth).select([5, 9]).paths(0, 2, 3, ["MONEY", "US"])
    assert_array_equal(paths.treasury, yields[[2, 0]])
    assert paths.wealth.sel(month=3).values.tolist() == [[4, 9], [4, 7]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: academy([4.0] * 10, 0.04, [1]), "Write decimals"),
        (lambda: academy([0.04] * 9, 0.04, [1]), "ten yields"),
        (lambda: academy([np.nan] * 10, 0.04, [1]), "out of range"),
        (lambda: academy(DECEMBER_2025, 4.25, [1]), "0.0425 for 4.25%"),
        (lambda: academy(DECEMBER_2025, 0.04, [0]), "no scenario 0"),
        (lambda: academy(DECEMBER_2025, 0.04, [10_001]), "no scenario 10001"),
        (lambda: academy(DECEMBER_2025, 0.04, [3, 3]), "more than once"),
        (lambda: academy(DECEMBER_2025, 0.04, [1.5]), "whole numbers"),
        (lambda: academy(DECEMBER_2025, 0.04, [1], 151), "from 1 to 150"),
        (lambda: academy(DECEMBER_2025, 0.04, [1], count=50), "not both"),
        (lambda: academy(DECEMBER_2025, 0.04, count=10_001), "10,000 in the set"),
        (lambda: academy(DECEMBER_2025, 0.04, [1], edition="2014"), "pre-2016"),
        (lambda: from_curves(np.zeros((2, 13, 10))).paths(0, 1, 13), "to month 12"),
        (lambda: from_curves(np.zeros((2, 13, 10))).paths(0, 1, 12, funds=["US"]), "Treasury yields only"),
        (lambda: from_curves(np.zeros((2, 13, 10))).paths(2, 3, 12), "no positions"),
        (lambda: from_curves(np.full((2, 13, 10), 4.0)), "Write decimals"),
        (lambda: from_curves(np.zeros((2, 13, 10)), wealth={"US": np.full((2, 13), 2)}), "start at 1"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ScenarioError, match=message):
        call()


def test_importing_the_package_loads_no_numerical_library():
    code = "import sys, scenarios; print({'numpy', 'numba', 'xarray', 'zarr', 'pbr'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
    assert all(getattr(scenarios, name) is not None for name in scenarios.__all__)
