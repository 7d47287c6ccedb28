"""Figures are the NAIC's at 30 June 2026, in basis points; the results are model-computed from VM-20 §9.F."""

import datetime as dt

import numpy as np
import pytest

from pbr.assets.credit import Credit, shipped
from pbr.assets.ratings import pbr_rating
from pbr.assets.segments import Assets
from pbr.errors import InputError
from pbr.inputs.files import FolderFiles

DATE = dt.date(2026, 6, 30)
HEADING = "asset_id,par,book_value,coupon,maturity_date,rating,spread,purchase_treasury,call_date\n"


def uniform(default, current, long_term):
    return Credit(*(np.full((21, 30), value / 1e4) for value in (default, current, long_term)))


def one(rating, life):
    return np.array([rating]), np.array([float(life)])


def assets(folder, bond="", purchases=({"rating": "Baa2", "years": 3},), **more):
    (folder / "bonds.csv").write_text(HEADING + bond)
    segment = {"reinvestment": list(purchases)} | ({"bonds": "bonds.csv"} if bond else {})
    return Assets.model_validate({"segments": {"S": segment}, **more}, context=FolderFiles(folder))


@pytest.mark.parametrize(
    ("text", "rating"),
    [("Aaa", 1), ("bbb", 9), (14, 14), ("NAIC 1", 6), ("Caa2/CCC-", 19), ("A1/A/A", 6), ("Treasury", 0)],
)
def test_ratings_follow_table_k(text, rating):
    assert pbr_rating(text) == rating


def test_the_baseline_is_table_a_at_the_nearest_life_up_to_ten_years(tmp_path):
    costs = assets(tmp_path).credit().baseline(np.array([3, 3, 3, 3, 0]), np.array([0.2, 2.4, 2.5, 25, 5]))
    assert costs * 1e4 == pytest.approx([0.21, 0.57, 1.07, 2.25, 0])


@pytest.mark.parametrize(("current", "factor"), [(140, 10), (60, -10), (500, 40), (0, -20)])
def test_the_spread_factor_is_a_quarter_of_the_excess_within_its_limits_and_grades_off(current, factor):
    costs = uniform(20, current, 100).defaults(*one(6, 7))[0] * 1e4
    assert costs == pytest.approx([20 + factor, 20 + factor * 2 / 3, 20 + factor / 3, 20])


def test_the_net_spread_adjustment_is_the_weighted_excess_over_a_baa2_bond():
    credit, ratings, lives, values = (
        uniform(20, 100, 100),
        np.array([6, 6]),
        np.array([1.0, 10.0]),
        np.array([2.0, 1.0]),
    )
    # Weights are 2 x 1 and 1 x 3, so the net spread is (2 x 300 + 3 x 100) / 5 - 20 - 5; the limit is 100 - 20 - 10.
    assert credit.net_spread_adjustment(ratings, lives, np.array([0.03, 0.01]), values, 0.0005) == pytest.approx(0.0085)
    assert credit.net_spread_adjustment(ratings, lives, np.array([0.009, 0.009]), values, 0.0005) == 0


def test_a_starting_bond_bears_all_three_components_and_new_money_two(tmp_path):
    portfolio, adjustment = assets(tmp_path, "X,1000,1000,0.06,2029-06-30,Baa2,0.02,,").portfolio("S", DATE)
    baseline, factor = 35.61, (74.33 - 122.48) / 4
    assert adjustment * 1e4 == pytest.approx(200 - 74.33)
    yearly = portfolio.holdings.costs[[0, 12, 24]] * 12 / 1000 * 1e4
    assert yearly == pytest.approx([baseline + 10 + share * (factor + 200 - 74.33) for share in (1, 2 / 3, 1 / 3)])
    assert portfolio.strategy.costs[0] * 1e4 == pytest.approx(
        [baseline + 10 + factor * share for share in (1, 2 / 3, 1 / 3, 0)]
    )
    assert portfolio.strategy.spreads[0, :, 2] * 1e4 == pytest.approx(np.linspace(74.33, 122.48, 4))


def test_an_asset_with_no_designation_nets_104_percent_of_its_treasury_and_a_quarter_point(tmp_path):
    portfolio, _ = assets(tmp_path, "X,1000,1000,0.09,2036-06-30,,0.04,0.04,").portfolio("S", DATE)
    assert 0.09 - portfolio.holdings.costs[60] * 12 / 1000 == pytest.approx(1.04 * 0.04 + 0.0025)


def test_the_alternative_strategy_keeps_the_terms_at_half_a2_and_half_aa2(tmp_path):
    strategy = assets(tmp_path).strategy("S", alternative=True)
    assert strategy.months == [36]
    assert strategy.spreads[0, 0, 2] * 1e4 == pytest.approx((31.53 + 49.63) / 2)


def test_a_users_table_replaces_ours_and_must_be_whole(tmp_path):
    rows = [f"{rating},{life},{100 * rating + life}" for rating in range(1, 21) for life in range(1, 11)]
    (tmp_path / "a.csv").write_text("\n".join(["rating,wal,basis_points", *rows]))
    own = assets(tmp_path, default_costs="a.csv")
    assert own.credit().baseline(*one(7, 22)) == pytest.approx([0.071])
    assert "default_costs" not in own.notices(DATE)[0]
    (tmp_path / "a.csv").write_text("\n".join(["rating,wal,basis_points", *rows[:-1]]))
    with pytest.raises(InputError, match=r"a\.csv.*rating 20 and life 10"):
        assets(tmp_path, default_costs="a.csv").credit()


@pytest.mark.parametrize(
    ("bond", "message"),
    [
        ("X,1000,1000,0.05,2026-06-30,A2,,,", "column maturity_date: Asset X has matured"),
        ("X,1000,1000,0.05,2030-06-30,C,,,", "column rating: Asset X has an unknown rating"),
        ("X,1000,1000,0.05,2030-06-30,,,,", "column rating: Asset X has no rating"),
        ("X,1000,1,0.05,2030-06-30,A2,,,", "column book_value"),
    ],
)
def test_a_bad_asset_is_refused_by_row(tmp_path, bond, message):
    with pytest.raises(InputError, match=f"bonds.csv, row 2, {message}"):
        assets(tmp_path, bond).portfolio("S", DATE)


def test_a_hedging_program_is_refused():
    with pytest.raises(ValueError, match=r"§7\.K"):
        Assets.model_validate({"segments": {"S": {"hedging": "delta"}}})


def test_doubtful_tables_and_spreads_get_warnings(tmp_path):
    def warnings(given, date=DATE):
        return [notice.name for notice in given.notices(date) if notice.warning]

    assert warnings(assets(tmp_path, "X,1000,1000,0.05,2030-06-30,Treasury,,,")) == []
    assert warnings(assets(tmp_path, "X,1000,1000,0.05,2030-06-30,A2,,,")) == ["bonds_without_spread"]
    assert warnings(assets(tmp_path), dt.date(2026, 12, 31)) == ["asset_tables_of_another_date"]
    in_percent = [f"{rating},{life},{rating**2 / 40}" for rating in range(1, 21) for life in range(1, 11)]
    (tmp_path / "a.csv").write_text("\n".join(["rating,wal,basis_points", *in_percent]))
    assert warnings(assets(tmp_path, default_costs="a.csv")) == ["asset_table_implausible"]
    half = shipped("current_spreads", 30)[1:] * np.where(np.arange(20) < 10, 100, 10_000)[:, None]
    rows = [f"{rating + 1},{life + 1},{value:.4f}" for (rating, life), value in np.ndenumerate(half)]
    (tmp_path / "f.csv").write_text("\n".join(["rating,wal,basis_points", *rows]))
    assert warnings(assets(tmp_path, current_spreads="f.csv")) == ["asset_table_implausible"]


def test_equities_and_loans_bear_the_investment_expense_unless_they_have_their_own():
    def borne(**keys):
        segment = {"reinvestment": [{"rating": 6, "years": 5}], "investment_expense": 0.002} | keys
        given = Assets.model_validate({"segments": {"S": segment}})
        return given.portfolio("S", DATE)[0].holdings.equity_expense, given.segments["S"].on_loans

    assert borne() == (0.002, 0.002)
    assert borne(equity_expense=0.005, loan_expense=0.0) == (0.005, 0)
