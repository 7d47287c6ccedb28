"""Treaties in a cash flow test, by the identities that they must satisfy."""

import pandas as pd
import pytest
from pytest import approx

from pbr.results.adequacy.verify import recompute
from tests.studies.adequacy.blocks import DEPOSIT
from tests.studies.adequacy.test_reserves import LIFE, policies

pytestmark = pytest.mark.system
INFORCE = policies("WL", ["2012-03-04", "2021-11-10"], annual_premium=5000, premium_mode=12)
PLAN = {"plans": ["WL"], "share": 0.5}


def outcome(found):
    assert all(check.agrees for check in recompute(found))
    return found.projection.sum("segment")


def test_modco_is_tested_as_coinsurance(tested):
    def test_of(**treaty):
        immediate = {"plans": {"WL": LIFE["plans"]["WL"] | {"valuation": {"claims": "immediate"}}}}
        return outcome(tested(LIFE | immediate | {"reinsurance.T": PLAN | treaty}, INFORCE))

    coinsured, modco = test_of(type="coinsurance"), test_of(type="modco", interest="portfolio")
    for name in ("reserves", "deferred_premium_asset", "surplus"):
        assert modco[name].values == approx(coinsured[name].values, abs=1e-6)


def test_a_fixed_rate_costs_what_it_exceeds_the_assets_yield_by(tested):
    def level_scenario(**treaty):
        changes = LIFE | {"reinsurance.T": PLAN | treaty, "adequacy.tax_rate": 0.0}
        return outcome(tested(changes, INFORCE.iloc[:1])).isel(scenario=0)  # outside VM-20, so no reserve pays for it

    coinsured, withheld = level_scenario(type="coinsurance"), level_scenario(type="funds_withheld", interest=0.15)
    assert withheld["reserves"].values == approx(coinsured["reserves"].values)
    balance = -withheld["held_apart"].values[:2].mean()
    cost = float(coinsured["surplus"][1] - withheld["surplus"][1])
    assert cost == approx(balance * 12 * (1.15 ** (1 / 12) - 1.02 ** (1 / 6)) * 1.02, rel=0.01)


def test_current_yrt_rates_are_projected(tested):
    current, guaranteed = (
        tested(LIFE | {"reinsurance.T": PLAN | {"type": "yrt", key: 14}}, INFORCE.iloc[:1])
        for key in ("current_rates", "guaranteed_rates")
    )
    assert outcome(current)["surplus"].values == approx(outcome(guaranteed)["surplus"].values)
    assert not any("no cash flows" in notice for notice in current.notices)


def test_deposits_are_shared_by_the_treaty_of_their_issue_date(tested):
    rows = pd.DataFrame([DEPOSIT, DEPOSIT | {"policy_id": "G2", "issue_date": "2023-06-30"}])
    treaty = {"plans": ["GIC"], "type": "coinsurance"}
    old, new = treaty | {"share": 0.5, "issued_to": "2021-12-31"}, treaty | {"share": 0.2, "issued_from": "2022-01-01"}
    direct, ceded = (outcome(tested(ch, rows)) for ch in ({}, {"reinsurance.old": old, "reinsurance.new": new}))
    for name in ("reserves", "surplus"):
        assert ceded[name].values == approx((0.5 + 0.8) / 2 * direct[name].values, abs=1e-3)
