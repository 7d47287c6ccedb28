import datetime as dt
from functools import partial

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.studies.attribution.rolling import book_yield, credited_rate, rolled, rolled_bonds
from pbr.studies.attribution.walk import Walk
from pbr.valuation.preflight import lay_out
from tests.valuation.company import CURVE, write_company

OPENING, A_YEAR_ON = dt.date(2026, 6, 30), dt.date(2027, 6, 30)
DECLARED = (1 + CURVE[7] / 2) ** 2 - 1 - 0.01
LIFE = {"issue_date": "2021-03-30", "issue_age": 50, "sex": "M", "smoker": "N", "annual_premium": 2400.0}
PLANS = {
    "plans.ULSG.guaranteed.coi": pd.DataFrame({"attained_age": range(121), "rate": [0.012] * 120 + [1.0]}),
    "plans.ULSG.secondary_guarantee.coi": pd.DataFrame({"attained_age": range(121), "rate": [0.012] * 120 + [1.0]}),
    "plans.FLEX": {
        "product": "deferred_annuity",
        "guaranteed_interest": 0.02,
        "maturity_age": 90,
        "considerations": "flexible",
        "premium_load": 0.1,
    },
    "plans.GIC": {"product": "guaranteed_interest_contract"},
    "plans.PAID": {"product": "guaranteed_interest_contract", "interest_paid": True},
}
ULSG = LIFE | {"plan": "ULSG", "face_amount": 1e5, "premium_mode": 4, "account_value": 5000.0, "shadow_account": 8000.0}


@pytest.fixture(scope="module")
def laid(tmp_path_factory):
    base = pbr.load(write_company(tmp_path_factory.mktemp("rolling"), 5, 2))

    def layout(*rows, **changes):
        policies = pd.DataFrame(rows).assign(policy_id=[f"P{number}" for number in range(len(rows))])
        return lay_out(base.with_changes(PLANS | changes, policies))

    return layout


def a_year_of(balance, rate, load, charge, coi, premiums=(3, 6, 9, 12), benefit=1e5):
    """The contract's monthly steps. The opening date is a monthiversary whose deductions have been taken."""
    for month in range(1, 13):
        balance *= (1 + rate) ** (1 / 12)
        balance += 600 * (1 - load) * (month in premiums) - charge / 12
        balance -= coi / 12 * (benefit - balance)
    return balance


def test_a_fund_earns_the_declared_rate_and_a_shadow_account_its_own(laid):
    _, columns = rolled(laid(ULSG, ULSG | {"paid_to_date": "2027-03-30"}), A_YEAR_ON)
    fund, shadow = (5000, DECLARED, 0.08, 90, 0.012 * 0.85), (8000, 0.055, 0.08, 0, 0.012 * 0.5)
    np.testing.assert_allclose(columns["account_value"], [a_year_of(*fund), a_year_of(*fund, (9, 12))], rtol=1e-12)
    assert columns["shadow_account"][0] == pytest.approx(a_year_of(*shadow), rel=1e-12)
    assert np.isnat(columns["paid_to_date"]).all()


def test_a_premium_that_is_late_is_paid_as_time_passes(laid):
    _, columns = rolled(laid(ULSG | {"paid_to_date": "2026-06-30"}), A_YEAR_ON)
    assert columns["account_value"][0] == pytest.approx(a_year_of(5000 + 552, DECLARED, 0.08, 90, 0.012 * 0.85))
    assert columns["shadow_account"][0] == pytest.approx(a_year_of(8000 + 552, 0.055, 0.08, 0, 0.012 * 0.5))


def test_a_fund_that_runs_out_stays_at_nothing_and_the_policy_stays(laid):
    lasting, columns = rolled(laid(ULSG | {"account_value": 100.0, "annual_premium": 0.0}), A_YEAR_ON)
    assert (lasting.tolist(), columns["account_value"].tolist()) == ([0], [0.0])


def test_the_premiums_that_fall_due_are_added_to_those_paid(laid):
    refunds = {"plans.ULSG.refunds": {"windows": [{"anniversary": 20, "share": 1.0}]}}
    refunds["assumptions.refund_election"] = 0.1
    row = ULSG | {"premiums_paid": 12_000.0}
    _, columns = rolled(laid(row, row | {"paid_to_date": "2027-03-30"}, **refunds), A_YEAR_ON)
    assert columns["premiums_paid"].tolist() == [14_400, 13_200]


def test_a_fund_is_rolled_on_its_discounted_amount_at_risk(laid):
    _, columns = rolled(laid(ULSG, **{"plans.ULSG.guaranteed.risk_discount": 0.04}), A_YEAR_ON)
    expected = a_year_of(5000, DECLARED, 0.08, 90, 0.012 * 0.85, benefit=1e5 / 1.04 ** (1 / 12))
    assert columns["account_value"][0] == pytest.approx(expected, rel=1e-12)


def test_cumulative_premiums_gather_interest(laid):
    row = ULSG | {"shadow_account": None, "cumulative_premium": 12_000.0, "guarantee_premium": 2000.0}
    guarantee = {"plans.ULSG.secondary_guarantee": {"type": "cumulative_premium", "interest": 0.04}}
    _, columns = rolled(laid(row, **guarantee), A_YEAR_ON)
    assert columns["cumulative_premium"][0] == pytest.approx(a_year_of(12_000, 0.04, 0, 0, 0), rel=1e-12)


def test_annuity_funds_grow_at_their_guarantees_and_a_deposit_matures(laid):
    contract = LIFE | {"issue_date": "2021-06-30", "account_value": 1000.0, "credited_rate": 0.05}
    deposit = contract | {"annual_premium": 0.0, "rate_guarantee_date": "2030-06-30"}
    rows = [
        contract | {"plan": "FLEX", "rate_guarantee_date": "2026-06-30"},
        deposit | {"plan": "GIC"},
        deposit | {"plan": "PAID"},
        deposit | {"plan": "GIC", "rate_guarantee_date": "2027-01-31"},
    ]
    lasting, columns = rolled(laid(*rows), A_YEAR_ON)
    assert lasting.tolist() == [0, 1, 2]
    np.testing.assert_allclose(columns["account_value"][:3], [1020 + 2400 * 0.9, 1050, 1000])


@pytest.mark.parametrize("terms", [{}, {"coupon_frequency": 2}, {"call_date": "2031-06-30"}])
def test_portfolio_crediting_follows_the_opening_book_yield(laid, terms):
    bond = {
        "asset_id": ["A"],
        "par": 1e5,
        "book_value": 1e5,
        "coupon": 0.08,
        "maturity_date": "2036-06-30",
        "rating": "Aaa",
    } | terms
    layout = laid(
        ULSG, **{"assumptions.crediting.rule": "portfolio", "assets.segments.general.bonds": pd.DataFrame(bond)}
    )
    plan = layout.valuation.settings.plans["ULSG"]
    rate = credited_rate(layout, "ULSG", plan, plan.guaranteed.interest, partial(book_yield, layout))
    assert 0 < (1.04**2 - 1 - 0.01 - 0.001) - rate < 0.0005  # defaults on the best rating take the rest


def test_time_credits_the_yield_of_a_pool_as_well_as_that_of_plain_bonds(laid):
    def fund(*coupons, speeds):
        bonds = {"asset_id": ["A", "B"], "par": 1e5, "book_value": 1e5, "coupon": coupons, "base_cpr": speeds}
        bonds = pd.DataFrame(bonds | {"maturity_date": "2046-06-30", "rating": "Aaa"})
        layout = laid(ULSG, **{"assumptions.crediting.rule": "portfolio", "assets.segments.general.bonds": bonds})
        return rolled(layout, A_YEAR_ON)[1]["account_value"][0]

    # Paid monthly, the pool's coupon is worth a little more than the same coupon paid twice a year.
    assert 0 < fund(0.04, 0.08, speeds=[None, 0.05]) - fund(0.06, 0.06, speeds=None) < 10


def test_bonds_mature_repay_and_amortise(laid):
    bonds = {
        "asset_id": ["matures", "zero coupon", "sinking"],
        "par": 1000.0,
        "book_value": [1000.0, 1000 / 1.05**10, 1000.0],
        "coupon": [0.04, 0.0, 0.04],
        "maturity_date": ["2027-03-31", "2036-06-30", "2030-06-30"],
        "rating": "A1",
        "repayment": ["bullet", "bullet", "sinking"],
    }
    settings = laid(ULSG, **{"assets.segments.general.bonds": pd.DataFrame(bonds)}).valuation.settings
    sheet = settings.assets.segments["general"].bonds
    rows = rolled_bonds(sheet, OPENING, A_YEAR_ON).rows
    assert rows["asset_id"].tolist() == ["zero coupon", "sinking"]
    np.testing.assert_allclose(rows[["par", "book_value"]], [[1000, 1000 / 1.05**9], [750, 750]])
    assert rolled_bonds(sheet, OPENING, dt.date(2040, 1, 1)) is None


def test_a_year_that_went_as_expected_is_all_time(laid):
    opening = laid(ULSG)
    _, columns = rolled(opening, A_YEAR_ON)
    grown = ULSG | {name: columns[name][0] for name in ("account_value", "shadow_account")}
    bonds = rolled_bonds(opening.valuation.settings.assets.segments["general"].bonds, OPENING, A_YEAR_ON)
    closing = laid(grown, **{"valuation.date": A_YEAR_ON, "assets.segments.general.bonds": bonds})
    assert [stop.step for stop in Walk(opening, closing).stops()] == ["time"]


def test_time_keeps_the_opening_curve_though_the_date_chooses_it(laid):
    maturities = ["3 Mo", "6 Mo", "1 Yr", "2 Yr", "3 Yr", "5 Yr", "7 Yr", "10 Yr", "20 Yr", "30 Yr"]
    history = pd.DataFrame([[4.0] * 10, [3.0] * 10], columns=maturities).assign(Date=["2026-06-30", "2027-06-30"])
    opening = laid(ULSG, **{"scenarios.curve": history})
    closing = laid(ULSG, **{"scenarios.curve": history, "valuation.date": A_YEAR_ON})
    walk = Walk(opening, closing)
    assert {stop.step: stop.layout.scenarios.curve[0] for stop in walk.stops()} == {"time": 0.04, "economy": 0.03}
    assert "Time leaves account_value alone" in walk.notices[0]
