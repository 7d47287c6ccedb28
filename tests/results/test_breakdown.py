"""Totals by facts and carried columns, against sums of the in-force's own rows; and outside reserves, kept apart."""

import csv
import datetime as dt
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import pbr
from pbr.cli import build
from pbr.reports.report.page import page
from pbr.reports.terminal import IN_ADDITION, print_results
from pbr.results.books import breakdown, policies
from pbr.valuation.preflight import lay_out
from tests.results.stores import FORMULA, SCRIPT, company
from tests.valuation.company import inforce, run_here, write_company

DATE = dt.date(2026, 6, 30)
ROWS = inforce(60).query("issue_date < '2015'").reset_index(drop=True)
ROWS = ROWS.assign(**{"Ledger Code": np.resize(["0042", FORMULA, ""], 12), "@source": "PA", "policy_count": 2.0})
ENTRIES = {
    "group": {
        "kind": "other_system",
        "date": DATE,
        "amount": 1000,
        "ceded": 250,
        "source": "Group system",
        "reason": SCRIPT,
        "labels": {"Ledger Code": "0042"},
    },
    "late": {"kind": "adjustment", "date": dt.date(2026, 3, 31), "amount": -20.5, "reason": "Late.", "plan": "WL"},
}


@cache
def _folder():
    return tempfile.TemporaryDirectory()


@cache
def plain():
    return pbr.load(write_company(Path(_folder().name), 5, 1), inforce=ROWS)


@cache
def stored(carrying=True):
    changes = {"valuation.carry": ["Ledger Code", "@source"], "outside": ENTRIES} if carrying else {}
    return run_here(plain().with_changes(changes), Path(_folder().name) / f"{carrying}.zarr")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(policies, "ROWS_IN_A_CHUNK", 7)


def total(*arguments):
    return CliRunner().invoke(build(), ["total", stored().path, *map(str, arguments)], catch_exceptions=False)


def test_plain_xarray_finds_each_policys_facts_and_carried_columns():
    found = xr.open_zarr(stored().path, group="policies", consolidated=False, decode_timedelta=False)
    for name in ("Ledger Code", "issue_age", "sex", "smoker", "premium_mode"):
        assert found[name].values.tolist() == ROWS[name].tolist()
    issued = [day.date() for day in ROWS["issue_date"]]
    years = np.array([DATE.year - day.year - ((day.month, day.day) > (6, 30)) for day in issued])
    assert found["issue_date"].values.tolist() == [day.isoformat() for day in issued]
    assert found["attained_age"].values.tolist() == (ROWS["issue_age"] + years).tolist()
    assert found["policy_year"].values.tolist() == (years + 1).tolist()
    assert found["annual_premium"].values.tolist() == (2 * ROWS["annual_premium"]).tolist()
    assert stored().carried == ("Ledger Code", "@source")


def test_neither_carrying_nor_an_entry_changes_a_bit_of_the_reserves():
    xr.testing.assert_identical(stored().summary, stored(False).summary)
    xr.testing.assert_identical(stored().policies.drop_vars(stored().carried), stored(False).policies)
    assert stored(False).outside.sizes["entry"] == 0


def test_totals_are_those_of_the_rows():
    rows = ROWS.assign(reserve=stored().policies["reserve"].values, face_amount=2 * ROWS["face_amount"])
    expected = rows.groupby(["Ledger Code", "sex"])[["face_amount", "reserve"]].sum()
    found = stored().by("Ledger Code", "sex", figures=["face_amount", "reserve"])
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(found, expected, rtol=1e-14)


@pytest.mark.parametrize("column", ["issue_age", "joint_age", "valuation_table", "policy"])
def test_every_figure_adds_up_to_the_summarys_by_any_column(column, monkeypatch):
    monkeypatch.undo()
    found = company().by(column, figures=breakdown.figures(company())).sum()
    for name in ("policy_count", "npr", "vm20_reserve", "reserve", "reserve_before_reinsurance"):
        assert found[name] == pytest.approx(float(company().summary[name].sum()), rel=1e-12)
    assert found["floor_credit.quota"] == pytest.approx(company().by_treaty()["floor_credit"].sum(), rel=1e-12)


def test_the_npr_of_business_outside_vm20_is_not_nil():
    found = company().by("reserve_group", figures="npr")["npr"]
    assert found.index[found.isna()].tolist() == ["formulaic"]


def test_entries_have_rows_of_their_own():
    found = stored().by("Ledger Code", "plan", figures=["reserve", "reserve_before_reinsurance"], outside=True)
    assert found.loc["valued"]["reserve"].sum() == pytest.approx(stored().reserve, rel=1e-14)
    assert found.drop("valued").T.to_dict("list") == {
        ("other_system", "0042", ""): [750, 1000],
        ("adjustment", "", "WL"): [-20.5, -20.5],
    }


def test_a_stale_or_negative_entry_is_warned_of():
    warned = [line.rpartition("[")[2] for line in stored().warnings if "[outside.late]" in line]
    assert sorted(warned) == ["adjustment_lowers_reserve]", "outside_reserve_of_another_date]"]
    assert not [line for line in stored().warnings if "[outside.group]" in line]


def test_entries_are_shown_apart_with_their_reasons(capsys):
    print_results(stored())
    printed = capsys.readouterr().out
    assert f"group: {SCRIPT} (Source: Group system)" in printed
    in_all = stored().reserve + sum(float(stored().summary[name].sum()) for name in IN_ADDITION) + 729.5
    assert f"{in_all:,.0f}" in next(line for line in printed.splitlines() if "With those entered" in line)
    assert "late: Late." in repr(stored())
    assert "From other systems, in none of these figures: $0 before, $750 after." in repr(
        pbr.compare(stored(False), stored())
    )


@pytest.mark.system
def test_the_report_has_the_entries_as_text():
    html = page(stored())
    assert "Reserves that were not valued here" in html
    assert SCRIPT not in html
    assert "&lt;script&gt;alert(1)" in html


def test_the_command_prints_a_total_for_each_origin():
    lines = total("--by", "Ledger Code", "--figure", "reserve").stdout.splitlines()
    totals = [line.split()[-1] for line in lines if line.strip().startswith("Total,")]
    assert totals == [f"{amount:,.0f}" for amount in (stored().reserve, 750, -20.5, stored().reserve + 729.5)]


def test_totals_are_written_with_the_users_text_as_text(tmp_path):
    for ending in ("csv", "xlsx", "parquet"):
        total("--by", "Ledger Code", "--by", "@source", "--by", "issue_age", "--out", tmp_path / f"t.{ending}")
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert {row["Ledger Code"] for row in rows} == {"0042", f"'{FORMULA}", ""}
    assert {row["'@source"] for row in rows} == {"PA", ""}
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx")["Totals"]["B"]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    assert pd.read_parquet(tmp_path / "t.parquet")["reserve"].sum() == pytest.approx(stored().reserve + 729.5)


def test_the_export_has_the_carried_columns(tmp_path):
    CliRunner().invoke(build(), ["export", stored().path, "--out", str(tmp_path / "p.parquet")], catch_exceptions=False)
    assert pd.read_parquet(tmp_path / "p.parquet")["Ledger Code"].tolist() == ROWS["Ledger Code"].tolist()


@pytest.mark.parametrize(
    ("columns", "figures", "message"),
    [
        (["ledger code"], [], "no column 'ledger code'. Did you mean Ledger Code"),
        (["reserve"], [], "reserve is an amount"),
        (["sex"], ["issue_age"], "no figure 'issue_age' to add up"),
        ([], [], "Name a column"),
    ],
)
def test_a_total_that_means_nothing_is_refused(columns, figures, message):
    with pytest.raises(pbr.InputError, match=message):
        stored().by(*columns, figures=figures)


@pytest.mark.parametrize("name", ["Sex", "Co/Branch", "zarr.json", "origin"])
def test_a_name_that_a_store_cannot_take_is_refused_before_any_work(name):
    rows = ROWS if name == "Sex" else ROWS.assign(**{name: "x"})
    with pytest.raises(pbr.InputError, match=r'valuation\.carry.*To carry it, list "our_'):
        lay_out(plain().with_changes({"valuation.carry": [name]}, rows))
