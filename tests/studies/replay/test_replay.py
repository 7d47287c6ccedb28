import shutil

import numpy as np
import pytest

import pbr
import scenarios
from pbr.projection.month import rates as assumed
from pbr.valuation.tasks import chunks
from tests.valuation.company import CURVE, inforce, run_here, write_company

SHORT = [{"rating": "Baa2", "years": 5}]
COMPLICATED = {
    "assumptions.crediting": {"rule": "portfolio", "spread": 0.01, "speed": 0.5},
    "assumptions.dividends": {"scale": 2.0, "base_rate": 0.02},
    "assets.segments.short": {"reinvestment": SHORT, "pimr": 2_000.0},
    "plans.TERM.segment": "short",
    "plans.WL.segment": "general",
    "plans.ULSG.segment": "general",
    "plans.ULSG2.segment": "short",
    "reinsurance.quota": {"type": "coinsurance", "plans": ["ULSG2", "WL"], "share": 0.3, "allowance": 0.1},
    "reinsurance.excess": {"type": "yrt", "plans": ["ULSG"], "share": 0.5, "guaranteed_rates": 9.0},
    "vm20": {"deterministic": "gross_premium", "test_margins": False},
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The user's files are gone before anything is replayed."""
    folder = tmp_path_factory.mktemp("plain")
    valuation = pbr.load(write_company(folder / "files", 15, 10), {"vm20.test_margins": False})
    results = run_here(valuation, folder / "results.zarr")
    shutil.rmtree(folder / "files")
    return results


@pytest.fixture(scope="module")
def complicated(tmp_path_factory):
    """Portfolio crediting, two segments in one group, both kinds of reinsurance and a gross premium valuation."""
    folder = tmp_path_factory.mktemp("complicated")
    base, policies = pbr.load(write_company(folder, 15, 10)), inforce(15)
    policies.loc[[3, 8], "plan"] = "ULSG2"
    changes = {"plans.ULSG2": base.written["plans"]["ULSG"], **COMPLICATED}
    return run_here(base.with_changes(changes, policies), folder / "results.zarr")


@pytest.fixture(params=["plain", "complicated"])
def results(request):
    return request.getfixturevalue(request.param)


def by_year(monthly):
    return monthly.values[1:].reshape(-1, 12).sum(axis=1)


@pytest.mark.parametrize("group", ["term", "ulsg", "other"])
def test_a_stochastic_scenario_adds_up_to_the_stored_years(results, group):
    months, stored = pbr.replay(results, 7, group=group), results.stochastic.sel(group=group, scenario=7)
    years = slice(1, len(months["month"]) // 12 + 1)
    for kind in ("premiums", "deaths", "surrenders", "dividends"):
        if kind in months:
            np.testing.assert_allclose(by_year(months[kind]), stored[kind][years], rtol=1e-9, atol=1e-6)
    np.testing.assert_allclose(months["assets"][::12], stored["assets"][: years.stop], rtol=1e-9, atol=1e-4)
    np.testing.assert_array_equal(months["treasury_1y"][::12], stored["treasury_1y"][: years.stop])
    assert months.attrs["reserve"] == pytest.approx(float(stored["scenario_reserve"]), rel=1e-10)


def test_replayed_assets_roll_forward_on_the_replayed_cash(results):
    months = pbr.replay(results, 3, group="ulsg").to_pandas()
    moves = months["net_cash"] + months["investment_income"] + months["realized_gains"]
    np.testing.assert_allclose(months["assets"].diff()[1:], moves[1:], atol=1e-5)


def test_the_deterministic_and_test_scenarios_give_their_stored_reserves(results):
    months = pbr.replay(results, group="ulsg")
    stored = results.deterministic.sel(group="ulsg", month=months["month"])
    np.testing.assert_allclose(months["assets"], stored["assets"], rtol=1e-9, atol=1e-4)
    adjusted = results.exclusion["adjusted_reserve"].sel(group="ulsg", test_scenario=3)
    test = pbr.replay(results, test_scenario=3, group="ulsg")
    assert test.attrs["reserve"] == pytest.approx(float(adjusted), rel=1e-10)
    assert test["treasury_20y"][120] < months["treasury_20y"][120]  # the third scenario is a pop down


def test_before_2026_a_test_scenario_is_replayed_without_margins(tmp_path):
    changes = {
        "valuation.date": "2025-12-31",
        "vm20.test_margins": False,
        "valuation.inforce.exclude_if": ["not_yet_issued"],
    }
    results = run_here(pbr.load(write_company(tmp_path, 5, 2), changes), tmp_path / "results.zarr")
    bare, prudent = pbr.replay(results, test_scenario=12, group="ulsg"), pbr.replay(results, group="ulsg")
    assert bare["deaths"][1] < prudent["deaths"][1]


@pytest.mark.parametrize(("group", "which"), [("ulsg", {"scenario": 4}), ("other", {"scenario": 9})])
def test_the_policies_of_a_group_add_up_to_it(complicated, group, which):
    whole = pbr.replay(complicated, group=group, **which).to_pandas()
    members = complicated.policies["policy"].values[complicated.policies["reserve_group"].values == group]
    parts = [pbr.replay(complicated, policy=policy, **which).to_pandas() for policy in members]
    for name in ("net_cash", "deaths", "policies", "coinsurance_benefits"):
        total = sum(part[name].reindex(whole.index, fill_value=0.0) for part in parts if name in part)
        np.testing.assert_allclose(total, whole[name], rtol=1e-9, atol=1e-7)


def test_policies_on_a_test_scenario_are_credited_the_rates_that_settled_for_their_group(complicated):
    """Only plan ULSG2 is coinsured, so the group's recoveries are those of its two policies."""
    whole = pbr.replay(complicated, test_scenario=1, group="ulsg")["coinsurance_benefits"]
    parts = [pbr.replay(complicated, test_scenario=1, policy=policy) for policy in ("000004", "000009")]
    assert sum(float(part["coinsurance_benefits"].sum()) for part in parts) == pytest.approx(float(whole.sum()), 1e-10)


def test_a_policy_is_credited_the_treasury_yield_less_the_spread(plain):
    months = pbr.replay(plain, 2, policy="000003")
    assert months["fund"][0] == inforce(15)["account_value"][2]
    assert months["credited_rate"][1] == pytest.approx((1 + CURVE[7] / 2) ** 2 - 1 - 0.01)


def test_undiscounted_policies_add_up_to_the_stored_tail(results):
    for group in ("ulsg", "other"):
        stored = results.stochastic.sel(group=group)
        reserves = stored["scenario_reserve"]
        third = np.sort(reserves.values)[-3]
        above, level = reserves > third, reserves == third
        worst = stored.sum("year").weighted(above + level * (3 - above.sum()) / level.sum()).mean("scenario")
        paid = sum(
            float(worst[kind])
            for kind in ("commissions", "expenses", "deaths", "surrenders", "maturities", "dividends")
        )
        tail = pbr.attribute_tail(results, group, discounted=False)
        for total in (tail.total, tail.by_policy["cost"].sum(), tail.by_issue_year["cost"].sum()):
            assert total == pytest.approx(paid - float(worst["premiums"]), rel=1e-10)
        if "coinsurance_benefits" in stored:
            assert tail.by_plan["coinsurance_benefits"].sum() == pytest.approx(-float(worst["coinsurance_benefits"]))


def test_a_policy_costs_the_present_value_of_its_replayed_cash(complicated):
    tail = pbr.attribute_tail(complicated, "ulsg", level=0.85)  # one scenario and a half
    policy, expected = tail.by_policy.index[0], 0.0
    worst = complicated.stochastic["scenario_reserve"].sel(group="ulsg").to_series().nlargest(2).index
    for scenario, weight in zip(worst, (2 / 3, 1 / 3), strict=True):
        months, factor = pbr.replay(complicated, scenario, policy=policy).to_pandas(), 1.0
        for month, row in months.iloc[1:].iterrows():
            expected += weight * factor * (row.commissions + row.expenses - row.premiums)
            factor /= (1 + 1.05 * months["treasury_1y"][(month - 1) // 12 * 12]) ** (1 / 12)
            expected += weight * factor * (row.deaths + row.surrenders + row.maturities)
    assert tail.by_policy["cost"].iloc[0] == pytest.approx(expected, rel=1e-10)
    np.testing.assert_allclose(tail.by_policy.groupby("plan")["cost"].sum(), tail.by_plan["cost"], rtol=1e-10)
    assert "CTE 85" in repr(tail)


def test_the_tail_is_the_same_in_small_chunks_on_workers(complicated, monkeypatch):
    whole = pbr.attribute_tail(complicated, "ulsg")
    monkeypatch.setattr(chunks, "CHUNK", 2)
    parted = pbr.attribute_tail(complicated, "ulsg", workers=1, progress=False)
    np.testing.assert_allclose(parted.by_policy["cost"], whole.by_policy["cost"], rtol=1e-12)


@pytest.mark.parametrize(
    "which", [{"scenario": 1}, {"test_scenario": 1}, {}, {"scenario": 1, "policy": "000003"}, None]
)
def test_a_release_that_projects_otherwise_is_refused(plain, monkeypatch, which):
    as_released = assumed.mortality_of
    monkeypatch.setattr(
        assumed, "mortality_of", lambda block, margins: (0.9999 * as_released(block, margins=margins)).clip(max=1)
    )
    with pytest.raises(pbr.InputError, match="does not reproduce the stored"):
        pbr.attribute_tail(plain, "ulsg") if which is None else pbr.replay(plain, group="ulsg", **which)


def test_a_scenario_store_that_has_been_replaced_is_refused(tmp_path):
    def write(reversion):
        shutil.rmtree(tmp_path / "paths.zarr", ignore_errors=True)
        source = scenarios.generator.Academy(tuple(CURVE), reversion, "2016").select([1, 2])
        scenarios.write_store(source, str(tmp_path / "paths.zarr"), 360, False)

    write(0.04)
    valuation = pbr.load(write_company(tmp_path, 1, 2), {"scenarios.store": "paths.zarr"})
    results = run_here(valuation, tmp_path / "results.zarr")
    assert pbr.replay(results.path, 2).attrs["group"] == "term"
    write(0.05)
    with pytest.raises(pbr.InputError, match="no longer those on which it was valued"):
        pbr.replay(results.path, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": 1}, "Name a group: term, ulsg, other"),
        ({"scenario": 11, "group": "ulsg"}, "Scenario 11 was not valued"),
        ({"test_scenario": 17, "group": "ulsg"}, "1 to 16"),
        ({"scenario": 1, "test_scenario": 1}, "not both"),
        ({"scenario": 1, "group": "ulgs"}, "Did you mean ulsg"),
        ({"scenario": 1, "group": "formulaic"}, "does not have a stochastic reserve"),
        ({"policy": "3"}, "Did you mean 000003"),
        ({"policy": "000005"}, "outside VM-20"),
        ({"policy": "000003", "group": "term"}, "is in group ulsg"),
    ],
)
def test_what_cannot_be_replayed_is_named(plain, arguments, message):
    with pytest.raises(pbr.InputError, match=message):
        pbr.replay(plain, **arguments)


def test_the_order_of_scenarios_with_equal_reserves_does_not_decide_the_tail(tmp_path):
    """Premiums meet every claim, so each scenario reserve is nil, though the dividends differ."""
    changes = {"vm20.test_margins": False, "assumptions.dividends": {"base_rate": 0.0}}
    base = pbr.load(write_company(tmp_path, 5, 2), changes, inforce(5).iloc[[1]].assign(annual_premium=1e6))
    one, other = (
        pbr.attribute_tail(run_here(base.with_changes({"scenarios.numbers": numbers}), tmp_path / str(numbers[0])))
        for numbers in ([1, 2], [2, 1])
    )
    assert one.by_plan["dividends"].sum() == pytest.approx(other.by_plan["dividends"].sum(), rel=1e-10)
    assert "so it has no tail" in repr(one)
