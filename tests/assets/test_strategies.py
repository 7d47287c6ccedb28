"""Each part of a strategy, alone and together, against the plain twin and against what it is meant to do."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pbr.assets.classes import AssetClass, ClassPath
from pbr.assets.model import AssetModel
from pbr.assets.portfolio import Holdings, Portfolio, Strategy
from tests.assets import twin
from tests.assets.test_model import Given, bonds, holding, paying, treasuries
from tests.projection.books import flat, wandering

MONTHS, SCENARIOS = 60, 67
HELD = bonds([500, 300, 400, 600], [480, 310, 400, 650], [0.03, 0.06, 0.0, 0.07], [7, 40, 44, 200])
BY_YEAR = {"shares": np.array([[0.3, 0.7, 0.0], [0.0, 0.5, 0.5], [0.2, 0.3, 0.5]])}
EQUITIES = {"funds": {"US": np.array([0.2, 0.0, 0.4])}}
LIMITED = {"sells": False, "borrowing_limit": 0.15, "excess_spread": 0.02}
TARGET = {"durations": (6.0, 4.0, 5.0)}
ORDERED = {"sell_first": (AssetClass.callable, AssetClass.equities, "shortest")}
WITH_KERNEL = {
    "by year": BY_YEAR,
    "equities": EQUITIES,
    "limit": LIMITED,
}
COMPILED_APART = {
    "shortest": {"sell_first": ("shortest",)},
    "longest": {"sell_first": ("longest", AssetClass.floating)},
    "classes": {"sell_first": (AssetClass.purchased, AssetClass.floating, AssetClass.bonds, AssetClass.equities)},
    "target": TARGET,
    "everything": BY_YEAR | EQUITIES | LIMITED | TARGET | ORDERED,
}


def wandering_position(random, name, value):
    book = value * np.cumprod(np.vstack([np.ones(SCENARIOS), random.uniform(0.96, 1.01, (MONTHS, SCENARIOS))]), axis=0)
    market, costs = book * random.uniform(0.9, 1.1, book.shape), 2e-4 * np.abs(book[:-1])
    cash = 0.004 * book[:-1] - np.diff(book, axis=0)
    return Given(name, ClassPath(book, market, random.uniform(1, 7) * market, cash, costs, cash / 3))


class Case:
    """A portfolio with some of everything, and cash flows that make it buy, sell and run out."""

    def __init__(self, seed, rules):
        random, self.economy = np.random.default_rng(seed), wandering(seed, MONTHS, SCENARIOS)
        self.credit = random.uniform(0, 0.004, (4, 4)), random.uniform(0, 0.02, (4, 4))
        values = {AssetClass.callable: 200, AssetClass.floating: 300, AssetClass.derivatives: -40}
        positions = tuple(wandering_position(random, name, value) for name, value in values.items())
        holdings = Holdings.of(HELD, *self.credit, {"US": 150.0}).laddered(HELD, *self.credit)
        legs = np.array([24, 60, 120]), np.array([0.3, 0.2, 0.5])
        strategy = Strategy(*legs, random.uniform(0, 0.02, (3, 4, 30)), random.uniform(0, 0.004, (3, 4)), True, 0.005)
        self.portfolio = Portfolio(
            replace(holdings, positions=positions, equity_expense=0.01), replace(strategy, **rules)
        )
        self.opening = random.normal(10, 40, (MONTHS, SCENARIOS))
        self.closing = random.normal(-20, 60, (MONTHS, SCENARIOS)) + 220 * np.sin(np.arange(MONTHS) / 4 + seed)[:, None]

    def model(self, strategy=None):
        portfolio = replace(self.portfolio, strategy=strategy or self.portfolio.strategy)
        return AssetModel(portfolio, self.economy, self.opening, self.closing)

    def twin(self, s, starting, own=None, tilts=()):
        own, wealth = own or self.portfolio.strategy, self.economy.wealth["US"][:, s]
        others = [twin.unit("equities", wealth, units=150.0)]
        for each in self.portfolio.holdings.positions:
            path = each.stated
            figures = path.book, path.market, path.cash - path.costs, path.dollar_duration
            others.append(twin.unit(each.asset_class, *(values[:, s] for values in figures)))
        legs = [
            {"months": months, "shares": shares, "spreads": spreads, "costs": costs}
            for months, shares, spreads, costs in zip(
                own.months, np.atleast_2d(own.shares).T, own.spreads, own.costs, strict=True
            )
        ]
        plain = twin.Twin(
            self.economy.treasury[:, :, s],
            twin.bullets(HELD, *self.credit),
            others,
            legs,
            0.0 if own.sells else own.borrowing_limit,
            own.borrowing_spread,
            own.excess_spread,
            0.01,
            own.sell_first,
            [(wealth, shares) for shares in own.funds.values()],
            own.durations,
            dict(tilts),
            measures=True,
        )
        return plain, plain.project(starting, self.opening[:, s], self.closing[:, s])


@pytest.mark.parametrize(
    "rules",
    [
        *(pytest.param(rules, id=name) for name, rules in WITH_KERNEL.items()),
        *(pytest.param(rules, id=name, marks=pytest.mark.system) for name, rules in COMPILED_APART.items()),
    ],
)
@pytest.mark.parametrize(("seed", "starting"), [(0, -300.0), (1, 900.0), (3, 1500.0), (4, 3000.0)])
def test_a_strategy_agrees_with_the_plain_twin_and_rolls_forward(rules, seed, starting):
    case = Case(seed, rules)
    model, s = case.model(), 66 * (seed % 2)
    path, classes = model.run(starting), model.by_class(starting)
    plain, wanted = case.twin(s, starting)
    np.testing.assert_allclose(path.assets[:, s], wanted, rtol=0, atol=1e-10 * np.abs(wanted).max())
    assert path.roll_forward_error() < 1e-12

    for name, own in classes.items():
        found = np.column_stack([own.statement[:, s], own.market[:, s], own.dollar_duration[:, s]])
        np.testing.assert_allclose(found, [month[name] for month in plain.by_class], rtol=1e-9, atol=1e-7)
    held = sum(own.statement for own in classes.values())
    assert held[:-1] - path.debt[:-1] == pytest.approx(path.assets[:-1] + path.opening, abs=1e-9)
    solvent = path.debt[:-1] == 0
    assert sum(own.income for own in classes.values())[solvent] == pytest.approx(path.income[solvent], abs=1e-9)


@pytest.mark.system
def test_the_alternative_buys_the_terms_that_the_companys_target_calls_for():
    """§7.E.1.g: the same weighted average life."""
    case = Case(1, TARGET)
    company = case.portfolio.strategy
    alternative = replace(company, spreads=company.spreads / 4, follows=company)
    tilts = case.twin(0, 1500.0)[0].tilts
    assert any(0 < abs(tilt) < 1 for tilt in tilts.values())
    wanted, by_itself = (case.twin(0, 1500.0, alternative, given)[1] for given in (tilts, {}))
    assert case.model(alternative).run(1500.0).assets[:, 0] == pytest.approx(wanted, abs=1e-7)
    assert np.abs(wanted - by_itself).max() > 1e-3


@pytest.mark.system
@pytest.mark.parametrize("target", [3.0, 9.0])
def test_a_target_within_reach_is_met(target):
    two = Strategy(np.array([12, 360]), np.full(2, 0.5), np.zeros((2, 4, 30)), np.zeros((2, 4)), durations=(target,))
    model = AssetModel(replace(treasuries(1), strategy=two), flat(0.04, 24), np.zeros((24, 1)), np.full((24, 1), 500.0))
    bought = model.by_class(1000.0)[AssetClass.purchased]
    assert bought.dollar_duration / bought.market == pytest.approx(target, rel=1e-9)


@pytest.mark.system
@pytest.mark.parametrize(("order", "months"), [("shortest", 24), ("longest", 120)])
def test_the_bond_that_is_sold_first_sets_the_loss(order, months):
    books = 1000 / 1.02 ** np.array([4, 20])
    zeros, none = bonds([1000, 1000], books, [0, 0], [24, 120]), np.zeros((2, 4))
    portfolio = treasuries(10, zeros, sell_first=(order,))
    portfolio = replace(portfolio, holdings=portfolio.holdings.laddered(zeros, none, none)).share(0.5)
    path = AssetModel(portfolio, flat(0.08, 12), *paying(12, m12=100)).run(books.sum() / 2)
    assert path.gains[-1] == pytest.approx(100 * (1 - (1.04 / 1.02) ** ((months - 12) / 6)))


@pytest.mark.system
def test_mortgages_that_are_sold_by_maturity_bring_the_value_of_their_payments():
    """Mortgages stand on the rung of their last payment, and are priced by the years of all their payments."""
    loans, none = bonds([500, 700], [490, 720], [0.05, 0.06], [30, 100], "level"), np.zeros((2, 4))
    plain = treasuries(10, loans)
    ordered = Portfolio(plain.holdings.laddered(loans, none, none), replace(plain.strategy, sell_first=("longest",)))
    path = AssetModel(ordered, flat(0.07, 6), *paying(6, m1=5000)).run(1210.0)
    worth = loans.cash.sum(axis=0) @ 1.035 ** (-np.arange(100) / 6)
    assert 5000 + path.assets[1] == pytest.approx(worth, rel=0.02 / 24)  # half a month of the gap in coupons


def test_equities_that_are_bought_grow_with_their_fund():
    economy = replace(flat(0.0, 12), wealth={"US": np.linspace(1, 2, 13)[:, None]})
    path = AssetModel(treasuries(10, funds={"US": np.array([0.25])}), economy, *paying(12)).run(1000.0)
    assert path.assets[-1] == pytest.approx(1250)


@pytest.mark.parametrize(("paid", "debt"), [(50, 50), (280, 80), (1000, 0), (1200, 200)])
def test_past_the_limit_assets_are_sold_and_then_the_rest_is_borrowed_at_the_higher_cost(paid, debt):
    """To pay 280 it sells 200, which leaves 80 owed against 800."""
    rules = {"sells": False, "borrowing_limit": 0.1, "excess_spread": 0.12}
    path = AssetModel(treasuries(10, bonds([1000], [1000], [0], [120]), **rules), flat(0.0, 2), *paying(2, m1=paid))
    path = path.run(1000.0)
    assert path.debt[1] == pytest.approx(debt, abs=1e-9)
    assert path.income[1] == pytest.approx(-0.01 * max(paid - 1000, 0), abs=1e-9)


def test_a_limit_of_nothing_is_selling():
    paths = [Case(1, rules).model().run(900.0) for rules in ({}, {"sells": False, "borrowing_limit": 0.0})]
    assert (paths[0].assets == paths[1].assets).all()
    assert (paths[0].assets != Case(1, {"sells": False, "borrowing_limit": math.inf}).model().run(900.0).assets).any()


def test_what_is_repaid_early_follows_the_share_that_is_held():
    position = wandering_position(np.random.default_rng(0), AssetClass.mortgage_backed, 1000)
    model = AssetModel(holding(treasuries(5), position), wandering(0, MONTHS, SCENARIOS), *paying(12))
    found = model.by_class(400.0)[AssetClass.mortgage_backed]
    assert found.repaid_early[0] == pytest.approx(0.4 * position.stated.repaid_early[0])


@pytest.mark.system
def test_the_search_for_starting_assets_ends_at_nothing_under_every_rule_at_once():
    case = Case(2, COMPILED_APART["everything"])
    model = AssetModel(case.portfolio, case.economy, case.opening, case.closing - 40, repays=True)
    path = model.run(model.just_enough())
    assert path.assets[-1] == pytest.approx(0, abs=1e-6)
    assert path.roll_forward_error() < 1e-12
