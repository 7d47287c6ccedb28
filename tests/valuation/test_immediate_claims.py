"""The reserve for immediate payment of claims, through a whole valuation."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pbr.results.verify import verify
from pbr.valuation.explain import explanations
from tests.valuation.company import run_here

HELD, GROSS = "immediate_claims_reserve", "immediate_claims_reserve_before_reinsurance"
EXCLUDED = {"groups.other": {"stochastic_exclusion": "certification", "deterministic_exclusion": "certification"}}


@pytest.fixture(scope="module")
def ceded(valued):
    treaty = {"type": "coinsurance", "plans": ["WL"], "share": 0.25}
    return valued(EXCLUDED | {"reinsurance.part": treaty, "plans.WL.cash_values": None}, ["WL"])


def policies_of(results, group):
    return results.policies.isel(policy=results.policies["reserve_group"].values == group)


def test_outside_vm20_it_is_held_in_full_on_top_of_the_reserve_and_net_of_coinsurance(ceded):
    policies = policies_of(ceded, "formulaic")
    curtate = (policies["basic_reserve"] + policies["deficiency_reserve"]).values
    gross = policies["valuation_interest"].values / 2 * curtate
    assert policies[GROSS].values == approx(gross)
    assert policies[HELD].values == approx(0.75 * gross)
    group = ceded.summary.sel(group="formulaic")
    assert (group[HELD], group["reserve"]) == approx((0.75 * gross.sum(), 0.75 * curtate.sum()))
    assert all(check.agrees for check in verify(ceded)[1])
    shown = explanations(ceded.valuation, [policies["policy"].values[0]])[0].sections
    assert list(shown.values())[-1]["Reserve for immediate payment of claims"] == approx(gross[0])
    steps = {step.item: step.amount for step in explanations(ceded, [policies["policy"].values[0]])[0].steps_beside}
    assert (steps["Ceded"], steps["Held on top of the reserve"]) == approx((0.25 * gross[0], 0.75 * gross[0]))
    assert not any("VM-20" in item for item in steps)


def test_under_vm20_only_what_the_npr_does_not_hold_already_is_added(ceded):
    policies = policies_of(ceded, "other")
    interest, basic = policies["valuation_interest"].values, policies["basic_reserve"].values
    left = basic @ (1 + interest / 2 - interest / np.log1p(interest))
    group = ceded.summary.sel(group="other")
    assert group["governing"] == "npr"
    assert (group[GROSS], group[HELD]) == approx((left, 0.75 * left))
    assert policies[GROSS].values.sum() == approx(left)


def test_without_the_floor_vm20_business_holds_it_on_riders_alone(company, tmp_path):
    changes = EXCLUDED | {"valuation.floor": "npr", "plans.WL.accidental_death": {"to_age": 70}}
    whole_life = company.policies.take(company.policies.plan == "WL")
    inforce = replace(whole_life, adb_amount=whole_life.face_amount)
    results = run_here(company.with_changes(changes, inforce), tmp_path / "results.zarr")
    policies = policies_of(results, "other")
    on_riders = (policies["valuation_interest"] / 2 * policies["rider_reserve"]).values
    assert policies[HELD].values == approx(on_riders)
    assert results.summary[HELD].sel(group="other") == approx(on_riders.sum()) != 0
