"""Stores exactly as each format version wrote them. They are never regenerated."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import pbr
import scenarios
from pbr.reports.report.page import page
from pbr.results.adequacy.verify import recompute
from pbr.results.schema import FORMAT_VERSION, GROUPS
from pbr.results.verify import verify
from tests.valuation.company import run_here, write_company

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def released(request, tmp_path):
    shutil.unpack_archive(RELEASED / f"format-{request.param}.zip", tmp_path)
    return tmp_path


def test_a_released_result_opens_whole_and_verifies(released):
    results = pbr.open_results(released / "results.zarr")
    empty = {group for group in GROUPS if not getattr(results, group).load().data_vars}
    assert empty == {"reinsurance"}  # release 1 kept no credit by treaty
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


def test_it_reports_and_warns_of_the_corrections_that_may_reach_it(released):
    results = pbr.open_results(released / "results.zarr")
    (warning,) = results.warnings
    assert "secondary guarantees" in warning and "AG 36" not in warning and warning in page(results)
    assert np.isnan(results.summary.immediate_claims_reserve).all()
    assert np.isnan(results.controls.loan_balance).all() and np.isnan(results.controls.bond_par).all()
    assert results.controls.own_total.shape == (results.controls.sizes["plan"], 0)


def test_a_store_that_no_longer_replays_says_why_and_still_verifies_and_reports(tmp_path, monkeypatch):
    """Release 1 charged no expense on equities, and gave its stores no revision."""
    stated = {"assets.segments.general.equities": {"US": 50_000}, "vm20.test_margins": False}
    valuation = pbr.load(write_company(tmp_path, policies=5, scenarios=4), stated)
    as_it_was = valuation.with_changes({"assets.segments.general.equity_expense": 0})
    stored = valuation.snapshot()
    with monkeypatch.context() as earlier:
        earlier.setattr(pbr.Valuation, "snapshot", lambda _: stored)
        earlier.setattr("pbr.valuation.storing.common.REVISION", 1)
        results = run_here(as_it_was, tmp_path / "results.zarr")
    with pytest.raises(pbr.InputError, match=r"does not reproduce.*corrected:.*expenses on equities"):
        pbr.replay(results, 1, group="ulsg")
    assert all(check.agrees for check in verify(results.path)[1])
    assert "stored before corrections" in page(results)
