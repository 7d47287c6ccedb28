"""Reading the columns that `valuation.carry` names, and the entries of `[outside]`."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.inputs.inforce.carried import CARRIED
from pbr.inputs.valuation import Valuation
from tests.inputs.pieces import small_pieces

SETTINGS = """
[valuation]
date = 2003-12-31
jurisdiction = "PA"
inforce = "inforce.csv"
[plans.WL]
product = "whole_life"
cash_values = "minimum"
"""
ROWS = pd.DataFrame(
    {
        "policy_id": ["A", "B", "C"],
        "plan": "WL",
        "issue_date": "1995-03-01",
        "issue_age": 40,
        "sex": "M",
        "face_amount": 100_000,
        "annual_premium": 2_000,
        "LEDGER_CODE": ["0042", "", "NA"],
    }
)
ENTRY = {"kind": "other_system", "date": dt.date(2003, 12, 31), "amount": 100, "source": "Group", "reason": "Why."}


@pytest.fixture
def load(tmp_path):
    def loaded(carry, rows=ROWS, changes=None, **options):
        rows.to_csv(tmp_path / "inforce.csv", index=False)
        (tmp_path / "valuation.toml").write_text(SETTINGS)
        given = {"valuation.carry": carry, "valuation.inforce": {"file": "inforce.csv", **options}}
        return pbr.load(tmp_path / "valuation.toml", given | (changes or {}))

    return loaded


def carried(valuation, name):
    return valuation.policies.own[CARRIED + name].tolist()


def test_a_column_is_carried_as_written_and_outlives_the_files(load):
    valuation = load(["Ledger Code"])
    assert carried(valuation, "Ledger Code") == ["0042", "", "NA"]
    assert not [notice for notice in valuation.notices if notice.name == "other_columns"]
    assert carried(Valuation.from_snapshot(valuation.snapshot()), "Ledger Code") == ["0042", "", "NA"]
    assert carried(valuation.with_changes(inforce=valuation.policies), "Ledger Code") == ["0042", "", "NA"]


def test_a_change_can_add_and_remove_a_column(load):
    assert carried(load([]).with_changes({"valuation.carry": ["Ledger Code"]}), "Ledger Code")[0] == "0042"
    assert not load(["gl"], columns={"gl": "LEDGER_CODE"}).with_changes({"valuation.carry": None}).policies.own


def test_the_mapping_options_take_a_carried_name(load):
    options = {"columns": {"gl": "Ledger Code"}, "codes": {"gl": {"0042": "Life"}}, "derived": {"Co": '"Main"'}}
    valuation = load(["gl", "Co"], **options)
    assert (carried(valuation, "gl"), carried(valuation, "Co")) == (["Life", "", "NA"], ["Main"] * 3)


def test_a_column_that_is_valued_is_carried_before_its_codes(load):
    rows = ROWS.drop(columns="plan").assign(**{"Plan Code": ["W1", "W2", "W1"]})
    valuation = load(["Plan Code"], rows, codes={"plan": {"W1": "WL", "W2": "WL"}})
    assert (carried(valuation, "Plan Code"), set(valuation.policies.plan)) == (["W1", "W2", "W1"], {"WL"})


def test_a_formula_still_reads_a_carried_column_as_a_number(load):
    formula = {"plans.WL.formulas.lapse_factor": "standard * policy.loyalty"}
    valuation = load(["loyalty"], ROWS.assign(loyalty=["1.50", "2", "1"]), formula)
    assert carried(valuation, "loyalty") == ["1.50", "2", "1"]
    assert valuation.policies.own["loyalty"].tolist() == [1.5, 2, 1]


def test_to_carry_a_column_silences_no_warning_unless_it_is_ignored(load):
    def warnings(carry, **options):
        return [notice.name for notice in load(carry, ROWS.assign(LN_AMT=500), **options).notices if notice.warning]

    assert warnings(["LN_AMT"]) == warnings([]) == ["column_not_read"]
    assert warnings(["LN_AMT"], ignore=["LN_AMT"]) == []


def test_each_value_stays_with_its_policy_through_pieces_and_exclusions(load):
    rows = ROWS.iloc[[0] * 90].assign(policy_id=[f"P{n}" for n in range(90)], LEDGER_CODE=[f"L{n}" for n in range(90)])
    with small_pieces():
        policies = load(["Ledger Code"], rows, exclude={"policy_id": ["P3", "P40"]}).policies
    assert len(policies) == 88
    assert (np.strings.replace(policies.policy_id, "P", "L") == policies.own[CARRIED + "Ledger Code"]).all()


@pytest.mark.parametrize(
    ("carry", "rows", "message"),
    [
        (["Ledger Cod"], ROWS, "inforce.csv, row 1: There is no column Ledger Cod.*Did you mean LEDGER_CODE"),
        (["Ledger Code"], ROWS.assign(LEDGER_CODE=["1", "#N/A", "2"]), "row 3, column LEDGER_CODE.*damaged"),
        (["ledgercode"], ROWS.assign(**{"Ledger Code": "x"}), "could be any of 2 columns"),
        (["Ledger Code", "ledger code"], ROWS, "listed twice"),
        ([" "], ROWS, "is not a heading"),
        ("Ledger Code", ROWS, "valuation.carry"),
    ],
)
def test_what_cannot_be_carried_is_refused(load, carry, rows, message):
    with pytest.raises(pbr.InputError, match=message):
        load(carry, rows)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reason": " "}, "Give the reason"),
        ({"source": ""}, "Name the system"),
        ({"amount": -5}, "amount is negative"),
        ({"amount": "100"}, "outside.a.amount"),
        ({"ceded": 101}, "ceded is more than amount"),
        ({"plan": "WLL"}, "Did you mean WL"),
        ({"labels": {"Company": "1"}}, "no carried column 'Company'"),
    ],
)
def test_an_outside_reserve_must_be_accounted_for(load, change, message):
    with pytest.raises(pbr.InputError, match=message):
        load([], changes={"outside.a": ENTRY | change})
