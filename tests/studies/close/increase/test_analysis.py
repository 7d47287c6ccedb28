"""The analysis between stored valuations of a small book. Amounts released are checked against a valuation that day."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.files import matching
from pbr.formulaic.valuation import value
from pbr.studies.close.increase import analyze_increase, lines, period
from pbr.studies.close.increase.covers import tabular
from tests.studies.close.increase.books import CLOSING, OPENING, closing_policies, events, opening_policies

CENT = {"abs": 0.005}
EVENTS = (
    ("W1", "2026-07-04", "death"),
    ("T1", "2026-10-15", "lapse"),
    ("A2", "2026-05-20", "death"),
    ("E2", "2026-02-01", "surrender"),
    ("W9", "2026-09-09", "reinstatement"),
    ("W3", "2026-06-10", "reduced_paid_up"),
)
TRANSACTIONS = pd.DataFrame({"policy_id": ["M1"], "premiums": 0, "interest": 1500.25, "withdrawals": 2000})


def amount(found, plan, line, part=None, side="gross"):
    rows = found.amounts[(found.amounts["plan"] == plan) & (found.amounts["line"] == line)]
    return (rows if part is None else rows[rows["part"] == part])[side].sum()


def reserves_on(book, policies, policy_id, date, timing="mean"):
    valuation = book.at(dt.date.fromisoformat(date), policies.loc[[policy_id]])
    plan = valuation.plans[policies.loc[policy_id, "plan"]]
    return value(plan, valuation.policies, valuation.law, valuation.settings.valuation.date, timing, True)


def eventful():
    policies = closing_policies("W1", "T1", "A2", "E2")
    policies.loc["W9"] = policies.loc["W2"]
    policies.loc["W3", ["status", "face_amount"]] = "paid_up", "30000"
    policies.loc["W2", "paid_up_additions"] = "1000"
    policies.loc["J1", "death_date"] = "2026-08-20"
    policies.loc["M1", "account_value"] = "49500.25"
    policies.loc["M2"] = policies.loc["M1"]
    policies.loc["M2", ["issue_date", "account_value"]] = "2026-03-01", "10000"
    return policies


@pytest.fixture(scope="module")
def closing(book):
    return book.run(CLOSING, eventful())


@pytest.fixture(scope="module")
def found(opening, closing):
    return analyze_increase(opening, closing, events(*EVENTS), TRANSACTIONS)


@pytest.fixture(scope="module")
def quiet(opening, quiet_close):
    return analyze_increase(opening, quiet_close)


def test_it_runs_from_one_stores_total_to_the_others(found, opening, closing):
    assert found.failures == []
    for side, suffix in (("gross", "_before_reinsurance"), ("net", "")):
        page = found.lines(side)["Total"]
        for line, results in (("1", opening), ("15", closing)):
            names = [name + suffix for name in ("reserve", "immediate_claims_reserve", "non_deduction_reserve")]
            assert page[line] == pytest.approx(sum(results.summary[name].sum() for name in [*names, "rider_reserve"]))
        assert page["8"] - page["14"] == pytest.approx(page["15"], **CENT)
    assert lines.TERMS.name not in found.parts("7").index


def test_an_exit_releases_the_reserve_of_its_own_day(book, found):
    policies = opening_policies()
    assert amount(found, "WL", "10") == pytest.approx(reserves_on(book, policies, "W1", "2026-07-04").floor[0])
    lapsed = reserves_on(book, policies, "T1", "2026-10-15")
    assert lapsed.deficiency_reserve[0] > 0
    assert amount(found, "TERM", "11", "Lapses") == pytest.approx(lapsed.floor[0])
    reinstated = reserves_on(book, eventful(), "W9", "2026-09-09").floor[0]
    assert amount(found, "WL", "11", "Reinstatements") == pytest.approx(-reinstated)


def test_an_exit_on_an_anniversary_releases_the_terminal_reserve(book, found):
    terminals = reserves_on(book, opening_policies(), "E2", "2025-12-31").by_year["basic_reserve"][0]
    assert amount(found, "ENDOW", "11", "Surrenders") == pytest.approx(terminals[13])
    assert amount(found, "ENDOW", "11", "Maturities") == pytest.approx(20_000)
    assert amount(found, "ENDOW", "2") == pytest.approx(0, **CENT)


def test_a_nonforfeiture_option_is_net_in_line_11(book, found):
    before, after = (reserves_on(book, each, "W3", "2026-06-10").floor[0] for each in (opening_policies(), eventful()))
    assert amount(found, "WL", "11", "Changes to paid-up and extended term insurance") == pytest.approx(before)
    assert amount(found, "WL", "11", lines.NONFORFEITURE.name) == pytest.approx(-after)


def test_additions_are_a_single_premium_on_the_anniversary(book, found):
    terminals = reserves_on(book, eventful(), "W2", "2026-12-31").by_year["additions_reserve"][0]
    assert amount(found, "WL", "2", lines.ADDITIONS_BOUGHT) == pytest.approx(terminals[17])


def test_an_annuitants_death_is_in_line_5(book, found):
    freed = reserves_on(book, opening_policies(), "A2", "2026-05-20").basic_reserve[0]
    assert amount(found, "LIFE", "5", "Less that released by annuitants' deaths") == pytest.approx(-freed)
    assert amount(found, "LIFE", "12") == pytest.approx(12_000 + 2 * 2000)
    assert amount(found, "LIFE", "10") == amount(found, "LIFE", "11") == 0
    assert amount(found, "JOINT", "12") == pytest.approx(500 * (10 * 1.02**11 + 2 * 1.02**12))


def test_the_standard_formula_for_annuities_agrees(quiet):
    """It allows no interest on what deaths release during the year, so it may fall short by half a year's on that."""
    opening, closing = (amount(quiet, "LIFE", line) for line in ("1", "15"))
    gain = closing + amount(quiet, "LIFE", "12") - opening
    assert (
        0 < amount(quiet, "LIFE", "4") - 0.05 / 2 * (opening + closing - gain) < 0.05 / 2 * amount(quiet, "LIFE", "5")
    )


def test_tabular_interest_is_that_of_the_standard_formula(opening, quiet_close, quiet):
    first, last = (float(each.by_plan().loc["WL", "basic_reserve"].sum()) for each in (opening, quiet_close))
    cost_less_interest = first + amount(quiet, "WL", "2") - last
    assert amount(quiet, "WL", "4") == pytest.approx(0.04 / 2 * (first + last + cost_less_interest), **CENT)


def test_a_coinsurer_takes_its_share_of_every_tabular_line(found):
    for line in ("2", "4", "9", "11"):
        assert amount(found, "TERM", line, side="ceded") == pytest.approx(0.4 * amount(found, "TERM", line))
    assert found.lines("ceded")[lines.WHOLE_LIFE].abs().max() < 1e-6


def test_a_fund_moves_by_its_transactions_or_under_its_own_name(found):
    assert (amount(found, "MYGA", "4"), amount(found, "MYGA", "11")) == (1500.25, 2000)
    assert amount(found, "MYGA", "7", lines.NOT_ANALYZED.name) == 10_000
    (notice,) = found.notices
    assert (notice.name, notice.counts) == ("funds_not_analyzed", {"MYGA": 1})


def test_the_policy_exhibit(found):
    moved = found.movements.groupby("movement")[["policies", "face_amount"]].sum()
    assert moved.T.to_dict("list") == {
        "opening": [11, 1_020_000],
        "issued": [1, 0],
        "reinstated": [1, 50_000],
        "death": [2, 100_000],
        "maturity": [1, 20_000],
        "expiry": [1, 250_000],
        "surrender": [1, 20_000],
        "lapse": [1, 500_000],
        "decrease": [0, 50_000],
        "closing": [7, 130_000],
    }


def test_the_parts_into_which_policies_are_cut_change_nothing(found, opening, closing, monkeypatch):
    monkeypatch.setattr(matching, "ROWS_IN_A_PART", 3)
    again = analyze_increase(opening, closing, events(*EVENTS[::-1]), TRANSACTIONS)
    pd.testing.assert_frame_equal(again.amounts, found.amounts)
    pd.testing.assert_frame_equal(again.movements, found.movements)


@pytest.mark.system
def test_a_change_of_basis_revalues_the_opening_policies(book, opening, quiet):
    changes = {"plans.WL.valuation.interest": 0.035, "reinsurance.quota.share": 0.5}
    changes["plans.LIFE.valuation.interest"] = 0.045
    found = analyze_increase(opening, book.run(CLOSING, closing_policies(), changes))
    assert found.failures == []
    restated = book.run(OPENING, opening_policies(), changes).by_plan() - opening.by_plan()
    exhibit = found.basis_changes.groupby(["plan", "old_interest", "new_interest"])["net"].sum()
    expected = restated[["reserve", "immediate_claims_reserve"]].sum(axis=1).droplevel(1)
    assert exhibit.to_dict() == pytest.approx(
        {("LIFE", 0.05, 0.045): expected["LIFE"], ("WL", 0.04, 0.035): expected["WL"]}
    )
    assert found.lines().loc["6", "Total"] == pytest.approx(exhibit.sum())
    assert amount(found, "TERM", "7", lines.TREATIES.name, "net") < 0
    assert amount(found, "TERM", "2", side="net") == amount(quiet, "TERM", "2", side="net")


def test_a_wrong_tabular_line_fails_the_control(opening, quiet_close, monkeypatch):
    monkeypatch.setattr(tabular, "tabular_interest", lambda rate, terminal, premium: rate * terminal)
    found = analyze_increase(opening, quiet_close)
    assert not found.controls.loc["Amount not explained, gross", "passed"]
    assert {"W1", "E2", "T1"} <= set(found.unexplained["policy_id"])
    assert "The analysis does not close" in str(found)


def test_transactions_that_do_not_reach_the_fund_fail_the_control(opening, closing):
    found = analyze_increase(opening, closing, events(*EVENTS), TRANSACTIONS.assign(interest=1500.24))
    assert found.lines().loc["remainder", lines.DEFERRED] == pytest.approx(0.01)
    assert "Policy M1 of plan MYGA has 0.01 not explained, and 0.01 net." in found.failures


@pytest.mark.parametrize("which", [0, 1])
def test_a_store_that_is_not_reproduced_fails_the_control(opening, quiet_close, monkeypatch, which):
    """As if another release had written it, with seven dollars more for the first policy."""
    stores, read = (opening, quiet_close), period.pieces

    def pieces(results, names, inforce):
        for piece in read(results, names, inforce=inforce):
            more = 7.0 * (piece["policy_id"] == "W1") * (results is stores[which])
            yield piece | {name: piece[name] + more for name in ("stored.reserve", "stored.crvm_floor")}

    monkeypatch.setattr(period, "pieces", pieces)
    found = analyze_increase(*stores)
    assert found.unexplained.values.tolist() == [["W1", "WL", pytest.approx(0, **CENT), pytest.approx(14 * which - 7)]]
    assert found.lines().loc["6", "Total"] == 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (EVENTS[1:], "Policy W1 is not in the closing valuation, and no termination gives the date and the cause"),
        ((*EVENTS, ("W1", "2026-08-01", "lapse")), "terminations, row 8: Policy W1 ends twice"),
        ((*EVENTS, ("W2", "2026-08-01", "reinstated")), "Policy W2 is reinstated, but was in force"),
        ((*EVENTS, ("W2", "", "lapse")), "row 8, column termination_date: The cell is blank"),
        ((*EVENTS, ("W2", "2026-08-01", "vanished")), "row 8, column termination_cause"),
    ],
)
def test_a_history_that_cannot_be_followed_is_refused(opening, closing, rows, message):
    with pytest.raises(pbr.InputError, match=message):
        analyze_increase(opening, closing, events(*rows))


def test_what_the_file_and_the_valuations_disagree_on_is_told(opening, closing):
    rows = [row for row in EVENTS if row[0] != "W9"] + [("W2", "2026-12-20", "death"), ("X1", "2026-03-03", "lapse")]
    found = analyze_increase(opening, closing, events(*rows, ("X2", "2019-01-01", "lapse")), TRANSACTIONS)
    told = {notice.name: notice.fact for notice in found.notices}
    assert told["terminated_but_in_force"].endswith("One is W2.")
    assert told["movements_not_used"].endswith("There are 1 such policies. One is X1.")
    assert told["entries_not_explained"].endswith("One is W9.")
    assert amount(found, "WL", "7", lines.OTHER_ENTRIES.name) > 0
    assert found.failures == []


def test_a_late_death_a_lapse_on_the_next_day_and_a_lapse_that_is_made_good(book, opening, closing, tmp_path):
    rows = [("W1", "2025-11-30", "D"), ("T1", "2027-01-01", "L"), ("W2", "2026-03-20", "L"), *EVENTS[2:]]
    table = events(*rows, ("W2", "2026-04-30", "reinstated")).rename(columns={"termination_cause": "Why"})
    table.to_csv(tmp_path / "exits.csv", index=False)
    (tmp_path / "exits.toml").write_text('file = "exits.csv"\ncolumns = { termination_cause = "Why" }')
    found = analyze_increase(opening, closing, tmp_path / "exits.toml")
    assert found.failures == []
    assert amount(found, "WL", "10") == pytest.approx(opening.policies["reserve"].sel(policy="W1").item())
    assert amount(found, "TERM", "11") == pytest.approx(
        reserves_on(book, opening_policies(), "T1", "2026-12-31").floor[0]
    )
    assert found.movements.query("movement == 'reinstated'")["policies"].sum() == 2


def test_periods_must_be_in_order(opening, quiet_close, quiet):
    with pytest.raises(pbr.InputError, match="Give the earlier results first"):
        analyze_increase(quiet_close, opening)
    with pytest.raises(pbr.InputError, match="Add periods that share a valuation"):
        quiet + quiet
    still = analyze_increase(quiet_close, quiet_close)
    assert set(still.amounts["line"]) == {"1", "15", "16", "17"}
    assert np.allclose((quiet + still).lines(), quiet.lines())
