"""The example company's workbook, read back and tied to its result store."""

import zipfile

import numpy as np
import pytest
from pytest import approx

from pbr.law.basis_names import table_name
from pbr.valuation.x_factors import x_factor_tests

SIDES = [("After reinsurance", ""), ("Before reinsurance", "_before_reinsurance")]
VM20 = ["term", "ulsg", "accumulation", "other"]


def figures(column):
    return [cell for cell in column if isinstance(cell, int | float)]


def test_every_control_passes(book):
    summary = book.table("Controls", "Summary")
    assert book.filed.failed == []
    assert (summary["Passed"] > 0).all() and (summary["Failed"] == 0).all()
    assert book.table("Cover", "Status").loc["Controls", "State"] == "pass"


def test_the_cover_lists_every_sheet_and_leaves_signatures_to_the_actuary(book):
    assert list(book.table("Cover", "Contents").index) == book.sheets.sheetnames[1:]
    left = book.table("Cover", "Left to the actuary")
    assert set(left["State"]) == {"for the actuary"} and "signature" in left.loc["Qualified actuary", "What is needed"]
    assert all(notice in book.text("Cover") for notice in book.results.notices)


@pytest.mark.parametrize("sheet", ["Supplement 1A", "Supplement 1B", "Supplement 2 and 3", "Exhibit 5"])
def test_an_unconfirmed_layout_is_called_so(book, sheet):
    assert "unconfirmed" in book.text(sheet)


def test_no_cell_is_a_formula(book):
    with zipfile.ZipFile(book.filed.path) as parts:
        sheets = [parts.read(name) for name in parts.namelist() if name.startswith("xl/worksheets/sheet")]
    assert len(sheets) == len(book.sheets.sheetnames) and not any(b"<f>" in sheet for sheet in sheets)


@pytest.mark.parametrize(("side", "suffix"), SIDES)
def test_part_1a_holds_the_vm20_groups(book, side, suffix):
    table, stored = book.table("Supplement 1A", side), book.summary.loc[VM20]
    for heading, name in (
        ("Reported reserve", "reserve"),
        ("VM-20 minimum reserve", "vm20_reserve"),
        ("Due and deferred premium asset", "deferred_premium_asset"),
    ):
        assert table.loc["Total", heading] == approx(stored[name + suffix].sum())
        assert table[heading][:-1].sum() == approx(stored[name + suffix].sum())
        assert table.loc["Term", heading] == approx(stored.loc["term", name + suffix])
    assert set(table["Prior year's reported reserve"]) == {"for the actuary"}


def test_plans_fall_in_the_lines_of_their_products(book):
    table, plans = book.table("Supplement 1A", "After")["Reported reserve"], book.results.by_plan()["reserve"]
    assert table["Participating whole life"] == approx(plans["PAR", "other"] + plans.get(("PAY20", "other"), 0))
    assert table["Indexed life without a secondary guarantee"] == approx(plans["IUL", "accumulation"])
    assert table["Variable universal life without a secondary guarantee"] == approx(plans["VUL", "accumulation"])


def test_reserves_ceded_are_gross_less_net(book):
    stored = book.summary.loc[VM20]
    ceded = (stored["reserve_before_reinsurance"] - stored["reserve"]).sum()
    assert ceded > 0 and book.table("Supplement 1A", "Ceded")["Reported reserve"].iloc[0] == approx(ceded)


@pytest.mark.parametrize(("side", "suffix"), SIDES)
def test_part_1b_sorts_groups_by_what_they_compute(book, side, suffix):
    table, stored = book.table("Supplement 1B", side), book.summary.loc[VM20]
    has_sr = stored[f"stochastic_reserve{suffix}"].notna()
    for section, groups in (("A", stored[has_sr]), ("B", stored[~has_sr])):
        names = {"NPR": f"npr{suffix}", "DR": f"deterministic_reserve{suffix}", "Policies": "policy_count"}
        for heading, name in (names | ({"SR": f"stochastic_reserve{suffix}"} if section == "A" else {})).items():
            column = table[f"{section}: {heading}"]
            assert sum(figures(column[:-1])) == approx(groups[name].sum()) == sum(figures(column[-1:]))
    assert set(table["C: NPR"]) == {"n/a"}


def test_exhibit_5_builds_up_to_the_reserve_held(book):
    summary, stored = book.table("Exhibit 5", "Summary")["Reserve"], book.summary.sum(numeric_only=True)
    sections = ["Life insurance", "Annuities", "Deposit-type contracts", "Miscellaneous reserves"]
    for section in sections:
        column = book.table("Exhibit 5", section)["Reserve"]
        assert column[:-1].sum() == approx(column["Total"]) == summary[section]
    assert summary[sections].sum() == approx(stored["reserve_before_reinsurance"])
    assert summary["Ceded: life insurance"] == approx(stored["reserve"] - stored["reserve_before_reinsurance"])
    assert summary["Reserve held"] == approx(book.results.reserve)
    in_addition = stored["rider_reserve"] + stored["immediate_claims_reserve"] + stored["non_deduction_reserve"]
    assert summary["Total with riders"] == approx(book.results.reserve + in_addition)
    assert summary["Immediate payment of claims (AG 32)"] >= stored["immediate_claims_reserve"] > 0
    assert summary["Life insurance"] == approx(
        book.summary.loc["formulaic", "basic_reserve"] + stored["npr_before_reinsurance"]
    )
    deficiency = book.table("Exhibit 5", "Miscellaneous").loc["Deficiency reserves, outside VM-20", "Reserve"]
    assert deficiency == approx(book.summary.loc["formulaic", "deficiency_reserve"])


def test_each_basis_holds_the_policies_valued_on_it(book):
    policies = book.results.policies.to_dataframe()
    table = book.table("Exhibit 5", "Life insurance").iloc[:-1]
    under_vm20 = table["Method"].str.startswith("VM-20 NPR")
    formulaic = policies[policies["reserve_group"] == "formulaic"]
    shown = table[~under_vm20].groupby(["Mortality", "Interest"])[["Policies", "Reserve"]].sum()
    assert shown["Policies"].sum() == len(formulaic)
    for (name, interest), row in shown.iterrows():
        on_table = formulaic[[table_name(source) == name for source in formulaic["valuation_table"]]]
        own = on_table["basic_reserve"][np.isclose(on_table["valuation_interest"], interest)]
        assert (row["Policies"], row["Reserve"]) == (len(own), approx(own.sum()))
    assert table["Reserve"][under_vm20].sum() == approx(book.summary["npr_before_reinsurance"].sum())


@pytest.mark.parametrize(("side", "suffix"), SIDES)
def test_the_headline_and_the_ulsg_split_tie(book, side, suffix):
    headline, stored = book.table("Headline", side), book.summary
    assert headline.loc["Total", "Reserve"] == approx(stored[f"reserve{suffix}"].sum())
    assert headline.loc["Total", "Policies"] == 96
    assert headline.loc["VM-20 all other", "Reserve"] == approx(stored[f"reserve{suffix}"][VM20[2:]].sum())
    by_group = book.table("Headline", f"By group, {side.lower()}")
    assert by_group["Reserve held"].tolist() == approx([*stored[f"reserve{suffix}"], stored[f"reserve{suffix}"].sum()])
    ulsg = book.table("ULSG", side)
    names = [f"npr{suffix}", f"deterministic_reserve{suffix}", "policy_count", "face_amount"]
    for row in ("Regular ULSG", "Total"):
        assert ulsg.loc[row, ["NPR", "DR", "Policies", "Face"]].tolist() == approx(stored.loc["ulsg", names].tolist())


def test_face_after_reinsurance_is_what_the_treaties_leave(book, example):
    policies, treaties = example.policies, example.settings.reinsurance
    kept = policies.face_amount * (
        1 - treaties["quota_share"].share * np.isin(policies.plan, treaties["quota_share"].plans)
    )
    kept = np.where(np.isin(policies.plan, treaties["excess"].plans), np.minimum(kept, 1_000_000), kept)
    assert book.table("Headline", "After").loc["Total", "Face amount"] == approx(kept.sum())
    assert book.table("Headline", "Before").loc["Total", "Face amount"] == approx(policies.face_amount.sum())


@pytest.mark.parametrize(("side", "suffix"), SIDES)
def test_the_ratio_is_made_of_the_sixteen_reserves_shown(book, side, suffix):
    table = book.table("Exclusion tests", f"Stochastic exclusion ratio test, {side.lower()}")
    for group in VM20:
        reserves, (a, b, c, ratio) = table[group][:16].tolist(), table[group][16:]
        stored = book.results.exclusion.sel(group=group)
        assert reserves == approx(stored[f"adjusted_reserve{suffix}"].values)
        assert (a, b) == approx((reserves[8], max(reserves[:8] + reserves[9:])))
        assert ratio == approx((b - a) / c) == float(stored[f"ratio{suffix}"])


def test_strategies_starting_assets_and_pimr_are_the_stored_ones(book):
    stored = book.summary.loc[VM20]
    strategies, collar = book.table("Assets", "The alternative"), book.table("Assets", "Starting assets")
    assert strategies["Company's strategy"].tolist() == approx(stored["company_strategy_reserve"].tolist())
    assert strategies["Alternative strategy"].tolist() == approx(stored["alternative_strategy_reserve"].tolist())
    assert collar["Starting assets"].tolist() == approx(stored["starting_assets"].tolist())
    pimr = book.table("Assets", "Portfolio and PIMR")["PIMR"]
    assert pimr["Total under VM-20"] == approx(stored["pimr"].sum())
    assert pimr[pimr.index.str.startswith("Segment long")].sum() == approx(9000)
    steps = book.table("Assets", "Maximum net spread").loc["Net spread adjustment"]
    assert steps.tolist() == approx(
        book.results.controls["net_spread_adjustment"].sel(segment=list(steps.index)).values
    )


def test_yearly_earned_rates_compound_as_the_monthly_ones_do(book):
    yearly = book.table("Earned rates")["Group ulsg, segment long"][:30].to_numpy(dtype=float)
    monthly = book.results.deterministic["segment_earned_rate"].sel(group="ulsg", segment="long").values[1:361]
    assert np.prod(1 + yearly) == approx(np.prod(1 + monthly)) and yearly[0] == approx(np.prod(1 + monthly[:12]) - 1)


def test_the_benefit_of_aggregation_adds_up(book):
    within, alone = book.table("Aggregation", "Within"), book.table("Aggregation", "Product types")
    assert within.loc["Total", "SR as a group"] == approx(book.summary["stochastic_reserve"].sum())
    apart = alone["SR"][alone["Group"] == "accumulation"]
    assert len(apart) == 3 and within.loc["accumulation", "Sum of stand-alone SRs"] == approx(apart.sum())
    across = book.table("Aggregation", "Across").loc["Assets pooled year by year", "Benefit not taken"]
    assert across == approx(book.results.aggregation().benefit)


def test_x_factor_tests_are_shown_for_term_and_secondary_guarantees(book, example):
    table, tests = book.table("X factors", "Tests"), x_factor_tests(example)
    assert len(tests) and table["Value with X"].to_dict() == approx(tests["pv_with_x"].to_dict())
    assert (table["Five-year test"] == "pass").tolist() == tests["passes_five_year_test"].tolist()
    assert {"T20", "ULSG", "ULSG_CP"} <= set(table.index)
    assert not [finding for finding in book.filed.findings if "X factors" in finding]


def test_sample_rates_carry_the_stated_margins(book):
    rates = book.table("Sample rates").loc["UL"]
    assert rates["Expense margin"].tolist() == approx([0.05] * len(rates))
    assert rates["Premium margin"].iloc[0] == approx(-0.05)
    first = rates.iloc[0]
    assert first["Prudent mortality"] == approx(first["Anticipated mortality"] * (1 + first["Mortality margin"]))
    assert first["Mortality margin"] > 0 and first["Weight on company rates"] == 1
    assert rates["Weight on company rates"].iloc[-1] == 0


def test_controls_list_the_hashes_and_totals_of_the_inputs(book, example):
    assert book.table("Controls", "Inputs")["SHA-256"].to_dict() == example.hashes
    totals = book.table("Controls", "Control totals").loc["Total"]
    assert totals["Face read"] == totals["Face valued"] == approx(example.policies.face_amount.sum())
    assert book.table("Model", "Software")["Version"].to_dict() == book.results.attrs["versions"]
