"""A company's formulas in every job, and the two commands that show them."""

import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pbr
from pbr.cli import build
from pbr.studies.attribution.walk import Walk
from pbr.studies.filing.samples import sample_policies, sample_rates
from pbr.valuation.preflight import lay_out, preflight
from pbr.valuation.x_factors import x_factor_tests
from tests.studies.adequacy.blocks import analysed
from tests.valuation.company import inforce, run_here, write_company

pytestmark = pytest.mark.system

FORMULAS = """
[vm20]
test_margins = false

[adequacy]
years = 3

[assumptions.formulas]
mortality_rate = "standard * policy.frailty"

[plans.ULSG.formulas]
credited_rate = "standard - 0.005"
"""
SAME_BY_KEYS = {
    "assumptions.formulas": None,
    "plans.ULSG.formulas": None,
    "assumptions.mortality.multiple": 1.1,
    "assumptions.crediting.spread": 0.015,
}
MODELED = ["deterministic_reserve", "stochastic_reserve"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = write_company(tmp_path_factory.mktemp("own"), policies=10, scenarios=8)
    inforce(10).assign(Frailty=1.1).to_csv(path.parent / "inforce.csv", index=False)
    path.write_text(path.read_text() + FORMULAS)
    return path


@pytest.fixture(scope="module")
def results(path):
    return run_here(pbr.load(path), path.parent / "results.zarr")


def command(*arguments):
    return CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)


def test_the_valuation_and_a_what_if_follow_them(results):
    by_keys = run_here(results.valuation.with_changes(SAME_BY_KEYS), results.path + "-keys.zarr")
    pd.testing.assert_frame_equal(results.summary[MODELED].to_pandas(), by_keys.summary[MODELED].to_pandas(), rtol=1e-8)
    frailer = {"assumptions.formulas.mortality_rate": "standard * policy.frailty ** 2"}
    changed = pbr.what_if(results, frailer, workers=1, progress=False)
    assert "policy.frailty ** 2" in repr(changed)
    assert (changed.after.summary["deterministic_reserve"] > results.summary["deterministic_reserve"]).sum() == 3


def test_attribution_keeps_a_formula_for_all_plans_from_those_that_lack_it_or_give_their_own(path):
    before = pbr.load(path, {"assumptions.formulas.credited_rate": "standard + 0.01"})
    after = before.with_changes({"assumptions.formulas.credited_rate": "standard + 0.02"})
    (stop,) = Walk(lay_out(before), lay_out(after)).stops()
    taken = {name: book.own.taken(book.replaceable) for name, book in stop.layout.books.items()}
    assert (stop.step, list(taken["TERM"])) == ("assumptions", ["mortality_rate"])
    assert taken["ULSG"]["credited_rate"].key == "plans.ULSG.formulas.credited_rate"


def test_a_companys_formula_is_not_shown_as_a_cash_flow(path):
    shown = pbr.project(pbr.load(path, {"plans.ULSG.formulas.dividends": "1000"}), "000003")
    assert "dividends" not in shown and shown["own.dividends"][0] == 1000


def test_the_tests_against_a_table_follow_a_yearly_mortality_formula_and_refuse_any_other(path, tmp_path):
    tests = {"groups.other": {"stochastic_exclusion": "certification", "deterministic_exclusion": "test"}}
    tests |= {"plans.TERM.deficiency.x_factors": 0.9}
    by_formula = pbr.load(path, tests | {"assumptions.formulas.mortality_rate": "standard * 4"})
    by_key = pbr.load(path, tests | {"assumptions.formulas": None, "assumptions.mortality.multiple": 4.0})
    pd.testing.assert_frame_equal(x_factor_tests(by_formula), x_factor_tests(by_key))
    own, keyed = (run_here(each, tmp_path / f"{k}.zarr") for k, each in enumerate((by_formula, by_key)))
    assert any("expects more claims than its valuation table" in notice for notice in own.notices)
    np.testing.assert_allclose(own.summary["npr"], keyed.summary["npr"], rtol=1e-9)
    np.testing.assert_allclose(own.exclusion["net_premiums"], keyed.exclusion["net_premiums"], rtol=1e-9)

    monthly = by_formula.with_changes({"assumptions.formulas.mortality_rate": "standard * (2 if month < 7 else 1)"})
    for job in (x_factor_tests, preflight):
        with pytest.raises(pbr.InputError, match="mortality_rate: It varies within a year"):
            job(monthly)


def test_the_cash_flow_test_and_the_filings_samples_follow_them(results, tmp_path):
    valuations = (results.valuation, results.valuation.with_changes(SAME_BY_KEYS))
    own, by_keys = (analysed(valuation, tmp_path).projection for valuation in valuations)
    for name in ("deaths", "surrenders"):
        np.testing.assert_allclose(own[name], by_keys[name], rtol=1e-10)
    own, by_keys = (sample_rates(each, "TERM", sample_policies(each)["TERM"]) for each in map(lay_out, valuations))
    np.testing.assert_allclose(own["prudent_q"], by_keys["prudent_q"], rtol=1e-12)


@pytest.mark.parametrize("policy", ["000001", "000002", "000003"], ids=["term", "whole life", "ulsg"])
@pytest.mark.parametrize("which", [{"scenario": 3}, {"test_scenario": 12}], ids=str)
def test_a_policy_in_python_is_the_policy_that_the_kernel_replays(results, policy, which):
    replayed, working = pbr.replay(results, policy=policy, **which), pbr.project(results.valuation, policy, **which)
    months = replayed["month"][1:]
    for name in ("premiums", "expenses", "deaths", "surrenders", "policies"):
        np.testing.assert_allclose(working[name].sel(month=months), replayed[name][1:], rtol=1e-10, atol=1e-12)
    if "credited_rate" in replayed:
        np.testing.assert_allclose(replayed["credited_rate"][1:], working["interest_rate"].sel(month=months))


def test_project_prints_every_quantity_and_needs_no_assets(path):
    bare = path.with_name("bare.toml")
    text = path.read_text()
    bare.write_text(text[: text.index("[assets.")] + text[text.index("[scenarios]") :])
    frame = pd.read_csv(io.StringIO(command("project", bare, "000003", "--csv").stdout))
    assert frame["month"].tolist() == list(range(1, len(frame) + 1))
    assert frame["credited_rate"].tolist() == pytest.approx([(1 + 0.0444 / 2) ** 2 - 1 - 0.015] * len(frame))
    assert (frame["amount_at_risk"] - frame["death_benefit"] + frame["fund_for_risk"]).abs().max() < 1e-6
    printed = command("project", bare, "000003").stdout
    assert all(name in printed for name in frame) and f"{frame['shadow_account'].iloc[-1]:,.2f}" in printed
    for arguments, message in ((["3"], "Did you mean 000003"), (["000003", "--scenario", 9], "from 1 to 8")):
        with pytest.raises(pbr.InputError, match=message):
            command("project", bare, *arguments)


def test_formulas_lists_each_after_what_it_needs_and_names_the_companys(path):
    listed = pbr.formulas(path, "ULSG")
    order = listed.index.get_loc
    assert order("standard_credited_rate") < order("credited_rate") < order("growth") < order("account_value")
    assert listed.loc["mortality_rate", ["source", "use"]].tolist() == [
        "assumptions.formulas.mortality_rate",
        "replace",
    ]
    assert "  credited_rate = standard - 0.005\n" in command("formulas", path, "ULSG").stdout
    with pytest.raises(pbr.InputError, match="Did you mean ULSG"):
        pbr.formulas(path, "USLG")


def test_check_counts_the_kernels(path):
    assert "compile to 2 kernels" in command("check", path).stdout


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        (
            {"plans.ULSG.formulas.lapse_rate": "0.01 if account_value > 0 else 0.005"},
            "lapse_rate, base_lapse takes a power",
        ),
        ({"plans.ULSG.formulas.credited_rate": "0.04"}, "takes the place of assumptions.crediting"),
        ({"plans.WL.formulas.mortality_rate": "standard * (1 + anniversary)"}, "poor block leaves it out"),
        ({"plans.WL.formulas.view": "cash_value / face_amount"}, "No formula reads plans.WL.formulas.view"),
        ({"assumptions.formulas.refund_rate": "0.1"}, "refund_rate has no effect on any plan"),
        ({"plans.WL.formulas.mortality_rate": "standard"}, "plans that give their own: WL"),
        ({"plans.WL.formulas.lapse_factor": "1 + (policy.risk_class == 'gold')"}, "'gold', which none"),
    ],
)
def test_what_may_not_be_meant_is_noticed(path, changes, notice):
    assert any(notice in said for said in lay_out(pbr.load(path, changes)).notices)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"assumptions.formulas.mortality_rate": "standard * policy.frailt"},
            "Did you mean frailty in assumptions.formulas.mortality_rate",
        ),
        ({"plans.ULSG.formulas.credited_rate": "4.5"}, r"ULSG\.formulas\.credited_rate gives 4\.5, over 1"),
        ({"assumptions.plans.ULSG.formulas.credited_rate": "0.04"}, "Keep one of the two"),
        ({"assumptions.formulas.spare": "policy_yr"}, r"assumptions\.formulas\.spare: .*Did you mean policy_year"),
        ({"assumptions.formulas.lapse_factor": "account_value > 0"}, "Plan TERM has no account_value"),
        ({"plans.WL.formulas.lapse_rate": "standard ^ 2"}, r"plans\.WL\.formulas\.lapse_rate: .*Write \*\*"),
        ({"sensitivities": {"a": {"plans.WL.formulas.lapse_rate": "x"}}}, r"sensitivities\.a: .*has no x"),
    ],
)
def test_check_refuses_a_bad_formula_before_any_run(path, changes, message):
    with pytest.raises(pbr.InputError, match=message):
        preflight(pbr.load(path, changes))
