"""What the in-force must give for the keys of a universal life plan."""

import pytest

from pbr.inputs.valuation import Valuation, load
from pbr.valuation.explain import as_text, explanations
from tests.inputs.company import HEADER, options, places, problems, write

PLAN = '[plans.UL]\nproduct = "universal_life"\nguaranteed = { interest = 0.03, coi = "1980 CSO" }\n'
REFUNDS = {"plans.UL.refunds": {"windows": [{"anniversary": 5, "share": 1.0}]}}


def extract(heading, *cells):
    """The first policy's window is still to come, and the second's has closed."""
    rows = (f"{n},UL,{year}-03-04,45,F,,50000,900,800,{cells[n]}" for n, year in enumerate((2001, 1998)))
    return "\n".join([f"{HEADER},account_value,{heading}", *rows])


def test_premiums_paid_is_refused_by_row_where_it_is_missing_and_needed(tmp_path):
    path = write(tmp_path, extract("premiums_paid", "", ""), more=PLAN)
    assert places(problems(path, changes=REFUNDS)) == [("Missing value", 2, "premiums_paid")]


@pytest.mark.parametrize("heading", ["Premiums Paid", "Prem Paid"])
def test_premiums_paid_and_headings_like_it_are_not_read_without_a_refund(tmp_path, heading):
    valuation = load(write(tmp_path, extract(heading, "Y", "N"), more=PLAN))
    assert valuation.notices == (f"inforce.csv: these columns are not read: {heading}.",)


def test_a_refund_has_premiums_paid_read_stored_and_explained(tmp_path):
    path = write(tmp_path, extract("CUM", 2700, ""), options('columns = { premiums_paid = "CUM" }'), PLAN)
    stored = Valuation.from_snapshot(load(path).with_changes(REFUNDS).snapshot())
    assert (stored.policies.premiums_paid[0], stored.policies.own) == (2700, {})
    (found,) = explanations(stored, "0")
    assert found.sections["Working"]["Refund at anniversary 5: pure endowment"] == 4500
    assert "Refunds: added to the basic reserve" in as_text(found)
    named = load(path, {"plans.UL.formulas.lapse_factor": "policy.premiums_paid / 1000"})
    assert named.policies.premiums_paid[0] == 2700


@pytest.mark.parametrize("changes", [{"plans.UL.corridor": "short.csv"}, {"plans.UL.current.monthly_coi": "short.csv"}])
def test_a_table_that_misses_a_policy_is_refused_when_the_inforce_is_checked(tmp_path, changes):
    (tmp_path / "short.csv").write_text("sex,rate\nM,1.5")
    found = problems(write(tmp_path, extract("note", "", ""), more=PLAN), changes=changes)
    assert places(found) == [("Missing rate", 2, "sex"), ("Missing rate", 3, "sex")]
