"""Derivatives and imported assets through whole valuations and the studies that rest on them."""

import datetime as dt
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pbr
from pbr.errors import InputError
from pbr.reports.control_totals import print_control_totals
from pbr.studies.adequacy.seven import seven
from pbr.studies.adequacy.study import prepare
from pbr.valuation.preflight import lay_out, preflight
from tests.assets.imported.projecting import BLOCK, bullet, projected
from tests.studies.adequacy.blocks import analysed
from tests.studies.drafting.drafts import drafted
from tests.valuation.company import CURVE, inforce, run_here, write_company

SEGMENT = "assets.segments.general"
QUICK = {
    "vm20": {"test_margins": False, "alternative_strategy": False},
    "valuation.floor": "npr",
    "plans.ULSG.coverage_to_age": 90,
    "assumptions.plans.ULSG.expenses.per_policy": 3_000,  # so that a modeled reserve governs
}
LOWER = [rate - 0.005 for rate in CURVE]
FLOOR = pd.DataFrame(
    {
        "asset_id": ["F1"],
        "kind": "floor",
        "side": "bought",
        "notional": 50_000,
        "rate": 0.04,
        "index": "cmt",
        "index_years": 10,
        "payments_per_year": 1,
        "maturity_date": "2056-06-30",
        "book_value": 3_000,
        "volatility": 0.009,
        "rating": "A1",
    }
)
HEDGED = {f"{SEGMENT}.derivatives": FLOOR, f"{SEGMENT}.derivative_expense": 0.0001}


@pytest.fixture(scope="module")
def ulsg(tmp_path_factory):
    return pbr.load(write_company(tmp_path_factory.mktemp("ulsg"), 5, 20), QUICK, inforce(5).iloc[2:4])


@pytest.fixture(scope="module")
def run(ulsg, tmp_path_factory):
    folder, count = tmp_path_factory.mktemp("runs"), itertools.count()
    return lambda changes: run_here(ulsg.with_changes(changes), folder / f"{next(count)}.zarr")


def on_scenarios(valuation, name=""):
    scenarios = lay_out(valuation).scenarios
    sets = {f"stochastic{name}": scenarios.stochastic, f"test{name}": scenarios.tests}
    return pd.concat([projected(source, name, value=5e4) for name, source in sets.items()], ignore_index=True)


@pytest.fixture(scope="module")
def rows(ulsg):
    return on_scenarios(ulsg)


def importing(rows, **keys):
    return {f"{SEGMENT}.imported.pool": BLOCK | {"cash_flows": rows} | keys}


def names(valuation):
    return {notice.name for notice in preflight(valuation)}


def test_future_hedging_is_refused_in_so_many_words(ulsg):
    with pytest.raises(InputError, match=r"A program of future hedging .* is not modeled"):
        ulsg.with_changes({f"{SEGMENT}.hedging": {"target": "duration"}})


def test_costs_that_are_not_stated_and_a_value_far_from_ours_are_warned_of(ulsg):
    doubts = {"derivative_costs_not_stated", "derivative_value_differs"}
    assert not doubts & names(ulsg.with_changes(HEDGED | {f"{SEGMENT}.derivatives": FLOOR.assign(market_value=7000)}))
    found = preflight(ulsg.with_changes({f"{SEGMENT}.derivatives": FLOOR.assign(market_value=70)}))
    assert doubts <= {notice.name for notice in found}
    assert any("swap_spreads" in notice for notice in found)


def test_imported_market_values_are_held_against_their_cash_flows(ulsg, rows):
    assert "amount_implausible" not in names(ulsg.with_changes(importing(rows)))
    assert "amount_implausible" in names(ulsg.with_changes(importing(rows.assign(market_value=3 * rows["book_value"]))))


def test_a_cash_flow_test_doubts_a_hedge_that_the_valuation_never_saw(ulsg):
    free = FLOOR.assign(book_value=0)
    study = prepare(
        ulsg.with_changes({"adequacy.changes": {"assets": {"segments": {"general": {"derivatives": free}}}}})
    )
    assert "derivative_value_differs" in {notice.name for notice in study.notices}


def test_control_totals_show_them_only_if_they_are_held(ulsg, capsys):
    print_control_totals(ulsg)
    assert "Notional" not in capsys.readouterr().out
    print_control_totals(ulsg.with_changes(HEDGED | importing(bullet())))
    assert capsys.readouterr().out.split()[-4:] == ["1", "50,000.00", "3,000.00", "1,000,000.00"]


@pytest.mark.parametrize(
    ("left_out", "words"),
    [
        ("set == 'test' and scenario == 12", "exclusion test scenario 12, the deterministic scenario"),
        ("set == 'test'", "No rows were projected on exclusion test scenario 1. At month 1"),
        ("scenario == 19", "no rows for stochastic scenario 19"),
    ],
)
def test_a_missing_scenario_is_refused_before_any_work(ulsg, rows, left_out, words):
    with pytest.raises(InputError, match=words):
        preflight(ulsg.with_changes(importing(rows.query(f"not ({left_out})"))))


def test_a_sensitivity_that_moves_the_curve_needs_its_own_projections(ulsg, rows):
    moved = {"sensitivities.lower": {"scenarios.curve": LOWER}}
    with pytest.raises(InputError, match=r"sensitivities.lower.*At month 0 its treasury_1y is 3.480%"):
        preflight(ulsg.with_changes(moved | importing(rows)))
    both = pd.concat([rows, on_scenarios(ulsg.with_changes({"scenarios.curve": LOWER}), " lower")])
    assert "imported_for_all_scenarios" not in names(ulsg.with_changes(moved | importing(both)))


def test_a_picked_subset_needs_only_its_own_scenarios(ulsg):
    picked = ulsg.with_changes({"scenarios.numbers": None, "scenarios.count": 3})
    held = picked.with_changes(importing(on_scenarios(picked)))
    assert (
        lay_out(held).portfolios["general"].holdings.value == lay_out(ulsg).portfolios["general"].holdings.value + 5e4
    )
    with pytest.raises(InputError, match="no rows for stochastic scenario"):
        lay_out(held.with_changes({"scenarios.count": 2}))


def test_the_draft_of_a_valuation_file_names_them_and_leaves_them_out(tmp_path, rows):
    tables = {"inforce.csv": inforce(10), "hedges.csv": FLOOR, "pool.csv": rows}
    text = " ".join(drafted(tmp_path, {name: table.to_csv(index=False) for name, table in tables.items()}).split())
    assert "hedges.csv is left out. It lists derivatives" in text
    assert "pool.csv is left out. It projects assets" in text


@pytest.mark.system
def test_a_bought_floor_lowers_the_tail_of_a_ulsg_reserve(ulsg, run):
    """It is bought at its model value, so the best scenario pays for it. A much dearer one would raise the CTE."""
    floor, more = FLOOR.assign(volatility=0.006), {"scenarios.numbers": list(range(1, 61))}
    unpriced = lay_out(ulsg.with_changes({f"{SEGMENT}.derivatives": floor})).portfolios["general"]
    price = unpriced.holdings.positions[0].on_valuation_date(CURVE)["model_value"].item()
    plain, hedged = run(more), run(more | HEDGED | {f"{SEGMENT}.derivatives": floor.assign(book_value=price)})
    before, after = (np.sort(each.stochastic["scenario_reserve"].values[0]) for each in (plain, hedged))
    assert (after[-6:] < before[-6:]).all() and after[0] > before[0]
    assert hedged.summary["stochastic_reserve"].item() < plain.summary["stochastic_reserve"].item()
    assert hedged.controls["assets_error"].item() < 1e-12


@pytest.mark.system
def test_workers_a_replay_and_the_filing_need_only_the_store(ulsg, run, rows, tmp_path):
    here = run(HEDGED | importing(rows))
    pbr.run(ulsg.with_changes(HEDGED | importing(rows)), tmp_path / "results.zarr", workers=1, progress=False)
    results = pbr.open_results(tmp_path / "results.zarr")
    assert results.reserve == here.reserve
    assert results.valuation.fingerprint == here.valuation.fingerprint
    stored = results.stochastic["scenario_reserve"].sel(scenario=7).item()
    assert pbr.replay(results, scenario=7).reserve == pytest.approx(stored)
    pbr.write_filing(results.valuation, tmp_path / "filing.xlsx", results=results)
    shown = {
        row[0]: row[1:4] for row in openpyxl.load_workbook(tmp_path / "filing.xlsx", data_only=True)["Assets"].values
    }
    assert shown["general: floors, bought"] == (1, 50_000, 3_000)
    assert shown["general: pool"] == (50_000, 36, "A2")


@pytest.mark.system
def test_a_cash_flow_test_needs_projections_on_its_own_scenarios(ulsg, rows, tmp_path):
    with pytest.raises(InputError, match="scenario 1 of the cash flow test"):
        prepare(ulsg.with_changes(importing(rows)))
    both = pd.concat([rows, projected(seven(CURVE, 36, 0.005, 0.25, ()), "seven", value=5e4)])
    plain, hedged = (analysed(ulsg, tmp_path, importing(both) | more) for more in ({}, HEDGED))
    gain = (hedged.by_scenario()["ending_surplus"] - plain.by_scenario()["ending_surplus"]).values
    assert gain[3] < 0 < gain[6]  # rates pop up, and pop down


@pytest.mark.system
def test_attribution_rolls_what_it_can_and_says_what_it_cannot(ulsg, run, rows):
    few = {"scenarios.numbers": [1, 2, 3, 4]}
    opening = run(few | HEDGED | importing(rows) | {f"{SEGMENT}.imported.bond": BLOCK | {"cash_flows": bullet()}})
    moved = few | {"valuation.date": dt.date(2026, 12, 31), "scenarios.curve": LOWER}
    later = importing(on_scenarios(ulsg.with_changes(moved)), date=moved["valuation.date"])
    closing = run(
        moved | later | HEDGED | {f"{SEGMENT}.derivatives": FLOOR.assign(book_value=2950, current_rate=0.0444)}
    )
    walk = pbr.attribute(opening, closing, progress=False)
    assert "assets and economy" in walk.steps.index
    assert walk.steps.sum(axis=None) == pytest.approx(closing.reserve - opening.reserve)
    assert any("cannot roll forward the block pool" in notice for notice in walk.notices)
