import csv
import datetime as dt
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pbr.errors import InputError
from pbr.files.formats.csv_text import as_csv
from pbr.reports import workbook
from pbr.reports.export import export
from pbr.results.books import policies
from tests.results.stores import FORMULA, SCRIPT, company, formulaic, with_damage

IDS = [f"{number:06}" for number in range(1, 21)]
AWKWARD = [FORMULA, SCRIPT, "+1", "-1", "@SUM(A1)", "{=1+1}", "<r><t>x</t></r>", "#N/A", "007", "mailto:a"]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(policies, "ROWS_IN_A_CHUNK", 7)


def test_csv_keeps_every_digit_and_leading_zero_and_runs_no_formula(tmp_path):
    export(company(), tmp_path / "p.csv")
    rows = list(csv.DictReader((tmp_path / "p.csv").read_text(encoding="utf-8").splitlines()))
    assert [row["policy_id"] for row in rows] == IDS
    assert [float(row["reserve"]) for row in rows] == company().policies["reserve"].values.tolist()
    assert {row["plan"] for row in rows} == {f"'{FORMULA}", SCRIPT, "WL", "ULSG"}
    assert {row["npr"] for row in rows if row["reserve_group"] == "formulaic"} == {""}


def test_parquet_holds_every_variable_as_it_is_stored(tmp_path):
    export(company(), tmp_path / "p.parquet")
    table = pd.read_parquet(tmp_path / "p.parquet").rename(columns={"policy_id": "policy"})
    of_treaty = {f"{name}.quota" for name in ("reinsured_face", "floor_credit", "npr_credit", "reserve_credit")}
    assert set(table) == set(company().policies.variables) | of_treaty
    for name in company().policies.variables:
        np.testing.assert_equal(table[name].tolist(), company().policies[name].values.tolist())


def test_a_workbook_carries_on_in_more_sheets_past_the_row_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_IN_A_SHEET", 11)
    assert "2 sheets" in export(company(), tmp_path / "p.xlsx")[0]
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    assert book.sheetnames[:3] == ["Policies", "Policies 2", "Columns"]
    rows = [row for sheet in book.worksheets[:2] for row in sheet.iter_rows(min_row=2)]
    assert [row[0].value for row in rows] == IDS
    assert (rows[0][1].value, rows[0][1].data_type) == (FORMULA, "s")
    assert [row[6].value for row in rows] == pytest.approx(company().policies["reserve"].values, rel=1e-15)
    assert (book["Policies 2"]["A1"].value, book["Policies 2"].freeze_panes) == ("policy_id", "B2")


def test_any_text_stays_text_in_a_workbook(tmp_path):
    with workbook.workbook(tmp_path / "b.xlsx") as book:
        book.add("a/b", pd.DataFrame({FORMULA: AWKWARD}), title=FORMULA, notes=[SCRIPT])
        assert book.add("A:B", pd.DataFrame({"empty": []})) == ["A B 2"]
    cells = [cell for cell in openpyxl.load_workbook(tmp_path / "b.xlsx")["a b"]["A"] if cell.value]
    assert [cell.value for cell in cells] == [FORMULA, SCRIPT, FORMULA, *AWKWARD]
    assert {cell.data_type for cell in cells} == {"s"}


def test_numbers_and_dates_have_formats_and_room(tmp_path):
    table = pd.DataFrame(
        {"money": [1234567890.5, np.nan], "count": [3, 4], "rate": [0.035, 0.04], "day": [dt.date(2026, 6, 30), None]}
    )
    with workbook.workbook(tmp_path / "b.xlsx") as book:
        book.add("Figures", table, {"rate": workbook.PERCENT})
    sheet = openpyxl.load_workbook(tmp_path / "b.xlsx").active
    assert [cell.number_format for cell in sheet[2]] == ["#,##0.00", "#,##0", "0.00%", "yyyy-mm-dd"]
    assert [cell.value for cell in sheet[3]] == [None, 4, 0.04, None]
    assert sheet.column_dimensions["A"].width > len("1,234,567,890.50")


def test_csv_marks_text_and_headings_but_not_negative_numbers():
    text = as_csv(pd.DataFrame({"=name": ["=1+1", "-x", "a=b", None], "amount": [-1, 2, 3, 4]}))
    assert text == "'=name,amount\n'=1+1,-1\n'-x,2\na=b,3\n,4\n"


@pytest.mark.parametrize("name", ["p.csv", "p.xlsx"])
def test_a_failed_export_leaves_the_old_file_and_no_other(tmp_path, name):
    damaged, path = with_damage(formulaic(), tmp_path, ["policies/reserve"]), tmp_path / name
    path.write_text("mine")
    with pytest.raises(InputError, match="damaged"):
        export(damaged, path, overwrite=True)
    assert path.read_text() == "mine"
    assert {found.name for found in tmp_path.iterdir()} == {"damaged.zarr", name}


def test_a_place_that_cannot_take_the_file_is_refused(tmp_path):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "file").touch()
    for name, message in (("p.txt", "End the name"), ("folder.csv", "folder"), ("file/p.csv", "cannot be written")):
        with pytest.raises(InputError, match=message):
            export(formulaic(), tmp_path / name)


@pytest.mark.system
def test_the_commands_write_once_and_then_ask_for_overwrite(tmp_path):
    def run(command):
        arguments = [sys.executable, "-m", "pbr", command, formulaic().path]
        return subprocess.run(arguments, capture_output=True, text=True, cwd=tmp_path, check=False)

    assert (run("report").stderr, run("export").stderr) == ("Wrote report.html\n", "Wrote policies.csv\n")
    again = run("export")
    assert (again.returncode, again.stderr) == (2, "error: policies.csv: The file exists. Use --overwrite.\n")
