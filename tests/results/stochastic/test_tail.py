import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pbr
from pbr.errors import InputError
from pbr.products.flows import CASH
from pbr.results.books import policies
from tests.results.stores import ADDED, FORMULA, MATH, SCRIPT, company, excluded, formulaic, one_scenario, with_damage


def stored(results):
    return xr.open_zarr(results.path, group="stochastic", consolidated=False, chunks=None).load()


def slow_deficiencies(assets, rates):
    """VM-20 §5.B and §7.H.4, for one scenario."""
    values, discount = [], 1.0
    for amount, rate in zip(assets, rates, strict=True):
        values.append(-amount * discount)
        discount /= 1 + 1.05 * rate
    return values


def slow_cte(reserves, tenths=7):
    """Ten copies of each scenario make the tail a whole number of them."""
    copies = sorted(list(reserves) * 10)
    return np.mean(copies[len(reserves) * tenths :])


def test_cte_70_with_the_additional_amount_is_the_stochastic_reserve():
    results = company()
    table, summary = results.cte(), results.summary.to_pandas()
    assert set(table.index) == {"ulsg", MATH, "term"}
    assert table.index[-1] == "term"
    assert table.loc["ulsg", "cte"] + ADDED == pytest.approx(summary.loc["ulsg", "stochastic_reserve"])
    assert table.loc[MATH, "standard_error"] == pytest.approx(summary.loc[MATH, "stochastic_standard_error"])


def test_the_curve_rises_from_the_mean_and_stops_at_one_scenario():
    tail = company().tail("ulsg")
    curve = tail.curve()
    assert curve.index[-1] == 0.97  # 3% of 45 is the last with a whole scenario
    assert (np.diff(curve["cte"]) >= 0).all()
    for tenths in (0, 5, 9):
        assert curve.loc[tenths / 10, "cte"] == pytest.approx(slow_cte(tail.reserves, tenths))


def test_the_tail_scenarios_average_to_the_cte_and_name_their_worst_year():
    results = company()
    table, paths = results.tail("ulsg").scenarios(), stored(results).sel(group="ulsg")
    assert len(table) == 14
    assert table["reserve"].is_monotonic_decreasing
    assert table["weight"] @ table["reserve"] == pytest.approx(slow_cte(paths["scenario_reserve"].values))
    for number, row in table.iterrows():
        path = paths.sel(scenario=number)
        values = slow_deficiencies(path["assets"].values, path["treasury_1y"].values)
        assert row["deficiency"] == pytest.approx(max(values))
        assert row["year"] == next(year for year, value in enumerate(values) if value > max(values) - 1e-6)
        assert row["reserve"] == pytest.approx(path["assets"].values[0] + row["deficiency"])


def test_no_deficiency_is_dated_after_the_business_has_run_off():
    results = company()
    tails = [results.tail(group) for group in results.stochastic_groups]
    assert min(tail.years for tail in tails if not tail.flat) < results.stochastic["year"].values[-1]
    for tail in tails:
        shares = tail.deficiency_years()
        assert shares.index.max() <= tail.years
        assert shares.sum().tolist() == pytest.approx([1, 1])


def test_convergence_is_not_misled_by_scenarios_listed_in_order_of_severity():
    tail = company().tail("ulsg")
    tail.reserves = pd.Series(np.linspace(1000, 0, 2000), np.arange(1, 2001))
    table = tail.convergence()
    assert table.index.tolist() == [10, 20, 50, 100, 200, 500, 1000, 2000]
    assert table.loc[2000, "cte"] == pytest.approx(slow_cte(tail.reserves))
    assert table.loc[200, "cte"] == pytest.approx(850, abs=40)  # the first 200 as listed would give 985
    tail.reserves = tail.reserves[::-1]
    pd.testing.assert_frame_equal(tail.convergence(), table)
    with pytest.raises(InputError, match="from 1 to 2,000"):
        tail.convergence([5000])


def test_low_rates_drive_the_tail_of_a_secondary_guarantee():
    tail = company().tail(MATH)
    strongest = tail.drivers().iloc[0]
    assert "yield" in strongest.name
    assert strongest["correlation"] < -0.5
    assert strongest["tail"] < strongest["all"]
    segment = tail.segments().loc["general"]
    assert segment["tail_yield"] < segment["all_yield"]
    assert segment["starting_assets"] == pytest.approx(tail.paths("assets")[0, 0])


def test_pooled_groups_are_valued_on_their_summed_assets():
    results = company()
    found, paths = results.aggregation(), stored(results).sel(group=["ulsg", MATH, "term"])
    assets, rates = paths["assets"].values.sum(axis=0), paths["treasury_1y"].values
    pooled = [one[0] + max(slow_deficiencies(one, rate)) for one, rate in zip(assets, rates, strict=True)]
    assert found.pooled == pytest.approx(slow_cte(pooled))
    assert found.by_scenario == pytest.approx(slow_cte(paths["scenario_reserve"].values.sum(axis=0)))
    assert found.stand_alone == pytest.approx(sum(map(slow_cte, paths["scenario_reserve"].values)))
    assert 0 < found.pooled < found.by_scenario <= found.stand_alone + 1e-6


def test_plans_add_to_the_reserve_in_any_number_of_chunks(monkeypatch):
    results = company()
    table = results.by_plan()
    assert table["reserve"].sum() == pytest.approx(results.reserve)
    assert table.loc[(FORMULA, "term"), "policy_count"] == 4
    assert np.isnan(table.loc[("WL", "formulaic"), "npr"])
    monkeypatch.setattr(policies, "ROWS_IN_A_CHUNK", 3)
    pd.testing.assert_frame_equal(results.by_plan(), table)


def test_the_cte_curve_reads_neither_cash_flows_nor_assets_nor_policies(tmp_path):
    whole = company()
    others = [f"stochastic/{name}" for name in whole.stochastic if name != "scenario_reserve"]
    assert {f"stochastic/{kind.name}" for kind in CASH[:3]} < set(others)
    results = with_damage(whole, tmp_path, [*others, "policies/policy", "policies/reserve", "deterministic/deaths"])
    pd.testing.assert_frame_equal(results.tail("ulsg").curve(), whole.tail("ulsg").curve())
    assert "Total" in repr(results)
    with pytest.raises(InputError, match="variable premiums is damaged"):
        results.tail("ulsg").paths("premiums")
    with pytest.raises(InputError, match="is damaged"):
        results.by_plan()


def test_a_gap_in_one_groups_assets_is_not_skipped_when_groups_are_pooled():
    results = pbr.open_results(company().path)
    results.stochastic.load()["assets"].loc[{"group": "term", "scenario": 3, "year": 5}] = np.nan
    with pytest.raises(InputError, match="has gaps"):
        results.aggregation()


@pytest.mark.parametrize(
    ("group", "message"),
    [(None, "Several groups"), ("other", "Group other has no stochastic reserve"), ("ULSG", "no group 'ULSG'")],
)
def test_a_group_without_a_tail_is_refused_with_those_that_have_one(group, message):
    with pytest.raises(InputError, match=f"{message}.* Name one of .*ulsg"):
        company().tail(group)


@pytest.mark.parametrize(("store", "message"), [(formulaic, "No business .* under VM-20"), (excluded, "is excluded")])
def test_a_result_without_scenarios_says_why(store, message):
    results = store()
    assert results.stochastic_groups == []
    assert f"{round(results.reserve):,}" in repr(results)
    for question in (results.cte, results.tail, results.aggregation):
        with pytest.raises(InputError, match=message):
            question()


def test_one_scenario_has_a_cte_and_no_interval():
    results = one_scenario()
    tail = results.tail()
    assert (tail.cte().value, tail.cte().low) == (tail.reserves.iloc[0], None)
    assert (len(tail.curve()), len(tail.convergence()), len(tail.scenarios())) == (1, 1, 1)
    assert results.aggregation().benefit == 0
    assert "nothing to pool" in repr(results.aggregation())
    with pytest.raises(InputError, match="one scenario"):
        tail.drivers()


def test_reserves_that_are_all_nil_have_no_drivers():
    tail = company().tail("term")
    assert tail.cte().value == tail.cte().high == 0
    assert "Every scenario reserve of group term is $0" in repr(tail)
    with pytest.raises(InputError, match="no tail"):
        tail.drivers()


def test_names_stay_text_in_a_notebook():
    results = company()
    for shown in (results, results.tail(MATH), results.aggregation()):
        assert MATH in repr(shown)
        assert MATH not in shown._repr_html_()
        assert MATH.replace("<b>", "&lt;b&gt;") in shown._repr_html_()
        assert "nan" not in repr(shown).replace(results.path, "").lower()
    assert SCRIPT not in results.by_plan()._repr_html_() + results.policies.load()._repr_html_()
