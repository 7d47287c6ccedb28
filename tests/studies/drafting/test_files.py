"""The forms and kinds of file that a draft takes, where it is written, and its refusal while questions are open."""

import io
import sys
import tomllib
import zipfile

import pandas as pd
import pytest

import pbr
from pbr.cli import main
from pbr.files.formats import detection
from pbr.studies.drafting.evidence import survey
from tests.studies.drafting.drafts import QUESTION, drafted, first_file, is_open, loaded, offered
from tests.studies.drafting.test_columns import PLAIN, WHOLE_LIFE, extract, pasted

BONDS = """\
CUSIP,Description,Asset Class,Par Amt,Mkt Val,Book Val,Cpn,Maturity Dt,NAIC,OAS
11111AA11,Alpha,Corporate,1000000,990000.10,1001000.50,4.25,06/15/2035,1,85
22222BB22,Beta,Corporate,500000,480000.20,499000.25,5.10,09/30/2040,3,240
CASH00001,Cash,Cash,20000,20000.00,20000.00,0,01/31/2026,1,0
"""
CURVE = """\
Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr,20 Yr,30 Yr
12/31/2025,3.67,3.59,3.48,3.47,3.55,3.73,3.94,4.18,4.79,4.84
"""


def faces(folder, text, answers=WHOLE_LIFE):
    return loaded(folder, text, answers).policies.face_amount.tolist()


def test_each_sheet_of_a_workbook_is_told_for_what_it_is(tmp_path):
    sheets = {"Notes": pd.DataFrame({"Read me": ["Synthetic"]}), "Life": pd.DataFrame(PLAIN)}
    sheets["Curve"] = pd.read_csv(io.StringIO(CURVE))
    with pd.ExcelWriter(book := io.BytesIO(), engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    text = drafted(tmp_path, {"book.xlsx": book.getvalue()})
    assert first_file(text)["sheet"] == "Life"
    assert tomllib.loads(text)["scenarios"]["curve"] == {"file": "book.xlsx", "sheet": "Curve"}
    assert '"book.xlsx[Notes]" is left out' in text
    assert faces(tmp_path, text) == PLAIN["FACE_AMT"]


def test_each_file_of_an_archive_has_its_own_layout(tmp_path):
    other = pd.DataFrame(PLAIN).rename(columns={"POL_NO": "Contract", "FACE_AMT": "Sum Assured"})
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("a/one.txt", extract())
        archive.writestr("two.parquet", other.assign(Contract=list("UVWXYZ")).to_parquet())
    assert faces(tmp_path, drafted(tmp_path, {"all.zip": packed.getvalue()})) == PLAIN["FACE_AMT"] * 2


def test_text_of_fixed_width_is_split_at_its_spaces(tmp_path):
    text = drafted(tmp_path, {"x.txt": pd.DataFrame(PLAIN).to_string(index=False) + "\n"})
    assert faces(tmp_path, text, WHOLE_LIFE | {"widths": pasted(text, "widths")}) == PLAIN["FACE_AMT"]


def test_with_no_header_row_each_column_is_asked_by_its_cells(tmp_path):
    text = drafted(tmp_path, {"x.csv": extract().split("\n", 1)[1]})
    keys = [f"columns.{name}" for name in first_file(text)["columns"]]
    answers = {key: pasted(text, key).splitlines()[0] for key in keys}
    assert all(map(is_open, first_file(text)["columns"].values()))
    assert faces(tmp_path, text, WHOLE_LIFE | answers) == PLAIN["FACE_AMT"]


def test_a_large_file_is_counted_whole_and_judged_on_a_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(detection, "ROWS_IN_A_PIECE", 500)
    monkeypatch.setattr(survey, "SAMPLE_ROWS", 100)
    frame = pd.concat([pd.DataFrame(PLAIN)] * 500).assign(POL_NO=[f"N{n}" for n in range(2999)] + ["N0"])
    frame.iloc[-2, [1, 4]] = "RARE", "U"
    text = drafted(tmp_path, {"x.parquet": frame.to_parquet(index=False)})
    (table,) = survey.tables(tmp_path / "x.parquet", "x.parquet")
    assert 100 <= len(table.sample.rows) <= 220
    assert "2,999 rows of x.parquet" in text
    assert set(tomllib.loads(text)["plans"]) == {"RARE", "WL"}
    assert "U (1 row)" in offered(text, "codes.sex")
    assert "1 row has the POL_NO of an earlier one" in offered(text, "columns.policy_id")


def test_bonds_and_a_curve_are_told_from_the_in_force_and_mapped(tmp_path):
    text = drafted(tmp_path, {"b.csv": BONDS, "c.csv": CURVE, "x.csv": extract(), "q.csv": "age,rate\n30,0.001\n"})
    settings = tomllib.loads(text)
    assert settings["scenarios"] == {"curve": "c.csv"}
    assert "q.csv is left out" in text
    answers = {
        'exclude."Asset Class"': pasted(text, 'exclude."Asset Class"'),
        "reinvestment": 'reinvestment = [{ rating = "A2", years = 10, share = 1.0 }]',
    }
    bonds = loaded(tmp_path, text, WHOLE_LIFE | answers).settings.assets.segments["general"].bonds.rows
    assert bonds[["book_value", "coupon", "spread"]].to_numpy().tolist() == [
        [1001000.5, 0.0425, 0.0085],
        [499000.25, 0.051, 0.024],
    ]
    assert settings["assets"]["segments"]["general"]["bonds"]["units"]["rating"] == "naic"


def test_a_custodians_floaters_and_pools_are_mapped(tmp_path):
    header, floater, pool = BONDS.splitlines()[:3]
    rows = [
        f"{header},Pay Freq,Index,Margin,Life Cap,PSA,WAC",
        f"{floater},4,SOFR,130,8,0,0",
        f"{pool},12,,0,0,150,5.8",
    ]
    text = drafted(tmp_path, {"b.csv": "\n".join(rows), "x.csv": extract()})
    asked = [f"columns.{name}" for name in ("floating_index", "floating_margin", "base_psa", "loan_rate")]
    answers = {key: pasted(text, key) for key in asked}
    answers["reinvestment"] = 'reinvestment = [{ rating = "A2", years = 10, share = 1.0 }]'
    bonds = loaded(tmp_path, text, WHOLE_LIFE | answers).settings.assets.segments["general"].bonds.rows
    terms = bonds[["coupon_frequency", "floating_margin", "coupon_cap", "base_psa", "loan_rate"]].fillna(-1)
    assert terms.to_numpy().tolist() == [[4, 0.013, 0.08, -1, -1], [12, -1, -1, 150, 0.058]]


def test_ratings_from_1_to_6_under_a_plain_heading_are_a_question(tmp_path):
    text = drafted(tmp_path, {"b.csv": BONDS.replace("NAIC", "Rating"), "x.csv": extract()})
    assert '"naic"' in offered(text, "units.rating")


def test_paths_are_from_the_draft_and_nothing_is_replaced_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.csv").write_text(extract())
    draft = pbr.init("x.csv", "year/end/v.toml")
    assert first_file(draft.path.read_text(encoding="utf-8"))["file"] == "../../x.csv"
    assert draft.questions[:2] == ("What is the valuation date?", "Whose law applies?")
    with pytest.raises(pbr.InputError, match="--overwrite"):
        pbr.init("x.csv", "year/end/v.toml")
    with pytest.raises(pbr.InputError, match="an extract"):
        pbr.init("x.csv", "x.csv", overwrite=True)


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"b.csv": BONDS}, {}, "None of the files is an in-force"),
        ({"x.csv": ""}, {}, "The file is empty"),
        ({"x.csv": "|".join(PLAIN) + "\n"}, {}, "no rows below"),
        ({"x.xlsx": b"PK\x03\x04 cut short"}, {}, "damaged"),
        ({"x.csv": extract()}, {"date": "12/31/25"}, "is not a date"),
        ({"x.csv": extract()}, {"jurisdiction": "TX"}, "neither a shipped state"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, files, options, message):
    with pytest.raises(pbr.InputError, match=message):
        drafted(tmp_path, files, **options)
    assert not (tmp_path / "valuation.toml").exists()


@pytest.mark.parametrize(
    "command",
    [
        "check FILE", "run FILE --dry-run", "explain FILE A101", "project FILE A101", "formulas FILE WL",
        "rates 2010 --valuation FILE",
    ],
)  # fmt: skip
def test_every_command_lists_each_open_question_by_its_line(tmp_path, monkeypatch, capsys, command):
    text = drafted(tmp_path, {"x.csv": extract(PLN_CD="ABCABC")})
    monkeypatch.setattr(sys, "argv", ["pbr", *command.replace("FILE", "valuation.toml").split()])
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main()
    lines = {number: found for number, line in enumerate(text.split("\n"), 1) if (found := QUESTION.match(line))}
    listed = [f"  valuation.toml, line {number}: Q{found[2]}: {found[3]}" for number, found in lines.items()]
    assert len(listed) > 10
    assert capsys.readouterr().err.splitlines()[1:] == listed


def test_a_question_is_refused_where_its_text_would_be_a_valid_value(tmp_path):
    text = drafted(tmp_path, {"x.csv": extract()})
    with pytest.raises(pbr.InputError, match="1 question is open"):
        loaded(tmp_path, text, {"product": "product = 'whole_life'\ngroup = '? Q9: Which group?'"})
    still = 'product = "whole_life"\ngroup = "? not one" # "? Q1: nor this"'
    assert loaded(tmp_path, text, {"product": still}).plans["WL"].group == "? not one"


def test_a_designations_modifier_is_read_with_it(tmp_path):
    header, *rows = BONDS.splitlines()[:3]
    bonds = f"{header},NAIC Designation Modifier\n{rows[0]},F\n{rows[1]},B\n"
    text = drafted(tmp_path, {"b.csv": bonds, "x.csv": extract()})
    answers = WHOLE_LIFE | {"reinvestment": 'reinvestment = [{ rating = "A2", years = 10, share = 1.0 }]'}
    segment = loaded(tmp_path, text, answers).settings.assets.segments["general"]
    assert segment.bonds.rows["rating"].tolist() == ["1.F", "3.B"]
