"""Controls that fail when they should, results that are refused, and business with no VM-20."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import pbr
from pbr.errors import InputError
from pbr.reports.filing import fill, write_filing
from pbr.reports.workbook import workbook
from pbr.studies.filing.evidence import Statement, gather
from tests.reports.filing.reading import file, only
from tests.valuation.company import run_here, write_company

MARKUP = '=HYPERLINK("x")'
WAIVER = {"to_age": 60, "disablement": 0.01, "termination": 0.1}
STUDY = """
company = "2015 VBT"
company_multiple = 0.8
study_midpoint = 2024-01-01
last_credible_duration = 30
credibility_method = "buhlmann"
limited_fluctuation = { credibility = 0.5, r = 0.05, z = 1.96, m = 0.8, sigma = 0.04 }
buhlmann = { credibility = 0.96, A = 9e6, B = 2e12, C = 4e9 }
"""


@pytest.fixture(scope="module")
def term(small):
    return only(small, "TERM").with_changes({"groups.term.stochastic_exclusion": "certification"})


@pytest.fixture(scope="module")
def evidence(term, tmp_path_factory):
    results = run_here(term, tmp_path_factory.mktemp("term") / "results.zarr")
    return gather(term, results.path, finished=True, progress=False)


@pytest.fixture(scope="module")
def old(small):
    """Whole life outside VM-20, with riders, an exempt year and a plan whose name looks like a formula."""
    same = {"issue_age": 40, "sex": "M", "smoker": "N", "face_amount": 100_000, "annual_premium": 2500}
    rows = [
        {"policy_id": "1", "plan": MARKUP, "issue_date": "2005-03-01", "adb_amount": 50_000, "adb_premium": 60},
        {"policy_id": "2", "plan": "WL", "issue_date": "2018-03-01", "waiver_premium": 40},
        {"policy_id": "3", "plan": "WL", "issue_date": "2021-03-01", "disabled_date": "2025-01-01"},
    ]
    changes = {
        "plans": {
            "WL": {"product": "whole_life", "cash_values": "minimum", "waiver": WAIVER},
            MARKUP: {"product": "whole_life", "accidental_death": {"to_age": 70}},
        },
        "assumptions": None,
        "elections.life_pbr_exemption": [{"years": [2021], "premium": 5e6}],
    }
    return small.with_changes(changes, pd.DataFrame([same | row for row in rows]))


def failed(evidence, tmp_path):
    with workbook(tmp_path / "filing.xlsx") as book:
        return "\n".join(fill(book, evidence)[0])


def test_a_policy_that_is_a_cent_out_fails_the_ties_of_its_sheets(evidence, tmp_path):
    policies = evidence.current.policies.copy()
    policies.loc[0, "reserve"] += 0.01
    found = failed(replace(evidence, current=replace(evidence.current, policies=policies)), tmp_path)
    assert all(f"{sheet}:" in found for sheet in ("Supplement 1A", "Exhibit 5", "Headline"))


def test_a_lost_policy_fails_the_control_totals(evidence, tmp_path):
    policies = evidence.current.policies.copy()
    policies.loc[0, "policy_count"] = 0
    current = replace(evidence.current, policies=policies)
    assert "Control totals of the in-force: TERM" in failed(replace(evidence, current=current), tmp_path)


def test_a_model_that_does_not_reproduce_the_reserve_fails(evidence, tmp_path):
    reserves = {key: reserve + 1 for key, reserve in evidence.reruns.deterministic.items()}
    changed = replace(evidence, reruns=replace(evidence.reruns, deterministic=reserves))
    assert failed(changed, tmp_path) == "Ties of the sheets to the result store: Margins: DR of term, run again"


@pytest.mark.parametrize(
    ("group", "name", "value", "control"),
    [
        ("controls", "assets_error", 1e-6, "Roll-forwards: term"),
        ("controls", "policies_error", float("nan"), "Roll-forwards: term"),
        ("controls", "crediting_change", 0.1, "Convergence: term"),
        ("summary", "starting_assets", 1e7, "Convergence: term"),
    ],
)
def test_a_stored_control_out_of_bounds_fails(evidence, term, tmp_path, group, name, value, control):
    results = type(evidence.current.results)(evidence.current.results.path)
    getattr(results, group).load()[name][:] = value
    assert failed(replace(evidence, current=Statement.of(results, term)), tmp_path) == control


def test_results_of_other_inputs_are_refused_and_nothing_is_written(evidence, term, tmp_path):
    with pytest.raises(InputError, match="not a run of this valuation"):
        write_filing(
            term.with_changes({"assumptions.lapse": 0.1}), tmp_path / "f.xlsx", results=evidence.current.results.path
        )
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("out", "prior", "message"),
    [
        ("f.csv", None, "Name an .xlsx file"),
        ("there.xlsx", None, "The file exists"),
        ("f.xlsx", "f-results.zarr", "take the place of the prior"),
        ("f.xlsx", "nowhere.zarr", "no result here"),
        ("f.xlsx", "same date", "not before 2026-06-30"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(evidence, term, tmp_path, out, prior, message):
    (tmp_path / "there.xlsx").write_text("mine")
    prior = evidence.current.results.path if prior == "same date" else prior and tmp_path / prior
    with pytest.raises(InputError, match=message):
        write_filing(term, tmp_path / out, prior=prior)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_damaged_store_is_refused(old, tmp_path):
    results = run_here(old, tmp_path / "results.zarr")
    chunk = next(path for path in Path(tmp_path, "results.zarr/policies/cash_value/c").rglob("*") if path.is_file())
    chunk.write_bytes(chunk.read_bytes()[::-1])
    with pytest.raises(InputError):
        write_filing(old, tmp_path / "f.xlsx", results=results.path)


def test_a_run_beside_the_workbook_is_used_again_but_never_replaced_unasked(old, tmp_path):
    stored = run_here(old, tmp_path / "f-results.zarr")
    with pytest.raises(InputError, match="already holds a finished result"):
        write_filing(old.with_changes({"valuation.timing": "exact"}), tmp_path / "f.xlsx")
    assert write_filing(old, tmp_path / "f.xlsx", progress=False).results.path == stored.path


def test_business_outside_vm20_has_a_filing(old, tmp_path):
    book = file(old, tmp_path)
    reserves = book.results.policies["reserve"].values
    assert book.filed.failed == [] and "No business is under VM-20." in book.text("Margins")
    assert book.table("Supplement 2 and 3", "Part 2: Life").loc["2021", "Company premium"] == 5e6
    assert book.table("Supplement 2 and 3", "Part 2: exempt").loc["Total", "Reserve"] == approx(reserves[2])
    assert book.table("Supplement 2 and 3", "Part 3").loc["Total", "Reserve"] == approx(reserves[1])
    stored, lines = book.results.policies["rider_reserve"].values, book.table("Exhibit 5", "Summary")["Reserve"]
    active, disabled = lines["Disability, active lives"], lines["Disability, disabled lives"]
    assert lines["Accidental death benefits"] == approx(stored[0]) and stored.all()
    assert active + disabled == approx(stored[1:].sum()) and stored[1] <= active + 1e-9 < disabled
    assert MARKUP in book.table("Controls", "Control totals").index


def test_prior_figures_come_from_the_prior_result(term, tmp_path):
    issued = term.policies.take(term.policies.issue_year < 2025)
    prior = run_here(term.with_changes({"valuation.date": "2025-06-30"}, issued), tmp_path / "prior.zarr")
    book = file(term, tmp_path, prior=prior.path)
    assert book.table("Supplement 1A", "After").loc["Term", "Prior year's reported reserve"] == approx(prior.reserve)
    assert book.table("Headline", "After").loc["Total", "Policies, prior year"] == len(issued)
    assert book.filed.failed == [] and "The prior figures are at 2025-06-30" in book.text("Cover")


def test_wholly_ceded_term_is_shown_gross_at_the_npr_s_own_interest(term, tmp_path):
    treaty = {"reinsurance.all": {"type": "coinsurance", "plans": ["TERM"], "share": 1.0}}
    book = file(term.with_changes(treaty), tmp_path)
    gross = book.summary.loc["term", "deferred_premium_asset_before_reinsurance"]
    shown = book.table("Supplement 1A", "Before").loc["Term", "Due and deferred premium asset"]
    assert book.filed.failed == [] and gross > 0 and shown == approx(gross)
    raised = {0.03: 0.0375, 0.0325: 0.04, 0.035: 0.045}  # VM-20 §3.C.2: 125% of the rate, to the nearest quarter
    expected = {raised[round(rate, 4)] for rate in book.results.policies["valuation_interest"].values.tolist()}
    assert {round(rate, 4) for rate in book.table("Exhibit 5", "Life insurance")["Interest"][:-1]} == expected


def test_a_study_s_credibility_inputs_are_shown(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    valuation = pbr.load(write_company(tmp_path, 5, 10), {"assumptions.mortality": {"study": "study.toml"}})
    valuation = only(valuation, "TERM").with_changes({"groups.term.stochastic_exclusion": "certification"})
    shown = file(valuation, tmp_path).table("Mortality", "Mortality segment 1")["Value"]
    assert shown[["Credibility input A", "Credibility input C", "Credibility, Z"]].tolist() == [9e6, 4e9, 0.96]
    grading = ["Sufficient data period, S", "Latest year allowed for E", "Latest year allowed for G"]
    assert shown[grading].tolist() == [30, 40, 55]  # the example of VM-20 §9.C.7.b
