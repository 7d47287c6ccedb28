"""Bonds that state a coupon frequency are fixed-rate bonds like any other: in sales, by class, and in AG 38 §8D."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.assets.dated_bonds import with_dated_bonds
from pbr.assets.model import AssetModel
from pbr.assets.portfolio import Portfolio
from pbr.assets.prescribed import prescribed
from pbr.products.economy import Economy
from pbr.valuation.ag38_8d.scope import require_bonds
from tests.valuation.company import CURVE, write_company

DATE, MONTHS = dt.date(2026, 6, 30), 24
LEVEL = Economy.level(CURVE, MONTHS)
SHORT = {"asset_id": "short", "coupon": 0.05, "maturity_date": "2029-09-30"}
LONG = {"asset_id": "long", "coupon": 0.02, "maturity_date": "2051-10-31"}


@pytest.fixture(scope="module")
def portfolio(tmp_path_factory):
    company = write_company(tmp_path_factory.mktemp("company"))

    def of(*rows, **keys):
        bonds = pd.DataFrame([{"par": 1e5, "book_value": 1e5, "rating": "A2", "spread": 0.01} | row for row in rows])
        keys = {"bonds": bonds, "reinvestment": [{"rating": "A2", "years": 10}]} | keys
        return pbr.load(company, {"assets.segments.general": keys}).settings.assets.portfolio("general", DATE)[0]

    return of


def model(portfolio, paid=0.0, economy=LEVEL):
    closing = np.zeros((economy.months, 1))
    closing[0] = -paid
    return AssetModel(portfolio, economy, 0 * closing, closing)


@pytest.mark.parametrize("seed", range(3))
def test_among_the_plain_bonds_they_keep_their_flows_and_nearly_their_prices(portfolio, seed):
    random = np.random.default_rng(seed)
    rows = [
        {
            "asset_id": f"B{number}",
            "book_value": random.uniform(0.9e5, 1.1e5),
            "coupon": random.uniform(0.02, 0.07),
            "maturity_date": str(DATE + dt.timedelta(int(random.integers(40, 11_000)))),
            "coupon_frequency": random.choice([1, 2, 4, 12]),
            "repayment": "bullet" if number % 6 else random.choice(["level", "sinking"]),
        }
        for number in range(40)
    ]
    apart = portfolio(SHORT, *rows).share(0.4)
    among = Portfolio(with_dated_bonds(apart.holdings), apart.strategy)
    assert not among.holdings.positions
    economy = Economy.level(CURVE, 372)
    ours, theirs = (model(each, 0.0, economy).by_class(apart.holdings.value)["bonds"] for each in (among, apart))
    np.testing.assert_allclose(ours.statement, theirs.statement, atol=1e-6)
    np.testing.assert_allclose(ours.income, theirs.income, atol=1e-6)
    np.testing.assert_allclose(ours.market, theirs.market, atol=1e-3 * apart.holdings.value)


@pytest.mark.system
@pytest.mark.parametrize("order", ["shortest", "longest", "bonds"])
@pytest.mark.parametrize("dated", [(False, True), (True, False), (True, True)])
def test_a_coupon_frequency_does_not_change_what_is_sold_first(portfolio, order, dated):
    def loss(*rows):
        held = portfolio(*rows, sell_first=order)
        return model(held, 5e4).run(held.holdings.value).gains[0, 0]

    rows = [row | {"coupon_frequency": 2} if states else row for row, states in zip((SHORT, LONG), dated, strict=True)]
    # Accrued interest, and the month's coupon that is not yet received, move the amount sold by about 1%.
    assert loss(*rows) == pytest.approx(loss(SHORT, LONG), rel=0.03)


def test_the_classes_add_up_to_the_assets(portfolio):
    held = portfolio(SHORT, LONG | {"coupon_frequency": 2})
    classes, path = model(held).by_class(held.holdings.value), model(held).run(held.holdings.value)
    np.testing.assert_allclose(sum(own.statement for own in classes.values()), path.assets)
    np.testing.assert_allclose(sum(own.income for own in classes.values()), path.income)


def test_they_are_among_the_starting_assets_of_ag38(portfolio):
    held = portfolio(SHORT | {"coupon": 0.09}, LONG | {"coupon_frequency": 12})
    capped = prescribed(held, 0.2, held.holdings.value)
    first_month = (model(each).run(held.holdings.value).income[0, 0] for each in (capped, held))
    assert next(first_month) == pytest.approx(next(first_month))
    require_bonds({"general": portfolio(LONG | {"coupon_frequency": 2})})
