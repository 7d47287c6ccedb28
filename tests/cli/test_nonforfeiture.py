import io

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from pbr.cli.nonforfeiture import register
from pbr.errors import InputError
from tests.formulaic.commutation import Life
from tests.formulaic.nonforfeiture.twin import cash_values, premiums_1980
from tests.law.blocks import ultimate

LIFE, WHOLE = Life(ultimate(42, 35), 0.0575), [1000.0] * 65
ADJUSTED = premiums_1980(LIFE, WHOLE, [1.0] * 65)
MINIMUM = cash_values(LIFE, WHOLE, ADJUSTED)
SPECIMEN = "--age 35 --sex m --issue-date 1995-06-01"
VALUATION = f"""
valuation = {{ date = 2005-12-31, jurisdiction = "PA", inforce = "inforce.csv" }}
[plans]
WL = {{ product = "whole_life", cash_values = "minimum" }}
PAY30 = {{ product = "whole_life", premium_years = 30, cash_values = "minimum" }}
OWN = {{ product = "whole_life", cash_values = {[round(value + 0.5, 2) for value in MINIMUM]} }}
BARE = {{ product = "whole_life" }}
T10 = {{ product = "term", coverage_years = 10 }}
T40 = {{ product = "term", coverage_years = 40, cash_values = "minimum" }}
"""
INFORCE = """policy_id,plan,issue_date,issue_age,sex,face_amount,annual_premium,loan_balance,paid_up_additions,status
01,WL,1995-06-01,35,M,1000,20,30,200,
02,OWN,1995-06-01,35,M,1000,20,,,
03,OWN,1995-06-01,45,M,1000,20,,,
04,WL,1995-06-01,35,M,400,0,,,paid_up
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "valuation.toml").write_text(VALUATION)
    (tmp_path / "inforce.csv").write_text(INFORCE)
    app = typer.Typer()
    register(app)
    return lambda command: CliRunner().invoke(
        app, [f"{tmp_path}/valuation.toml", *command.split()], catch_exceptions=False
    )


@pytest.fixture
def table(run):
    return lambda command: pd.read_csv(io.StringIO(run(f"{command} --csv").stdout))


def test_a_specimen_shows_twenty_anniversaries_with_its_basis(run, table):
    assert table(f"WL {SPECIMEN}").minimum_cash_value.tolist() == pytest.approx(MINIMUM[:20], abs=1e-4)
    result = run(f"WL {SPECIMEN} --years 99")
    assert result.exit_code == 0
    for words in ("soa:42 at 5.75%, 1980 adjusted", "PA §410A(e)(8)", "soa:30", "Complies with the nonforfeiture law."):
        assert words in result.stdout


def test_a_policy_in_force_brings_its_loan_and_additions(table):
    expected = MINIMUM[9] + 200 * LIFE.insurance([1.0] * 65, 10) - 30
    assert table("WL --policy 01").minimum_cash_value[9] == pytest.approx(expected, abs=1e-4)
    assert table("WL --policy 01 --loan 0 --additions 0").minimum_cash_value[9] == pytest.approx(MINIMUM[9], abs=1e-4)


def test_a_reduced_paid_up_policy_shows_the_value_of_its_benefits(table):
    assert table("WL --policy 04").minimum_cash_value[9] == pytest.approx(0.4 * LIFE.insurance(WHOLE, 10), abs=1e-4)


def test_every_policy_of_the_plan_is_checked_and_a_failure_exits_with_1(run):
    result = run("OWN")
    assert result.exit_code == 1
    assert "Fails: Minimum cash value (1 of 2 policies). Policy 03:" in result.stdout
    assert "Complies with the nonforfeiture law (1 of 2 policies)" in result.stdout
    assert run("OWN --policy 02").exit_code == 0


def test_a_plan_without_values_fails_unless_it_is_exempt(run):
    assert run(f"BARE {SPECIMEN}").exit_code == 1
    result = run(f"T10 {SPECIMEN}")
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "Exempt: short level term insurance.")


def test_a_day_between_anniversaries(table):
    part = 183 / 365
    expected = (1 - part) * MINIMUM[8] + part * MINIMUM[9] + (1 - part) * ADJUSTED[0]
    (found,) = table(f"WL {SPECIMEN} --on 2004-12-01 --paid-to 2005-06-01").minimum_cash_value
    assert found == pytest.approx(expected, abs=1e-4)


def test_a_spouses_term_insurance_adds_the_value_of_a_policy_on_that_life(table):
    wife, benefit = Life(ultimate(36, 30), 0.0575), [500.0] * 40
    expected = MINIMUM[19] + wife.reserve(benefit, premiums_1980(wife, benefit, [1.0] * 40), 20)
    assert table(f"WL {SPECIMEN} --rider T40:500:30F").minimum_cash_value[19] == pytest.approx(expected, abs=1e-4)


def test_a_rider_that_would_be_exempt_is_disregarded(run, table):
    assert "rider is disregarded" in run(f"WL {SPECIMEN} --rider T10:5000").stderr
    assert table(f"WL {SPECIMEN} --rider T10:5000").equals(table(f"WL {SPECIMEN}"))


def test_a_change_to_another_plan_ends_with_the_value_of_paid_up_insurance(table):
    found = table(f"WL {SPECIMEN} --change 5:1500 --change 8:2000:PAY30 --years 30")
    assert found.death_benefit[[4, 5, 8]].tolist() == [1000, 1500, 2000]
    assert found.minimum_cash_value[29] == pytest.approx(2 * LIFE.insurance(WHOLE, 30), abs=1e-4)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("NONE", "Those of this file are WL"),
        ("T10", "no active policy of plan T10"),
        ("WL --policy 02", "no policy 02 of plan WL"),
        ("WL --age 35", "both --age and --sex"),
        ("WL --policy 01 --face 10", "has its own life"),
        ("WL --age 100 --sex M", "past the end of its mortality table"),
        ("WL --age 35 --sex M --issue-date 1940-01-01", "no legal nonforfeiture table"),
        ("WL --age 35 --sex M --issue-date 1970-01-01 --change 5:2000", "only under the 1980 method"),
        ("WL --change 5", "cannot be read"),
        ("WL --change 5:-1", "cannot be read"),
        ("WL --change 8:2000 --change 5:3000", "after any earlier change"),
        ("WL --change 5:2000:T40", "a new policy"),
        ("WL --rider WL:1000", "not term insurance"),
        ("WL --on 1990-01-01", "outside the cover"),
        ("WL --on 2000-01-01 --paid-to 2001-01-01", "end of that policy year"),
        ("WL --paid-to 2001-01-01", "only with --on"),
    ],
)
def test_a_bad_request_is_refused(run, command, words):
    with pytest.raises(InputError, match=words):
        run(command)
