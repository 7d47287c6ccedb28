from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbr.assets.bonds.fixed import Bonds
from pbr.assets.classes import AssetClass, ClassPath
from pbr.assets.model import AssetModel
from pbr.assets.portfolio import Holdings, Portfolio, Strategy
from pbr.manual.reserve import gross_premium_reserve
from tests.assets import twin
from tests.projection.books import flat, wandering

MONTHS = 96


def bonds(par, book, coupon, months, repayment="bullet"):
    columns = (np.array(column, dtype=float) for column in (par, book, coupon))
    return Bonds(*columns, np.array(months), np.full(len(par), repayment))


def treasuries(years, held=None, **rules):
    held = held or bonds([], [], [], np.zeros(0, dtype=int))
    none = np.zeros((len(held.par), 4))
    strategy = Strategy(np.array([12 * years]), np.ones(1), np.zeros((1, 4, 30)), np.zeros((1, 4)), **rules)
    return Portfolio(Holdings.of(held, none, none, {}), strategy)


def paying(months, **amounts):
    closing = np.zeros((months, 1))
    for month, amount in amounts.items():
        closing[int(month[1:]) - 1] = -amount
    return np.zeros((months, 1)), closing


@given(st.integers(0, 10_000), st.sampled_from([-300.0, 0.0, 900.0, 5000.0]), st.booleans())
def test_the_kernel_agrees_with_its_plain_twin(seed, starting, sells):
    random, economy = np.random.default_rng(seed), wandering(seed, MONTHS, 67)
    held = bonds([500, 300, 400, 600], [480, 310, 400, 650], [0.03, 0.06, 0.0, 0.07], [7, 40, 44, 200])
    costs, spreads = random.uniform(0, 0.004, (4, 4)), random.uniform(0, 0.02, (4, 4))
    strategy = Strategy(
        np.array([24, 120]),
        np.array([0.3, 0.7]),
        random.uniform(0, 0.02, (2, 4, 30)),
        random.uniform(0, 0.004, (2, 4)),
        sells,
        0.005,
    )
    opening = random.normal(10, 40, (MONTHS, 67))
    closing = random.normal(-20, 60, (MONTHS, 67)) + 150 * np.sin(np.arange(MONTHS) / 9)[:, None]
    portfolio = Portfolio(Holdings.of(held, costs, spreads, {"US": 150.0}), strategy)
    path = AssetModel(portfolio, economy, opening, closing).run(starting)

    legs = [
        {
            "months": strategy.months[k],
            "shares": [strategy.shares[k]],
            "spreads": strategy.spreads[k],
            "costs": strategy.costs[k],
        }
        for k in range(2)
    ]
    for s in (0, 66):
        old, equity = twin.bullets(held, costs, spreads), twin.unit("equities", economy.wealth["US"][:, s], units=150)
        plain = twin.Twin(economy.treasury[:, :, s], old, [equity], legs, 0.0 if sells else np.inf, 0.005)
        wanted = plain.project(starting, opening[:, s], closing[:, s])
        np.testing.assert_allclose(path.assets[:, s], wanted, rtol=0, atol=1e-10 * np.abs(wanted).max())
    assert path.roll_forward_error() < 1e-12


@given(st.integers(0, 10_000), st.booleans())
def test_the_two_deterministic_methods_agree_on_the_assets_that_just_suffice(seed, sells):
    random = np.random.default_rng(seed)
    opening, closing = (
        random.uniform(0, 100, (MONTHS, 3)),
        -random.uniform(0, 2, (MONTHS, 3)) * np.arange(MONTHS)[:, None],
    )
    portfolio = treasuries(5, bonds([500], [480], [0.05], [150]), sells=sells)
    model = AssetModel(portfolio, wandering(seed, MONTHS, 3), opening, closing)
    enough = model.just_enough()
    path = model.run(enough)
    assert path.assets[-1] == pytest.approx(0, abs=1e-7)
    assert gross_premium_reserve(opening, closing, path.earned_rate) == pytest.approx(enough, abs=1e-6)


@pytest.mark.parametrize("rate", [0.05, 0.0, -0.004])
def test_on_a_flat_curve_a_payment_costs_its_present_value(rate):
    model = AssetModel(treasuries(10), flat(rate, 36), *paying(36, m36=1000))
    assert model.just_enough() == pytest.approx(1000 / (1 + rate / 2) ** 6, rel=1e-8)


def test_a_sale_after_rates_have_risen_realizes_the_loss_on_a_bond():
    economy, zero = flat(0.08, 12), bonds([1000], [1000 / 1.02**20], [0], [120])
    path = AssetModel(treasuries(10, zero), economy, *paying(12, m12=100)).run(1000 / 1.02**20)
    market, book = 1000 / 1.04**18, 1000 / 1.02**18
    assert path.gains[-1] == pytest.approx(100 * (1 - book / market))
    assert path.portfolio_rate[0] == pytest.approx(1.02**2 - 1)


def test_borrowing_costs_the_reinvestment_yield_and_its_spread():
    portfolio = treasuries(10, bonds([1000], [1000], [0], [120]), sells=False, borrowing_spread=0.012)
    path = AssetModel(portfolio, flat(0.06, 12), *paying(12, m1=100)).run(1000.0)
    assert path.debt[-1] == pytest.approx(100 * (1.03 ** (1 / 6) + 0.001) ** 11)
    assert not path.gains.any()


def test_tax_falls_on_each_years_investment_and_other_income():
    path = AssetModel(treasuries(10), flat(0.04, 12), *paying(12), 0.21, np.array([[9.6]])).run(1000.0)
    assert path.assets[-1] == pytest.approx(1040.4 - 0.21 * 50)
    assert path.roll_forward_error() < 1e-14


def test_a_mortgage_pays_the_same_each_month_and_a_sinking_fund_the_same_principal():
    mortgage, sinking = bonds([1200], [1200], [0.06], [24], "level"), bonds([1200], [1200], [0.06], [24], "sinking")
    rate = 1.03 ** (1 / 6) - 1
    assert mortgage.cash[0] == pytest.approx([1200 * rate / (1 - (1 + rate) ** -24)] * 24)
    assert sinking.repaid[0] == pytest.approx([50] * 24)
    assert sinking.average_life == pytest.approx([12.5 / 12])
    assert sinking.statement_values[0] == pytest.approx(1200 - 50 * np.arange(24))


@pytest.mark.parametrize("paid", [0.0, 0.01, 100.0])
def test_only_as_much_is_sold_at_the_end_as_repays_the_debt(paid):
    """So nothing jumps as the debt passes zero."""
    portfolio = treasuries(10, bonds([1000], [1000], [0], [120]), sells=False)
    path = AssetModel(portfolio, flat(0.06, 12), *paying(12, m6=paid), repays=True).run(1000.0)
    assert path.debt[-1] == 0
    assert 1000 - path.assets[-1] == pytest.approx(paid * 1.03 * 1.03**18, abs=1e-9)


def test_equities_bear_their_expense_in_cash():
    economy, portfolio = replace(flat(0.0, 12), wealth={"US": np.arange(1.0, 14)[:, None]}), treasuries(10, sells=False)
    holdings = replace(portfolio.holdings, equities={"US": 200.0}, equity_expense=0.012)
    path = AssetModel(replace(portfolio, holdings=holdings).share(0.5), economy, *paying(12)).run(100.0)
    assert path.assets[-1] == pytest.approx(1300 - 0.1 * sum(range(1, 13)))
    assert path.roll_forward_error() < 1e-14


@dataclass(frozen=True)
class Given:
    """A position whose path is stated."""

    asset_class: AssetClass
    stated: ClassPath

    @property
    def value(self):
        return float(self.stated.book[0, 0])

    def path(self, economy):
        return self.stated


def holding(portfolio, *positions):
    return replace(portfolio, holdings=replace(portfolio.holdings, positions=positions))


@pytest.mark.parametrize("starting", [-50.0, 200.0, 700.0])
def test_a_position_that_is_a_plain_bond_is_projected_as_one(starting):
    economy, plain = flat(0.08, 48), treasuries(5, bonds([1000], [950], [0.05], [40]))
    book, cash = np.append(plain.holdings.book, 0.0)[:, None], plain.holdings.cash[:, None]
    market = np.array([[cash[now:, 0] @ 1.04 ** (-np.arange(1, 41 - now) / 6)] for now in range(41)])
    position = Given(AssetClass.imported, ClassPath(book, market, 0 * book, cash, 0 * cash, 0 * cash))
    flows = paying(48, m3=100, m20=50, m45=200)
    wanted, found = (
        AssetModel(each.share(0.5), economy, *flows).run(starting) for each in (plain, holding(treasuries(5), position))
    )
    for name in ("assets", "income", "gains", "book_yield"):
        assert getattr(found, name) == pytest.approx(getattr(wanted, name), abs=1e-10)


@pytest.mark.parametrize(("starting", "value"), [(0.0, 30.0), (500.0, -30.0), (5000.0, 30.0)])
def test_a_derivative_is_held_in_full_until_the_horizon_and_counts_in_the_earned_rate(starting, value):
    book, cash = np.full((25, 1), value), np.full((24, 1), 2.0)
    swap = Given(AssetClass.derivatives, ClassPath(book, book + 7, 0 * book, cash, cash / 4, 0 * cash))
    portfolio = holding(treasuries(5, bonds([1000], [1000], [0], [60])), swap).share(0.5)
    path = AssetModel(portfolio, flat(0.0, 12), *paying(12, m3=400), repays=True).run(starting)
    assert portfolio.holdings.value == 500 + value / 2
    assert path.income == pytest.approx(0.75)
    assert path.gains[:, 0] == pytest.approx([0] * 11 + [3.5])
    assert path.assets[-1] == pytest.approx(starting - 400 + 9 + 3.5)
    assert path.earned_rate[5] == pytest.approx(0.75 / path.assets[5])
    assert path.roll_forward_error() < 1e-14
