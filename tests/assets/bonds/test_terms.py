"""What a bond file says of options: what is refused, what is warned of, and how the rows age."""

import numpy as np
import pandas as pd
import pytest

from pbr.assets.bonds import grouping
from pbr.assets.bonds.starting import StartingBonds
from pbr.assets.model import AssetModel
from tests.assets.bonds.held import DATE, KEYS, assets_of, bond, day, flat, holdings_of, path_of, wandering

FLOATER = {"floating_index": "sofr", "floating_margin": 0.01, "coupon_frequency": 4}
CALLABLE = {"call_date": day(24)}
POOL = {"base_psa": 120, "loan_rate": 0.056}
ZERO = {"coupon": 0, "book_value": 45}


@pytest.mark.parametrize(
    ("terms", "column"),
    [
        ({"asset_kind": "swaption"}, "asset_kind"),
        ({"asset_kind": "MBS"}, "base_psa"),
        ({"asset_kind": "tranche", "base_psa": 100}, "senior_share"),
        ({"coupon_frequency": 3}, "coupon_frequency"),
        (CALLABLE | {"call_price": 1.02}, "call_price"),
        (CALLABLE | {"call_schedule": "6/15/2030 at 101"}, "call_schedule"),
        (CALLABLE | {"call_schedule": "2030-02-30 = 101"}, "call_schedule"),
        (CALLABLE | {"call_schedule": f"{day(12)} = 101"}, "call_schedule"),
        (FLOATER | {"make_whole_spread": 0.002}, "make_whole_spread"),
        (FLOATER | {"floating_margin": None}, "floating_margin"),
        (FLOATER | {"coupon_frequency": None}, "coupon_frequency"),
        (FLOATER | {"floating_index": "prime"}, "floating_index"),
        (FLOATER | {"coupon_cap": 0}, "coupon_cap"),
        (FLOATER | {"index_years": 0}, "index_years"),
        (FLOATER | {"base_cpr": 0.1, "prepayment_sensitivity": 1}, "prepayment_sensitivity"),
        ({"coupon_cap": 0.08}, "coupon_cap"),
        ({"loan_age": 12}, "loan_age"),
        ({"base_psa": 1.5}, "base_psa"),
        ({"base_psa": 150, "base_cpr": 0.06}, "base_cpr"),
        ({"base_psa": 150, "senior_share": 0.6, "junior_share": 0.4}, "junior_share"),
    ],
)
def test_terms_that_are_incomplete_or_contradictory_are_refused(tmp_path, terms, column):
    with pytest.raises(ValueError, match=rf"bonds\.csv, row 3, column {column}"):
        holdings_of(tmp_path, bond(60), bond(120, **terms))


def warned(folder, terms, **keys):
    notices = assets_of(folder, bond(120, **terms), **keys)[1]
    return {notice.name for notice in notices if notice.warning} - {"asset_tables_of_another_date"}


@pytest.mark.parametrize(
    ("hint", "stated"),
    [
        ({"Callable": "Y"}, CALLABLE),
        ({"call_price": 101}, CALLABLE),
        ({"Worst Date": day(24)}, CALLABLE),
        ({"call_style": "American"}, CALLABLE),
        ({"make_whole_spread": 0.002, "Par Call Date": day(24)}, CALLABLE),
        ({"make_whole_spread": 0, "Callable": "Y"}, CALLABLE),
        ({"Type": "Agency MBS"}, POOL),
        ({"PSA": 250}, POOL),
        ({"base_psa": 0}, {"asset_kind": "pool", "prepayment_sensitivity": 0}),
        ({"Coupon Type": "Floating"}, FLOATER),
    ],
)
def test_a_hint_of_an_option_is_a_warning_until_the_row_states_it(tmp_path, hint, stated):
    assert warned(tmp_path, hint) == {"asset_option_ignored"}
    assert not warned(tmp_path, hint | stated)


@pytest.mark.parametrize(
    ("terms", "name"),
    [
        (CALLABLE | {"Puttable": "Y"}, "asset_option_ignored"),
        (CALLABLE | {"Next Call Px": 103}, "column_not_read"),
        (FLOATER | {"Life Cap": 0.08}, "column_not_read"),
        (FLOATER | {"Coupon Type": "Fix-to-Float"}, "column_not_read"),
        (POOL | {"WALA": 4}, "column_not_read"),
        ({"base_psa": 120, "WAC": 0.06}, "column_not_read"),
        ({"base_psa": 120}, "default_option_assumptions"),
        (POOL | {"Description": "FNR 2020-12 IO"}, "asset_option_ignored"),
        ({"Coupon Type": "PIK"}, "asset_option_ignored"),
        ({"call_date": day(-12), "book_value": 108}, "amount_implausible"),
        ({"call_schedule": f"{day(-24)} = 104; {day(1)} = 101", "book_value": 103}, "amount_implausible"),
        (ZERO | CALLABLE, "amount_implausible"),
        (ZERO | CALLABLE | {"call_price": 53}, "amount_implausible"),
        (CALLABLE | {"call_price": 1020}, "amount_implausible"),
        ({"make_whole_spread": 0.25}, "amount_implausible"),
        ({"base_psa": 100, "loan_rate": 0.03}, "amount_implausible"),
        (FLOATER | {"coupon_cap": 0.04}, "amount_implausible"),
    ],
)
def test_doubtful_terms_are_warnings(tmp_path, terms, name):
    assert name in warned(tmp_path, terms)


@pytest.mark.parametrize(
    "terms",
    [
        ZERO | CALLABLE | {"call_price": 53, "call_style": "listed_dates"},
        {"call_date": day(-12), "call_price": 103, "book_value": 103},
        {"make_whole_spread": 0.002, "Callable": "Y", "Make Whole Call Date": day(1)},
        FLOATER | {"Market Cap": 5e9},
    ],
)
def test_sound_terms_are_no_warning(tmp_path, terms):
    assert not warned(tmp_path, terms)


def test_cells_that_only_fill_a_column_leave_a_bond_plain(tmp_path):
    zeros = ("base_psa", "base_cpr", "loan_rate", "loan_age", "coupon_cap", "floating_margin", "make_whole_spread")
    words = {"coupon_frequency": "N/A", "floating_index": "Fixed", "call_style": "N/A", "asset_kind": "-"}
    filled = dict.fromkeys(zeros, 0) | words
    plain, found = holdings_of(tmp_path, bond(120)), holdings_of(tmp_path, bond(120, **filled))
    assert not found.positions and found.cash.tolist() == plain.cash.tolist()
    assert not warned(tmp_path, filled | {"asset_kind": "bond"})
    as_told = {"file": "bonds.csv", "codes": {name: {"0": ""} for name in zeros[:2]}}
    assert not warned(tmp_path, filled, bonds=as_told)


@pytest.mark.parametrize(
    ("terms", "market"),
    [
        ({"call_date": day(-12), "book_value": 108}, 0.09),
        ({"call_date": day(3), "book_value": 108}, 0.09),
        ({"call_date": day(13), "call_price": 104}, 0.02),
    ],
)
def test_a_write_off_or_a_gain_on_a_call_does_not_set_a_years_credited_rate(tmp_path, terms, market):
    portfolio = assets_of(tmp_path, bond(120, coupon_frequency=12, **terms))[0].portfolio("S", DATE)[0]
    nothing, held_at = np.zeros((24, 1)), terms.get("book_value", 100)
    path = AssetModel(portfolio, flat(market, months=24), nothing, nothing).run(held_at)
    assert path.portfolio_rate[0, 0] == pytest.approx((1 + (5 / held_at - 0.001) / 12) ** 12 - 1, rel=1e-9)
    assert 0.045 < path.portfolio_rate[1, 0] < 0.055
    assert np.abs(path.income).max() > 2  # it is income all the same


def test_our_own_figures_are_a_warning_only_where_they_are_used(tmp_path):
    keys = {"reinvestment": KEYS["reinvestment"]}
    for terms in (CALLABLE, POOL, FLOATER | {"coupon_cap": 0.08}):
        assert warned(tmp_path, terms, keys=keys) == {"default_option_assumptions"}
    assert not warned(tmp_path, FLOATER, keys=keys)


@pytest.mark.parametrize(
    "terms",
    [
        {"coupon_frequency": 1},
        {"call_date": day(30), "call_price": 101},
        {"base_psa": 200, "loan_age": 3, "prepayment_sensitivity": 0},
        {"base_psa": 300, "senior_share": 0.05, "junior_share": 0.5, "prepayment_sensitivity": 0},
    ],
)
def test_rows_that_have_aged_go_on_as_they_would_have(tmp_path, terms):
    row, economy = bond(125, book_value=104, **terms), flat(0.09)
    segment = assets_of(tmp_path, row)[0].segments["S"]
    (aged,) = StartingBonds.of(segment.bonds, DATE, segment).after(15).to_dict("records")
    earlier = {"maturity_date": day(110), "call_date": None if pd.isna(aged["call_date"]) else day(15)}
    whole, rest = path_of(tmp_path, row, economy), path_of(tmp_path, aged | earlier, economy)
    np.testing.assert_allclose(rest.book, whole.book[15:], atol=1e-8)
    np.testing.assert_allclose(rest.cash, whole.cash[15:], atol=1e-8)


def test_many_like_pools_are_grouped_at_a_small_error(tmp_path):
    rng, economy = np.random.default_rng(0), wandering(0, scenarios=2)
    rows = [
        bond(rng.integers(96, 120), coupon=round(rng.uniform(0.05, 0.06), 4), base_psa=rng.integers(100, 150))
        | {"book_value": round(rng.uniform(97, 103), 2)}
        for _ in range(grouping.MOST_POOLS_APART + 1)
    ]
    (grouped,), (apart,) = (holdings_of(tmp_path, *rows, group_pools=each).positions for each in (True, False))
    assert len(grouped.terms) < 30 and len(apart.terms) == len(rows)
    assert grouped.value == pytest.approx(apart.value, rel=1e-12)
    ours, exact = grouped.path(economy).market, apart.path(economy).market
    np.testing.assert_allclose(ours[:48], exact[:48], rtol=1e-3)  # a group's last payments are less spread out
    assert "pools_grouped" in {notice.name for notice in assets_of(tmp_path, *rows)[1]}
