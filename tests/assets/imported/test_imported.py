"""Expected values are model-computed: the file's own rows, the same asset as a plain bond, or a sum by payment."""

import datetime as dt
import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pbr.assets.imported.keys import worth_notices
from pbr.assets.model import AssetModel
from pbr.errors import InputError
from pbr.files import matching
from pbr.inputs.files import FolderFiles
from pbr.products.economy import Economy
from scenarios.generator import Academy, AcademyTests
from scenarios.source import from_curves
from tests.assets.imported.projecting import DATE, assets, bullet, projected
from tests.valuation.company import CURVE

STOCHASTIC = Academy(tuple(CURVE), 0.0425, "2016").select([1, 2, 3, 70, 9000])
TESTS = AcademyTests(tuple(CURVE), 0.0425, "2016")


@pytest.fixture(scope="module")
def rows():
    return pd.concat([projected(STOCHASTIC, "stochastic"), projected(TESTS, "test")], ignore_index=True)


def economy(source, months=48):
    return Economy.of(source.block(0, len(source), months))


def position(given):
    (held,) = given.portfolio("S", DATE)[0].holdings.positions
    return held


def block(given):
    return given.segments["S"].imported["pool"]


def names(given):
    return [notice.name for notice in block(given).notices()]


@pytest.mark.parametrize(("source", "name"), [(STOCHASTIC.select([9000, 2]), "stochastic"), (TESTS, "test")])
def test_each_scenario_takes_the_rows_that_were_projected_on_it(tmp_path, rows, source, name):
    given = assets(tmp_path, rows.sample(frac=1, random_state=0))
    path = position(given).path(economy(source))
    for lane, number in enumerate(source.numbers):
        own = rows[(rows["set"] == name) & (rows["scenario"] == number)]
        for found, column in ((path.book, "book_value"), (path.market, "market_value"), (path.cash, "cash")):
            expected = own[column].to_numpy()[column == "cash" :]
            assert found[:, lane] == approx(np.pad(expected, (0, len(found) - len(expected))))
    assert names(given) == []


def test_neither_the_order_of_rows_nor_an_archive_nor_small_parts_change_what_is_read(tmp_path, rows, monkeypatch):
    digest = block(assets(tmp_path, rows)).cash_flows.digest
    monkeypatch.setattr(matching, "ROWS_IN_A_PART", 50)
    with zipfile.ZipFile(tmp_path / "pool.zip", "w") as archive:
        for odd, part in rows[::-1].groupby(rows["month"] % 2):
            archive.writestr(f"{odd}.csv", part.to_csv(index=False))
    files = FolderFiles(tmp_path)
    assert files.projections("pool.zip").digest == digest
    assert files.notices == []


def test_a_task_carries_no_cash_flows_and_reads_its_own_from_the_shelf(tmp_path, rows):
    held, read = position(assets(tmp_path, rows)), []
    shelf, sent = dict(held.paths.pages()), pickle.dumps(held)
    assert len(sent) < 2000
    scenarios = economy(STOCHASTIC.select([1, 2, 9000]))
    there = pickle.loads(sent).path(replace(scenarios, shelved=lambda key: read.append(key) or shelf[key]))
    assert np.array_equal(there.cash, held.path(scenarios).cash)
    assert (len(read), len(shelf)) == (2, 3)


def test_an_imported_bond_is_projected_as_the_bond_is(tmp_path):
    """Its high spread brings a net spread adjustment. Only a sale is priced otherwise: on zero rates, not one yield."""
    (tmp_path / "b.csv").write_text(
        "asset_id,par,book_value,coupon,maturity_date,rating,spread\nB,1000000,1000000,0.05,2029-06-30,A2,0.03\n"
    )
    imported = assets(tmp_path, bullet(36), spread=0.03).portfolio("S", DATE)
    bond = assets(tmp_path, bullet(36), {"imported": {}, "bonds": "b.csv"}).portfolio("S", DATE)
    assert imported[1] == bond[1] > 0
    for paid, closeness in ((0.0, 1e-12), (20_000.0, 1e-3)):
        flows = economy(STOCHASTIC), np.zeros((48, 1)), np.full((48, 1), -paid)
        ours, theirs = (AssetModel(portfolio, *flows).run(1e6) for portfolio, _ in (imported, bond))
        np.testing.assert_allclose(ours.assets, theirs.assets, rtol=0, atol=1e6 * closeness)
        assert ours.roll_forward_error() < 1e-12


def test_with_no_market_values_the_cash_flows_are_discounted(tmp_path):
    path = position(assets(tmp_path, bullet(), rating="Treasury", spread=None)).path(Economy.level([0.06] * 10, 30))
    later, years = bullet()["cash"].to_numpy()[7:], np.arange(1, 19) / 12
    present = later / 1.03 ** (2 * years)
    assert path.market[6, 0] == approx(present.sum(), rel=1e-12)
    assert path.dollar_duration[6, 0] == approx((years * present).sum() / 1.03, rel=1e-5)


def test_one_set_of_market_values_moves_with_the_scenario(tmp_path):
    priced = position(assets(tmp_path, bullet().assign(market_value=lambda own: 0.9 * own["book_value"])))
    assert priced.path(Economy.level(CURVE, 30)).market[:24, 0] == approx(9e5)
    up, down = priced.path(economy(TESTS.select([1, 3]))).market[12]
    assert up < 9e5 < down


def test_a_file_s_own_default_costs_take_the_place_of_the_prescribed(tmp_path, rows):
    own = rows.assign(default_costs=100.0 * (rows["month"] > 0), duration=2.0).drop(columns="market_value")
    given = assets(tmp_path, own, rating=None, average_life=None)
    path = position(given).path(economy(TESTS, 12))
    assert path.costs == approx(100 + 0.001 * path.book[:-1] / 12)
    assert path.dollar_duration == approx(2 * path.market)
    assert names(given) == ["imported_without_market_values", "imported_default_costs"]


@pytest.mark.parametrize(
    ("column", "keys", "words"),
    [
        ({}, {"rating": None}, "need a rating and an average_life"),
        ({"default_costs": 0.0}, {}, "charge them twice"),
        ({"default_costs": 0.0}, {"rating": None, "average_life": None, "spread": None}, "Give their spread"),
    ],
)
def test_default_costs_are_borne_just_once(tmp_path, column, keys, words):
    with pytest.raises(ValueError, match=words):
        assets(tmp_path, bullet().assign(**column), **keys)


def test_yields_may_be_very_high_and_in_percent(tmp_path):
    source = from_curves(np.linspace(0.04, 0.4, 37)[None, :, None] * np.ones(10))
    rows = projected(source).assign(market_value=1.0)
    in_percent = rows.assign(treasury_1y=100 * rows["treasury_1y"])
    stated = {"file": "pool.csv", "units": {"treasury_1y": "percent"}}
    for given in (assets(tmp_path, rows), assets(tmp_path, in_percent, cash_flows=stated)):
        assert position(given).path(economy(source, 36)).cash.sum() == approx(rows["cash"].sum())
    with pytest.raises(InputError, match="No rows were projected"):
        block(assets(tmp_path, in_percent)).require(source, 36, str)


def test_doubts(tmp_path):
    in_thousands = bullet().assign(cash=lambda own: own["cash"] / 1000)
    assert names(assets(tmp_path, in_thousands, spread=None)) == [
        "imported_for_all_scenarios",
        "bonds_without_spread",
        "amount_implausible",
    ]


def test_one_scenario_in_another_unit_is_doubted(tmp_path, rows):
    assert not names(assets(tmp_path, rows))
    spoilt = rows.assign(cash=rows["cash"] * np.where(rows["scenario"] == 70, 1000, 1))
    (notice,) = block(assets(tmp_path, spoilt)).notices()
    assert "on scenario 70 of set stochastic" in notice


def test_an_average_life_that_the_file_belies_is_doubted(tmp_path):
    assert "amount_implausible" not in names(assets(tmp_path, bullet(120), average_life=9.0))
    assert "last 10.0 years" in list(block(assets(tmp_path, bullet(120), average_life=1.0)).notices())[-1]


@pytest.mark.parametrize(
    ("coupon", "multiple", "words"),
    [
        (0.05, None, ""),
        (0.01, None, ""),
        (0.14, None, "at month 0 its book_value"),
        (0.05, [1] * 121, ""),
        (0.05, [1] * 12 + [3] * 109, "at month 12 its market_value is 3,000,000"),
        (0.05, [0.001] * 121, "at month 0 its market_value"),
    ],
)
def test_values_that_the_cash_flows_do_not_bear_out_are_doubted(tmp_path, coupon, multiple, words):
    rows = bullet(120, coupon=coupon)
    if multiple:
        rows["market_value"] = rows["book_value"] * multiple
    found = list(worth_notices(position(assets(tmp_path, rows)), Economy.level(CURVE, 24)))
    assert [words in notice for notice in found] == [True] * bool(words)


def changed(rows, row, **cells):
    rows = rows.copy()
    rows.loc[row, list(cells)] = list(cells.values())
    return rows


@pytest.mark.parametrize(
    ("spoil", "row", "words"),
    [
        (lambda rows: rows.drop(index=5), 7, "Scenario 1 of set stochastic has no month 5"),
        (lambda rows: rows.drop(index=0), 2, "has no month 0"),
        (lambda rows: rows[rows["month"] % 12 == 0], None, "has no month 1"),
        (lambda rows: rows.drop(columns="set"), None, "has month 0 twice"),
        (lambda rows: rows.drop(index=35), 36, "ends at month 34 with [\\d,]+ still held"),
        (lambda rows: changed(rows, 3, cash=np.nan), 5, "has no cash at month 3"),
        (lambda rows: changed(rows, 3, market_value=np.nan), 5, "has no market_value at month 3"),
        (lambda rows: changed(rows, 0, cash=10), 2, "has a flow at month 0"),
        (lambda rows: changed(rows, 0, book_value=2e6), None, "Every scenario starts with the same"),
        (lambda rows: changed(rows, slice(0, 35), market_value=np.nan), None, "same figures for every"),
        (lambda rows: rows.drop(columns="treasury_1y"), None, "has no treasury_1y"),
        (lambda rows: rows[:36].drop(columns="scenario"), 2, "no scenario's number"),
        (lambda rows: pd.concat([rows, bullet()]), None, "Some rows have a scenario's number"),
        (lambda rows: rows[:0], None, "no rows"),
    ],
)
def test_a_faulty_projection_is_refused(tmp_path, rows, spoil, row, words):
    spoil(rows).to_csv(tmp_path / "pool.csv", index=False)
    with pytest.raises(InputError, match=words) as refusal:
        FolderFiles(tmp_path).projections("pool.csv")
    assert refusal.value.problems[0].file == "pool.csv"
    assert row is None or refusal.value.problems[0].row == row


def test_a_projection_from_another_date_is_refused(tmp_path):
    with pytest.raises(InputError, match="projected from 2026-03-31"):
        position(assets(tmp_path, bullet(), date=dt.date(2026, 3, 31)))


def test_two_sets_that_fit_alike_and_differ_are_refused(tmp_path, rows):
    given = assets(tmp_path, pd.concat([rows, rows.assign(set=rows["set"] + " again", cash=1.01 * rows["cash"])]))
    with pytest.raises(InputError, match="Two sets have the yields"):
        block(given).require(TESTS, 48, str)


def test_other_scenarios_are_refused_even_where_no_check_came_first(tmp_path, rows):
    held = position(assets(tmp_path, rows))
    with pytest.raises(InputError, match="No rows were projected on scenario 70"):
        held.path(economy(Academy(tuple(CURVE), 0.03, "2016").select([70])))


def test_a_projection_for_all_is_rolled_forward(tmp_path):
    whole = block(assets(tmp_path, bullet().assign(book_value=np.linspace(1e6, 0, 25))))
    later = whole.rolled(dt.date(2026, 12, 31))
    assert (later.cash_flows.value, later.cash_flows.months.tolist(), later.average_life) == (7.5e5, [18], 2.5)
    assert whole.rolled(dt.date(2028, 6, 30)) is None
