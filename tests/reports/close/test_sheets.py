"""Each sheet, read back from the file, against the stores' own policies."""

import zipfile

import pytest
from pytest import approx

from pbr.results.printing.wording import brief
from tests.reports.close.company import CLOSING, CODE, LATER, PLAN, REASON, TERMINATIONS, TREATY, Close, valued

HELD = ("reserve", "immediate_claims_reserve", "non_deduction_reserve")


def booked(results, side=""):
    policies = results.policies.to_dataframe()
    return policies["rider_reserve"] + sum(policies[f"{name}{side}"] for name in HELD)


def test_the_first_page_walks_from_one_store_to_the_other(close):
    assert close.closed.failed == [] and close.sheets.sheetnames[0] == "Summary"
    table = close.table("Summary", "Why the reserve moved")
    for heading, side in (("Gross", "_before_reinsurance"), ("Net", "")):
        column = table[heading]
        assert column.iloc[0] == approx(booked(close.prior, side).sum())
        assert column.iloc[:-1].sum() == approx(booked(close.results, side).sum()) == column.iloc[-1]
    assert list(table["Gross"] - table["Ceded"]) == approx(list(table["Net"]))
    assert table.loc["Released by deaths", "Net"] < 0 < table.loc["Changes of valuation basis", "Net"]
    change = booked(close.results).sum() - booked(close.prior).sum()
    assert ("rose" if change > 0 else "fell") in close.sheets["Summary"]["A3"].value
    assert close.sheets["Summary"].page_setup.fitToHeight in (None, 1) and len(close.sheets["Summary"]._charts) == 1


@pytest.mark.parametrize("side", ["gross", "net"])
def test_the_analysis_has_each_product_line_s_own_policies(close, side):
    table = close.table(f"Increase, {side}", "By product line")
    closing = booked(close.results, "_before_reinsurance" * (side == "gross"))
    lines = {"Whole life": ["rider", "moves"], "Term life": ["stays"], "Life-contingent payout annuities": ["income"]}
    assert list(table) == [*lines, "Total"]
    for line, policies in lines.items():
        assert table[line].filter(regex=r"^15\.").item() == approx(closing[policies].sum())
    assert "nconfirmed" in close.text(f"Increase, {side}")


def test_exhibit_5_reaches_the_booked_reserve_and_keeps_outside_amounts_apart(close):
    summary, total = close.table("Exhibit 5", "Summary")["Reserve"], booked(close.results).sum()
    assert summary["Total with riders"] == approx(total)
    assert summary["Accidental death benefits"] == approx(float(close.results.summary["rider_reserve"].sum()))
    assert summary["Non-deduction of deferred premiums (unconfirmed)"] > 0
    assert summary["Total with outside amounts"] == approx(total + 1200)  # the adjustment is in no section


def test_exhibit_5a_names_both_bases_and_the_key_that_changed(close):
    row = close.table("Exhibit 5A").loc["Whole life"]
    assert (row["Plan"], row["Policies"]) == ("WL", 3)
    assert "2001 CSO" in row["Changed from"] and "4.00%" in row["Changed from"] and "3.00%" in row["Changed to"]
    assert row["New reserve"] - row["Old reserve"] == approx(row["Change, gross"])
    assert "plans.WL.valuation.interest" in close.text("Exhibit 5A")


def test_the_policy_exhibit_counts_each_exit_under_its_cause(close):
    counts, faces = (close.table("Policy exhibit", title) for title in ("Policies and contracts", "Face amount"))
    rows = ["In force at the opening", "Deaths", "Lapses", "In force at the close"]
    assert counts.loc[rows, "Total"].tolist() == [6, 1, 1, 4]
    assert faces.loc[rows, "Whole life"].tolist() == [320_000, 70_000, 0, 250_000]
    assert faces.loc[rows, "Term life"].tolist() == [140_000, 0, 40_000, 100_000]
    assert faces.loc["Of which ceded", "Total"] == 0.25 * 250_000 + 0.5 * 100_000


def test_a_treaty_s_credit_is_its_share_and_modco_takes_none(close):
    table = close.table("Reinsurance", "Credit by treaty")
    for heading, results in (("Opening", close.prior), ("Closing", close.results)):
        gross = results.policies.to_dataframe().groupby("plan")["reserve_before_reinsurance"].sum()
        assert table.loc[[TREATY, "KEPT"], heading].tolist() == approx([gross["WL"] / 4, 0])
        assert table.loc["KEPT", f"Modco reserve or funds withheld, {heading.lower()}"] == approx(gross[PLAN] / 2)


def test_tax_reserves_and_premiums_are_by_product_line(close):
    old, new = (results.policies.to_dataframe() for results in (close.prior, close.results))
    tax = close.table("Tax reserves", "By product line").loc["Term life"]
    assert tax["Opening, net"] == approx(old["tax_reserve"][["stays", "lapses"]].sum())
    assert tax["Closing, net"] == approx(new.loc["stays", "tax_reserve"])
    assert close.table("Tax reserves", "Entered").loc["Total", "Tax reserve"] == "not given"
    premiums, own = close.table("Premiums", "By product line").loc["Whole life"], new.loc["rider"]
    assert premiums["Premium asset, closing"] == approx(own["deferred_premium_net"] - own["ceded_premium_asset"])
    assert premiums["Loading, closing"] == approx(own["deferred_premium_gross"] - own["deferred_premium_net"])


def test_a_policy_is_under_its_own_code_at_each_date(close):
    table, old, new = close.table("Ledger", "Valued here, by Ledger Code"), booked(close.prior), booked(close.results)
    assert list(table.index) == ["(blank)", "0042", "0050", CODE, "Total"]
    assert table.loc["0042", "Opening, net"] == approx(old[["rider", "moves", "dies"]].sum())
    assert table.loc["0050", ["Opening, net", "Closing, net"]].tolist() == approx([0, new["moves"]])
    assert close.table("Ledger", "Valued here, by net").loc["B", "Closing, net"] == approx(new["income"])


def test_outside_amounts_have_rows_and_columns_of_their_own(close):
    ledger, total = close.table("Ledger", "With outside amounts, by Ledger Code"), booked(close.results).sum()
    assert ledger.loc["2110"].tolist() == [0, 1200, 0, 1200, 1000, 200]
    assert ledger.loc["Total"].tolist()[:4] == approx([total, 1200, 40, total + 1240])
    first = close.table("Summary", "By product line")["Closing"]
    assert first[["Valued here", "From other systems", "Total"]].tolist() == approx([total, 1200, total + 1240])
    adjustments = close.table("Outside", "Manual adjustments")
    assert adjustments.loc["gone", ["As of", "Change, net"]].tolist() == ["removed", -70]


def test_the_user_s_words_are_text_in_every_sheet(close):
    cells = [cell for sheet in close.sheets for row in sheet.iter_rows() for cell in row if cell.value is not None]
    assert {PLAN, TREATY, CODE, REASON, "0042"} <= {cell.value for cell in cells if cell.data_type == "s"}
    with zipfile.ZipFile(close.closed.path) as file:
        assert not any(b"<f>" in file.read(name) for name in file.namelist() if "worksheets/" in name)
        assert not any(b'TargetMode="External"' in file.read(name) for name in file.namelist())


def test_the_first_page_names_what_no_control_can_check(close, tmp_path):
    later = valued(tmp_path, "slip", CLOSING, LATER | {"moves": LATER["moves"] | {"issue_age": 50}})
    slipped = Close(close.prior, later, tmp_path / "close.xlsx", terminations=TERMINATIONS)
    amount = brief(slipped.closed.increase.parts("7").loc["Policy changes", "Total"], signed=True)
    assert f"as they stand: changes to policies, {amount}." in slipped.sheets["Summary"]["A4"].value
    assert "No control" not in close.sheets["Summary"]["A4"].value
