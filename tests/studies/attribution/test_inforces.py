"""The in-force of each step is the same, row for row, however small the parts in which it is made."""

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.files import matching
from pbr.inputs.inforce.pieces import loaded
from pbr.studies.attribution.inforces import INFORCE, Inforces
from pbr.valuation.preflight import lay_out
from tests.inputs.pieces import small_pieces
from tests.valuation.company import inforce, write_company

ROWS = inforce(30).assign(Ledger="a")
NEW = ROWS[:3].assign(policy_id=["N3", "N1", "N2"])
LATER = pd.concat(
    [ROWS.drop(index=[0, 7, 12]).assign(account_value=ROWS["account_value"] * 1.1).dropna(subset="plan"), NEW]
)
LATER = LATER.sample(frac=1, random_state=1)


@pytest.fixture(scope="module")
def opening(tmp_path_factory):
    return pbr.load(write_company(tmp_path_factory.mktemp("company"), 5, 1), {"valuation.carry": ["Ledger"]}, ROWS)


def test_parts_and_pieces_change_nothing(opening, monkeypatch):
    def steps():
        made = Inforces(layout, closing)
        return [loaded(made.after(INFORCE[:count])) for count in range(5)]

    layout, closing = lay_out(opening), opening.with_changes({"valuation.date": "2026-09-30"}, LATER)
    whole = steps()
    monkeypatch.setattr(matching, "ROWS_IN_A_PART", 2)
    with small_pieces():
        for found, expected in zip(steps(), whole, strict=True):
            np.testing.assert_equal(found.arrays(), expected.arrays())
    staying = [number for number in ROWS["policy_id"] if number in set(LATER["policy_id"])]
    added = [number for number in LATER["policy_id"] if number not in staying]
    assert [policies.policy_id.tolist() for policies in whole[2:]] == [staying, staying + added, [*LATER["policy_id"]]]


def test_a_carried_column_is_no_step(opening):
    assert not Inforces(lay_out(opening), opening.with_changes(inforce=ROWS.assign(Ledger="b")[::-1])).moving
