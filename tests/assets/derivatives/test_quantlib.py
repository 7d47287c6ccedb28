"""The expected figures are QuantLib 1.44's, printed by `quantlib_figures.py`, which says how each was made."""

from pytest import approx

from pbr.products.economy import Economy
from tests.assets.derivatives.holding import FLOOR, LEVEL_SPREADS, SWAP, held, later
from tests.valuation.company import CURVE


def path(contract, months=0):
    return held(contract, credit=LEVEL_SPREADS).path(Economy.level(CURVE, months))


def test_a_seasoned_swap_agrees_with_quantlib():
    fixed_leg = {"fixed_payments_per_year": 2, "fixed_day_count": "30/360"}
    swap = path(SWAP | fixed_leg | {"maturity_date": later(119), "margin": 0.001, "current_rate": 0.043}, 2)
    assert swap.market[0, 0] == approx(-974_435.2255, abs=0.01)
    assert swap.dollar_duration[0, 0] == approx(781_571_150, rel=1e-5)
    assert swap.book[0, 0] == approx(354_166.6667 - 372_013.8889, abs=0.01)
    assert swap.cash[:, 0] == approx([0, -1_116_041.6667], abs=0.01)


def test_a_cap_and_a_forward_floor_agree_with_quantlib():
    cap = FLOOR | {"kind": "cap", "rate": 0.045, "start_date": later(3), "maturity_date": later(60)}
    assert path(cap).market[0, 0] == approx(1_353_716.6728, abs=0.01)
    floor = FLOOR | {"start_date": later(24), "maturity_date": later(180)}
    assert path(floor).market[0, 0] == approx(3_622_937.8833, abs=0.01)


def test_a_floor_on_the_ten_year_treasury_agrees_with_quantlib():
    index = {"index": "cmt", "index_years": 10, "payments_per_year": 1, "rate": 0.045}
    floor = FLOOR | index | {"start_date": later(12), "maturity_date": later(96)}
    assert path(floor).market[0, 0] == approx(2_891_077.8974, abs=0.01)


def test_whole_months_are_close_to_quantlib_s_real_days():
    terms = {"index": "sofr", "side": "pay_fixed", "rate": 0.03, "payments_per_year": 1}
    swap = path(SWAP | terms | {"start_date": later(12), "maturity_date": later(132)})
    assert swap.market[0, 0] == approx(10_572_965.67, rel=2e-4)
