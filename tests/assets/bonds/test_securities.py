"""Calls, prepayments, floating rates and coupon dates, against a plain twin, QuantLib and the PSA standard."""

import numpy as np
import pytest

from pbr.assets.classes import AssetClass
from pbr.assets.credit import Credit
from tests.assets.bonds.held import DATE, assets_of, bond, day, flat, holdings_of, path_of, wandering
from tests.assets.bonds.twin import Twin, worth

KINDS = {
    "yearly coupons": lambda rng: {"frequency": 1},
    "quarterly instalments": lambda rng: {"frequency": 4, "repayment": "level"},
    "a call": lambda rng: {"calls": {int(rng.integers(-12, 40)): 100}, "threshold": 0.004},
    "a schedule": lambda rng: {"frequency": 2, "calls": {10: 104, 22: 102, 40: 100}},
    "a callable sinker": lambda rng: {"frequency": 1, "repayment": "sinking", "calls": {20: 101}},
    "make-whole": lambda rng: {"frequency": 2, "make_whole": 0.016, "calls": {50: 100}},
    "a pool": lambda rng: {"frequency": 12, "repayment": "level", "psa": 160, "age": int(rng.integers(40))},
    "a tranche": lambda rng: {"frequency": 12, "repayment": "level", "psa": 200, "senior": 0.3, "junior": 0.4},
    "a floater": lambda rng: {"frequency": 4, "margin": 0.012, "cap": 0.07, "floor": 0.03},
    "a floating pool": lambda rng: {"frequency": 4, "repayment": "level", "psa": 120, "margin": 0.012},
}


def drawn(kind, seed):
    rng = np.random.default_rng(seed)
    figures = rng.uniform(0.04, 0.07), rng.uniform(93, 108), rng.uniform(0.004, 0.012)
    return Twin(int(rng.integers(60, 130)), *(round(figure, 5) for figure in figures), **KINDS[kind](rng))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_agrees_with_the_twin(tmp_path, kind, seed):
    twin, economy = drawn(kind, seed), wandering(seed, scenarios=3)
    path = path_of(tmp_path, twin.row(), economy, call_threshold=twin.threshold)
    # A call's break-even yield is read from the table of prices, to a ten-thousandth of the band in which it is called.
    tolerance = 1e-2 if twin.calls else 1e-9
    for lane in range(economy.scenarios):
        book, cash, early = twin.project(economy.treasury[..., lane])
        np.testing.assert_allclose(path.book[:, lane], [*book, 0.0], atol=tolerance)
        np.testing.assert_allclose(path.cash[:, lane], cash, atol=tolerance)
        np.testing.assert_allclose(path.repaid_early[:, lane], early, atol=tolerance)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if not drawn(kind, 0).calls])
def test_with_no_volatility_a_price_is_the_present_value_of_what_is_then_paid(tmp_path, kind):
    twin, yields = drawn(kind, 0), (0.011, 0.036, 0.083)
    twin.spread = 0.01
    path = path_of(tmp_path, twin.row(), flat(*yields))
    tolerance = 0.1 if twin.psa or twin.margin else 1e-3  # per 100; options put corners between the table's entries
    for lane, treasury in enumerate(yields):
        monthly = (1 + (treasury + twin.spread) / 2) ** (1 / 6) - 1
        values = [worth(path.cash[month:, lane], monthly) for month in range(twin.months + 1)]
        np.testing.assert_allclose(path.market[:, lane], values, atol=tolerance)


def test_holdings_add_up_and_a_scenario_does_not_depend_on_its_neighbours(tmp_path):
    rows = [drawn(kind, seed).row() for kind in KINDS for seed in range(5)]
    economy = wandering(1, scenarios=19, months=140)

    def total(rows, economy):
        paths = [position.path(economy) for position in holdings_of(tmp_path, *rows, rate_volatility=0.01).positions]
        return sum(np.pad(path.market + path.book, ((0, 141 - len(path.book)), (0, 0))) for path in paths)

    whole = total(rows, economy)
    np.testing.assert_allclose(whole, total(rows[::2], economy) + total(rows[1::2], economy), rtol=1e-12)
    np.testing.assert_array_equal(whole[:, 17:18], total(rows, economy.only(17)))


def test_a_projection_that_ends_sooner_is_the_start_of_a_longer_one(tmp_path):
    row = drawn("a schedule", 0).row()
    short, long = (path_of(tmp_path, row, flat(0.02, 0.07, months=months)) for months in (24, 400))
    np.testing.assert_array_equal(short.market, long.market[:25])
    np.testing.assert_array_equal(short.cash, long.cash[:24])


# QuantLib 1.44, on 30/360 dates and a curve that is flat at 5.13% semi-annual. Prices have accrued interest.
@pytest.mark.parametrize(
    ("months", "frequency", "coupon", "accrued", "price", "duration"),
    [
        (125, 1, 0.06, 3.5, 109.809055, 7.67316),
        (125, 2, 0.06, 0.5, 107.447994, 7.754879),
        (358, 4, 0.03, 0.5, 68.430612, 16.842883),
        (60, 12, 0.07, 0.0, 108.480441, 4.164014),
    ],
)
def test_quantlib_fixed_rate_bond(tmp_path, months, frequency, coupon, accrued, price, duration):
    row = bond(months, coupon=coupon, coupon_frequency=frequency, spread=0.0113)
    path = path_of(tmp_path, row, flat(0.04))
    assert path.book[0, 0] == holdings_of(tmp_path, row).value == pytest.approx(100 + accrued)
    assert path.market[0, 0] == pytest.approx(price, abs=5e-4)
    assert path.dollar_duration[0, 0] / path.market[0, 0] == pytest.approx(duration, abs=5e-3)
    assert path.cash[(months - 1) % (12 // frequency), 0] == pytest.approx(100 * coupon / frequency)


def test_quantlib_amortizing_bond(tmp_path):
    path = path_of(tmp_path, bond(60, coupon=0.06, coupon_frequency=4, repayment="level"), flat(0.0513))
    assert path.cash[:3, 0] == pytest.approx([0, 0, 1.5 + 4.324573587])
    assert path.market[0, 0] == pytest.approx(102.259957, abs=1e-5)


# Its Hull-White tree, with next to no mean reversion: at 5% with no volatility, and at 5.13% with 0.9% of it. That is
# another model of the same volatility, whose curve does not stay flat, so the two part as the option grows longer.
@pytest.mark.parametrize(
    ("months", "coupon", "first", "call_price", "certain", "uncertain", "apart"),
    [
        (120, 0.05, 36, 100, 99.9955, 95.36, 0.05),
        (120, 0.065, 36, 102, 105.8557, 103.7462, 0.05),
        (240, 0.055, 60, 100, 102.188, 94.817, 0.3),
        (360, 0.045, 120, 100, 92.2728, 82.6878, 1.1),
    ],
)
def test_quantlib_callable_bond(tmp_path, months, coupon, first, call_price, certain, uncertain, apart):
    call = {"call_date": day(first), "call_price": call_price, "call_style": "coupon_dates"}
    row = bond(months, coupon=coupon, coupon_frequency=2, **call)
    assert path_of(tmp_path, row, flat(0.05)).market[0, 0] == pytest.approx(certain, abs=0.005)
    assert (
        uncertain - apart < path_of(tmp_path, row, flat(0.0513), rate_volatility=0.009).market[0, 0] < uncertain + 0.05
    )


@pytest.mark.parametrize(
    ("limits", "price"), [({}, 99.433), ({"coupon_cap": 0.06}, 98.7011), ({"coupon_floor": 0.045}, 100.6928)]
)
def test_quantlib_floating_rate_bond(tmp_path, limits, price):
    """Its caps and floors are by Bachelier's formula."""
    terms = {"floating_index": "treasury", "floating_margin": 0.01, "coupon_frequency": 2, "coupon_floor": -0.05}
    path = path_of(tmp_path, bond(60, spread=0.0113, **terms | limits), flat(0.04), rate_volatility=0.009)
    assert path.market[0, 0] == pytest.approx(price, abs=0.01)


def test_the_psa_standard(tmp_path):
    """The Bond Market Association's Standard Formulas, section B: at 150 PSA, the CPR is 0.3% in the loans' first
    month and 9% from their 30th; SMM = 1 - (1 - CPR)^(1/12), on the balance after scheduled principal."""
    row = bond(360, coupon=0.09, loan_rate=0.095, loan_age=0, base_psa=150, prepayment_sensitivity=0)
    path = path_of(tmp_path, row, flat(0.03))
    month = np.arange(1, 361)
    smm = 1 - (1 - 0.003 * np.minimum(month, 30)) ** (1 / 12)
    amortized = (1 - (1 + 0.095 / 12) ** (month - 360)) / (1 - (1 + 0.095 / 12) ** -360)
    balance = 100 * amortized * np.cumprod(1 - smm)
    np.testing.assert_allclose(path.book[1:, 0], balance, atol=1e-9)
    np.testing.assert_allclose(path.repaid_early[:, 0], balance / (1 - smm) * smm, atol=1e-9)


def test_a_pools_tranches_add_up_to_it(tmp_path):
    pool, economy = {"coupon": 0.055, "base_psa": 150}, wandering(2)
    cuts = [(30, 0.0, 0.7), (50, 0.3, 0.2), (20, 0.8, 0.0)]
    rows = [bond(360, par=par, book_value=par, senior_share=a, junior_share=b, **pool) for par, a, b in cuts]
    whole = path_of(tmp_path, bond(360, **pool), economy)
    (tranches,) = holdings_of(tmp_path, *rows).positions
    np.testing.assert_allclose(tranches.path(economy).cash, whole.cash, atol=1e-10)
    level = flat(0.02, 0.04, 0.07)
    (tranches,) = holdings_of(tmp_path, *rows, rate_volatility=0.009).positions
    whole = path_of(tmp_path, bond(360, **pool), level, rate_volatility=0.009)
    np.testing.assert_allclose(tranches.path(level).market, whole.market, atol=0.25)


def test_a_premium_is_amortized_to_the_call_and_a_discount_to_maturity(tmp_path):
    def book(value):
        return path_of(tmp_path, bond(120, book_value=value, call_date=day(24), call_price=101), flat(0.09)).book[:, 0]

    assert book(106)[24] == pytest.approx(101) and book(106)[119] == pytest.approx(100, abs=0.02)
    np.testing.assert_allclose(book(95)[:-1], holdings_of(tmp_path, bond(120, book_value=95)).book)


@pytest.mark.parametrize(("style", "month"), [("any_time", 15), ("coupon_dates", 18), ("listed_dates", None)])
def test_a_call_waits_for_a_date_that_its_style_allows(tmp_path, style, month):
    economy = flat(0.07)
    economy.treasury[15:] = 0.02
    path = path_of(tmp_path, bond(120, coupon_frequency=2, call_date=day(12), call_style=style), economy)
    assert (np.flatnonzero(path.repaid_early) + 1).tolist() == ([month] if month else [])


def test_an_issuer_calls_only_past_the_threshold(tmp_path):
    row = bond(120, call_date=day(12), spread=0.01)
    path = path_of(tmp_path, row, flat(0.036, 0.0345, 0.033), call_threshold=0.005)
    assert path.repaid_early[11] == pytest.approx([0, 50, 100], abs=0.01)


def test_a_floater_is_called_when_its_margin_is_over_the_markets(tmp_path):
    terms = {"floating_index": "treasury", "coupon_frequency": 4, "call_date": day(13), "spread": 0.01}
    rich, fair = (path_of(tmp_path, bond(60, floating_margin=each, **terms), flat(0.04)) for each in (0.02, 0.01))
    assert rich.repaid_early[14, 0] == 100 and not fair.repaid_early.any()


def test_a_sofr_floater_is_fixed_until_its_first_reset_and_then_has_the_graded_swap_spread(tmp_path):
    terms = {"floating_index": "sofr", "floating_margin": 0.01, "coupon_frequency": 4, "first_reset_date": day(6)}
    cash = path_of(tmp_path, bond(60, **terms), flat(0.03)).cash[2::3, 0]
    swap = Credit(*[np.zeros(0)] * 3).swap_spread(0.25)
    assert 4 * cash[[0, 1, 2, 18]] == pytest.approx([5, 5, 4 + 100 * swap[0], 4 + 100 * swap[3]])


def test_a_call_that_is_never_in_the_money_changes_no_cash_flow_or_statement_value(tmp_path):
    terms = {"book_value": 97, "rating": "Baa2", "spread": 0.015}
    plain, path = (
        holdings_of(tmp_path, bond(126, **terms)),
        path_of(tmp_path, bond(126, call_date=day(9), **terms), flat(0.06)),
    )
    for ours, theirs in ((path.book[:-1], plain.book), (path.cash, plain.cash), (path.costs, plain.costs)):
        np.testing.assert_allclose(ours[:, 0], theirs, rtol=1e-11)


@pytest.mark.parametrize(
    "call", [{"make_whole_spread": 0.003}, {"call_date": day(120)}, {"call_date": day(12), "call_price": 1000}]
)
def test_a_call_that_cannot_pay_leaves_a_plain_bond(tmp_path, call):
    holdings = holdings_of(tmp_path, bond(120, spread=0.01, **call))
    assert not holdings.positions
    np.testing.assert_array_equal(holdings.cash, holdings_of(tmp_path, bond(120, spread=0.01)).cash)


def test_each_row_has_its_class(tmp_path):
    rows = [drawn(kind, 0).row() for kind in ("yearly coupons", "a call", "a floating pool", "a floater")]
    portfolio = assets_of(tmp_path, *rows)[0].portfolio("S", DATE)[0]
    classes = [AssetClass.bonds, AssetClass.callable, AssetClass.floating, AssetClass.mortgage_backed]
    assert [position.asset_class for position in portfolio.holdings.positions] == classes
