"""What a draft states and what it asks about a file's columns and rows."""

import tomllib

import pytest

from pbr.studies.drafting.evidence import vocabulary
from tests.studies.drafting.drafts import drafted, first_file, is_open, loaded, offered

PLAIN = {
    "POL_NO": ["A101", "A102", "A103", "A104", "A105", "A106"],
    "PLN_CD": ["WL"] * 6,
    "ISS_DT": ["2010-03-15", "2011-04-20", "2012-05-25", "2013-06-14", "2014-07-18", "2015-08-21"],
    "ISS_AGE": [30, 35, 40, 45, 50, 55],
    "GNDR": list("MFMFMF"),
    "FACE_AMT": [25000, 50000, 100000, 25000, 50000, 100000],
    "ANNLZD_PREM": ["300.10", "700.25", "1500.75", "480.00", "1100.40", "2900.90"],
}
WHOLE_LIFE = {"product": 'product = "whole_life"'}


def extract(**changes):
    columns = {heading: cells for heading, cells in (PLAIN | changes).items() if cells is not None}
    return "".join("|".join(map(str, row)) + "\n" for row in [columns, *zip(*columns.values(), strict=True)])


def options(folder, **changes):
    return first_file(drafted(folder, {"x.csv": extract(**changes)}))


def test_a_plain_extract_gets_no_question_on_its_columns(tmp_path):
    ours = ["policy_id", "plan", "issue_date", "issue_age", "sex", "face_amount", "annual_premium"]
    assert options(tmp_path) == {"file": "x.csv", "columns": dict(zip(ours, PLAIN, strict=True))}


@pytest.mark.parametrize(
    ("heading", "meaning"),
    [
        ("CNTR_ID", "policy_id"), ("POLNBR", "policy_id"), ("PlanCd", "plan"), ("ISSDTE", "issue_date"),
        ("INSD_DOB", "birth_date"), ("TOB_IND", "smoker"), ("UW_CLS", "risk_class"), ("SPEC_AMT", "face_amount"),
        ("NBR_UNITS", "units"), ("VPU", "value_per_unit"), ("MODAL_PREM", "modal_premium"),
        ("PD_TO_DT", "paid_to_date"),
        ("STAT_CD", "status"), ("AV", "account_value"), ("LN_BAL", "loan_balance"), ("DBO", "death_benefit_option"),
    ],
)  # fmt: skip
def test_an_abbreviation_has_one_sure_meaning(heading, meaning):
    strengths = {name: own.strength(vocabulary.spelt(heading)) for name, own in vocabulary.INFORCE.items()}
    assert [name for name, strength in strengths.items() if strength == vocabulary.Strength.SURE] == [meaning]


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"GNDR": list("121212")}, "codes.sex"),
        ({"GNDR": list("MFMFMU")}, "codes.sex"),
        ({"GNDR": None, "OWNER_SEX": list("MFMFMF")}, "columns.sex"),
        ({"NON_SMKR_IND": list("YNYYYY")}, "columns.smoker"),
        ({"BILL_MODE": [1, 12, 12, 1, 12, 12]}, "units.premium_mode"),
        ({"BILL_MODE": [1, 2, 3, 4, 4, 4]}, "codes.premium_mode"),
        ({"BILL_MODE": list("ASAASS")}, "codes.premium_mode"),
        ({"STAT_CD": [22, 22, 41, 22, 44, 22]}, "codes.status"),
        ({"STAT_CD": ["Active"] * 5 + ["Lapsed"]}, "exclude.STAT_CD"),
        ({"FACE_AMT": [25, 50, 100, 25, 50, 100]}, "units.face_amount"),
        ({"FACE_AMT": [25000] * 5 + [50], "PLN_CD": ["WL"] * 5 + ["OLD"]}, "units.face_amount"),
        ({"FACE_AMT": [500000] * 6, "ANNLZD_PREM": [30010] * 6}, "units.face_amount"),
        ({"FACE_AMT": None, "UNITS": [25, 50, 100, 25, 50, 100]}, "derived.face_amount"),
        ({"CUR_FACE": [25000, 50000, 100000, 25000, 50000, 90000]}, "columns.face_amount"),
        ({"ANNLZD_PREM": [30010, 70025, 150075, 48000, 110040, 290090]}, "units.annual_premium"),
        ({"ANNLZD_PREM": None, "MODAL_PREM": ["25.10"] * 6, "MODE": list("MMMQMM")}, "units.annual_premium"),
        ({"WP_PREM": ["12.50", 0, 0, 0, 0, 0]}, "columns.annual_premium"),
        ({"RISK_CLASS": [1, 2, 3, 1, 1, 2]}, "columns.smoker"),
        ({"TBL_RTG": [0, 0, 2, 0, 4, 0]}, "units.table_rating"),
        ({"ISS_DT": ["01/02/2010"] * 6}, "day_first"),
        ({"ISS_DT": [20171, 19000, 18500, 20001, 19333, 18888]}, "units.issue_date"),
        ({"POL_DT": ["2010-03-01"] * 6}, "columns.issue_date"),
        ({"ISS_AGE": None, "AGE": [45, 49, 53, 57, 61, 65]}, "columns.issue_age"),
        ({"LN_AMT": ["100.50", 0, 0, 0, 0, 0]}, "columns.loan_balance"),
        ({"BONUS_ACCUM": ["100.50", 0, 0, 0, 0, 0]}, "ignore"),
        ({"DIV_OPT": list("112341")}, "codes.dividend_option"),
        ({"JT_AGE": [33, "", "", "", "", ""]}, "exclude.JT_AGE"),
        ({"RDR_IND": list("NNNYNN")}, "exclude.RDR_IND"),
        ({"POL_NO": ["A101", "A101", "A103", "A104", "A105", "A106"]}, "columns.policy_id"),
        ({"TERM_DT": ["2024-05-17", "", "", "", "", ""]}, "exclude_where"),
    ],
)
def test_a_doubt_is_a_question(tmp_path, changes, key):
    text = drafted(tmp_path, {"x.csv": extract(**changes)})
    assert "#     " in offered(text, key)


def test_dividend_options_and_deposits_are_found(tmp_path):
    found = options(tmp_path, DIV_ACCUM=["100.50", 0, 0, 0, 0, 0], DIV_OPT=["Accumulate", "PUA", "Cash"] * 2)["columns"]
    assert (found["dividend_option"], found["dividend_deposits"]) == ("DIV_OPT", "DIV_ACCUM")


def test_the_paid_to_dates_settle_modes_of_1_and_12(tmp_path):
    paid = ["2026-01-15", "2026-01-20", "2026-01-25", "2026-06-14", "2026-07-18", "2026-08-21"]
    for modes, unit in (([1, 1, 1, 12, 12, 12], "months"), ([12, 12, 12, 1, 1, 1], "payments")):
        assert options(tmp_path, BILL_MODE=modes, PD_TO_DT=paid)["units"] == {"premium_mode": unit}


def test_a_modal_premium_settles_numbered_modes_and_gives_way_to_the_annual_one(tmp_path):
    found = options(tmp_path, ANNLZD_PREM=["1200.00"] * 6, MODAL_PREM=[1200, 1200, 1200, 104, 104, 104], MODE="111444")
    assert found["codes"] == {"premium_mode": {"1": 1, "4": 12}}
    assert found["columns"]["annual_premium"] == "ANNLZD_PREM"
    assert "ignore" not in found


def test_a_unit_in_a_heading_is_stated_and_one_in_a_title_is_asked(tmp_path):
    assert options(tmp_path, **{"FACE_AMT": None, "Face ($000)": [25] * 6})["units"] == {"face_amount": "thousands"}
    text = drafted(tmp_path, {"x.csv": "In force ($ in thousands)\n" + extract()})
    assert '"thousands"' in offered(text, "units.face_amount")


def test_a_prefix_on_every_heading_is_passed_over(tmp_path):
    header, rest = extract().split("\n", 1)
    text = drafted(tmp_path, {"x.csv": "|".join(f"PM-{heading}" for heading in header.split("|")) + "\n" + rest})
    assert not any(map(is_open, first_file(text)["columns"].values()))


def pasted(text, key, choice=0):
    """The lines of one of the answers on offer, where they are parted by "or"."""
    block = offered(text, key).split("# or\n")[choice]
    return "\n".join(line[1:] for line in block.splitlines() if line.startswith("#     ") and "(delete" not in line)


def test_each_answer_on_riders_as_rows_can_be_pasted(tmp_path):
    numbers = ["A101", "A101", "A103", "A104", "A105", "A106"]
    text = drafted(tmp_path, {"x.csv": extract(**{"POL_NO": numbers, "Cov Seq": "121111"})})
    for choice, expected in enumerate([["A101", "A103"], ["A101-1", "A101-2"]]):
        answers = WHOLE_LIFE | {"columns.policy_id": pasted(text, "columns.policy_id", choice)}
        assert loaded(tmp_path, text, answers).policies.policy_id[:2].tolist() == expected


def test_numbers_that_two_files_share_are_asked_about(tmp_path):
    text = drafted(tmp_path, {"x.csv": extract(), "y.csv": extract()})
    answers = WHOLE_LIFE | {"columns.policy_id": pasted(text, "columns.policy_id")}
    assert loaded(tmp_path, text, answers).policies.policy_id[5:7].tolist() == ["A106", "y-csv-A101"]


def test_the_answer_on_dates_of_termination_leaves_out_only_the_past_ones(tmp_path):
    text = drafted(tmp_path, {"x.csv": extract(TERM_DT=["20240517", "00000000", "99991231", "20260115", "", ""])})
    valuation = loaded(tmp_path, text, WHOLE_LIFE | {"exclude_where": pasted(text, "exclude_where")})
    assert valuation.excluded["policy_id"].tolist() == ["A101"]


def test_the_answer_that_takes_riders_out_of_the_premium_can_be_pasted(tmp_path):
    text = drafted(tmp_path, {"x.csv": extract(EXTRA_PREM=["100.10", "", 0, 0, 0, 0])})
    (line,) = [line[1:] for line in offered(text, "columns.annual_premium").splitlines() if "derived" in line]
    premiums = loaded(tmp_path, text, WHOLE_LIFE | {"columns.annual_premium": line}).policies.annual_premium
    assert premiums[:2].tolist() == [200.0, 700.25]


@pytest.mark.parametrize(
    "odd", ['a"b', "a\\t.csv", "it's", "x]\n[plans.EVIL]\ny", "#=", "é\u2028z = 1", "? Q1: hello", "\x7f\x1b", "'''"]
)
def test_what_a_user_wrote_stays_text(tmp_path, odd):
    cell = '"' + odd.replace('"', '""') + '"'
    changes = {cell: [cell, 1, 2, 3, 4, 5], "GNDR": [cell, *"MFMFM"], "STAT_CD": [cell, *"AAAAA"]}
    text = drafted(tmp_path, {"x.csv": extract(**changes)})
    assert set(tomllib.loads(text)["plans"]) == {"WL"}
    assert all(line.isprintable() for line in text.split("\n"))
    (line,) = [line[1:] for line in offered(text, "ignore").splitlines() if line.startswith("#     ignore")]
    assert tomllib.loads(line)["ignore"] == [odd]
    answers = {"ignore": line, "codes.status": 'exclude.POL_NO = ["A101"]\ncodes.status.A = "active"'}
    assert len(loaded(tmp_path, text, WHOLE_LIFE | answers).policies) == 5


@pytest.mark.parametrize("code", ["T 20", "a.b", 'q"x', "007", "[x]", "? Q2: x", "é#"])
def test_a_plan_code_and_a_file_name_stay_text(tmp_path, code):
    cell = '"' + code.replace('"', '""') + '"'
    text = drafted(tmp_path, {"it's #1 [é].csv": extract(PLN_CD=[cell] * 6)})
    assert list(loaded(tmp_path, text, WHOLE_LIFE).plans) == [code]


def test_the_decimal_mark_of_the_file_serves_a_column_that_does_not_show_it(tmp_path):
    text = drafted(tmp_path, {"x.csv": extract(FACE_AMT=["100.000"] * 6, ANNLZD_PREM=["1.250,50"] * 6)})
    assert "units" not in first_file(text)
    assert loaded(tmp_path, text, WHOLE_LIFE).policies.face_amount[0] == 100_000


def test_interest_that_is_kept_apart_from_a_loan_can_be_added(tmp_path):
    text = drafted(tmp_path, {"x.csv": extract(LN_BAL=["500.00", *[""] * 5], LN_INT=["12.50", *[""] * 5])})
    (line,) = [line[1:] for line in offered(text, "columns.loan_balance").splitlines() if "derived" in line]
    loans = loaded(tmp_path, text, WHOLE_LIFE | {"columns.loan_balance": line}).policies.loan_balance
    assert loans[:2].tolist() == [512.5, 0]


def test_an_empty_column_is_listed_and_keeps_its_warning_for_a_later_extract(tmp_path):
    text = drafted(tmp_path, {"x.csv": extract(LN_AMT=[0] * 6)})
    assert "throughout: LN_AMT" in text
    (tmp_path / "x.csv").write_text(extract(LN_AMT=[100] * 6))
    assert any("LN_AMT is not read" in notice for notice in loaded(tmp_path, text, WHOLE_LIFE).notices)


def test_a_blank_beside_a_smokers_flag_may_be_a_nonsmoker(tmp_path):
    text = drafted(tmp_path, {"x.csv": extract(TOB_IND=["Y", *[""] * 5])})
    for line, blank in zip(pasted(text, "codes.smoker").splitlines(), ("N", ""), strict=True):
        assert loaded(tmp_path, text, WHOLE_LIFE | {"codes.smoker": line}).policies.smoker[:2].tolist() == ["S", blank]


@pytest.mark.parametrize(("heading", "choice"), [("TOBACCO_FREE", 0), ("NO_TOB", 0), ("SMKR_RATES", 1)])
def test_a_yes_may_mark_a_nonsmoker(tmp_path, heading, choice):
    text = drafted(tmp_path, {"x.csv": extract(**{heading: "YNYYYY"})})
    assert tomllib.loads(pasted(text, "columns.smoker", choice))["codes"]["smoker"] == {"Y": "N", "N": "S"}
    assert tomllib.loads(pasted(text, "columns.smoker", 1 - choice))["codes"]["smoker"] == {"Y": "S", "N": "N"}


def test_a_class_may_give_the_smoking_status_and_the_rating(tmp_path):
    classes = ["Standard Smoker", "Tobacco Free", "NS Table D", "Smoker T2", "Pref NT", "Pref NT"]
    text = drafted(tmp_path, {"x.csv": extract(UW_CLASS_NAME=classes)})
    answers = {key: pasted(text, key) for key in ("columns.smoker", "columns.table_rating")}
    policies = loaded(tmp_path, text, WHOLE_LIFE | answers).policies
    assert policies.smoker.tolist() == list("SNNSNN")
    assert policies.table_rating.tolist() == [1, 1, 2, 1.5, 1, 1]


def test_s_in_a_class_is_offered_as_a_smoker_only_beside_n(tmp_path):
    assert 'S = "S"' in offered(drafted(tmp_path, {"x.csv": extract(RISK_CLASS="NSNSNN")}), "columns.smoker")
    assert "S = <" in offered(drafted(tmp_path, {"x.csv": extract(RISK_CLASS="PSPSPP")}), "columns.smoker")
