"""AG 38 §8D. Expected values are model-computed, from the cash flows that VM-20 gives the same policies."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.errors import InputError
from pbr.formulaic.universal import ag38_8d
from pbr.manual.financing import MethodLaw
from pbr.reports.report.page import page
from pbr.reports.terminal import print_reserves
from pbr.results.printing.wording import dollars, whole
from pbr.results.verify import verify
from pbr.valuation.preflight import lay_out
from tests.valuation.company import inforce, run_here

GUARANTEE = "plans.ULSG.secondary_guarantee"
ISSUED = ["2005-06-30", "2005-07-01", "2008-03-10", "2012-12-31", "2013-01-01"]
RETURNS, RATE = {"2005": 0.045, "2008": 0.05, "2012": 0.035}, 0.03
BOND = {"asset_id": ["A"], "par": 1e5, "book_value": 1e5, "coupon": 0.07, "maturity_date": "2036-06-30", "rating": "A2"}
CHANGES = {
    f"{GUARANTEE}.tiers": [{"above": 20, "coi_multiple": 0.3}],
    f"{GUARANTEE}.method_of_2011": "contract",
    "ag38_8d": {"a_rated_returns": RETURNS},
    "assumptions.crediting": 0.03,
    "assumptions.expenses.per_policy": 9000,
    "elections.cso_2001": dt.date(2004, 1, 1),
    "assets.segments.general.bonds": pd.DataFrame(BOND),
    "interest.reference_rates": pd.DataFrame({"year": [2025], "average_12_months": RATE, "average_36_months": RATE}),
    "reinsurance.quota": {"type": "coinsurance", "plans": ["ULSG"], "share": 0.25},
    "vm20.test_margins": False,
}
LOWEST = {f"{GUARANTEE}.method_of_2011": None, "ag38_8d": None}


@pytest.fixture(scope="module")
def older(company):
    rows = inforce(15).query("plan == 'ULSG'").head(5).assign(issue_date=ISSUED)
    return company.with_changes(CHANGES, inforce=rows)


@pytest.fixture(scope="module")
def held(older, tmp_path_factory):
    return run_here(older, tmp_path_factory.mktemp("8d") / "results.zarr")


def test_only_issues_from_july_2005_to_2012_are_subject(older):
    scope, _ = lay_out(older).ag38_8d
    assert sorted(str(day) for block in scope.group.blocks for day in block.policies.issue_date) == ISSUED[1:4]


def test_the_method_of_2011_changes_step_one_for_those_issues_alone(older):
    ids, lowest = older.policies.policy_id, older.with_changes(LOWEST)
    premiums = [[pbr.explain(each, name)["specified_premium"].sum() for name in ids] for each in (older, lowest)]
    assert np.sign(np.subtract(*premiums)).tolist() == [0, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("face", "permanent", "applies"), [(2e6, 1e8, False), (2.01e6, 1e8, True), (1e9, 1e12, False), (1.01e9, 1e12, True)]
)
def test_it_applies_above_two_percent_or_a_billion(face, permanent, applies):
    assert ag38_8d.is_material(face, permanent) == applies


def test_new_money_earns_the_average_to_the_june_before_and_at_most_seven_percent():
    years = [ag38_8d.reference_year(dt.date(2026, *day)) for day in ((3, 31), (6, 30), (7, 1), (12, 31))]
    assert years == [2025, 2025, 2026, 2026]
    assert [ag38_8d.reinvestment_rate(rate) for rate in (0.05, 0.08)] == [0.05, 0.07]


@pytest.mark.parametrize("keys", [{"permanent_face": 1e9}, {"exemption": "Letter of 3 May 2014."}])
def test_a_small_or_exempt_block_needs_no_reserve_and_says_so(older, keys):
    layout = lay_out(older.with_changes({f"ag38_8d.{key}": value for key, value in keys.items()}))
    assert layout.ag38_8d is None and "ag38_8d_not_needed" in {notice.name for notice in layout.notices}


def test_an_estimate_of_moodys_yield_is_warned_of(older):
    estimated = older.with_changes({"interest.reference_rates": None})
    names = [{notice.name for notice in lay_out(each).notices} for each in (older, estimated)]
    assert names[1] - names[0] == {"ag38_8d_yield_estimated"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ag38_8d": None}, "must be tested by AG 38 §8D"),
        ({"ag38_8d.a_rated_returns": {"2005": 0.05}}, "issued in 2008, 2012"),
        ({"ag38_8d.a_rated_returns": {"2005": 5.0}}, "a_rated_returns"),
        ({"assets.segments.general.bonds": None}, "no bonds"),
        ({"scenarios": None}, "under AG 38 §8D, which needs"),
        ({f"{GUARANTEE}.tiers": None}, "one set of charges"),
        ({"valuation.date": dt.date(2040, 12, 31)}, "June 2040"),
    ],
)
def test_what_is_missing_is_refused(older, changes, words):
    with pytest.raises(InputError, match=words):
        lay_out(older.with_changes(changes))


@pytest.mark.system
def test_the_reserve_is_the_cash_flows_of_vm20_on_the_prescribed_returns(older, held, tmp_path):
    changes = {"reinsurance": None, "ag38_8d.exemption": "To be valued under VM-20."}
    alone = older.with_changes(changes, inforce=older.policies.take(np.arange(1, 4)))
    vars(alone)["law"] = MethodLaw.like(alone.law)
    cash = run_here(alone, tmp_path / "vm20.zarr").deterministic.sel(group="ulsg", segment="general")
    opening, closing = (cash[name].values[1:] for name in ("opening_cash", "closing_cash"))
    discount = (1 + RATE) ** (-np.arange(len(opening) + 1) / 12)
    cap = np.average(list(RETURNS.values()), weights=held.policies["crvm_floor_before_reinsurance"].values[1:4])
    price = ((1 + cap) ** (1 / 12) - 1) * discount[1:121].sum() + discount[120]
    row = held.summary.sel(group="formulaic")
    assert row["ag38_8d_a_rated_return"] == pytest.approx(cap, rel=1e-12)
    expected = -(opening @ discount[:-1] + closing @ discount[1:]) / price
    assert row["ag38_8d_deterministic_reserve"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.system
def test_the_excess_is_shared_by_the_floor_and_held_on_top(older, held, tmp_path):
    row, policies = held.summary.sel(group="formulaic"), held.policies
    floors = policies["crvm_floor_before_reinsurance"].values * [0, 1, 1, 1, 0]
    excess = float(row["ag38_8d_deterministic_reserve"]) - floors.sum()
    assert excess > 1000
    assert policies["ag38_8d_reserve_before_reinsurance"].values == pytest.approx(excess * floors / floors.sum())
    assert policies["ag38_8d_reserve"].values == pytest.approx(0.75 * excess * floors / floors.sum())
    assert all(check.agrees for check in verify(held)[1])
    assert "AG 38 §8D, in addition" in page(held) and "AG 38 §8D is held in addition" in repr(held)

    richer = {"ag38_8d.a_rated_returns": dict.fromkeys(RETURNS, 0.07), "assumptions.expenses.per_policy": 70}
    none = run_here(older.with_changes(richer | {"interest.reference_rates": None}), tmp_path / "none.zarr")
    assert not none.policies["ag38_8d_reserve"].values.any() and none.reserve == pytest.approx(held.reserve, rel=1e-12)


@pytest.mark.system
def test_the_filing_holds_it_in_exhibit_5(older, held, tmp_path):
    filed = pbr.write_filing(older, tmp_path / "filing.xlsx", results=held, progress=False)
    rows = pd.read_excel(filed.path, "Exhibit 5", header=None, engine="openpyxl", index_col=0)[1]
    assert not filed.failed
    assert rows["Excess of the deterministic reserve of AG 38 §8D"] + rows[
        "Ceded: excess of the deterministic reserve of AG 38 §8D"
    ] == pytest.approx(float(held.summary["ag38_8d_reserve"].sum()))


@pytest.mark.system
def test_a_change_that_moves_only_the_excess_shows_wherever_a_change_is_shown(older, held, tmp_path, capsys):
    dearer = {"assumptions.expenses.per_policy": 12_000}
    both = older.with_changes({"sensitivities.dearer": dearer})
    tested = pbr.run(both, tmp_path / "both.zarr", progress=False)
    after = run_here(older.with_changes(dearer), tmp_path / "after.zarr")
    old, new = (float(each.summary["ag38_8d_reserve"].sum()) for each in (held, after))
    assert after.reserve == held.reserve and new > old + 1000

    sentence = f"under AG 38 §8D, held in addition, goes from {dollars(old)} to {dollars(new)}"
    filed = pbr.write_filing(both, tmp_path / "filing.xlsx", results=tested, progress=False)
    cells = pd.read_excel(filed.path, "Sensitivities", header=None, engine="openpyxl").stack().dropna().map(str)
    notes = [note for table in pbr.attribute(held, after, progress=False).exhibits() for note in table.notes]
    assert sentence in page(tested) and sentence in " ".join(cells) and sentence in " ".join(notes)
    print_reserves(tested)
    assert whole(new) in capsys.readouterr().out

    in_all = (
        held.reserve
        + old
        + float(held.summary[["immediate_claims_reserve", "non_deduction_reserve"]].to_dataarray().sum())
    )
    *_, compared = pbr.compare(held, after).exhibits()
    assert list(compared.rows[-1][2:]) == pytest.approx([in_all, in_all + new - old, new - old])
    assert f"<dt>Held in all</dt><dd>{dollars(in_all)}</dd>" in page(held)


def test_a_valuation_says_that_it_holds_no_liability_for_a_shortfall_of_security(older):
    def told(security):
        notices = lay_out(older.with_changes({"financing.treaties.quota": security})).notices
        return any("AG 48 §6B" in notice for notice in notices)

    assert told({"primary_security": 0}) and not told({"exempt": "3C"})


@pytest.mark.system
def test_credited_rates_may_follow_the_modified_portfolio(older, tmp_path):
    def reserve(spread):
        changed = older.with_changes(
            {"assumptions.crediting": {"spread": spread}, "plans.ULSG.current.coi_multiple": 0.1}
        )
        return float(run_here(changed, tmp_path / f"{spread}.zarr").summary["ag38_8d_deterministic_reserve"][0])

    assert reserve(0.0) > reserve(0.02)
