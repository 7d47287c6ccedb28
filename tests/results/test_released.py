"""Stores exactly as each format version wrote them. They are never regenerated."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import pbr
import scenarios
from pbr.results.adequacy.verify import recompute
from pbr.results.schema import FORMAT_VERSION, GROUPS
from pbr.results.verify import verify

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def released(request, tmp_path):
    shutil.unpack_archive(RELEASED / f"format-{request.param}.zip", tmp_path)
    return tmp_path


def test_a_released_result_opens_whole_and_verifies(released):
    results = pbr.open_results(released / "results.zarr")
    assert all(getattr(results, group).load().data_vars for group in GROUPS)
    assert all(check.agrees for check in verify(results.path)[1])
    assert results.cte().loc["ulsg"].iloc[0] == pytest.approx(
        results.summary.stochastic_reserve.sel(group="ulsg").item()
    )


def test_its_inputs_are_rebuilt(released):
    results = pbr.open_results(released / "results.zarr")
    assert results.valuation.policies.policy_id.tolist() == results.policies.policy.values.tolist()


def test_it_replays(released):
    """`replay` refuses a projection that does not give the stored figures."""
    results = pbr.open_results(released / "results.zarr")
    stored = results.stochastic.scenario_reserve.sel(group="ulsg")[0]
    assert pbr.replay(results, stored.scenario.item(), group="ulsg").reserve == pytest.approx(stored.item(), rel=1e-9)
    for group in results.summary.group.values[results.summary.deterministic_reserve.notnull().values]:
        deaths = pbr.replay(results, group=group).deaths.sum().item()
        assert deaths == pytest.approx(results.deterministic.deaths.sel(group=group).sum().item(), rel=1e-9)


def test_a_released_adequacy_result_opens(released):
    assert verify(released / "adequacy.zarr")[0] > 0
    found = pbr.open_adequacy(released / "adequacy.zarr")
    assert found.attrs["kind"] == "adequacy"
    assert {check.agrees for check in recompute(found)} == {True}


def test_released_scenarios_open_whole(released):
    stored = scenarios.open_store(str(released / "scenarios.zarr")).paths(0, 2, 24, True)
    made = scenarios.academy(stored.treasury[0, 0].values, mean_reversion=0.0425, numbers=[31, 67], years=2)
    np.testing.assert_allclose(stored.treasury, made.treasury, rtol=1e-12)
    np.testing.assert_allclose(stored.wealth, made.wealth, rtol=1e-12)
