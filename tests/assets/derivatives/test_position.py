"""Expected values are model-computed, by the plain twin or from an identity."""

import datetime as dt
import itertools
from dataclasses import asdict

import numpy as np
import pytest
from pytest import approx

from pbr.assets.derivatives.keys import value_notices
from pbr.assets.derivatives.rolling import rolled
from pbr.assets.discounting import sofr_discounts, treasury_discounts
from pbr.errors import InputError
from pbr.products.economy import Economy
from tests.assets.derivatives import twin
from tests.assets.derivatives.holding import CREDIT, DATE, FLOOR, SWAP, held, later, records
from tests.valuation.company import CURVE

MOVES = np.random.default_rng(1).normal(0, 0.002, (51, 1, 2)).cumsum(axis=0)
ECONOMY = Economy(np.array(CURVE)[:, None] + (MOVES - MOVES[0]) * np.linspace(1.5, 0.5, 10)[:, None])
SHORT = {"maturity_date": later(24)}
YEAR = 365.25 / 360


@pytest.mark.parametrize(
    ("seed", "kind", "index"),
    [
        (seed, *both)
        for seed, both in enumerate(itertools.product(["swap", "cap", "floor"], ["sofr", "term_sofr", "cms", "cmt"]))
    ],
)
def test_each_kind_of_derivative_agrees_with_the_plain_twin(seed, kind, index):
    random = np.random.default_rng(seed)
    first, last = int(random.choice([-30, -1, 0, 7])), int(random.integers(38, 50))
    contract = SWAP | {
        "kind": kind,
        "side": str(random.choice(["pay_fixed", "receive_fixed"] if kind == "swap" else ["bought", "sold"])),
        "index": index,
        "index_years": int(random.integers(1, 11)) if index in ("cms", "cmt") else None,
        "rate": 0.04,
        "margin": 0.001,
        "volatility": 0.008,
        "payments_per_year": int(random.choice([1, 2, 4, 12])),
        "fixed_payments_per_year": int(random.choice([1, 2])) if kind == "swap" else None,
        "day_count": str(random.choice(["actual/360", "30/360"])),
        "start_date": later(first),
        "maturity_date": later(last),
    }
    is_set = twin.periods(first, last, contract["payments_per_year"])[-1][0] < 0
    path = held(contract | {"current_rate": 0.045 if is_set else None}).path(ECONOMY)
    market = twin.Market(ECONOMY.treasury[..., 1], CREDIT.swap_spreads)
    expected = [twin.at(now, contract | {"current_rate": 0.045}, first, last, market) for now in range(last + 1)]
    found = np.column_stack([np.append(0, path.cash[:, 1]), path.book[:, 1], path.market[:, 1]])
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5)


def test_a_swap_at_the_prescribed_swap_rate_is_worth_nothing():
    swap = held(SWAP | {"index": "sofr", "payments_per_year": 1, "rate": 0.0444 - 0.00398})
    assert swap.path(Economy.level(CURVE, 0)).market[0, 0] == approx(0, abs=1e-6)


def test_term_sofr_is_the_treasury_yield_and_the_graded_swap_spread():
    cash = held(SWAP | {"side": "pay_fixed", "rate": 0}).path(Economy.level(CURVE, 48)).cash[2::12, 0]
    assert cash / (1e8 * YEAR / 4) == approx(CURVE[0] + np.linspace(-6.39, -8.23, 4) / 1e4)


def test_a_cap_less_a_floor_is_a_swap():
    terms = SHORT | {"rate": 0.04, "index": "sofr"}
    collar = held(FLOOR | terms | {"kind": "cap"}, FLOOR | terms | {"side": "sold"}).path(ECONOMY)
    swap = held(SWAP | terms | {"side": "pay_fixed"}).path(ECONOMY)
    for name in ("cash", "book", "market"):
        np.testing.assert_allclose(getattr(collar, name), getattr(swap, name), rtol=0, atol=1e-6)


def test_a_scenario_does_not_depend_on_its_neighbours_or_on_the_horizon():
    both = held(FLOOR | SHORT, SWAP | SHORT, collateral_cost=0.01)
    whole, part = both.path(ECONOMY), both.path(Economy(ECONOMY.treasury[:13, :, 1:]))
    measures = asdict(part)
    assert not len(measures.pop("one_off"))
    for name, values in measures.items():
        np.testing.assert_allclose(values[:, 0], getattr(whole, name)[: len(values), 1], rtol=1e-7, atol=1e-7)


def test_a_premium_is_amortized_in_a_straight_line():
    floor = held(FLOOR | SHORT | {"rate": -0.02, "book_value": 2400})
    assert floor.value == 2400
    assert floor.path(ECONOMY).book[:, 0] == approx(np.arange(2400, -1, -100))


def test_at_market_only_the_opening_gap_is_amortized():
    path = held(SWAP | SHORT | {"carried_at": "market", "book_value": -5e5}).path(ECONOMY)
    assert (path.book - path.market)[:, 1] == approx((-5e5 - path.market[0, 1]) * np.linspace(1, 0, 25))


def test_a_payment_a_few_days_off_is_not_lost_to_rounding():
    swap = held(SWAP | {"maturity_date": "2026-09-20", "current_rate": 0.0325})
    due = 1e8 * 0.01 * YEAR / 4
    assert swap.value == approx(due)
    assert swap.path(ECONOMY).cash[0, 0] == approx(due)


def test_defaults_fall_on_what_a_counterparty_owes_net():
    owed, owing = SWAP | SHORT | {"rate": 0.07}, SWAP | SHORT | {"rate": 0.02}
    rate = CREDIT.defaults(np.array([6]), np.array([2.0]))[0, np.arange(24) // 12, None] / 12
    alone, other = (held(swap).path(ECONOMY).market[:-1] for swap in (owed, owing))
    assert held(owed, owing).path(ECONOMY).costs == approx(rate * (np.maximum(alone, 0) + np.maximum(other, 0)))
    netted = held(owed | {"counterparty": "Bank"}, owing | {"counterparty": "Bank"}).path(ECONOMY)
    assert netted.costs == approx(rate * np.maximum(alone + other, 0))


def test_collateral_costs_take_the_place_of_defaults():
    swap = SWAP | SHORT | {"rate": 0.039, "collateralized": "yes", "initial_margin": 1e6}
    path = held(swap, expense=0.0001, collateral_cost=0.006).path(ECONOMY)
    assert path.market.min() < 0 < path.market.max()
    assert path.costs == approx((0.0001 * 1e8 + 0.006 * (1e6 + np.maximum(-path.market[:-1], 0))) / 12)


def test_the_steepest_curve_still_gives_discount_factors():
    steep = np.linspace(0.001, 0.4, 10)[:, None]
    for factors in (treasury_discounts(steep, 720), sofr_discounts(steep, np.zeros(32), 720)):
        assert ((factors > 0) & (factors <= 1)).all()


@pytest.mark.parametrize("carried_at", ["cost", "market"])
@pytest.mark.parametrize("index", ["sofr", "term_sofr"])
def test_rolling_the_file_forward_follows_the_projection(index, carried_at):
    contracts = (
        SWAP | {"index": index, "book_value": 7e5, "carried_at": carried_at},
        FLOOR | {"maturity_date": later(3)},
    )
    date, before = dt.date(2026, 10, 15), held(*contracts)
    file = rolled(records(*contracts), before, date, CURVE)
    after = type(before).of(file, date, CREDIT, 0.0, 0.0)
    assert file.rows["asset_id"].tolist() == ["D1"]
    assert after.value == approx(before.path(Economy.level(CURVE, 4)).book[4, 0], abs=1e-4)
    assert rolled(records(*contracts), before, dt.date(2040, 1, 1), CURVE) is None


@pytest.mark.parametrize(
    ("contract", "column", "words"),
    [
        (SWAP | {"kind": "swaption"}, "kind", "swaption"),
        (SWAP | {"index": "libor"}, "index", "libor"),
        (SWAP | {"trade_date": later(1)}, "trade_date", "program of future hedging"),
        (SWAP | {"cancel_date": later(12)}, "cancel_date", "can be cancelled"),
        (SWAP | {"maturity_date": DATE.isoformat()}, "maturity_date", "has matured"),
        (SWAP | {"maturity_date": later(800)}, "maturity_date", "over 60 years"),
        (SWAP | {"start_date": later(130)}, "start_date", "does not start"),
        (SWAP | {"side": "bought"}, "side", "pay_fixed"),
        (FLOOR | {"side": "pay_fixed"}, "side", "bought or sold"),
        (FLOOR | {"side": "sold", "book_value": 5}, "book_value", "negative"),
        (FLOOR | {"book_value": -5}, "book_value", "no liability"),
        (FLOOR | {"notional": 100, "book_value": 5e5}, "book_value", "more than its notional"),
        (FLOOR | {"volatility": None}, "volatility", "no volatility"),
        (FLOOR | {"volatility": 0.2}, "volatility", "normal volatility"),
        (FLOOR | {"index": "cmt"}, "index_years", "1 to 30"),
        (FLOOR | {"index_years": 10}, "index_years", "cms"),
        (FLOOR | {"fixed_payments_per_year": 2}, "kind", "no fixed leg"),
        (SWAP | {"payments_per_year": 3}, "payments_per_year", "1, 2, 4 or 12"),
        (SWAP | {"rating": None}, "rating", "neither a rating nor collateral"),
        (SWAP | {"rating": "Treasury"}, "rating", "bears no defaults"),
        (SWAP | {"rating": "good"}, "rating", "unknown rating"),
        (SWAP | {"maturity_date": later(119)}, "current_rate", "began on 2026-05-15"),
    ],
)
def test_a_faulty_contract_is_refused_by_row_and_column(contract, column, words):
    with pytest.raises(InputError, match=words) as refusal:
        held(SWAP, contract)
    assert [(problem.file, problem.row, problem.column) for problem in refusal.value.problems] == [
        ("swaps.csv", 3, column)
    ]


@pytest.mark.parametrize(
    ("contract", "words"),
    [
        (SWAP | {"rate": 0.039}, ""),
        (FLOOR, "That gain lowers the reserve"),
        (FLOOR | {"book_value": 4e6}, ""),
        (SWAP | {"rate": 0.08}, "That gain lowers the reserve"),
        (SWAP | {"rate": 0.08, "market_value": 3.3e7}, ""),
        (SWAP | {"rate": 0.08, "side": "pay_fixed"}, ""),
        (SWAP | {"rate": 0.08, "side": "pay_fixed", "carried_at": "market"}, "carried at market"),
        (SWAP | {"rate": 0.08, "market_value": 3.3e7, "carried_at": "market"}, "carried at market"),
        (SWAP | {"rate": 0.08, "book_value": 3.3e7, "carried_at": "market"}, ""),
    ],
)
def test_a_gain_over_statement_value_is_doubted_until_a_market_value_confirms_it(contract, words):
    found = list(value_notices(held(contract), "swaps.csv", [0.044] * 10))
    assert [words in notice for notice in found] == [True] * bool(words)


def test_a_counterparty_has_one_rating():
    with pytest.raises(InputError, match="better than another row"):
        held(SWAP | {"counterparty": "Bank"}, SWAP | {"counterparty": "Bank", "rating": "Baa1"})
