"""Due, deferred and advance premiums, against a plain twin that lists each instalment. All is model-computed."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pbr.results.books.accounts import premiums_table
from pbr.studies.close.ledger import premium_asset
from tests.valuation.accounts.books import ENDOWMENT, INTEREST, MODELED, UNIVERSAL, Q, endowment_by_year

TODAY, PREMIUM = pd.Timestamp("2026-12-31"), 3000
FACTORS = {1: 1.0, 2: 0.51, 4: 0.26, 12: 0.09}
MODAL = ENDOWMENT | {
    "modal_factors": {"semiannual": 0.51, "quarterly": 0.26, "monthly": 0.09},
    "annual_premium_is": "annual_mode",
}
COSTS = {"assumptions": {"commission": [0.8, 0.05], "expenses": {"of_premium": 0.02}}}
EXEMPT = {"elections.life_pbr_exemption": [{"years": list(range(2020, 2027)), "premium": 1e6}]}


def instalments(issued, mode, paid, timing):
    """What each instalment is on the valuation date, if the first `paid` of them have come."""
    net, found = (
        endowment_by_year()[0],
        pd.Series(0.0, ["advance_premium", "collection_expense", "nonadmitted_premium"]),
    )
    anniversary = next(day for n in range(50) if (day := issued + pd.DateOffset(years=n)) > TODAY)
    for number in range(40 * mode):
        due, year, gross = issued + pd.DateOffset(months=number * 12 // mode), number // mode, PREMIUM * FACTORS[mode]
        if due >= anniversary:
            if number >= paid:
                break
            found["advance_premium"] += gross
        elif number >= paid and (due <= TODAY or timing == "mean"):
            kind = "due" if due <= TODAY else "deferred"
            for name in [kind] + [f"first_year_{kind}"] * (year == 0):
                for amount, dollars in (("gross", gross), ("net", net[year] / mode)):
                    found[f"{name}_premium_{amount}"] = found.get(f"{name}_premium_{amount}", 0.0) + dollars
            found["nonadmitted_premium"] += net[year] / mode * ((TODAY - due).days >= 90)
            found["collection_expense"] += gross * (0.07 if year else 0.82)
    return found


@pytest.mark.parametrize("timing", ["mean", "mid-terminal", "exact"])
def test_every_instalment_is_counted_once_at_the_premium_of_its_own_year(book, timing):
    random, rows, expected = np.random.default_rng(51), [], []
    cases = [(pd.Timestamp(f"2026-10-0{day}"), 12, 0) for day in (2, 3)]  # 90 and 89 days overdue
    for _ in range(60):
        issued, mode = TODAY - pd.Timedelta(days=int(random.integers(0, 1100))), int(random.choice(list(FACTORS)))
        cases.append(
            (issued, mode, max(int((TODAY - issued).days / 365 * mode + random.integers(-mode, 2 * mode + 1)), 0))
        )
    for issued, mode, paid in cases:
        paid_to = issued + pd.DateOffset(months=paid * 12 // mode)
        rows.append({"issue_date": issued, "premium_mode": mode, "paid_to_date": paid_to, "policy_count": 2})
        expected.append(2 * instalments(issued, mode, paid, timing))
    results = book.results(MODAL, rows, COSTS | EXEMPT | {"valuation.timing": timing})
    found, expected = results.policies.to_dataframe(), pd.DataFrame(expected).fillna(0.0)
    assert len(expected.columns) == (11 if timing == "mean" else 7)
    for name in expected:
        assert found[name].to_numpy() == approx(expected[name].to_numpy(), abs=1e-8), name
    assert (found.due_premium_net + found.deferred_premium_net).tolist() == approx(
        found.crvm_deferred_premium_asset.tolist()
    )
    table = premiums_table(results)
    assert table.cell("Due, renewal", "Gross") == approx(
        (expected.due_premium_gross - expected.first_year_due_premium_gross).sum()
    )
    assert table.cell("Due and deferred", "Net") == approx(found.crvm_deferred_premium_asset.sum())
    assert "Unconfirmed" in table.notes[0]


def test_the_cost_of_collection_is_what_the_loading_does_not_meet(book):
    def held(premium, changes):
        results = book.results(ENDOWMENT, [{"premium_mode": 4, "annual_premium": premium}], changes)
        return float(results.summary["cost_of_collection"].sum(skipna=False))

    net = endowment_by_year()[0][11]
    assert held(3000, COSTS) == 0
    assert held(1500, COSTS) == approx(0.75 * (0.07 * 1500 - (1500 - net)))  # the loading is negative
    assert np.isnan(held(1500, {}))


def test_gross_premiums_are_those_billed_and_a_coinsurer_has_its_share_of_the_net(book):
    riders = {
        "accidental_death": {"to_age": 70},
        "term_rider": {"amount": "policy.rider", "premium_rates": 20, "years": 30},
    }
    plan = MODAL | riders | {"premium_rates": 30, "current_premium_rates": 25, "policy_fee": 50}
    row = {"premium_mode": 4, "annual_premium": 2550, "table_rating": 2, "extra_premium": 400, "rider": 10_000}
    treaty = {"reinsurance.part": {"type": "coinsurance", "plans": ["P"], "share": 0.25}}
    (found,) = book(plan, [row | {"adb_amount": 50_000, "adb_premium": 60}], treaty).itertuples()
    assert found.deferred_premium_gross == approx(3 * 0.26 * (2500 + 50 + 400 + 60 + 200))
    assert found.ceded_premium_asset == approx(0.25 * found.deferred_premium_net)
    assert found.deferred_premium_net - found.ceded_premium_asset == approx(found.crvm_deferred_premium_asset)
    assert found.non_deduction_reserve == approx(0.75 * found.non_deduction_reserve_before_reinsurance)


def test_an_overdue_premium_that_is_coinsured_comes_off_the_asset_once(book):
    treaty = {"reinsurance.part": {"type": "coinsurance", "plans": ["CEDED"], "share": 0.75}}
    plans, late = dict.fromkeys(["P", "CEDED"], ENDOWMENT), {"premium_mode": 12, "paid_to_date": "2026-08-01"}
    kept, ceded = premium_asset(book(plans, [late | {"plan": plan} for plan in plans], treaty))
    assert kept == approx(11 / 12 * endowment_by_year()[0][11])  # from November on
    assert ceded == approx(0.25 * kept)


def test_a_commission_scale_that_lacks_the_policy_stops_nothing(book):
    scale = pd.DataFrame({"issue_age": [20], "rate": [0.05]})
    results = book.results(ENDOWMENT, [{"premium_mode": 4}], {"assumptions.commission": scale})
    assert np.isnan(results.summary["cost_of_collection"]).all() and results.summary["deferred_premium_gross"] == 2250
    assert any("[premiums_not_computed]" in line for line in results.notices)


def test_the_non_deduction_reserve_is_that_of_term_cover_for_the_premiums_lost(book):
    level = {"product": "whole_life", "premium_years": 20, "valuation": {"method": "net_level"}}
    plans = {
        "P": level,
        "REFUND": level | {"refund_unearned_premium": ["death"]},
        "DEDUCT": level | {"deducts_unpaid_premiums": True},
        "COVER": {"product": "term", "coverage_years": 20, "valuation": {"method": "net_level", "interest": 0.035}},
    }
    rows = [{"premium_mode": mode} for mode in (1, 4, 12)] + [{"plan": "REFUND", "premium_mode": m} for m in (1, 12)]
    rows += [
        {"plan": "DEDUCT", "premium_mode": 12},
        {"premium_mode": 12, "issue_date": "2000-10-01"},
        {"plan": "COVER"},
    ]
    found = book(plans, rows)
    assert found.valuation_interest[0] == 0.035
    net, on_a_dollar = found.deferred_premium_net[2] * 12 / 9, found.basic_reserve.iloc[-1] / 100_000
    shares = np.array([0, 3 / 8, 11 / 24, 1 / 2, 1 / 2, 0, 0])
    assert found.non_deduction_reserve[:-1].to_numpy() == approx(shares * net * on_a_dollar)


def test_each_run_of_level_premiums_pays_for_its_own_non_deduction_cover(book):
    """On a flat table nothing is prefunded, so the mean reserve is half the year's cost."""
    plan = ENDOWMENT | {"product": "term", "premium_rates": [20] * 20 + [90]}
    (found,) = book(plan, [{"premium_mode": 12, "annual_premium": 2000}]).itertuples()
    cost = Q / (1 + INTEREST)
    assert found.non_deduction_reserve == approx(11 / 24 * 100_000 * cost * cost / 2)


def net_liability(found):
    return (found.reserve - found.due_premium_net - found.deferred_premium_net).tolist()


def test_flexible_premiums_are_never_owed_and_need_no_asset(book):
    plans = {"P": UNIVERSAL | {"surrender_charge": 100}, "RICH": UNIVERSAL}
    late = {"account_value": 12_000, "premium_mode": 12, "paid_to_date": dt.date(2026, 12, 1)}
    rows = [late, late | {"plan": "RICH", "account_value": 80_000, "face_amount": 500_000, "annual_premium": 12_000}]
    usual = book(plans, rows)
    received = book({name: plan | {"deferred_premiums": False} for name, plan in plans.items()}, rows)
    assert usual.deferred_premium_net[0] > 500 and usual.deferred_premium_gross[0] == usual.deferred_premium_net[0]
    assert not usual.due_premium_gross.any() and not received.crvm_deferred_premium_asset.any()
    assert net_liability(received) == approx(net_liability(usual))
    assert net_liability(usual)[1] == approx(80_000)


@pytest.mark.system
def test_without_deferred_premiums_no_ulsg_policy_is_held_below_its_cash_value(book):
    guarantee = {"type": "cumulative_premium", "interest": 0.04}
    plan = UNIVERSAL | {"secondary_guarantee": guarantee}
    row = {"issue_date": "2021-12-15", "account_value": 40_000, "premium_mode": 12}
    row |= {"cumulative_premium": 5000, "guarantee_premium": 900}
    changes = MODELED | {"assumptions.crediting.spread": 0.01, "assumptions.guarantee_lapse.rates": 0.01}
    changes |= {"valuation.floor": "npr"}
    usual, received = (book.results(plan | {"deferred_premiums": held}, [row], changes) for held in (True, False))
    assert float((usual.summary["npr"] - usual.summary["deferred_premium_asset"]).sum()) < 40_000
    assert any("deferred_premiums = false" in line for line in usual.notices)
    assert (received.summary["npr"], received.summary["deferred_premium_asset"]) == (40_000, 0)
    assert not any("net_below_cash_value" in line for line in received.notices)
