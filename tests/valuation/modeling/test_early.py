"""Modeled reserves struck before the valuation date (VM-20 §2.E). Expected values are model-computed."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.errors import InputError
from pbr.manual.vm20.early import earliest_date, with_same_excess
from pbr.reports.report.page import page
from pbr.reports.terminal import print_results
from pbr.results.corrections import CORRECTIONS, REVISION
from pbr.results.verify import verify
from pbr.valuation.modeling.early import KINDS
from pbr.valuation.preflight import lay_out
from tests.valuation.company import CURVE, inforce, run_here

TODAY, BEFORE = dt.date(2026, 9, 30), "_before_reinsurance"
PHASE_IN = {"dr1": 4600.0, "dr2": 1000.0, "sr1": 8200.0, "sr2": 1000.0}
COMMON = {
    "vm20.test_margins": False,
    "vm20.alternative_strategy": False,
    "valuation.floor": "npr",
    "groups.term.stochastic_exclusion": "certification",
    "groups.ulsg.phase_in": PHASE_IN,
    "reinsurance.quota": {"type": "coinsurance", "plans": ["TERM"], "share": 0.4},
}


@pytest.mark.parametrize(
    ("date", "earliest"),
    [
        ("2026-12-31", "2026-09-30"),
        ("2026-06-30", "2026-03-31"),
        ("2027-03-31", "2026-12-31"),
        ("2026-05-30", "2026-02-28"),
        ("2026-01-15", "2025-10-15"),
    ],
)
def test_three_months_before(date, earliest):
    assert earliest_date(dt.date.fromisoformat(date)).isoformat() == earliest


def test_the_example_of_the_manual():
    assert with_same_excess(1300, 1000, 1050, 0.98) == pytest.approx(1344)


@pytest.fixture(scope="module")
def june(company, tmp_path_factory):
    return run_here(company.with_changes(COMMON), tmp_path_factory.mktemp("june") / "june.zarr")


@pytest.fixture(scope="module")
def later(company, june):
    early = {"results": june.path, "method": "excess", "justification": "=1+1 <b>Yields</b> have not moved."}
    return company.with_changes(COMMON | {"valuation.date": TODAY, "vm20.early": early}, inforce=inforce(40).iloc[1:])


@pytest.fixture(scope="module")
def adjusted(later, tmp_path_factory):
    return run_here(later, tmp_path_factory.mktemp("september") / "september.zarr")


@pytest.mark.system
def test_the_npr_is_never_early_and_the_excess_over_it_follows_the_face_amount(june, later, adjusted, tmp_path):
    full = run_here(later.with_changes({"vm20.early": None}), tmp_path / "full.zarr")
    for name in ("npr", f"npr{BEFORE}", "crvm_floor", "deferred_premium_asset"):
        np.testing.assert_array_equal(adjusted.policies[name], full.policies[name])
    then, now = (each.summary.to_dataframe().drop("formulaic") for each in (june, adjusted))
    growth = now["face_amount"] / then["face_amount"]
    assert growth["term"] < 1 and np.isnan(now["stochastic_reserve"]["term"])
    for side in ("", BEFORE):
        old, new = (each[f"npr{side}"] - each[f"deferred_premium_asset{side}"] for each in (then, now))
        for kind, whole in (("deterministic", 3600), ("stochastic", 7200)):
            name, phased = f"{kind}_reserve{side}", whole * (now.index == "ulsg")
            expected = new + growth * (then[name] + phased * 30 / 36 - old) - phased * 27 / 36
            np.testing.assert_allclose(now[name], expected, rtol=1e-12)
            np.testing.assert_allclose(now[f"{kind}_date_adjustment{side}"], expected - then[name], rtol=1e-9)
        modeled = np.fmax(now[f"deterministic_reserve{side}"], now[f"stochastic_reserve{side}"])
        np.testing.assert_allclose(now[f"reserve{side}"], now[f"npr{side}"] + np.maximum(modeled - new, 0))
    assert all(check.agrees for check in verify(adjusted)[1])
    assert adjusted.reserve == pytest.approx(full.reserve, rel=0.05)


@pytest.mark.system
def test_stated_amounts_are_added_as_they_stand(june, later, tmp_path):
    both = {"deterministic": 10.0, "stochastic": -20.0}
    stated = {"term": {"deterministic": 1.0, f"deterministic{BEFORE}": 2.0}, "ulsg": both, "other": both}
    changes = {"vm20.early.method": "stated", "vm20.early.adjustments": stated}
    found = run_here(later.with_changes(changes), tmp_path / "stated.zarr").summary
    assert found["deterministic_date_adjustment"].values[:3] == pytest.approx([1, 10 + 300, 10])
    assert found[f"deterministic_date_adjustment{BEFORE}"].values[:3] == pytest.approx([2, 10 + 300, 10])
    assert found["stochastic_date_adjustment"].values[1:3] == pytest.approx([-20 + 600, -20])


@pytest.mark.system
def test_the_filing_and_the_report_give_what_vm31_asks_for(later, adjusted, tmp_path, capsys):
    filed = pbr.write_filing(later, tmp_path / "filing.xlsx", results=adjusted, progress=False)
    sheets = pd.read_excel(filed.path, None, header=None, engine="openpyxl")
    assert not filed.failed and "Margins" not in sheets
    rows = [[cell for cell in row if pd.notna(cell)] for row in sheets["Dates"].to_numpy()]
    assert ["Policies in force", "2026-09-30", "2026-06-30", "2026-06-30"] in rows
    (shown,) = (row[4] for row in rows if row[:3] == ["ulsg", "After reinsurance", "SR"])
    assert shown == pytest.approx(float(adjusted.summary["stochastic_date_adjustment"].sel(group="ulsg")))
    assert "=1+1 &lt;b&gt;Yields&lt;/b&gt; have not moved." in page(adjusted)
    print_results(adjusted)
    assert "[modeled_early]" in capsys.readouterr().err


@pytest.mark.system
def test_what_needs_a_projection_points_to_the_early_results(june, adjusted):
    calls = (pbr.replay, pbr.attribute_tail, pbr.plots.exclusion, pbr.Results.cte, lambda now: pbr.attribute(june, now))
    for call in calls:
        with pytest.raises(InputError, match="struck at 2026-06-30"):
            call(adjusted)


@pytest.mark.system
def test_changes_that_the_npr_cannot_show_are_warned_of_until_an_amount_is_stated(later):
    def stale(changes, **keys):
        notices = lay_out(later.with_changes(changes, **keys)).notices
        return [notice for notice in notices if notice.name == "early_reserves_stale" and notice.plans == ["ULSG"]]

    fallen = {"scenarios.curve": [rate - 0.003 for rate in CURVE]}
    assert not stale({}) and "-30 basis points" in stale(fallen)[0]
    assert not stale(fallen | {"vm20.early.adjustments.ulsg": {"deterministic": 5.0, "stochastic": 5.0}})
    assert stale(fallen | {"vm20.early.adjustments.ulsg": {}})
    assert "[assumptions] has changed" in stale({"assumptions.plans.ULSG.lapse": 0.01})[0]
    assert "face amount" in stale({}, inforce=inforce(20))[0]


@pytest.mark.system
def test_an_exclusion_is_doubted_if_the_group_is_no_longer_the_one_that_earned_it(later, tmp_path):
    later = later.with_changes({f"groups.other.{kind}_exclusion": "certification" for kind in KINDS})
    earlier = later.with_changes({"vm20.early": None, "valuation.date": dt.date(2026, 6, 30)}, inforce=inforce(10))
    few = run_here(earlier, tmp_path / "few.zarr")
    notices = lay_out(later.with_changes({"vm20.early.results": few.path})).notices
    assert [notice.plans for notice in notices if "exclusion may no longer hold" in notice] == [["WL"]]


@pytest.mark.system
def test_early_results_that_predate_a_correction_are_warned_of(later, monkeypatch):
    monkeypatch.setitem(CORRECTIONS, REVISION + 1, {"a later fault": "ULSG"})
    assert "results_predate_corrections" in {notice.name for notice in lay_out(later).notices}


@pytest.mark.system
def test_what_cannot_be_adjusted_is_refused(later, adjusted):
    cases = {
        "allows a date from 2026-07-01": {"valuation.date": dt.date(2026, 10, 1)},
        "and before 2026-06-30": {"valuation.date": dt.date(2026, 6, 30)},
        "themselves struck": {"valuation.date": dt.date(2026, 12, 31), "vm20.early.results": adjusted.path},
        "no result here": {"vm20.early.results": "missing.zarr"},
        "sensitivity would not move": {"sensitivities.low": {"assumptions.lapse": 0.02}},
        "no other group new": {"plans.WL.group": "new"},
        "another phase-in": {"groups.ulsg.phase_in.dr1": 1.0},
        "no VM-20 group 'typo'": {"vm20.early.adjustments.typo": {"deterministic": 1.0}},
        "no such stochastic": {"vm20.early.adjustments.term": {"stochastic": 1.0}},
        f"term.deterministic{BEFORE}": {"vm20.early.adjustments.term": {"deterministic": 1.0}},
        f"other.stochastic{BEFORE}": {
            "reinsurance.new": {"type": "coinsurance", "plans": ["WL"], "share": 0.5},
            "vm20.early.adjustments.other": {"deterministic": -1.0, "stochastic": -1.0},
        },
        "term was excluded from the stochastic reserve": {"groups.term.stochastic_exclusion": None},
        "excluded from the stochastic reserve at the early date": {"groups.term.compute": ["stochastic"]},
        "needs the adjustments": {"vm20.early.method": "stated"},
        "justification": {"vm20.early.justification": " "},
    }
    for words, changes in cases.items():
        with pytest.raises(InputError, match=words):
            lay_out(later.with_changes(changes))
