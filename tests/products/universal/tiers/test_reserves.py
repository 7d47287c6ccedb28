"""Tiers, buckets and loans in the formulaic reserve and the NPR. Expected values are model-computed, by twins."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pydantic import ValidationError

from pbr.errors import InputError
from pbr.formulaic.universal import value
from pbr.manual.vm20.npr import category, net_premium_reserve, ulsg, ulsg_period
from pbr.notices import Notice
from pbr.products.universal import search
from pbr.products.universal.features import StatedPlan
from tests.formulaic.universal.twins import DATE, LAW, Now, model_830, single_premium
from tests.products.universal.tiers.twin import (
    BUCKET,
    DESIGNS,
    FACE,
    FUND,
    LATER_BUCKET,
    PLAN,
    SHADOW,
    YEARS,
    Account,
    Q,
    Terms,
)
from tests.products.universal.twin import least, ul_policies

ISSUED = "2020-03-15"
NOW = Now.of(ISSUED)
ROW = {"account_value": 0, "shadow_account": 14_000, "excess_shadow_account": 5000}
LAPSES = [0.02] * 5 + [0.01] * 20 + [0.0] * 5
LOANS = {"loan_interest": 0.06, "loans": {"credited_rate": 0.04}}


def plan(guarantee=None, **keys):
    return StatedPlan.model_validate(PLAN | {"secondary_guarantee": guarantee} | keys)


def valued(stated, **columns):
    return value(stated, ul_policies(**ROW | columns), LAW, DATE, "mean", True)


def npr(stated, **columns):
    found = valued(stated, **columns)
    return net_premium_reserve(stated, found.cover.policies, LAW, DATE, "mean", found)


def named(found):
    return {notice.name for notice in map(Notice.of, found.notices)}


@cache
def yearly_minimum(twin):
    return [twin.level_premium(12 * t, 12 * t + 12) for t in range(YEARS)]


@pytest.mark.parametrize("loads", [(0.2, 0.05), (0.05, 0.4)])
def test_the_maturity_premium_and_fund_bear_both_loads(loads):
    twin = replace(FUND, own=replace(FUND.own, load=loads[0], excess_load=loads[1]), target=5000)

    def matures(account, premium, *opening, **keys):
        path, lowest = account.run(account.yearly(premium), *opening, **keys)
        return lowest >= 0 and account.with_interest(*path[-1])[0] >= FACE

    premium = least(lambda level: matures(twin, level), FACE)
    on_anniversary = twin.with_interest(*twin.run(twin.yearly(premium), stop=12 * (NOW.year + 1))[0][-1])[0]

    def reaches_it(fund):
        monthly, opening = replace(twin, mode=12), twin.with_interest(fund, 0, 0.5)
        path, _ = monthly.run(monthly.yearly(premium), *opening, NOW.month + 1, 12 * (NOW.year + 1), premium * 4 / 12)
        return twin.with_interest(*path[-1])[0] >= on_anniversary

    guaranteed = PLAN["guaranteed"] | dict(zip(("premium_load", "excess_premium_load"), loads, strict=True))
    working = valued(plan(guaranteed=guaranteed, target_premium=20), premium_mode=12).working
    assert premium > 5000 and working["Guaranteed maturity premium"] == pytest.approx(premium, rel=1e-10)
    assert working["Guaranteed maturity fund at the date"] == pytest.approx(least(reaches_it, FACE), rel=1e-9)


@pytest.mark.parametrize("design", ["lower load", "bands", "steps", "excess last", "by year"])
def test_ag_38_takes_the_lowest_set_of_charges_and_the_contracts_own_full_funding(design):
    stated, twin = DESIGNS[design]
    premiums = np.min([yearly_minimum(each) for each in twin.sets()], axis=0)
    basic, deficiency, _ = model_830(list(premiums), NOW, "2017 CSO", 0.035, LAPSES)
    found = valued(plan(stated))
    assert found.by_year["specified_premium"][0] == pytest.approx(premiums, rel=1e-10)
    assert found.working["AG 38 step 2: basic reserve"] == pytest.approx(basic, rel=1e-8)
    years = int(found.working["AG 38 step 4: funded to the end of policy year"][0])
    f = min(0.93 * 14_000 / twin.fully_funded(NOW.month, 0.5, 9000, years), 1)
    total = basic + deficiency + f * (single_premium(NOW, Q, 0.035, years, LAPSES) - basic - deficiency)
    assert found.working["AG 38 step 8: reserve"] == pytest.approx(total, rel=1e-8)
    assert ("ag38_lowest_charges" in named(found)) == (len(twin.sets()) > 1)


def test_step_one_is_no_dearer_than_a_contract_that_takes_the_load_of_one_tier_and_the_costs_of_another():
    mixed = SHADOW | {"tiers": [{"above": 0, "premium_load": 0.5, "coi_multiple": 0.4}]}
    twin = Account(tiers=((0, Terms(multiple=0.4, load=0.5)),))
    assert (yearly_minimum(twin) < 0.9 * np.min([yearly_minimum(each) for each in twin.sets()], axis=0)).all()
    assert valued(plan(mixed)).by_year["specified_premium"][0] == pytest.approx(yearly_minimum(twin), rel=1e-10)


def test_before_july_2005_and_under_method_two_the_minimum_premiums_are_the_contracts_own():
    stated, twin = DESIGNS["excess first"]
    old = valued(plan(stated), issue_date="2004-03-15")
    assert old.by_year["specified_premium"][0] == pytest.approx(yearly_minimum(twin), rel=1e-10)
    assert "ag38_method_two" in named(valued(plan(SHADOW | {"tiers": [{"above": 100, "interest": 0.09}]})))
    assert "ag38_method_two" not in named(valued(plan(SHADOW | {"when_negative": {"interest": 0.12}})))


def test_two_loads_are_two_sets_of_charges_unless_the_plan_says_otherwise():
    stated, twin = DESIGNS["loads"]
    apart, as_one = valued(plan(stated)), valued(plan(stated | {"loads_are_one_set": True}))
    assert apart.by_year["specified_premium"][0] == pytest.approx(yearly_minimum(Account()), rel=1e-10)
    assert as_one.by_year["specified_premium"][0] == pytest.approx(yearly_minimum(twin), rel=1e-10)
    assert named(as_one) - named(apart) == {"loads_taken_as_one_set"}


@pytest.mark.parametrize("design", ["loads", "bands", "steps", "excess first", "by year"])
def test_the_npr_takes_its_level_and_full_funding_from_the_contract(design):
    stated, twin = DESIGNS[design]
    working = npr(plan(stated | {"npr_materiality": 1.0})).working
    years = int(working["Guarantee: years n"][0])
    premium, full = twin.level_premium(0, 12 * years), twin.fully_funded(NOW.month, 0.5, 9000, years)
    level = sum(twin.with_interest(*twin.run(twin.yearly(premium), stop=NOW.month + 1)[0][-1], 0.5))
    assert working["Guarantee: level premium P"] == pytest.approx(premium, rel=1e-9)
    assert working["Guarantee: level funding LSG"] == pytest.approx(level, rel=1e-8)
    assert working["Guarantee: full funding FFSG"] == pytest.approx(full, rel=1e-9)


def test_until_the_later_bucket_opens_full_funding_is_all_in_the_first():
    row = {"issue_date": "2026-03-15", "excess_shadow_account": 0}
    stated, twin = DESIGNS["by year"]
    working = npr(plan(stated | {"npr_materiality": 1.0}), **row).working
    full = twin.fully_funded(Now.of(row["issue_date"]).month, 0.5, FACE, int(working["Guarantee: years n"][0]))
    assert working["Guarantee: full funding FFSG"] == pytest.approx(full, rel=1e-9)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_estimate_for_each_shorter_period_is_near_its_reserve(design):
    cover = valued(plan(DESIGNS[design][0])).cover
    basis = np.ones(1), cover.standard.valuation.q, np.full(1, 0.04)
    estimates = ulsg_period.reserve_by_period(cover, cover.guarantee, *basis)[0]
    for years in (8, 15, 24, 30):
        exact = ulsg.guarantee_reserve(cover, cover.guarantee.until(np.array([years]), cover.where), *basis)
        assert estimates[years - 1] == pytest.approx(exact.reserve[0], rel=ulsg_period.ESTIMATE_ERROR)


@pytest.mark.parametrize("idle", [{"tiers": [{"above": 30}]}, {"excess_bucket": {"deducted": "first"}}])
def test_tiers_that_change_nothing_give_the_reserves_of_the_backward_recursion(idle):
    random, count = np.random.default_rng(5), 12
    rows = {
        "policy_id": np.arange(count).astype(str),
        "issue_date": np.datetime64("2003-02-01") + random.integers(0, 8400, count),
        "issue_age": random.integers(30, 76, count),
        "death_benefit_option": np.resize(["A", "A", "B"], count),
        "shadow_account": random.uniform(5000, 90_000, count),
    }
    keys = {"coverage_years": None, "coverage_to_age": 121, "premium_to_age": 100}
    shadow = SHADOW | {"risk_discount": 0.03, "risk_before_charges": True, "npr_materiality": 0.0}
    plain, tiered = (npr(plan(shadow | more, **keys), **rows) for more in ({}, idle))
    assert tiered.npr == pytest.approx(plain.npr, rel=1e-8)
    plain, tiered = (valued(plan(shadow | more, **keys), **rows) for more in ({}, idle))
    assert tiered.basic_reserve == pytest.approx(plain.basic_reserve, rel=1e-8)


def test_a_deducted_loan_lowers_neither_the_formulaic_nor_the_net_premium_reserve():
    deducting, borrowed = plan(SHADOW | {"loan": "deducted"}, **LOANS), {"account_value": 6000, "loan_balance": 4000}
    assert valued(deducting, **borrowed).basic_reserve == valued(deducting, account_value=6000).basic_reserve
    assert npr(deducting, **borrowed).npr == npr(deducting, account_value=6000).npr


def test_a_loan_that_ends_the_guarantee_leaves_the_base_reserves_and_the_category():
    borrowed, ending = {"account_value": 6000, "loan_balance": 4000}, plan(SHADOW | {"loan": "ends"})
    assert valued(ending, **borrowed).basic_reserve == valued(plan(), **borrowed).basic_reserve
    assert np.isnan(npr(ending, **borrowed).working["Guarantee: reserve"]).all()
    for years in (5, 30):
        ending = plan(SHADOW | {"loan": "ends", "years": years})
        assert list(category(ending, ul_policies(**ROW | borrowed), LAW)) == ["ulsg"]


def test_the_search_finds_a_root_at_a_kink_or_a_step_and_says_where_there_is_none():
    shapes = [lambda x: min(3 * (x - 7), 0.01), lambda x: np.sign(x - 7.0), lambda x: max(x - 7, -0.01), lambda x: -1.0]
    found = search.least(lambda rows, x: np.array([shapes[i](at) for i, at in zip(rows, x, strict=True)]), np.ones(4))
    assert found == pytest.approx([7, 7, 7, np.nan], rel=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    ("guarantee", "keys", "words"),
    [
        (None, {"target_premium": None}, "needs target_premium"),
        (SHADOW | {"loan": "deducted"}, {}, "needs loans"),
        (SHADOW | {"tier_interest": "band"}, {}, "no effect without tiers"),
        (SHADOW | {"target_premium": 5}, {}, "no effect without"),
        (SHADOW | {"excess_bucket": BUCKET}, {}, "deducted"),
        (DESIGNS["excess last"][0] | {"tiers": [{"above": 5}]}, {}, "not supported"),
        (SHADOW | {"excess_bucket": LATER_BUCKET | {"premium_load": 0.1}}, {}, "takes no premium_load"),
        (DESIGNS["excess last"][0] | {"excess_premium_load": 0.1}, {}, "excess_bucket.premium_load"),
    ],
)
def test_a_plan_that_cannot_be_meant_is_refused(guarantee, keys, words):
    with pytest.raises(ValidationError, match=words):
        plan(guarantee, **keys)


@pytest.mark.parametrize(
    ("guarantee", "columns", "words"),
    [
        (DESIGNS["excess last"][0], {"excess_shadow_account": np.nan}, "no excess_shadow_account"),
        (DESIGNS["excess last"][0], {"excess_shadow_account": 15_000}, "more in excess_shadow_account"),
        (DESIGNS["by year"][0], {"issue_date": "2026-03-15"}, "no premium before policy year 2"),
        (SHADOW | {"tiers": [{"above": 50}, {"above": 5}]}, {}, "from the lowest up"),
        (SHADOW | {"tiers": [{"above": 50, "premium_load": 1.0}]}, {}, "load of 100%"),
    ],
)
def test_balances_and_tiers_that_cannot_be_meant_are_refused(guarantee, columns, words):
    with pytest.raises(InputError, match=words):
        valued(plan(guarantee), **columns)
