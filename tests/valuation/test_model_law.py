"""Valuation files on the model law, against the same business under West Virginia's own text."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import pbr
from pbr.cli.nonforfeiture import register
from pbr.errors import InputError
from pbr.reports.report import write_report
from pbr.valuation.explain import explanations
from tests.studies.drafting.drafts import QUESTION, drafted, offered
from tests.valuation.company import run_here

PLANS = """
[plans.WL]
product = "whole_life"
cash_values = "minimum"

[plans.SPWL]
product = "whole_life"
premium_years = 1
cash_values = "minimum"

[plans.DEPOSIT]
product = "whole_life"
premium_rates = [40.0, 15.0]
cash_values = "minimum"

[plans.SPIA]
product = "immediate_annuity"
"""
WEST_VIRGINIA = """
[state]
name = "West Virginia"
valuation_law = 1958-01-01
amendments_1972 = 1974-06-01
amendments_1976 = 1977-04-06
amendments_1980 = 1981-07-01
"""
ELECTIONS = "[elections]\ncso_1958 = 1963-01-01\ncso_1980 = 1986-01-01\n"
HEADING = "policy_id,plan,issue_date,issue_age,sex,face_amount,annual_premium,annuity_payment\n"
ROWS = {
    **{f"W{year}": f"WL,{year}-03-01,20,M,10000,150," for year in (1960, 1964, 1975, 1978, 1985, 1987, 1990, 1995)},
    "S1978": "SPWL,1978-03-01,30,F,10000,2000,",
    "D1990": "DEPOSIT,1990-03-01,30,F,10000,400,",
    "D1992": "DEPOSIT,1992-03-01,30,F,10000,400,",
    **{f"A{year}": f"SPIA,{year}-03-01,45,F,0,0,1200" for year in (1978, 1980, 1984, 1995)},
}


def written(folder, jurisdiction="model", sections="", ids=ROWS):
    folder.mkdir(exist_ok=True)
    (folder / "inforce.csv").write_text(HEADING + "".join(f"{name},{ROWS[name]}\n" for name in ids))
    heading = f'[valuation]\ndate = 2024-12-31\njurisdiction = "{jurisdiction}"\ninforce = "inforce.csv"\n'
    (folder / "valuation.toml").write_text(heading + sections + PLANS)
    return folder / "valuation.toml"


def test_every_year_of_every_policy_is_as_in_the_state_and_cites_the_model(tmp_path):
    ours = pbr.load(written(tmp_path / "model", "Model", WEST_VIRGINIA + ELECTIONS))
    theirs = pbr.load(written(tmp_path / "state", "WV", ELECTIONS))
    pd.testing.assert_frame_equal(pbr.explain(ours, ROWS), pbr.explain(theirs, ROWS), check_exact=True)
    life, annuity = (one.sections["Basis"]["Authority"] for one in explanations(ours, ["W1987", "A1984"]))
    assert life == "table: Model 820 §4A(1)-(2); interest: Model 820 §4b.A(1); method: Model 820 §5A"
    assert annuity == "table: Model 820 §4a.A; interest: Model 820 §4b.A(2); method: Model 820 §5a"


def test_only_the_policy_with_an_excess_premium_asks_for_the_date_of_that_rule(tmp_path):
    valuation = pbr.load(written(tmp_path, ids=["W1990", "D1992", "A1995"]))
    assert len(explanations(valuation, ["W1990", "D1992", "A1995"])) == 3
    with pytest.raises(InputError, match=r"Policy D1990 .* first-year premium depends on state\.amendments_1980"):
        pbr.load(written(tmp_path, ids=["W1990", "D1990"]))


def test_each_row_that_lacks_a_date_is_named_when_the_file_is_read(tmp_path):
    dates = "[state]\nvaluation_law = 1958-01-01\namendments_1976 = 1977-04-06\n"
    with pytest.raises(InputError) as error:
        pbr.load(written(tmp_path, sections=dates + ELECTIONS, ids=["W1964", "W1975", "W1978", "W1995"]))
    (problem,) = error.value.problems
    assert (problem.kind, problem.row) == ("Date needed", 3)
    assert "Policy W1975" in problem.message and "state.amendments_1972" in problem.message


@pytest.mark.parametrize(("jurisdiction", "sections"), [("NY", ""), ("model", '[state]\nname = "New York"\n')])
def test_a_file_for_new_york_is_refused(tmp_path, jurisdiction, sections):
    with pytest.raises(InputError, match="New York is not supported"):
        pbr.load(written(tmp_path, jurisdiction, sections))


def test_init_asks_for_the_dates_that_the_years_of_issue_may_need(tmp_path):
    def asked(*ids, jurisdiction="model"):
        extract = "policy_id,plan,issue_date,issue_age,sex,face_amount,annual_premium\n"
        extract += "".join(f"{name},{ROWS[name].removesuffix(',')}\n" for name in ids)
        text = drafted(tmp_path, {"x.csv": extract}, jurisdiction=jurisdiction)
        return text, [key for key, _, _ in QUESTION.findall(text) if key.startswith(("valuation_", "amend", "cso_"))]

    assert asked("W1995")[1] == []
    text, keys = asked("W1964", "W1975", "W1995")
    assert keys == ["valuation_law", "amendments_1972", "cso_1958"]
    assert 'jurisdiction = "model"' in text and "unconfirmed" in offered(text, "cso_1958")
    with pytest.raises(InputError, match="New York is not supported"):
        asked("W1995", jurisdiction="NY")


def test_the_nonforfeiture_table_is_the_states_and_says_what_is_unconfirmed(tmp_path):
    def printed(path):
        options = ["--age", "35", "--sex", "M", "--issue-date", "1978-03-01", "--face", "1000"]
        register(app := typer.Typer())
        found = CliRunner().invoke(app, [str(path), "WL", *options], catch_exceptions=False)
        assert found.exit_code == 0, found.output
        return found.stdout.splitlines()

    ours = printed(written(tmp_path / "model", "model", WEST_VIRGINIA + ELECTIONS, ["W1995"]))
    theirs = printed(written(tmp_path / "state", "WV", ELECTIONS, ["W1995"]))
    (differing,) = [line for line, other in zip(ours, theirs, strict=True) if line != other]
    assert "Model 808 §5a (unconfirmed)" in differing


@pytest.mark.system
def test_the_store_and_the_filing_keep_the_states_dates(tmp_path):
    path = written(tmp_path / "model", "model", WEST_VIRGINIA + ELECTIONS)
    ours = run_here(pbr.load(path), tmp_path / "model.zarr")
    theirs = run_here(pbr.load(written(tmp_path / "state", "WV", ELECTIONS)), tmp_path / "state.zarr")
    assert ours.policies["reserve"].values.tolist() == theirs.policies["reserve"].values.tolist()
    assert ours.valuation.law.state == pbr.load(path).law.state
    pbr.write_filing(path, tmp_path / "filing.xlsx", results=ours, workers=1)
    book = openpyxl.load_workbook(tmp_path / "filing.xlsx")
    cover = " ".join(str(cell) for row in book["Cover"].values for cell in row)
    assert "Model 820" in cover and "state.amendments_1976 = 1977-04-06" in cover
    write_report(ours, tmp_path / "report.html")
    assert "West Virginia, on the NAIC model law" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.system
def test_a_change_of_the_states_date_is_attributed_to_the_law(tmp_path):
    valuation = pbr.load(written(tmp_path, "model", WEST_VIRGINIA + ELECTIONS, ["W1975", "W1995"]))
    later = valuation.with_changes({"state.amendments_1972": dt.date(1976, 1, 1)})
    before, after = run_here(valuation, tmp_path / "a.zarr"), run_here(later, tmp_path / "b.zarr")
    assert after.policies["valuation_interest"].values[0] == 0.035
    moved = pbr.attribute(before, after, progress=False).total
    assert moved["law"] == pytest.approx(after.reserve - before.reserve) and moved["law"] > 0
