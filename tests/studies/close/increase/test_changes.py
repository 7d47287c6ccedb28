"""What differs between two in-forces is explained by a record, or else it is told."""

import pandas as pd
import pytest

import pbr
from pbr.studies.close.increase import analyze_increase, lines
from tests.studies.close.increase.books import CLOSING, OPENING, closing_policies, events, opening_policies
from tests.studies.close.increase.test_analysis import amount

PAID = pd.DataFrame({"policy_id": ["M1"], "interest": 1500.0})


def told(found):
    return {notice.name: notice for notice in found.notices}


@pytest.fixture(scope="module")
def altered(book):
    policies = closing_policies("W3")
    policies.loc["W1", "issue_age"] = "53"
    policies.loc["M1", ["issue_age", "account_value"]] = "61", "51500"
    return book.run(CLOSING, policies, {"plans.WL.valuation.interest_on_claims": False})


@pytest.fixture(scope="module")
def found(opening, altered):
    return analyze_increase(opening, altered, events(("W3", "2026-02-01", "expiry")), PAID)


def test_a_change_that_no_row_dates_is_a_warning(found, opening, altered):
    warning = told(found)["changes_not_explained"]
    assert warning.open and warning.counts == {"MYGA": 1, "WL": 1}
    assert warning.fact.endswith("They differ in issue_age. One is M1.")
    dated = events(("W3", "2026-02-01", "lapse"), ("W1", "2026-05-01", "change"), ("M1", "2026-05-01", "change"))
    again = analyze_increase(opening, altered, dated, PAID)
    assert found.failures == again.failures == [] and not again.notices


@pytest.mark.parametrize("dated", [[], [("M1", "2026-05-01", "change")]])
def test_a_change_of_terms_does_not_hide_a_gap_in_a_funds_transactions(opening, altered, dated):
    found = analyze_increase(opening, altered, events(("W3", "2026-02-01", "lapse"), *dated), PAID.assign(interest=900))
    assert found.lines().loc["remainder", lines.DEFERRED] == pytest.approx(600)


def test_life_cover_that_expires_early_has_not_matured(found):
    assert found.movements.query("plan == 'WL' and movement in ('expiry', 'maturity')")["movement"].item() == "expiry"


def test_a_basis_that_moves_only_the_reserve_for_immediate_claims_is_in_line_6(found, opening):
    """AG 32 asks for a third of a year's interest if claims bear none, and otherwise for half."""
    held = opening.by_plan().loc["WL", "immediate_claims_reserve"].sum()
    assert amount(found, "WL", "6") == pytest.approx(-held / 3)
    assert found.basis_changes["gross"].sum() == pytest.approx(-held / 3)


def test_an_exit_before_the_issue_is_refused(opening, altered):
    with pytest.raises(pbr.InputError, match="row 2: Policy W3 ends before its issue on 2010-05-01"):
        analyze_increase(opening, altered, events(("W3", "2006-02-01", "death")))


@pytest.fixture(scope="module")
def grouped(book):
    policies = opening_policies().loc[["T1", "A1", "M1"]]
    return book.run(OPENING, policies.assign(policy_count="10")), book.run(CLOSING, policies.assign(policy_count="7"))


def exits(lapses=2):
    rows = [(name, "2026-03-01", "death") for name in ("T1", "A1", "M1")]
    rows += [("T1", "2026-08-01", "lapse"), ("A1", "2026-08-01", "death"), ("M1", "2026-08-01", "surrender")]
    return events(*rows, ("T1", "2025-06-01", "lapse")).assign(policy_count=[1, 1, 1, lapses, 2, 2, 4])


@pytest.mark.system
def test_some_of_a_row_end_as_they_would_in_rows_of_their_own(book, grouped):
    found, policies = analyze_increase(*grouped, exits()), opening_policies().loc[["T1", "A1", "M1"]]
    apart = [policies.rename(lambda name, n=n: f"{name}-{n}").assign(policy_count=str(n)) for n in (7, 1, 2)]
    rows = exits()[:-1].assign(policy_id=lambda rows: rows["policy_id"] + "-" + rows["policy_count"].astype(str))
    twin = analyze_increase(book.run(OPENING, pd.concat(apart)), book.run(CLOSING, apart[0]), rows)
    assert found.failures == [] and set(told(found)) == {"funds_not_analyzed"}
    pd.testing.assert_frame_equal(found.amounts, twin.amounts, atol=1e-6)
    pd.testing.assert_frame_equal(found.movements, twin.movements)


@pytest.mark.system
def test_counts_that_do_not_reach_the_closing_row_are_told(grouped):
    assert "differ in policy_count" in told(analyze_increase(*grouped, exits(1)))["changes_not_explained"].fact
    with pytest.raises(pbr.InputError, match="Policy T1 has 9 in force on that date, so 12 cannot end"):
        analyze_increase(*grouped, exits(12))
