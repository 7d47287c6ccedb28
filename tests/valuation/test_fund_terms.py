"""Terms by policy, bonuses, the CVAT, withdrawals and planned premiums, from the files to the stored results."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.studies.attribution.rolling import rolled
from pbr.studies.attribution.walk import Walk
from pbr.valuation.preflight import lay_out
from tests.valuation.company import run_here, write_company

PLAN = """
[plans.UL]
product = "universal_life"
coverage_to_age = 100
surrender_charge = [20, 18, 16, 14, 12, 10, 8, 6, 4, 2, 0]
surrender_charge_by_policy = { amount = "policy.surr_chg", as_of = "valuation_date" }
credited_rate_by_policy = true
extra_spread = [0.005, 0.005, 0.005, 0.005, 0.005, 0.005, 0]
guaranteed = { interest = "policy.floor_rate", coi = "2017 CSO", premium_load = 0.08, fund_charge = 0.009 }
current = { coi_multiple = 0.7, fund_charge = 0.004 }
cvat = { tax_test = "policy.dolit" }
bonuses = [
    { interest = 0.0025, from_year = 6, guaranteed = true },
    { share = 0.02, anniversaries = [6], guaranteed = false },
]
withdrawals = { fee = 25, scheduled = { amount = "policy.income", per_year = 12, start_date = "policy.income_from" } }
planned_premium.end_date = "policy.last_bill"
planned_premium.later_amount = "policy.next_bill"
planned_premium.change_date = "policy.next_bill_from"
"""
INFORCE = """\
policy_id,plan,issue_date,issue_age,sex,smoker,face_amount,annual_premium,premium_mode,account_value,\
Surr Chg,credited_rate,rate_guarantee_date,floor_rate,dolit,income,income_from,last_bill,next_bill,next_bill_from
1,UL,2021-03-30,45,M,N,100000,6000,12,50000,1500,0.05,2027-03-30,0.02,CVAT,6000,2040-01-15,2027-05-01,1200,2026-10-15
2,UL,2021-03-30,45,M,N,100000,2000,4,9000,,0.045,,0.03,GPT,,,,,
3,UL,2005-09-14,50,F,N,250000,0,1,120000,0,0.04,,0.04,GPT,,,,,
"""


@pytest.fixture
def path(tmp_path):
    path = write_company(tmp_path, 5, 4)
    path.write_text(path.read_text() + PLAN)
    (tmp_path / "inforce.csv").write_text(INFORCE)
    return path


def edited(path, file, old, new):
    text = (path.parent / file).read_text()
    assert old in text
    (path.parent / file).write_text(text.replace(old, new, 1))
    return path


def test_time_rolls_a_policy_as_the_projection_does(path):
    valuation = pbr.load(path)
    _, columns = rolled(lay_out(valuation), dt.date(2027, 6, 30))
    for row, policy in enumerate("12"):
        after_deduction = pbr.project(valuation, policy)["invested"].values[12]
        assert columns["account_value"][row] == pytest.approx(after_deduction, rel=1e-10)
    np.testing.assert_allclose(columns["own.surr_chg"], [1200, np.nan, 0])


@pytest.mark.parametrize(
    ("old", "new", "row", "column"),
    [
        (",0.03,GPT", ",,GPT", 3, "floor_rate"),
        (",0.03,GPT", ",3,GPT", 3, "floor_rate"),
        (",0.03,GPT", ",0.03,", 3, "dolit"),
        ("1200,2026-10-15", "1200,", 2, "next_bill_from"),
        ("2027-05-01", "2017-05-01", 2, "last_bill"),
        ("2040-01-15", "soon", 2, "income_from"),
        ("50000,1500", "50000,-1500", 2, "surr_chg"),
    ],
)
def test_a_bad_cell_is_refused_once_by_row_and_column(path, old, new, row, column):
    with pytest.raises(pbr.InputError) as refusal:
        pbr.load(edited(path, "inforce.csv", old, new))
    assert [(problem.row, problem.column) for problem in refusal.value.problems] == [(row, column)]


@pytest.mark.parametrize(
    ("file", "old", "new", "warning"),
    [
        ("inforce.csv", "120000,0,", "120000,700,", "surrender_charge_not_taken"),
        ("inforce.csv", "50000,1500", "50000,150000", "surrender_charge_units"),
        ("inforce.csv", ",0.045,", ",,", "no_credited_rate"),
        ("inforce.csv", "2027-03-30", "2025-12-30", "rate_guarantee_ended"),
        ("valuation.toml", "fund_charge = 0.004", "fund_charge = 0.04", "current_charge_capped"),
        ("valuation.toml", "surrender_charge_by_policy", "#", "column_not_read"),
        ("valuation.toml", "cvat =", "#", "column_not_read"),
        ("valuation.toml", "credited_rate_by_policy", "#", "rate_guarantee_not_valued"),
        ("valuation.toml", "cvat = {", "cvat = { interest = 0.02,", "cvat_interest_too_low"),
        ("valuation.toml", "interest = 0.0025", "interest = 0.25", "charge_units"),
        ("inforce.csv", ",0.03,GPT", ",0.002466,GPT", "charge_units"),
        ("inforce.csv", "CVAT,6000", "CVAT,600000", "charge_units"),
        ("inforce.csv", "1200,2026-10-15", "120000,2026-10-15", "charge_units"),
    ],
)
def test_what_is_doubtful_or_is_not_read_is_warned_of(path, file, old, new, warning):
    assert warning not in [notice.name for notice in pbr.load(path).notices]
    assert warning in [notice.name for notice in pbr.load(edited(path, file, old, new)).notices]


@pytest.mark.system
def test_a_valuation_is_stored_replayed_and_explained(path, tmp_path):
    valuation = pbr.load(path)
    results = run_here(valuation, tmp_path / "results.zarr")
    np.testing.assert_allclose(results.policies["cash_value"], [48_500, 8000, 120_000])
    pd.testing.assert_frame_equal(results.valuation.control_totals, valuation.control_totals)
    assert pbr.replay(results, 1) is not None
    assert pbr.explain(valuation, "1")["corridor"].iloc[0] > 2
    assert {"withdrawal", "bonus", "fund_charge"} <= set(pbr.formulas(valuation, "UL").index)


def test_a_walk_says_that_time_takes_no_withdrawal(path):
    opening = pbr.load(path)
    walk = Walk(lay_out(opening), lay_out(opening.with_changes({"valuation.date": "2026-09-30"})))
    walk.stops()
    assert sum("no partial withdrawal" in notice for notice in walk.notices) == 1
