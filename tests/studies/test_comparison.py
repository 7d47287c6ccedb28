import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pbr
from pbr import cli
from pbr.valuation.differences import setting_changes, unreached
from pbr.valuation.preflight import preflight
from tests.valuation.company import CURVE, inforce, run_here, write_company

QUICK = {"vm20": {"test_margins": False, "alternative_strategy": False}, "assumptions.lapse": "lapse.csv"}
SENSITIVITIES = """
[sensitivities.heavier]
assumptions.mortality.multiple = 1.2

[sensitivities."more lapses"]
"assumptions.lapse" = 0.1
"""


def company(folder, lapses, policies):
    path = write_company(folder, 5, 4)
    pd.DataFrame(lapses).to_csv(folder / "lapse.csv", index=False)
    policies.to_csv(folder / "inforce.csv", index=False)
    return path


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    folder = tmp_path_factory.mktemp("before")
    path = company(folder / "files", {"policy_year": [1, 2, None], "rate": [0.08, 0.06, 0.04]}, inforce(5))
    results = run_here(pbr.load(path, QUICK), folder / "results.zarr")
    shutil.rmtree(folder / "files")
    return results


@pytest.fixture(scope="module")
def after(tmp_path_factory):
    folder, policies = tmp_path_factory.mktemp("after"), inforce(5)
    policies.loc[2, ["account_value", "face_amount"]] += 1000
    policies.loc[4, "policy_id"] = "<b>new"
    lapses = {"policy_year": [3, 2, 1, None], "rate": [0.05, 0.045, 0.08, 0.04]}
    path = company(folder, lapses, policies.drop(index=1).iloc[::-1])
    changes = {
        "valuation.timing": "exact",
        "scenarios.curve": [*CURVE[:9], 0.05],
        "assumptions.expenses.inflation": 0.03,
    }
    return run_here(pbr.load(path, QUICK | changes), folder / "results.zarr")


def pbr_command(*arguments):
    return CliRunner().invoke(cli.build(), list(map(str, arguments)), catch_exceptions=False)


def test_a_comparison_lists_what_differs_and_nothing_else(before, after):
    found = pbr.compare(before.path, after)
    assert found.settings.index.tolist() == ["valuation.timing", "assumptions.expenses.inflation", "scenarios.curve"]
    assert found.settings.loc["valuation.timing"].tolist() == ["mean", "exact"]
    words = "of 3 rows, 1 changed, 1 added; the largest move is -0.015"
    assert found.tables.reset_index().values.tolist() == [["assumptions.lapse", "lapse.csv", words]]
    assert found.policies["change"].to_dict() == {
        "000002": "terminated",
        "000005": "terminated",
        "<b>new": "new",
        "000003": "changed",
    }
    assert found.policies.loc["000003", "columns"] == "face_amount account_value"
    assert found.scenarios.index.tolist() == ["30-year yield", "fingerprint of the paths"]
    held = found.reserves.xs("reserve", level="figure")
    assert held.loc["other", "after"] == 0
    assert held["change"].sum() == pytest.approx(found.change) == after.reserve - before.reserve


def test_a_result_does_not_differ_from_itself(before):
    found = pbr.compare(before, before.path)
    assert "The same in both: settings, tables, policies, scenarios." in repr(found)
    assert not found.reserves["change"].any()


def test_a_setting_is_compared_by_meaning_and_shown_as_text(before):
    valuation = before.valuation
    assert setting_changes(valuation.settings, valuation.with_changes({"valuation.floor": "crvm"}).settings) == []
    changes = {
        "assumptions.plans.WL.commission": 0.1,
        "plans.<b>": {"product": "whole_life"},
        "valuation.jurisdiction": "WV",
    }
    found = setting_changes(valuation.settings, valuation.with_changes(changes).settings)
    assert [(one.key, one.before, one.after) for one in found] == [
        ("valuation.jurisdiction", "PA", "WV"),
        ("plans.<b>", None, {"product": "whole_life"}),
        ("assumptions.plans.WL.commission", [0.8, 0.02], 0.1),
    ]


def test_a_change_that_plans_override_says_so(before):
    def notices(changes, base=before.valuation):
        return " ".join(unreached(base, base.with_changes(changes)))

    assert notices({"assumptions.commission": 0.1}) == notices({"assumptions.lapse_multiple": 0.9}) == ""
    assert "misses plans that give their own: ULSG" in notices({"assumptions.lapse": 0.1})
    only_ulsg = before.valuation.with_changes(inforce=inforce(5).iloc[[2, 4]])  # the other is from before VM-20
    assert "has no effect" in notices({"assumptions.lapse": 0.1}, only_ulsg)
    assert "assumptions.plans.ULSG.lapse" in notices({"assumptions.lapse": 0.1}, only_ulsg)
    only_old = before.valuation.with_changes(inforce=inforce(5).iloc[[4]])
    assert "no policy is under VM-20" in notices({"assumptions.lapse": 0.1}, only_old)
    assert "leave every setting as it was" in notices({"assumptions.expenses.per_policy": 70})


@pytest.mark.system
def test_a_what_if_and_a_named_sensitivity_equal_a_run_of_the_changed_file(before, tmp_path):
    path = company(tmp_path, {"policy_year": [1, 2, None], "rate": [0.08, 0.06, 0.04]}, inforce(5))
    heavier = {"assumptions.mortality.multiple": 1.2}
    expected = run_here(pbr.load(path, QUICK | heavier), tmp_path / "expected.zarr")

    found = pbr.what_if(before, heavier, workers=1, progress=False)
    assert found.before is before
    assert found.after.summary.equals(expected.summary)
    assert found.reserves.loc[("ulsg", "deterministic_reserve"), "change"] > 0
    assert found.scenarios.empty
    assert found.settings.index.tolist() == ["assumptions.mortality.multiple"]

    path.write_text(path.read_text() + SENSITIVITIES)
    named = pbr.run(pbr.load(path, QUICK), workers=1, progress=False)
    np.testing.assert_array_equal(named.summary["reserve"], before.summary["reserve"])
    for figure in ("reserve", "stochastic_reserve", "governing"):
        np.testing.assert_array_equal(named.sensitivities[figure].sel(sensitivity="heavier"), expected.summary[figure])
    assert any("more lapses" in notice and "misses plans" in notice for notice in named.notices)


def test_a_bad_change_is_refused_before_any_work(before):
    with pytest.raises(pbr.InputError, match="Did you mean lapse"):
        pbr.what_if(before, {"assumptions.lapses": 0.1})
    with pytest.raises(pbr.InputError, match=r"sensitivities\.slip"):
        preflight(before.valuation.with_changes({"sensitivities.slip": {"assumptions": {"lapse": 5}}}))


def test_the_commands_print_their_tables_and_draw_the_waterfall(before, after, tmp_path):
    compared = pbr_command("compare", before.path, after.path)
    assert compared.exit_code == 0
    assert "changed in face_amount" in compared.stdout
    assert compared.stdout.split("total")[-1].split()[1:3] == [f"{round(side.reserve):,}" for side in (before, after)]

    picture = tmp_path / "waterfall.png"
    walked = pbr_command("attribute", before.path, after.path, "--out", picture)
    assert walked.exit_code == 0
    lines = [line for line in walked.stdout.splitlines()[2:] if not line.endswith(".")]
    *parts, closing = (int(line.split()[-1].replace(",", "")) for line in lines)
    assert sum(parts) == closing == round(after.reserve)
    assert picture.read_bytes().startswith(b"\x89PNG")

    for name, refusal in ((picture, "--overwrite"), (tmp_path / "waterfall.txt", "not a picture")):
        with pytest.raises(pbr.InputError, match=refusal):
            pbr_command("attribute", "no such store", after.path, "--out", name)


def test_a_changed_formula_is_shown_whole_with_its_tables_and_columns(tmp_path):
    long = "standard * policy.loyalty * table.shape * (0.5 if policy_year > 10 else {})"
    path, policies = write_company(tmp_path, 5, 4), inforce(5).iloc[[4]].assign(loyalty=1.0, tier=2.0)

    def valued(name, formula, last, policies):
        pd.DataFrame({"policy_year": [1, None], "rate": [1.0, last]}).to_csv(tmp_path / "shape.csv", index=False)
        changes = {"plans.WL.formulas.lapse_factor": formula, "plans.WL.tables.shape": "shape.csv"}
        return run_here(pbr.load(path, QUICK | {"assumptions.lapse": 0.05} | changes, policies), tmp_path / name)

    before = valued("before", long.format(1), 0.9, policies)
    after = valued("after", long.format("policy.tier"), 0.8, policies.assign(loyalty=1.1))
    found = pbr.compare(before, after)
    assert found.policies["columns"].tolist() == ["loyalty"]
    assert found.tables["difference"].to_dict() == {
        "plans.WL.tables.shape": "of 2 rows, 1 changed; the largest move is -0.1"
    }
    assert long.format(1) in str(found)
    assert long.format("policy.tier") in str(found)
