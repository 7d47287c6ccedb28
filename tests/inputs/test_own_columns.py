"""The columns of the in-force that are read because a formula names them."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import cluster
from pbr.errors import InputError
from pbr.files import spool
from pbr.inputs.inforce.pieces import joined
from pbr.inputs.valuation import Valuation, load
from pbr.valuation.blocks import by_piece, partition, shelve, unshelve
from tests.inputs.company import CLEAN, HEADER, ROWS, options, places, problems, with_column, write

KEY = "plans.T10.formulas.lapse_factor"
NUMBER, TEXT = "standard * policy.loyalty", '2 if policy.channel == "bank" else 1'
READS_NUMBER = f"formulas.lapse_factor = '{NUMBER}'\n"
READS_BOTH = READS_NUMBER + f"formulas.by_channel = '{TEXT}'\n"
BOTH = with_column("Loyalty,Channel,Agent", "1.5,bank,A", ",,B", "-2,007,C")
EXPECTED = {"channel": ["bank", "", "007"], "loyalty": [1.5, np.nan, -2]}


def assert_holds(policies, expected, rows=slice(None)):
    assert sorted(policies.own) == sorted(expected)
    for name, values in expected.items():
        assert_array_equal(policies.own_column(name), np.array(values)[rows])


@pytest.fixture
def both(tmp_path):
    return load(write(tmp_path, BOTH, more=READS_BOTH))


def test_a_column_is_read_as_its_formula_uses_it_and_the_rest_are_reported(both):
    assert_holds(both.policies, EXPECTED)
    assert both.policies.own_column("agent") is None
    assert both.notices == ("inforce.csv: these columns are not read: Agent.",)
    assert set(both.other_columns) == {"Loyalty", "Channel", "Agent"}


def test_numbers_and_headings_are_read_as_ours_are(tmp_path):
    data = with_column("Loyalty Score", '"1,250.5"', "12.5%", "(3)")
    policies = load(write(tmp_path, data, more='formulas.lapse_factor = "policy.loyalty_score"')).policies
    assert_holds(policies, {"loyalty_score": [1250.5, 0.125, -3]})


def test_a_bad_cell_is_named(tmp_path):
    found = problems(write(tmp_path, with_column("Loyalty", 1, "high", 2), more=READS_NUMBER))
    assert places(found) == [("Bad number", 3, "Loyalty")]
    assert found[0].file == "inforce.csv"


def test_the_options_of_a_file_serve_them_and_outlast_their_formula(tmp_path):
    given = options('columns = { loyalty = "LOY_IDX" }, codes.loyalty = { H = 2, L = 0.5 }')
    path = write(tmp_path, with_column("LOY_IDX,Channel", "H,a", "L,b", "1,c"), given, READS_NUMBER)
    assert_holds(load(path).policies, {"loyalty": [2, 0.5, 1]})
    assert_holds(load(path).with_changes({KEY: TEXT}).policies, {"channel": ["a", "b", "c"]})
    assert_holds(load(path, {KEY: None}).policies, {})
    assert [found.column for found in problems(write(tmp_path, None, given, READS_NUMBER.replace("*", "^")))] == [KEY]
    assert "no column 'loyalty' to set" in problems(write(tmp_path, None, given))[0].message


def test_a_file_that_lacks_the_column_gives_blanks_and_an_inforce_that_lacks_it_gives_none(tmp_path):
    (tmp_path / "more.csv").write_text(f"{HEADER}\n9{ROWS[0]}\n")
    policies = load(write(tmp_path, BOTH, '["more.csv", "inforce.csv"]', READS_BOTH)).policies
    assert_holds(policies, {"channel": ["", *EXPECTED["channel"]], "loyalty": [np.nan, *EXPECTED["loyalty"]]})
    assert_holds(load(write(tmp_path, CLEAN, more=READS_BOTH)).policies, {})
    blank = load(write(tmp_path, with_column("loyalty", "", "", ""), more=READS_NUMBER))
    assert_holds(Valuation.from_snapshot(blank.snapshot()).policies, {"loyalty": [np.nan] * 3})


@pytest.mark.parametrize(
    "more",
    [
        f'[assumptions.formulas]\nlapse_factor = "{NUMBER}"',
        f'[assumptions.plans.WL.formulas]\nlapse_factor = "{NUMBER}"',
        f'[sensitivities.loyal]\n{KEY} = "{NUMBER}"',
        f'[sensitivities.loyal]\n"{KEY}" = "{NUMBER}"',
        f'[sensitivities.loyal]\n"assumptions.formulas" = {{ lapse_factor = "{NUMBER}" }}',
        f'[adequacy.changes]\nassumptions.formulas.lapse_factor = "{NUMBER}"',
    ],
)
def test_a_formula_anywhere_has_its_column_read(tmp_path, more):
    assert_holds(load(write(tmp_path, BOTH, more=more)).policies, {"loyalty": EXPECTED["loyalty"]})


def test_a_column_used_as_a_number_and_as_text_is_refused_with_both_keys(tmp_path):
    more = READS_NUMBER + """[assumptions.formulas]\nloyal = 'policy.loyalty == "high"'"""
    (found,) = problems(write(tmp_path, BOTH, more=more))
    assert found.message == f"policy.loyalty is a number in {KEY} and text in assumptions.formulas.loyal."


@pytest.mark.parametrize(("name", "ours"), [("mode", "premium_mode"), ("loan_bal", "loan_balance")])
def test_a_formula_cannot_take_a_heading_from_one_of_our_columns(tmp_path, name, ours):
    (found,) = problems(write(tmp_path, with_column(name, 12, 12, 12), more=f'formulas.lapse_factor = "policy.{name}"'))
    assert (found.column, found.message) == (KEY, f"The heading {name} is read as {ours}.")


def test_a_column_may_be_named_row(tmp_path):
    policies = load(write(tmp_path, with_column("row", 7, 8, 9), more='formulas.lapse_factor = "policy.row"')).policies
    assert (policies.row.tolist(), policies.own_column("row").tolist()) == ([2, 3, 4], [7, 8, 9])


def test_they_travel_with_their_policies(both, tmp_path, monkeypatch):
    policies = both.policies
    assert_holds(policies.take(np.array([2, 0])), EXPECTED, [2, 0])
    assert_holds(both.with_changes(inforce=policies).policies, EXPECTED)
    frame = pd.read_csv(io.StringIO(BOTH), dtype={"policy_id": str})
    assert_holds(both.with_changes(inforce=frame).policies, EXPECTED)
    bare = both.with_changes({"plans.T10.formulas": None}).policies.take(slice(1))
    assert_holds(joined([bare, policies]), EXPECTED, [1, 0, 1, 2])

    monkeypatch.setattr(spool, "PIECE", 2)
    assert_holds(joined(list(both.pieces())), EXPECTED)
    blocks = [block for group in partition(both) for block in group.blocks]
    assert_holds(joined(list(by_piece(blocks))), EXPECTED)
    with cluster.scratch_job(None, None, False) as job:
        for block in blocks:
            shelve(job.shelf, f"block/{block.number}", block)
            assert_holds(unshelve(job.shelf, f"block/{block.number}"), EXPECTED, block.rows)


def test_the_snapshot_and_the_fingerprint_hold_them(both, tmp_path):
    again = Valuation.from_snapshot(both.snapshot())
    assert_holds(again.policies, EXPECTED)
    assert (again.fingerprint, again.other_columns) == (both.fingerprint, both.other_columns)
    for old, new, same in (("1.5,bank", "1.6,bank", False), ("bank", "tank", False), ("7,C", "7,D", True)):
        assert (load(write(tmp_path, BOTH.replace(old, new), more=READS_BOTH)).fingerprint == both.fingerprint) == same


def test_without_its_formulas_a_valuation_is_as_if_it_never_had_them(both, tmp_path):
    bare = both.with_changes({"plans.T10.formulas": None})
    assert bare.fingerprint == load(write(tmp_path, CLEAN)).fingerprint
    stored = {file.name: file.data for file in bare.snapshot()}
    assert list(json.loads(stored["valuation.json"])["inforce"]) == ["hashes", "notices", "age_bases"]
    assert list(pd.read_parquet(io.BytesIO(stored["policies.parquet"]))) == [*HEADER.split(","), "file", "row"]


def test_a_new_formula_has_the_inforce_read_again_unless_it_has_changed(tmp_path):
    valuation = load(write(tmp_path, BOTH))
    loyal = valuation.with_changes({KEY: NUMBER})
    assert_holds(loyal.policies, {"loyalty": EXPECTED["loyalty"]})
    assert_holds(loyal.with_changes({KEY: 'policy.loyalty == "1.5"'}).policies, {"loyalty": ["1.5", "", "-2"]})
    write(tmp_path, BOTH.replace("25000", "26000"))
    assert loyal.with_changes({KEY: "policy.loyalty"}).policies.face_amount[0] == 25000
    with pytest.raises(InputError, match="has changed since it was loaded"):
        valuation.with_changes({KEY: NUMBER})


def test_stored_inputs_refuse_a_column_that_they_do_not_hold(tmp_path):
    stored = Valuation.from_snapshot(load(write(tmp_path, BOTH, more=READS_NUMBER)).snapshot())
    assert_holds(stored.with_changes({KEY: "2 * policy.loyalty"}).policies, {"loyalty": EXPECTED["loyalty"]})
    with pytest.raises(InputError) as caught:
        stored.with_changes({KEY: TEXT})
    (found,) = caught.value.problems
    assert (found.column, found.remedy) == (KEY, "Make the change to the valuation file, not to its results.")
    assert found.message == "It needs the text column channel, which these results do not hold."
