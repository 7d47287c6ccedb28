"""The assets of AG 38 §8D, against present values."""

import numpy as np
import pytest

from pbr.assets.bonds.fixed import Bonds
from pbr.assets.model import AssetModel
from pbr.assets.portfolio import Holdings, Portfolio
from pbr.assets.prescribed import par_yield, prescribed
from pbr.products.economy import Economy


@pytest.mark.parametrize("seed", range(6))
def test_the_reserve_buys_capped_bonds_whose_cash_is_worth_the_benefits_at_the_reinvestment_rate(seed):
    random, months = np.random.default_rng(seed), 240
    coupon, cap, rate = random.uniform(0.03, 0.07, 3)
    term, expense, benefits = int(random.integers(12, 200)), 0.002, random.uniform(-50, 150, (months, 1))
    bond = Bonds(np.ones(1), np.ones(1), np.array([coupon]), np.array([term]), np.array(["bullet"]))
    holdings = Holdings.of(bond, np.full((1, 4), expense), np.full((1, 4), 0.01), {"US": 5.0})
    portfolio = prescribed(Portfolio(holdings, None, pimr=3.0), cap, 1e6)
    economy = Economy.level([par_yield(rate)] * 10, months)
    found = AssetModel(portfolio, economy, 0 * benefits, -benefits).just_enough()

    discount = (1 + rate) ** (-np.arange(1, months + 1) / 12)
    earned = min((1 + coupon / 2) ** (1 / 6) - 1 - expense / 12, (1 + cap) ** (1 / 12) - 1)
    price = earned * discount[:term].sum() + discount[term - 1]
    assert found[0] == pytest.approx(benefits[:, 0] @ discount / price, rel=1e-9)
