"""Another system's results, made from ours with known faults, must show those faults and no others."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import pbr
from pbr.cli import build
from pbr.files import matching
from tests.results.stores import FORMULA
from tests.valuation.company import inforce, run_here, write_company


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("ours"), inforce(200).query("issue_date < '2015'")
    rows = rows.assign(Company=np.resize(["Main", FORMULA], len(rows)), finding="x")
    changes = {"valuation.carry": ["Company", "finding"], "valuation.inforce.exclude.policy_id": ["000200"]}
    valuation = pbr.load(write_company(folder, 5, 1), changes, rows)
    return run_here(valuation, folder / "results.zarr")


@pytest.fixture(scope="module")
def ours(results):
    table = results.policies[["reserve", "cash_value", "sex"]].to_dataframe().rename_axis("policy_id").reset_index()
    return table.astype({"policy_id": object, "sex": object})


def given(table, *figures):
    return table[["policy_id", *(figures or ["reserve"])]]


def findings(found):
    return found.differences[["policy_id", "finding"]].to_numpy().tolist()


def command(*arguments):
    return CliRunner().invoke(build(), ["reconcile", *map(str, arguments)], catch_exceptions=False)


def test_our_own_export_agrees_in_every_figure(results, tmp_path):
    CliRunner().invoke(build(), ["export", results.path, "--out", str(tmp_path / "p.csv")], catch_exceptions=False)
    found = pbr.reconcile(results, tmp_path / "p.csv", tolerance=0)
    assert found.agrees
    assert {"reserve", "policy_count", "basic_reserve"} < set(found.totals.index.get_level_values("figure"))
    assert found.differences.empty


@pytest.mark.parametrize("seed", range(3))
def test_each_planted_fault_is_found_and_the_totals_tie(results, ours, seed, monkeypatch):
    monkeypatch.setattr(matching, "ROWS_IN_A_PART", 16)
    rng = np.random.default_rng(seed)
    gone, wrong, twice, near = np.split(rng.permutation(len(ours))[:14], [3, 8, 10])
    theirs = given(ours).copy()
    theirs.loc[wrong, "reserve"] += rng.choice([-1, 1], 5) * rng.uniform(1.01, 500, 5)
    theirs.loc[near, "reserve"] += 1.0
    extra = pd.DataFrame({"policy_id": ["X1", "X22"], "reserve": [10.0, -20.0]})
    theirs = pd.concat([theirs.drop(gone), theirs.loc[twice], extra]).sample(frac=1, random_state=seed)
    found = pbr.reconcile(results, theirs)
    expected = {"missing from theirs": gone, "differs": wrong, "duplicate": twice}
    planted = [[ours["policy_id"][row], what] for what, rows in expected.items() for row in rows]
    assert sorted(findings(found)) == sorted([*planted, ["X1", "missing from ours"], ["X22", "missing from ours"]])
    assert findings(found)[:8] == sorted(planted[:8])
    totals = found.totals.loc["reserve"]
    assert totals["ours"].sum() == pytest.approx(results.reserve, rel=1e-13)
    assert totals["theirs"].sum() == pytest.approx(theirs["reserve"].sum(), rel=1e-13)
    assert totals["difference"]["agrees"] == pytest.approx(4.0)
    assert found.differences["reserve difference"].sum() + 4 == pytest.approx(theirs["reserve"].sum() - results.reserve)
    by_fact = found.gathered.groupby("by")[["compared", "differing", "missing"]].sum().drop_duplicates()
    assert by_fact.to_numpy().tolist() == [[len(ours) - 3, 5, 3]]


def test_differences_that_follow_one_fact_are_traced_to_it(results, ours):
    women = ours["sex"] == "F"
    found = pbr.reconcile(results, given(ours).assign(reserve=ours["reserve"].mask(women, ours["reserve"] * 1.02)))
    assert found.patterns("reserve")["correlation"].iloc[0] == pytest.approx(1)
    assert f"differ have sex F, of {women.sum()} that have it. There, theirs is 1.0200 times ours." in repr(found)
    assert "1980 CSO female" in found.differences["basis"][0]


def test_each_figure_has_its_own_verdict(results, ours):
    theirs = given(ours, "reserve", "cash_value").assign(cash_value=ours["cash_value"] + (ours.index == 2) * 5)
    assert pbr.reconcile(results, theirs).totals["rows"].xs("differs", level=1).to_dict() == {
        "cash_value": 1,
        "reserve": 0,
    }
    assert pbr.reconcile(results, theirs, figures=["reserve"]).agrees


def test_a_relative_tolerance_is_a_share_of_ours(results, ours):
    theirs = given(ours).assign(reserve=ours["reserve"] * 1.001)
    assert pbr.reconcile(results, theirs, relative=0.001).agrees
    assert len(pbr.reconcile(results, theirs, relative=0.00099, tolerance=0).differences) == len(ours)


def test_coverages_in_rows_of_their_own_can_be_added(results, ours):
    parts = pd.concat([given(ours).assign(reserve=ours["reserve"] * share) for share in (0.75, 0.25)])
    found = pbr.reconcile(results, parts, add_duplicates=True, tolerance=0.01)
    assert found.agrees
    assert f"same policy number: {len(ours)}." in found.notices[0]


def test_numbers_that_lost_their_zeros_are_told_of_and_matched_only_if_asked(results, ours):
    theirs = given(ours).assign(policy_id=ours["policy_id"].astype(int))
    strict = pbr.reconcile(results, theirs)
    assert len(strict.differences) == 2 * len(ours)
    assert "as their '5' with our '000005'. To match them, use --loose-numbers." in strict.notices[0]
    assert pbr.reconcile(results, theirs, loose_numbers=True).agrees


def test_a_number_with_two_look_alikes_is_matched_to_neither(results, ours):
    theirs = pd.concat([given(ours)[1:], given(ours).loc[[0, 0]].assign(policy_id=["5", "05"])])
    found = pbr.reconcile(results, theirs, loose_numbers=True)
    assert findings(found) == [
        ["000005", "missing from theirs"],
        ["5", "missing from ours"],
        ["05", "missing from ours"],
    ]


def test_a_blank_or_a_figure_that_we_lack_is_a_difference(results, ours):
    theirs = given(ours).assign(reserve=ours["reserve"].mask(ours.index == 0), npr=(ours.index == 1) * 9.0)
    found = pbr.reconcile(results, theirs)
    assert findings(found) == [["000005", "differs"], ["000010", "differs"]]
    assert "their reserve is blank" in repr(found)
    assert "we computed no npr" in repr(found)


def test_a_policy_that_we_excluded_is_told_apart(results):
    found = pbr.reconcile(results, pd.DataFrame({"policy_id": ["000200"], "reserve": [7.0]}))
    assert findings(found)[-1] == ["000200", "excluded by us"]


def test_their_report_is_read_as_any_file_is(results, ours, tmp_path):
    lines = [f"{row.policy_id};{row.reserve / 1000:.5f};A".replace(".", ",") for row in ours.itertuples()]
    text = ["Valuation listing", "", "CONTRACT;STAT;STATE", *lines, "Z9;5,00000;T"]
    (tmp_path / "theirs.txt").write_text("\n".join(text), encoding="utf-16")
    (tmp_path / "theirs.toml").write_text(
        'file = "theirs.txt"\ncolumns.policy_id = "CONTRACT"\nunits.reserve = "thousands"\nexclude.STATE = ["T"]'
    )
    done = command(results.path, tmp_path / "theirs.toml", "--column", "reserve=STAT", "--tolerance", 0.01)
    assert done.exit_code == 0
    assert "They agree" in done.stdout


def test_the_command_fails_on_a_difference_and_writes_text_as_text(results, ours, tmp_path):
    theirs = pd.concat([given(ours).drop(index=1), pd.DataFrame({"policy_id": ["@SUM(A1)"], "reserve": [3.0]})])
    theirs.to_csv(tmp_path / "theirs.csv", index=False)
    for ending in ("csv", "xlsx", "parquet"):
        options = ["--by", "Company", "--by", "finding", "--out", tmp_path / f"d.{ending}"]
        assert command(results.path, tmp_path / "theirs.csv", *options).exit_code == 1
    table = pd.read_csv(tmp_path / "d.csv", dtype=str).fillna("")
    assert table[["policy_id", "Company", "our finding", "their row"]].to_numpy().tolist() == [
        ["000010", f"'{FORMULA}", "x", ""],
        ["'@SUM(A1)", "", "", str(len(ours) + 1)],
    ]
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "d.xlsx").active for cell in row]
    assert [cell.data_type for cell in cells if cell.value in (FORMULA, "@SUM(A1)")] == ["s", "s"]
    with pytest.raises(pbr.InputError, match="It is an input"):
        command(results.path, tmp_path / "theirs.csv", "--out", tmp_path / "theirs.csv", "--overwrite")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("policy_id,STAT\n1,2\n", {}, "No heading names a figure.*--column reserve=.*STAT"),
        ("policy_id,reserve\n1,2\n", {"figures": ["npr"]}, "There is no column npr"),
        ("policy_id,reserve\n1,2\n2,two\n", {}, "theirs.csv, row 3, column reserve"),
        ("policy_id,reserve\n", {}, "no rows"),
        ("number,reserve\n1,2\n", {}, "There is no column policy_id"),
        ("policy_id,reserve\n1,2\n", {"columns": {"reserv": "x"}}, "Did you mean reserve"),
        ("policy_id,reserve\n1,2\n", {"sheets": "x"}, "Did you mean sheet"),
        ("policy_id,reserve\n1,2\n", {"tolerance": float("nan")}, "tolerance: It cannot be nan"),
        ("policy_id,reserve\n1,2\n", {"relative": 5}, "0.001 for 0.1%"),
        ("policy_id,reserve\n1,2\n", {"by": ["State"]}, "no column 'State'"),
    ],
)
def test_bad_input_is_refused(results, tmp_path, text, options, message):
    (tmp_path / "theirs.csv").write_text(text)
    with pytest.raises(pbr.InputError, match=message):
        pbr.reconcile(results, tmp_path / "theirs.csv", **options)


def test_several_files_are_one_table_and_must_have_the_same_figures(results, ours, tmp_path):
    paths = [tmp_path / name for name in ("a.csv", "b.parquet", "c.csv")]
    given(ours)[:9].to_csv(paths[0], index=False)
    given(ours)[9:].to_parquet(paths[1])
    given(ours, "cash_value").to_csv(paths[2], index=False)
    assert pbr.reconcile(results, paths[:2]).agrees
    with pytest.raises(pbr.InputError, match=r"c\.csv: There is no column reserve, which another file has"):
        pbr.reconcile(results, paths)


@pytest.mark.parametrize(
    "foot", ["Page 2 of 2", "*** END OF REPORT ***", "Record count: {rows}", "Source: the old system"]
)
def test_a_printed_listing_is_read_past_its_page_heads_and_its_foot(results, ours, tmp_path, foot):
    heading, *lines = given(ours).to_csv(index=False).splitlines()
    pages = [
        "ACME LIFE  Page 1 of 2",
        heading,
        *lines[:9],
        "\fACME LIFE  Page 2 of 2",
        heading,
        "Whole life",
        *lines[9:],
    ]
    (tmp_path / "listing.csv").write_text("\n".join([*pages, foot.format(rows=len(lines)), ""]))
    found = pbr.reconcile(results, tmp_path / "listing.csv")
    assert found.agrees
    assert not any("total_disagrees" in notice for notice in map(repr, found.notices))


def test_a_listing_that_was_cut_short_is_still_refused(results, ours, tmp_path):
    (tmp_path / "listing.csv").write_text(given(ours[:-1]).to_csv(index=False) + ours["policy_id"].iloc[-1])
    with pytest.raises(pbr.InputError, match="stops after 1 cells"):
        pbr.reconcile(results, tmp_path / "listing.csv")


@pytest.mark.parametrize(("times", "doubted"), [(-1, True), (100, True), (0.001, True), (1.5, False)])
def test_another_sign_or_unit_is_pointed_out(results, ours, times, doubted):
    found = pbr.reconcile(results, given(ours).assign(reserve=ours["reserve"] * times))
    assert any(f"theirs is {times:g} times ours" in note for note in next(found.exhibits()).notes) == doubted
