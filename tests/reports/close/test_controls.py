"""The controls can fail, what a store lacks is said, and bad requests are refused."""

import hashlib
import shutil
import subprocess
import sys
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import pbr
from pbr.reports.close import fill
from pbr.reports.workbook import workbook
from pbr.studies.close import ledger
from pbr.studies.close.books import gather
from tests.reports.close.company import TERMINATIONS, Close
from tests.results.test_released import RELEASED
from tests.valuation.company import run_here


@pytest.fixture(scope="module")
def books(stores):
    return gather(*stores, TERMINATIONS)


def failed(books, tmp_path):
    with workbook(tmp_path / "close.xlsx") as book:
        return "\n".join(fill(book, books))


def nudged(table, column, rows=slice(0, 1)):
    table = table.copy()
    table.loc[table.index[rows], column] += 0.01
    return table


def test_a_cent_in_the_policies_fails_the_sheets_that_show_it_and_the_first_page_says_so(books, tmp_path):
    policies = books.current.policies
    for column in ("reserve", "tax_reserve", "advance_premium"):
        policies = nudged(policies, column)
    found = failed(replace(books, current=replace(books.current, policies=policies)), tmp_path)
    assert all(f"{sheet}:" in found for sheet in ("Summary", "Increase, net", "Exhibit 5", "Tax reserves", "Premiums"))
    assert "Increase, gross" not in found
    assert "FAIL" in {cell for row in openpyxl.load_workbook(tmp_path / "close.xlsx")["Summary"].values for cell in row}


def test_a_cent_in_the_walk_or_the_ledger_fails(books, tmp_path):
    walk, first = books.increase, books.ledgers[0]
    increase = replace(
        walk,
        amounts=nudged(walk.amounts, "net", [walk.amounts["line"].eq("4").argmax()]),
        movements=nudged(walk.movements, "face_amount", [walk.movements["movement"].eq("death").argmax()]),
        basis_changes=nudged(walk.basis_changes, "gross"),
        controls=walk.controls.assign(passed=walk.controls.index != walk.controls.index[0]),
    )
    ledgers = [replace(first, closing=nudged(first.closing, "ceded"))]
    found = failed(replace(books, increase=increase, ledgers=ledgers), tmp_path)
    assert "Summary: Opening and its causes, net" in found and "Increase, net: Line 8 less line 14" in found
    assert "Face amount, through the movements" in found and "Exhibit 5A: Line 6, gross" in found
    assert "Ledger: Closing, ceded" in found and walk.controls.index[0] in found


def test_a_cent_in_a_treaty_s_credit_fails(books, tmp_path, monkeypatch):
    totals = pbr.results.books.treaties.totals
    monkeypatch.setattr(pbr.results.books.treaties, "totals", lambda results: nudged(totals(results), "reserve_credit"))
    assert "Reinsurance: Closing reserves ceded" in failed(books, tmp_path)


def test_columns_may_be_crossed_with_facts(stores):
    totals = ledger.ledger(*stores, ["net", "issue_age"])
    assert totals.closing["policies"].to_dict() == {("", ""): 0, ("A", "40"): 3, ("B", "65"): 1}
    assert totals.opening["policies"].sum() == 6


@pytest.mark.system
def test_a_column_with_too_many_values_is_left_out_or_refused(stores, monkeypatch):
    monkeypatch.setattr(ledger, "MOST_ROWS", 3)
    with pytest.raises(pbr.InputError, match="Totals by Ledger Code would fill more"):
        gather(*stores, TERMINATIONS, by=["Ledger Code"])
    books = gather(*stores, TERMINATIONS)
    assert [each.by for each in books.ledgers] == [("net",), ("plan",)]
    assert "ledger_too_long" in [notice.name for notice in books.notices]


@pytest.mark.parametrize(
    ("out", "options", "message"),
    [
        ("close.csv", {}, "Name an .xlsx file"),
        ("there.xlsx", {}, "Use --overwrite"),
        ("close.xlsx", {"by": "Ledger Kode"}, "no column 'Ledger Kode'"),
    ],
)
def test_a_refusal_leaves_no_workbook(stores, tmp_path, out, options, message):
    (tmp_path / "there.xlsx").write_text("mine")
    with pytest.raises(pbr.InputError, match=message):
        pbr.write_close(*stores, tmp_path / out, terminations=TERMINATIONS, **options)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("there.xlsx", "mine")]


def test_strict_refuses_a_warning_of_the_walk(stores):
    doubtful = pd.concat([TERMINATIONS, TERMINATIONS[:1].assign(policy_id="stays")])
    with pytest.raises(pbr.InputError, match="terminated_but_in_force"):
        gather(*stores, doubtful, strict=True)


def test_the_workbook_never_replaces_the_terminations(stores, tmp_path):
    TERMINATIONS.to_excel(path := tmp_path / "exits.xlsx", index=False)
    with pytest.raises(pbr.InputError, match="a file that it is made from"):
        pbr.write_close(*stores, path, terminations=path, overwrite=True)


@pytest.mark.system
def test_a_store_of_release_1_closes_with_dashes(tmp_path):
    shutil.unpack_archive(RELEASED / "format-1.zip", tmp_path)
    old = pbr.open_results(tmp_path / "results.zarr")
    close = Close(old, run_here(old.valuation, tmp_path / "new.zarr"), tmp_path / "close.xlsx", by=["sex"])
    assert close.closed.failed == []
    tax = close.table("Tax reserves", "By product line").loc["Total"]
    assert (tax["Opening, net"], tax["Change, net"]) == ("–", "–") and tax["Closing, net"] > 0
    assert "It is not zero." in close.text("Tax reserves") and "Tax reserves: Opening" not in close.text("Controls")
    assert close.table("Ledger", "Valued here, by sex").loc["Total", "Opening, net"] == "–"
    assert [notice.name for notice in close.closed.notices].count("store_lacks_figures") == 2
    corrected = close.closed.increase.parts("7").loc["Corrections made since the results were stored", "Total"]
    assert corrected == approx(close.results.reserve - old.reserve) and corrected > 1
    riders = float(old.summary["rider_reserve"].sum())
    assert close.table("Summary", "Why").loc["Opening reserve", "Net"] == approx(old.reserve + riders)


@pytest.mark.system
def test_the_command_closes_the_example_s_quarter(tmp_path):
    pbr.write_example(tmp_path / "company", 96, 10, next_quarter=True)
    for name, folder in (("prior", "company"), ("current", "company/next")):
        valuation = pbr.load(tmp_path / folder / "valuation.toml", {"vm20.test_margins": False})
        run_here(valuation, tmp_path / f"{name}.zarr")
    files = [part for name in ("terminations", "transactions") for part in (f"--{name}", f"company/next/{name}.csv")]
    command = [sys.executable, "-m", "pbr", "close", "prior.zarr", "current.zarr", *files, "--by", "sex"]
    done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Every control passes." in done.stdout and "warning:" in done.stderr
    digest = hashlib.sha256((tmp_path / files[1]).read_bytes()).hexdigest()
    assert any(digest in row for row in openpyxl.load_workbook(tmp_path / "close.xlsx")["Controls"].values)
