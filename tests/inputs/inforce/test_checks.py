import numpy as np
import pytest

from pbr.errors import Problems
from pbr.inputs.inforce.cells import numbered, representatives
from pbr.inputs.valuation import load
from pbr.products.policies import Policies
from pbr.tables.rates import RateTable
from tests.inputs.company import CLEAN, HEADER, ROWS, options, places, problems, with_column, write

RATED = 'premium_rates = "rates.csv"\n'
OTHER_PRODUCTS = """
[plans.UL]
product = "universal_life"
guaranteed = { interest = 0.04, coi = "soa:42" }

[plans.SPIA]
product = "immediate_annuity"
life = false
certain_years = 5
"""


def test_every_problem_is_reported_at_once_with_its_row_and_column(tmp_path):
    (tmp_path / "rates.csv").write_text("issue_age,rate\n45,8")
    faulty = {
        "000001,WL,1998-02-16,32,M,N,25000,1125": ("Duplicate policy number", "policy_id"),
        "11,WLL,1998-02-16,32,M,N,25000,1125": ("Unknown plan", "plan"),
        "12,WL,2004-01-01,32,M,N,25000,1125": ("Not yet issued", "issue_date"),
        "13,T10,1993-12-31,45,M,N,25000,200": ("Expired cover", "issue_date"),
        "14,WL,1990-06-30,90,M,N,25000,1125": ("Expired cover", "issue_date"),
        "15,WL,2003-02-16,105,M,N,25000,1125": ("Missing rate", "issue_age"),
        "16,T10,2003-02-16,46,M,N,25000,200": ("Missing rate", "issue_age"),
        "17,WL,1998-02-16,32,M,N,(25000),1125": ("Negative amount", "face_amount"),
        "18,WL,1998-02-16,32,M,N,25000,inf": ("Bad number", "annual_premium"),
        "19,WL,1998-02-16,32,X,N,25000,1125": ("Unknown code", "sex"),
        "20,WL,1998-02-30,32,M,N,25000,1125": ("Bad date", "issue_date"),
        "21,WL,1998-02-16,,M,N,25000,1125": ("Missing value", "issue_age"),
        "22,WL,1998-02-16,32,M,N,,1125": ("Missing value", "face_amount"),
        "23,WL,1998-02-16,32,M,N,25000,0": ("Missing value", "annual_premium"),
        "24,WL,1998-02-16,320,M,N,25000,1125": ("Bad age", "issue_age"),
    }
    last_day = "25,T10,1994-01-01,45,M,N,25000,200"
    found = problems(write(tmp_path, CLEAN + "\n".join([*faulty, last_day]), more=RATED))
    expected = [(kind, row, column) for row, (kind, column) in enumerate(faulty.values(), 5)]
    assert sorted(places(found), key=lambda place: place[1]) == expected
    assert {problem.file for problem in found} == {"inforce.csv"}


def test_faults_of_the_settings_come_with_those_of_the_policies(tmp_path):
    found = problems(write(tmp_path, CLEAN.replace("59,F", "105,F") + ROWS[2], more="policy_fees = 60"))
    assert {problem.kind for problem in found} == {"Unknown key", "Duplicate policy number", "Missing rate"}


def test_a_fault_of_many_cells_is_counted_in_real_rows(tmp_path):
    (tmp_path / "rates.csv").write_text("issue_age,rate\n20-29,8")
    ages = np.random.default_rng(1).integers(20, 70, 600)
    rows = [f"{n},T10,2001-03-04,{age},{'MF'[n % 2]},N,50000,400" for n, age in enumerate(ages)]
    found = problems(write(tmp_path, "\n".join([HEADER, *rows]), more=RATED))
    first = np.flatnonzero(ages > 29)[:10]
    assert [problem.row for problem in found] == (first + 2).tolist()
    assert all(f"issue age {ages[i]}," in problem.message for i, problem in zip(first, found, strict=True))
    assert sum(1 + problem.more for problem in found) == (ages > 29).sum()


def test_policies_on_either_side_of_a_change_of_law_are_checked_apart(tmp_path):
    """Pennsylvania's 1958 CSO ends at age 99, and American Experience at 95, whoever comes first in the file."""
    rows = ["1,WL,1970-06-30,40,M,,1000,40", "2,WL,1946-06-30,40,M,,1000,40", "3,WL,1970-06-30,40,M,,1000,40"]
    (found,) = problems(write(tmp_path, "\n".join([HEADER, *rows])))
    assert (found.row, found.kind) == (3, "Expired cover")
    assert "2002-06-30" in found.message


def test_cells_part_at_the_face_bands_of_the_tables():
    faces = [5e4, 9e4, 1e5, 3e5]
    policies = Policies.of(
        policy_id=list("abcd"),
        plan="A",
        issue_date="2020-01-01",
        issue_age=40,
        sex="M",
        face_amount=faces,
        annual_premium=1,
    )
    bands = RateTable("bands", {"min_face": np.array([0, 1e5])}, np.array([2.0, 1.0]))
    cells = representatives(policies, [bands])
    assert cells.representatives.policy_id.tolist() == ["a", "c"]
    assert cells.each("rate", bands.at_issue, Problems(), np.nan).tolist() == [2, 2, 1, 1]


def test_long_texts_are_numbered_without_collision():
    texts = np.array(["".join(row) for row in np.random.default_rng(2).choice(["a", "é"], (3000, 40), p=[0.97, 0.03])])
    seen = {}
    assert numbered(texts).tolist() == [seen.setdefault(text, len(seen)) for text in texts]


@pytest.mark.parametrize(
    ("name", "cell", "kind", "column"),
    [
        ("account_value", "900", "Column not used", "account_value"),
        ("status", "ETI", "Missing value", "term_end_date"),
        ("status", "Lapsed", "Unknown code", "status"),
        ("table_rating", "150", "Unclear unit", "table_rating"),
        ("paid_to_date", "1997-02-16", "Bad date", "paid_to_date"),
        ("premium_mode", "3", "Unknown code", "premium_mode"),
        ("adb_amount", "25000", "Unknown rider", "adb_amount"),
        ("birth_date", "1999-01-01", "Bad date", "birth_date"),
    ],
)
def test_a_column_at_odds_with_the_policy_is_refused(tmp_path, name, cell, kind, column):
    assert places(problems(write(tmp_path, with_column(name, cell, "", "")))) == [(kind, 2, column)]


def test_each_product_needs_its_own_columns_and_zeros_in_the_others_are_harmless(tmp_path):
    header = f"{HEADER},account_value,annuity_payment\n{ROWS[0]},0,0\n"
    good = header + "2,UL,2000-01-01,40,M,N,100000,900,3000.5,0\n3,SPIA,2000-01-01,65,F,,,,,1200"
    totals = load(write(tmp_path, good, more=OTHER_PRODUCTS)).control_totals
    assert totals.to_numpy().tolist() == [[1, 25000, 1125.5, 0], [1, 100000, 900, 3000.5], [1, 0, 0, 0]]
    bad = header + "2,UL,2000-01-01,40,M,N,100000,900,,\n3,SPIA,2000-01-01,65,F,,,,,\n4,SPIA,1998-12-31,65,F,,,,,1200"
    assert places(problems(write(tmp_path, bad, more=OTHER_PRODUCTS))) == [
        ("Missing value", 3, "account_value"),
        ("Missing value", 4, "annuity_payment"),
        ("Expired cover", 5, "issue_date"),
    ]


def test_control_totals_count_each_row_as_often_as_it_stands_for(tmp_path):
    totals = load(write(tmp_path, with_column("policy_count", 2, "", 0.5))).control_totals
    assert totals.to_dict("index") == {
        "WL": {"count": 3, "face": 1_050_000, "premium": 47_251, "fund": 0},
        "T10": {"count": 0.5, "face": 25_000, "premium": 200.125, "fund": 0},
    }


def test_a_birth_date_gives_the_age_on_the_plans_basis(tmp_path):
    rows = ["1,WL,3/14/00,9/15/59", "2,WL,3/15/00,9/15/59", "3,T10,9/14/00,9/15/59", "4,T10,9/15/00,9/15/59"]
    data = "\n".join(["policy_id,plan,issue_date,DOB,sex,face,annual_premium", *(f"{row},M,1000,40" for row in rows)])
    valuation = load(write(tmp_path, data, more='age_basis = "last"'))
    assert valuation.policies.issue_age.tolist() == [40, 41, 40, 41]
    assert valuation.with_changes({"plans.T10.age_basis": None}).policies.issue_age.tolist() == [40, 41, 41, 41]


def test_doubts_are_notices(tmp_path):
    (tmp_path / "rates.csv").write_text("issue_age,rate\n45,8")
    assert load(write(tmp_path, more=RATED)).notices == ()
    data = with_column("paid_to_date", "2003-02-16", "2004-06-01", "2004-03-04")
    between, arrears, premium = load(write(tmp_path, data, more=RATED + "policy_fee = 100")).notices
    assert between.startswith("Policy 000002 (inforce.csv, row 3): paid_to_date is not a due date")
    assert arrears.startswith("Policy 000001 (inforce.csv, row 2): premiums are over 92 days in arrears")
    assert premium.startswith("Policy 000010 (inforce.csv, row 4): annual_premium")


def test_excluded_rows_are_listed_with_their_reasons(tmp_path):
    more = ["4,GRP,bad,,,,,,Lapsed", "5,T10,1990-01-01,40,M,,1000,9,", "6,WL,2004-01-01,40,M,,1000,40,"]
    data = with_column("Admin Status", "", "", "") + "\n".join(more)
    rules = 'exclude = { "admin status" = ["Lapsed"], policy_id = ["000002", "77"] }'
    rules += ', exclude_if = ["expired", "not_yet_issued"]'
    valuation = load(write(tmp_path, data, options(rules)))
    assert valuation.policies.policy_id.tolist() == ["000001", "000010"]
    assert sorted(valuation.excluded.to_numpy().tolist()) == [
        ["000002", "inforce.csv", 3, "policy_id is '000002'"],
        ["4", "inforce.csv", 5, "admin status is 'Lapsed'"],
        ["5", "inforce.csv", 6, "cover has ended"],
        ["6", "inforce.csv", 7, "issued after the valuation date"],
    ]
    assert "No row has the policy_id '77' that is to be excluded." in valuation.notices


def test_a_class_in_another_case_does_not_take_the_rate_for_all_other_classes(tmp_path):
    (tmp_path / "rates.csv").write_text("risk_class,rate\nPreferred,6\n,8")
    found = problems(write(tmp_path, with_column("risk_class", "", "", "PREFERRED"), more=RATED))
    assert places(found) == [("Unknown code", 4, "risk_class")]


def test_deaths_per_thousand_at_young_ages_do_not_pass_for_probabilities(tmp_path):
    (tmp_path / "q.csv").write_text("age,rate\n" + "\n".join(f"{age},0.8" for age in range(45, 55)))
    (found,) = problems(write(tmp_path, more='valuation.mortality = "q.csv"'))
    assert (found.kind, found.file) == ("Unclear unit", "q.csv")
    assert len(load(write(tmp_path, more='valuation.mortality = { file = "q.csv", per = 1000 }')).policies) == 3


def test_an_annuitant_outside_the_table_and_a_rate_below_the_guarantee_are_found(tmp_path):
    plans = '[plans.LIFE]\nproduct = "immediate_annuity"\n'
    plans += '[plans.SPDA]\nproduct = "deferred_annuity"\nguaranteed_interest = 0.03\nmaturity_age = 95'
    header = "policy_id,plan,issue_date,issue_age,sex,annuity_payment,account_value,credited_rate,rate_guarantee_date"
    rows = [f"{age},LIFE,2000-01-15,{age},F,1200,,," for age in (70, 114)]
    rows += [f"{rate},SPDA,2000-01-15,50,M,,9000,{rate},2005-01-15" for rate in ("4%", "2%", "5%")]
    found = problems(write(tmp_path, "\n".join([header, *rows]), more=plans))
    assert [(problem.row, problem.column) for problem in found] == [(3, "issue_age"), (5, "credited_rate")]
