"""Surplus and additional reserves against closed forms. Expected values are model-computed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenarios
from pbr.errors import InputError
from pbr.studies.adequacy.seven import seven
from pbr.studies.adequacy.surplus import least_cure
from pbr.valuation.tasks import chunks
from tests.studies.adequacy.blocks import CREDITED, DEPOSIT, FUND, OWED, TERM, YIELD, zero_coupon

BONDS, CENT = "assets.segments.general.bonds", 0.011


def growth(par_yield, years=1):
    return (1 + par_yield / 2) ** (2 * years)


def rolled_over(later_yield):
    """One dollar after ten years: a one-year bond at today's yield, with everything then invested at the later one."""
    coupons = sum((growth(YIELD, 1 / 12) - 1) * growth(later_yield, month / 12) for month in range(12))
    return (1 + coupons) * growth(later_yield, TERM - 1)


def test_the_seven_paths():
    curve = [0.003, *np.linspace(0.03, 0.07, 9)]
    paths = seven(curve, 180, 0.01, 0.25, ["US", "MONEY"]).paths(0, 7, 180, ["US", "MONEY"])
    long = paths.treasury.sel(maturity=30, month=[0, 12, 60, 84, 120, 180]) * 100
    expected = [
        [7, 7, 7, 7, 7, 7],
        [7, 7.5, 9.5, 10.5, 12, 12],
        [7, 8, 12, 10, 7, 7],
        [7, 10, 10, 10, 10, 10],
        [7, 6.5, 4.5, 3.5, 2, 2],
        [7, 6, 2, 4, 7, 7],
        [7, 4, 4, 4, 4, 4],
    ]
    np.testing.assert_allclose(long, expected)
    assert paths.treasury.sel(maturity=0.5).min() == 0.01
    assert paths.treasury.sel(maturity=0.25).min() == 0.003
    np.testing.assert_allclose(
        paths.wealth.sel(scenario=1, month=24, fund=["US", "MONEY"]), np.array([0.75, 1]) * 1.0175**4
    )


@pytest.mark.parametrize("tax", [0.0, 0.21])
def test_exactly_matched_assets_show_no_shortfall_on_any_scenario(tested, tax):
    found = tested({BONDS: zero_coupon(CREDITED, TERM), "adequacy.tax_rate": tax})
    assert found.surplus().shape == (7, TERM + 2)
    np.testing.assert_allclose(found.surplus(), 0, atol=1e-5)
    assert (found.additional_reserve, found.interim_reserve, len(found.shortfalls())) == (0, 0, 0)


@pytest.mark.parametrize(("name", "later"), [("level", YIELD), ("pop down", 0.01), ("pop up", 0.07)])
def test_short_assets_show_the_shortfall_of_the_closed_form(mismatched, name, later):
    assert mismatched.surplus().loc[name, 0] == 0
    assert mismatched.surplus().loc[name, TERM] == pytest.approx(FUND * rolled_over(later) - OWED, abs=CENT)
    needed = max(OWED / rolled_over(later) - FUND, 0)
    assert mismatched.by_scenario().loc[name, "additional_reserve"] == pytest.approx(needed, abs=CENT)


def test_long_assets_are_sold_at_a_loss_when_rates_jump(tested):
    found = tested({BONDS: zero_coupon(CREDITED, 20), "adequacy.years": TERM})
    fetched = FUND * (1 + CREDITED) ** 20 / growth(0.07, 10)
    results = found.by_scenario()
    assert results.loc["pop up", "ending_surplus"] == pytest.approx(fetched - OWED, abs=CENT)
    assert results.loc["pop up", "additional_reserve"] == pytest.approx((OWED - fetched) / rolled_over(0.07), abs=CENT)
    assert found.shortfalls().loc["pop up"].index.tolist() == [TERM]
    assert results.loc["level", "additional_reserve"] == 0


def test_bonds_that_outlast_the_policies_are_sold_to_repay_what_was_borrowed(tested):
    found = tested({BONDS: zero_coupon(CREDITED, 30), "assets.segments.general.disinvestment": "borrow"})
    fetched, debt = FUND * (1 + CREDITED) ** 30 / growth(0.07, 30 - TERM - 1), OWED * growth(0.07)
    pop_up = found.by_scenario().loc["pop up"]
    assert pop_up["ending_surplus"] == pytest.approx(fetched - debt, abs=CENT)
    assert pop_up["additional_reserve"] == pytest.approx((debt - fetched) / rolled_over(0.07) / growth(0.07), abs=CENT)


def test_a_gain_on_a_sale_at_the_year_s_end_is_taxed_in_that_year_s_surplus(tested):
    found = tested({BONDS: zero_coupon(CREDITED, 20), "adequacy.years": TERM, "adequacy.tax_rate": 0.21})
    price = (1 + CREDITED) ** 10 / growth(YIELD, 10)
    gain = OWED * (1 - 1 / price)
    assert found.by_scenario().loc["level", "ending_surplus"] == pytest.approx(0.79 * gain, abs=CENT)


def test_an_early_horizon_does_not_release_the_imr_sooner(tested):
    found = tested({BONDS: zero_coupon(CREDITED, TERM), "assets.segments.general.pimr": 1e5, "adequacy.years": 2})
    assert found.surplus().loc["level", 2] == pytest.approx(1e5 * growth(YIELD, 2) - 8e4, abs=CENT)


def test_holding_the_solved_reserve_removes_the_shortfall_and_less_does_not(tested, mismatched):
    solved = mismatched.additional_reserve
    enough, less = (tested({"adequacy.additional_reserves.general": amount}) for amount in (solved, solved - 1))
    assert enough.additional_reserve == 0
    assert enough.by_scenario()["ending_surplus"].min() == pytest.approx(0, abs=CENT)
    assert (enough.projection["reserves"][0, :, 0] == enough.projection["assets"][0, :, 0]).all()
    assert less.additional_reserve == pytest.approx(1, abs=CENT)


def test_an_interim_shortfall_that_is_later_made_good_needs_only_the_interim_reserve(tested):
    changes = {"scenarios.curve": [0.03] * 10, "plans.GIC.valuation.interest": 0.045}
    inforce = pd.DataFrame([DEPOSIT | {"credited_rate": 0.045}])
    found = tested(changes, inforce)
    rising = found.by_scenario().loc["rising"]
    assert rising["additional_reserve"] == 0 < rising["interim_reserve"]
    assert found.shortfalls().loc[("rising", 1), "shortfall"] == pytest.approx(FUND * (1.045 - 1.015**2), rel=0.01)
    cured = tested(changes | {"adequacy.additional_reserves.general": float(rising["interim_reserve"])}, inforce)
    assert cured.surplus().loc["rising", 1:].min() == pytest.approx(0, abs=CENT)


def test_tax_is_on_income_less_the_increase_in_reserves_and_the_imr_is_not_taxed(tested):
    found = tested({"adequacy.tax_rate": 0.3, "scenarios.curve": [0.06] * 10, "assets.segments.general.pimr": 5e4})
    level, assets = found.projection.sel(segment="general", scenario=1), FUND + 35_000
    for year in range(1, TERM):
        income, reserve = assets * (growth(0.06) - 1), FUND * (1 + CREDITED) ** year
        tax = 0.3 * (income - reserve * CREDITED / (1 + CREDITED))
        assets += income - tax
        assert level["tax"][year] == pytest.approx(tax)
        assert level["surplus"][year] == pytest.approx(assets - reserve - 3_500 * (10 - year))


def test_one_segments_surplus_meets_anothers_shortfall(tested, deposit):
    gic, segment = deposit.written["plans"]["GIC"], deposit.written["assets"]["segments"]["general"]
    changes = {
        "plans": {"GIC": gic | {"segment": "general"}, "RICH": gic | {"segment": "rich"}},
        "assets.segments.rich": segment | {"bonds": zero_coupon(0.055, TERM)},
    }
    found = tested(changes, pd.DataFrame([DEPOSIT, DEPOSIT | {"policy_id": "G2", "plan": "RICH"}]))
    alone, spare = OWED / growth(YIELD, TERM) - FUND, (FUND * 1.055**TERM - OWED) / growth(YIELD, TERM)
    assert found.by_scenario("general").loc["level", "additional_reserve"] == pytest.approx(alone, abs=CENT)
    assert found.by_scenario().loc["level", "additional_reserve"] == pytest.approx(alone - spare, abs=CENT)
    assert found.summary["additional_reserve_share"].values.tolist() == [1, 0]


def test_a_store_of_scenarios_is_run_in_chunks(tested, tmp_path, monkeypatch):
    later = [0.02, 0.03, 0.035, 0.06, 0.01]
    yields = np.broadcast_to(np.array(later)[:, None, None], (5, 121, 10)).copy()
    yields[:, 0] = YIELD
    scenarios.write_store(scenarios.from_curves(yields, [3, 5, 8, 13, 21]), str(tmp_path / "own.zarr"), 120, ())
    monkeypatch.setattr(chunks, "CHUNK", 2)
    found = tested({"adequacy.scenarios": str(tmp_path / "own.zarr"), "adequacy.years": TERM})
    with pytest.raises(InputError, match=r"end at month 120.*adequacy\.years"):
        tested({"adequacy.scenarios": str(tmp_path / "own.zarr")})
    assert found.surplus().index.tolist() == [3, 5, 8, 13, 21]
    np.testing.assert_allclose(found.surplus()[TERM], [FUND * rolled_over(rate) - OWED for rate in later], atol=CENT)
    needed = [max(OWED / rolled_over(rate) - FUND, 0) for rate in later]
    np.testing.assert_allclose(found.by_scenario()["additional_reserve"], needed, atol=CENT)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-1e9, 1e9), st.floats(0.01, 100), st.floats(0.01, 100))
def test_the_solve_passes_and_is_least_across_a_kink(root, below, above):
    def worst(amount):
        return (amount - root) * np.where(amount < root, below, above)

    (found,) = least_cure(worst, 1, 0.01)
    assert worst(found) >= -0.01
    assert found <= max(root, 0) + 0.0101
