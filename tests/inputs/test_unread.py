"""Columns that would change the reserve, under headings that are not ours."""

import pytest

import pbr
from tests.inputs.company import options, places, problems, with_column, write
from tests.valuation.company import write_company

SECOND_LIVES = [
    ("issue_age_2", "", "52"), ("sex_2", "", "F"), ("joint_type", "single", "last_survivor"), ("JT_AGE", "0", "52"),
    ("ISSAGE2", "0", "52"), ("SEX2", "", "F"), ("Insured 2 DOB", "", "1950-01-01"), ("2nd Insured Age", "", "52"),
    ("SecondInsuredGender", "", "Female"), ("Spouse Issue Age", "", "52"), ("Number of Lives", "1", "2"),
    ("JNT_IND", "N", "Y"), ("Survivorship", "F", "T"), ("Coverage Kind", "Single life", "Second-to-die"),
    ("AGE_B", "", "52"), ("Co-Insured Age", "", "52"), ("INS2_SEX", "", "M"), ("Other Insured Age", "N/A", "52"),
    ("Contingent Annuitant DOB", "", "1950-01-01"), ("CONT_ANN_AGE", "", "52"), ("SURV_PCT", "0", "50"),
    ("Form", "Life", "J&S 50%"), ("Form", "SLA", "JS100"), ("Payout Option", "Life", "Joint & Survivor"),
    ("Life Type", "S", "J"), ("SCND_INSD_DOB", "1753-01-01", "1950-01-01"), ("J_AGE", "", "52"),
    ("Lives", "1.0", "2.0"), ("Product", "Whole Life", "Joint Whole Life"), ("Kind", "UL", "SUL"),
    ("Joint Type", "Not Applicable", "LS"), ("Date of First Death", "", "2001-01-01"), ("NBR_INSD", "01", "2"),
    ("Coverage Type", "Single", "Joint"), ("Type", "Single", "Joint"),
]  # fmt: skip
HARMLESS = [
    ("Address 2", "Flat 3"), ("Joint Owner", "Y"), ("Secondary Guarantee Age", "121"), ("Beneficiary 2 Age", "9"),
    ("Agent Gender", "F"), ("Coinsurance Share", "0.5"), ("Owner Type", "Joint"), ("Loan Rate", "0.06"),
    ("COINS_PCT", "40"), ("Coinsured Amount", "9000"), ("Marital", "M"), ("Contract Age", "7"),
    ("Rider Expiry Age", "65"), ("Bank Account Type", "Joint"), ("Tax Filing", "Joint"), ("Loan Option", "Fixed"),
]  # fmt: skip


@pytest.mark.parametrize(("heading", "none", "second"), SECOND_LIVES)
def test_a_second_insured_is_refused_under_any_heading(tmp_path, heading, none, second):
    assert places(problems(write(tmp_path, with_column(heading, none, second, none)))) == [("Second life", 3, heading)]


def test_once_its_rows_are_excluded_the_rest_are_valued_and_to_ignore_it_is_a_warning(tmp_path):
    data = with_column("JT_AGE", "", "52", "")
    rest = pbr.load(write(tmp_path, data, options('exclude.JT_AGE = ["52"]')))
    assert len(rest.policies) == 2 and not any(notice.warning for notice in rest.notices)
    (told,) = pbr.load(write(tmp_path, data, options('ignore = ["JT_AGE"]'))).notices
    assert (told.name, told.counts) == ("second_life_ignored", {"WL": 1})


@pytest.mark.parametrize(("heading", "cell"), HARMLESS)
def test_a_column_about_something_else_is_only_listed(tmp_path, heading, cell):
    notices = pbr.load(write(tmp_path, with_column(heading, cell, cell, cell))).notices
    assert [notice.name for notice in notices] == ["other_columns"]


@pytest.mark.parametrize(
    ("heading", "cells", "doubt"),
    [
        ("X17", ("F", "", ""), "about a second life"),
        ("Rider 2 Issue Age", ("30", "", ""), "about a second life"),
        ("Spouse DOB", ("1960-01-02", "", ""), "about a second life"),
        ("Spouse Age", ("52", "", ""), "about a second life"),
        ("Registration", ("Joint", "Single", ""), "about a second life"),
        ("issue_age.1", ("30", "59", ""), "about a second life"),
        ("Paid Up Addl Ins", ("900", "", ""), "may be paid_up_additions"),
        ("POL_LN_AMT", ("1500", "0", "0.00"), "may be loan_balance"),
        ("TBL_RTG", ("D", "", ""), "may be table_rating"),
        ("PUA Face", ("900", "", ""), "may be paid_up_additions"),
        ("BILL_FREQ", ("12", "", ""), "may be premium_mode"),
    ],
)
def test_a_column_that_may_be_one_with_a_default_is_a_warning_until_the_user_says(tmp_path, heading, cells, doubt):
    valuation = pbr.load(write(tmp_path, with_column(heading, *cells)))
    for loaded in (valuation, pbr.Valuation.from_snapshot(valuation.snapshot())):
        (warning,) = (notice for notice in loaded.notices if notice.warning)
        assert doubt in warning and warning.counts == {"WL": 1}
    assert not pbr.load(write(tmp_path, with_column(heading, *cells), options(f'ignore = ["{heading}"]'))).notices


def bonds_with(folder, heading, *cells):
    path = write_company(folder, policies=5)
    rows = (folder / "bonds.csv").read_text().splitlines()
    (folder / "bonds.csv").write_text("\n".join(map(",".join, zip(rows, [heading, *cells], strict=True))))
    return path


@pytest.mark.parametrize(
    ("heading", "none", "called"),
    [
        ("Next Call Date", "", "2026-12-31"),
        ("NXT_CALL_DT", "N/A", "20261231"),
        ("CALLDT", "", "12/31/2026"),
        ("Call Px", "0.00", "100"),
        ("IsCallable", "FALSE", "TRUE"),
        ("Optional Redemption", "", "2030-01-01"),
        ("Make-Whole", "", "25"),
        ("MTY_TYP", "NON-CALLABLE", "CALLABLE"),
        ("MTY_TYP", "AT MATURITY", "CALL/SINK"),
        ("Description", "ACME 5% 2051", "ACME 5% 2051 CALLABLE"),
        ("Non-Callable", "Y", "N"),
        ("Option Type", "", "C"),
        ("Structure", "10Y", "30NC5"),
        ("Call Type", "#N/A Field Not Applicable", "American"),
    ],
)
def test_a_call_that_the_row_does_not_state_is_a_warning_under_any_heading(tmp_path, heading, none, called):
    (found,) = (
        notice for notice in pbr.load(bonds_with(tmp_path, heading, none, none, called)).notices if notice.warning
    )
    assert found.name == "asset_option_ignored"
    assert all(words in str(found) for words in ("bonds.csv, row 4:", heading, "a call"))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Issuer", "Call-Net Enterprises"),
        ("Description", "FIRST CALL CORP 6.25%"),
        ("Industry", "Call centers"),
        ("Notes", "No put"),
    ],
)
def test_the_name_of_a_business_or_a_denial_is_no_option(tmp_path, heading, cell):
    notices = pbr.load(bonds_with(tmp_path, heading, "Acme", "Acme", cell)).notices
    assert [notice.name for notice in notices] == ["other_columns"]


def test_a_call_within_a_description_is_a_warning_until_it_is_ignored(tmp_path):
    path = bonds_with(tmp_path, "Description", "Acme", "Acme", "ACME 5% CALL 2030")
    assert [notice.name for notice in pbr.load(path).notices if notice.warning] == ["asset_option_ignored"]
    ignoring = {"assets.segments.general.bonds": {"file": "bonds.csv", "ignore": ["Description"]}}
    assert not pbr.load(path, ignoring).notices


def test_a_call_at_maturity_is_none(tmp_path):
    notices = pbr.load(bonds_with(tmp_path, "Next Call Date", "", "", "2051-01-31")).notices
    assert [notice.name for notice in notices] == ["other_columns"]


def test_an_ignored_call_and_any_other_option_are_warnings(tmp_path):
    path = bonds_with(tmp_path, "Next Call Date", "", "", "2030-01-01")
    ignoring = {"assets.segments.general.bonds": {"file": "bonds.csv", "ignore": ["Next Call Date"]}}
    assert "asset_option_ignored" in [notice.name for notice in pbr.load(path, ignoring).notices]
    floating = pbr.load(bonds_with(tmp_path, "CPN_TYP", "FIXED", "FLOATING", "FIXED"))
    assert any(notice.name == "asset_option_ignored" and "row 3" in notice for notice in floating.notices)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("MODE_PREM", (93.79, 3750, 33.35)),
        ("MODE_PREM", (94, 3750, 33)),
        ("LOAN_INT", (12.5, 0, 0)),
        ("LOAN_VALUE", (900, 0, 0)),
        ("LOAN", (1, 0, 0)),
        ("PUA_CASH_VAL", (300, 0, 0)),
        ("WP_MODAL_PREM", (3, 0, 0)),
        ("FLAT_EXTRA_PREM", (125, 0, 0)),
        ("BILL_FREQ", (1, 12, 12)),
        ("WEIGHT", (180, 150, 140)),
        ("GUAR_RATE", (0.03, 0.03, 0.03)),
        ("LN_AMT,LN_TOT", ("5,7", "0,0", "0,0")),
    ],
)
def test_a_column_that_is_only_akin_to_ours_is_never_offered_as_ours(tmp_path, heading, cells):
    told = [each for each in pbr.load(write(tmp_path, with_column(heading, *cells))).notices if each.warning]
    assert told and not any("columns = " in each.remedy for each in told)
    assert all("Only if no reserve depends on it" in each.remedy for each in told)


def test_a_suggested_mapping_can_be_pasted(tmp_path):
    data = with_column('"LN\\""AMT"', 500, 0, 0)
    (told,) = (each for each in pbr.load(write(tmp_path, data)).notices if each.warning)
    mapping = told.remedy[told.remedy.index("columns = ") : told.remedy.index("}") + 1]
    assert pbr.load(write(tmp_path, data, options(mapping))).policies.loan_balance.tolist() == [500, 0, 0]
