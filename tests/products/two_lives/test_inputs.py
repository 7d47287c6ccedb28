import numpy as np
import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

from pbr.arrays import first_years
from pbr.cli.nonforfeiture import register
from pbr.errors import InputError
from pbr.products.universal.rates import account
from tests.products.two_lives.test_projection import FUND, universal
from tests.products.two_lives.test_reserves import plan
from tests.products.two_lives.twin import company, explained
from tests.studies.experience.studying import LIFE, said, studied

LAST = plan("last_survivor")


def refusal(*given, **options):
    with pytest.raises(InputError) as caught:
        company(*given, **options)
    return caught.value.problems[0]


def names(valuation):
    return {notice.name for notice in valuation.notices}


@pytest.mark.parametrize(
    ("plans", "row", "column", "said"),
    [
        (plan("single"), {}, "joint_age", 'plans.P.lives = "last_survivor"'),
        (plan("single"), {"joint_age": "", "joint_sex": "", "joint_table_rating": 2}, "joint_table_rating", "lives"),
        (plan("single"), {"joint_age": "", "joint_sex": "", "JT_AGE": 50}, "JT_AGE", 'lives = "last_survivor"'),
        (LAST, {"joint_age": ""}, "joint_age", "has no joint_age"),
        (LAST, {"joint_sex": ""}, "joint_sex", "has no joint_sex"),
        (LAST, {"joint_age": 55.5}, "joint_age", "whole number"),
        (LAST, {"joint_age": 10}, "joint_age", "That is its second life."),
        (LAST, {"joint_table_rating": "1000%0"}, "joint_table_rating", ""),
        (LAST, {"joint_table_rating": 50.5}, "joint_table_rating", "rated 50.5 times"),
        (plan("first_to_die"), {"table_rating": 20.5}, "table_rating", "over 20 times"),
        (LAST, {"joint_death_date": "2020-01-01"}, "joint_death_date", "before its issue"),
        (LAST, {"waiver_premium": 50}, "waiver_premium", "a rider on one"),
        (LAST + 'policy_age = "policy.equal"', {"equal": ""}, "equal", "policy_age"),
    ],
)
def test_a_bad_row_is_named(tmp_path, plans, row, column, said):
    problem = refusal(tmp_path, plans, row)
    assert (problem.row, problem.column) == (2, column)
    assert said in str(problem)


@pytest.mark.parametrize(
    ("plans", "said"),
    [
        (plan("single", 'policy_age = "older"'), "is for two lives"),
        (LAST + 'policy_age = "youngest"', '"younger", "older"'),
        (LAST + 'policy_age = "policy.equal"', "has no column equal"),
        (universal("single", "guaranteed = { interest = 0, coi = 0.01, least_joint_per_1000 = 1 }"), "two lives"),
        (universal("first_to_die", "guaranteed = { interest = 0, coi = 0.01, contagion_per_1000 = 1 }"), "last surv"),
        (plan("last_survivor", basis='mortality = { file = "sult.csv", joint = true }'), "table of two lives"),
    ],
)
def test_a_bad_key_is_refused(tmp_path, plans, said):
    assert said in str(refusal(tmp_path, plans))


def test_a_fault_of_a_second_life_is_found_among_policies_with_like_first_lives(tmp_path):
    assert refusal(tmp_path, LAST, {}, {}, {"joint_age": 10, "issue_age": 60}).row == 4


@pytest.mark.parametrize(
    ("lives", "row", "warning"),
    [
        ("last_survivor", {"death_date": "2024-01-01", "Kind": "Second-to-die", "JT_NAME": "Ann"}, None),
        ("last_survivor", {"death_date": "2024-01-01", "joint_death_date": "2025-01-01"}, "death_not_valued"),
        ("first_to_die", {"joint_death_date": "2025-01-01"}, "death_not_valued"),
        ("last_survivor", {"Insured 2 Tbl": 4}, "column_not_read"),
        ("last_survivor", {"SP_SMOKER": "S"}, "column_not_read"),
        ("last_survivor", {"smoker": "N"}, "second_life_unclassed"),
    ],
)
def test_what_is_not_valued_is_warned_of(tmp_path, lives, row, warning):
    found = names(company(tmp_path, plan(lives), row)) & {
        "death_not_valued",
        "column_not_read",
        "second_life_unclassed",
    }
    assert found == {warning} - {None}


@pytest.mark.parametrize("column", ["flat_extra", "joint_flat_extra"])
@pytest.mark.parametrize(("extra", "doubted"), [(0.005, True), (5, False), (500, True)])
def test_a_flat_extra_in_another_unit_is_doubted_on_either_life(tmp_path, column, extra, doubted):
    assert ("amount_implausible" in names(company(tmp_path, LAST, {column: extra}))) == doubted


def test_explain_says_when_a_flat_extra_ends(tmp_path):
    found = explained(company(tmp_path, LAST, {"joint_flat_extra": 5, "joint_flat_extra_years": 8}))
    shown = {label: value for figures in found.sections.values() for label, value in figures.items()}
    assert shown["Second insured"] == "F, aged 55 at issue, flat extra 5 to policy year 8"


@pytest.mark.parametrize(("whose", "age"), [("younger", 55), ("older", 60), ("policy.issue_age", 60), ("policy.e", 58)])
def test_the_policy_s_age_ends_its_cover_and_survives_a_change(tmp_path, whose, age):
    row = {"joint_age": "", "joint_birth_date": "1966-05-01", "e": 58}
    valuation = company(tmp_path, LAST + f'policy_age = "{whose}"\ncoverage_to_age = 100', row)
    assert len(explained(valuation).by_year) == 100 - age
    again = valuation.with_changes({"plans.P.policy_age": "younger"}, valuation.policies)
    assert (again.policies.issue_age[0], again.policies.first_age[0]) == (55, 60)


def test_a_table_is_keyed_by_both_lives_or_by_the_policy_s_age(tmp_path):
    (tmp_path / "both.csv").write_text("issue_age,joint_age,rate\n60,55,21\n55,60,23\n55,55,19\n")
    (tmp_path / "one.csv").write_text("issue_age,rate\n55,31\n60,33\n")
    for scale, premium, warned in (
        ('{ file = "both.csv", by = ["joint_age"] }', 21_000, False),
        ('{ file = "one.csv", joint = true }', 31_000, False),
        ('"one.csv"', 31_000, True),
    ):
        valuation = company(tmp_path, LAST + f"premium_rates = {scale}")
        assert explained(valuation).by_year.gross_premium[0] == premium
        assert ("table_of_one_life" in names(valuation)) == warned


def test_a_cost_of_insurance_of_two_lives_is_charged_as_it_stands(tmp_path):
    keys = 'policy_age = "policy.equal"\nguaranteed = { interest = 0.03, coi = { file = "sult.csv", joint = true } }'
    row = FUND | {"equal": 20, "table_rating": 2}
    valuation = company(tmp_path, universal("last_survivor", keys + "\ncoverage_years = 30"), row)
    terms = account(valuation.plans["P"].guaranteed, valuation.policies, first_years(np.array([30])))
    assert 12 * terms.coi[0, 0] == approx(0.00025, abs=1e-6)
    assert "joint_rates_not_rated" in names(valuation)


def test_a_specimen_policy_needs_both_lives(tmp_path):
    company(tmp_path, plan("last_survivor", 'cash_values = "minimum"', basis=""))
    app = typer.Typer()
    register(app)
    command = [str(tmp_path / "valuation.toml"), "P", "--age", "60", "--sex", "M"]
    assert isinstance(CliRunner().invoke(app, command).exception, InputError)
    assert "M 60 and F 55" in CliRunner().invoke(app, [*command, "--joint-age", "55", "--joint-sex", "F"]).stdout


def test_a_study_of_experience_warns_of_a_plan_on_two_lives(tmp_path, monkeypatch):
    company(tmp_path, LAST)
    monkeypatch.chdir(tmp_path)
    found = studied(LIFE + "1,P,2015-01-01,60,M,1000,2023-05-05,death\n", valuation=tmp_path / "valuation.toml")
    assert "plans on two lives" in said(found, "second_life_ignored")
