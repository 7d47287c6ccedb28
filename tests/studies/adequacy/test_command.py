import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import cluster
import pbr
from pbr.cli import build
from pbr.cli.check import check
from pbr.reports.adequacy import print_adequacy
from pbr.reports.plots.adequacy import surplus
from pbr.results.adequacy.results import open_adequacy
from pbr.studies.adequacy import asset_tasks
from pbr.studies.adequacy.pipeline import analyse
from pbr.studies.adequacy.run import held_in
from pbr.studies.adequacy.study import prepare
from pbr.valuation.tasks.steps import perform
from tests.studies.adequacy.blocks import FUND, write_deposit
from tests.valuation.company import run_here


def test_the_command_on_workers_and_stored_reserves_gives_the_same_bits(mismatched, deposit, tmp_path):
    def command(*arguments):
        outcome = CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)
        assert outcome.exit_code == 0
        return " ".join(outcome.stdout.split())

    results, out = run_here(deposit, tmp_path / "results.zarr").path, tmp_path / "adequacy.zarr"
    shown = command("adequacy", write_deposit(tmp_path), "--out", out, "--results", results, "--workers", 1)
    assert f"Further assets of ${np.ceil(mismatched.additional_reserve):,.0f}" in shown
    verified = command("verify", out)
    assert "match their checksums" in verified and "All business: ending_surplus_pv" in verified
    xr.testing.assert_identical(open_adequacy(out).projection.load(), mismatched.projection.load())
    for group in ("scope", "summary", "projection"):
        plain = xr.open_zarr(out, group=group, consolidated=False, decode_timedelta=False)
        assert all({"long_name", "units"} <= set(variable.attrs) for variable in plain.variables.values())
        assert not any(variable.isnull().any() for variable in plain.data_vars.values())
    with pytest.raises(pbr.InputError, match="not of a cash flow test"):
        open_adequacy(results)


def test_check_finds_what_would_stop_the_test_only_if_the_file_has_one(tmp_path):
    path = write_deposit(tmp_path)
    lacking = path.read_text().replace("expenses = { per_policy = 0 }", "")
    path.write_text(lacking)
    with pytest.raises(pbr.InputError, match="needs expenses"):
        check(path)
    path.write_text(lacking[: lacking.index("[adequacy]")])
    check(path)


def test_stored_reserves_serve_other_tests_but_not_another_valuation(deposit, tmp_path):
    results = run_here(deposit, tmp_path / "results.zarr")
    other_test = prepare(deposit.with_changes({"adequacy.tax_rate": 0.1}))
    assert held_in(results, other_test).reserves == pytest.approx({0: FUND})
    with pytest.raises(pbr.InputError, match="other settings or policies"):
        held_in(results, prepare(deposit.with_changes({"plans.GIC.valuation.interest": 0.04})))


def test_a_test_that_was_stopped_resumes(deposit, mismatched, tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    study, out = prepare(deposit), tmp_path / "adequacy.zarr"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt), cluster.Job(out, {}, progress=False) as job:
        patch.setattr(asset_tasks, "solve_segment", stop)
        perform(job, analyse(job, study))
    with cluster.Job(out, {}, progress=False) as job:
        assert perform(job, analyse(job, study)).together["ending"].max() == mismatched.additional_reserve
        assert [stage for stage, cost in job.costs.items() if cost.tasks > cost.reused] == ["additional reserves"]


def test_a_large_set_shows_its_worst_scenarios_and_its_spread(tested, mismatched, capsys):
    found = tested({"adequacy.scenarios": "stochastic", "scenarios.numbers": list(range(1, 21))})
    print_adequacy(found)
    shown = " ".join(capsys.readouterr().out.split())
    assert "the worst 10 of 20 scenarios" in shown
    assert f"is ${found.by_scenario()['additional_reserve'].nlargest(6).mean():,.0f}." in shown
    assert surplus(found).axes[0].get_legend_handles_labels()[1] == ["Middle 90%", "Median", "Lowest 5 at the end"]
    pop_down = surplus(mismatched, "general", discounted=False).axes[0].lines[6]
    np.testing.assert_array_equal(pop_down.get_ydata(), mismatched.surplus().loc["pop down"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"assets": None}, r"\[assets\]: Cash flow testing needs"),
        ({"assumptions.expenses": None}, "needs expenses"),
        ({"assumptions.plans.GIC.premium_pattern": "none"}, "GIC.premium_pattern: It has no effect"),
        ({"assumptions.plans.GIC.premium_persistency": 0.9}, "GIC.premium_persistency: It has no effect"),
        ({"assumptions.plans.GIC.margins.premium": 0.9}, "GIC.margins.premium: It has no effect"),
        ({"assumptions.plans.GIC.lapse": 0.1}, "GIC.lapse: It has no effect"),
        ({"assumptions.plans.GIC.expenses.per_1000": 2}, "GIC.expenses.per_1000: It has no effect"),
        ({"assumptions.plans.GIC.commission": 0.01}, "GIC.commission: It has no effect"),
        ({"adequacy.changes": {"scenarios": {"count": 50}}}, "scenarios.count has no effect"),
        ({"adequacy.scenarios": "sevn"}, "Give seven, stochastic, tests"),
        ({"adequacy.scenarios": "absent.zarr"}, "absent.zarr"),
        ({"adequacy.scenarios": "tests", "adequacy.floor": 0.01}, "only to the seven"),
        ({"adequacy.tax_rate": 21.0}, "tax_rate"),
        ({"adequacy.changes": {"valuation": {"timing": "exact"}}}, "may alter only"),
        ({"adequacy.changes": {"assumptions": {"laps": 0.1}}}, "adequacy.changes.*lapse"),
        ({"adequacy.additional_reserves.genral": 1.0}, "Did you mean .?general"),
    ],
)
def test_what_would_stop_a_test_is_found_before_it(deposit, changes, message):
    with pytest.raises(pbr.InputError, match=message):
        prepare(deposit.with_changes(changes))
