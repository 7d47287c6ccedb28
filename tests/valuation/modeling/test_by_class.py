import numpy as np
import pytest

import pbr
from pbr.assets.classes import AssetClass
from pbr.assets.model import AssetModel
from pbr.errors import InputError
from pbr.reports.report.page import page
from pbr.results.verify import recompute
from pbr.valuation.modeling.by_class import liabilities
from tests.assets.test_model import bonds, paying, treasuries
from tests.projection.books import wandering

EVERYTHING = {
    "reinvestment": [
        {"rating": "Baa2", "years": 5, "share": 0.4},
        {"rating": "Baa2", "years": 30, "share": 0.5},
        {"fund": "US", "share": 0.1},
        {"rating": "A2", "years": 5, "share": 0.5, "from_year": 21},
        {"rating": "A2", "years": 20, "share": 0.5, "from_year": 21},
    ],
    "target_duration": [12, 11],
    "sell_first": ["equities", "shortest"],
    "disinvestment": "borrow",
    "borrowing_limit": 0.05,
}


def test_a_payment_has_the_value_and_duration_of_the_treasury_that_matches_it():
    economy, (opening, closing) = wandering(3, 96, 1), paying(96, m96=1000)
    held = AssetModel(treasuries(5, bonds([1000], [800], [0], [96])), economy, opening, closing).by_class(800.0)
    value, dollar_duration = liabilities(opening[:, 0], closing[:, 0], economy.treasury[..., 0], 1)
    assert value == pytest.approx(held[AssetClass.bonds].market[:, 0], rel=1e-12)
    assert dollar_duration == pytest.approx(held[AssetClass.bonds].dollar_duration[:, 0], rel=1e-6)


def test_the_stored_classes_add_up_to_the_assets_and_their_income(base):
    stored = base.deterministic.sel(group="ulsg")
    years = int(stored.debt.count()) - 1
    held = (stored.class_balance.sum("asset_class") - stored.debt).values[:years]
    ahead = stored.opening_cash.sum("segment").values[1::12]
    assert held == pytest.approx((stored.assets.values[:-1:12] + ahead)[:years], abs=1e-5)
    assert stored.debt[1:31].max() == 0
    income = stored.investment_income.values[13:361].reshape(-1, 12).sum(axis=1)
    assert stored.class_income.sum("asset_class").values[2:31] == pytest.approx(income)
    assert 0.035 < stored.class_yield.sel(asset_class="bonds", year=1) < 0.056
    assert base.deterministic.class_balance.sel(group="formulaic").isnull().all()


@pytest.mark.system
def test_a_valuation_follows_every_rule_at_once_and_replays_by_class(valued):
    results = valued({f"assets.segments.general.{key}": value for key, value in EVERYTHING.items()}, ["ULSG"])
    assert all(check.agrees for check in recompute(results))
    assert any("debt_past_limit_not_priced" in warning for warning in results.warnings)
    summary, stored = results.summary.sel(group="ulsg"), results.deterministic.sel(group="ulsg")
    assert summary.alternative_strategy_reserve != summary.company_strategy_reserve
    assert stored.gross_premium_reserve == pytest.approx(float(stored.direct_iteration_reserve), rel=1e-9)
    assert results.controls.assets_error.sel(group="ulsg") < 1e-12
    assert "Assets of group ulsg" in page(results)

    replayed = pbr.replay(results, by_class=True)
    assert replayed.asset_class.values.tolist() == ["bonds", "equities", "purchased"]
    own = stored.sel(asset_class=replayed.asset_class)
    np.testing.assert_allclose(replayed.class_balance[:, ::12], own.class_balance, atol=1e-6)
    np.testing.assert_allclose(replayed.liability_duration[::12], own.liability_duration)
    for found in (replayed, pbr.replay(results, 3, by_class=True)):
        market = found.class_market_value.sum("asset_class")
        assert found.debt.max() > 0
        assert ((found.debt <= 0.05 * market + 1e-6) | (market < 1e-6))[1:].all()
    assert "class_balance" not in pbr.replay(results)
    with pytest.raises(InputError, match="by_class or policy"):
        pbr.replay(results, policy="000003", by_class=True)
