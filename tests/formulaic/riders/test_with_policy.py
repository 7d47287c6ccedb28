"""The reserves of riders that are valued with their policy. Expected values are model-computed."""

import datetime as dt

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from pytest import approx

from pbr.errors import InputError
from pbr.formulaic import valuation
from pbr.inputs.valuation_file.settings import AnyPlan
from pbr.law.settings import Law
from pbr.manual.vm20.npr import deterministic_test_premiums, net_premium_reserve
from pbr.products.two_lives.ages import paired
from tests.formulaic.commutation import Life
from tests.formulaic.plans import FACE, policies, rates

LAW, DATE = Law.of("PA"), dt.date(2026, 6, 30)
WHOLE_LIFE, TERM = {"product": "whole_life", "cash_values": "minimum"}, {"product": "term", "coverage_years": 30}
UNIVERSAL = {"product": "universal_life", "guaranteed": {"interest": 0.02, "coi": "2017 CSO"}}
SPOUSE = {"spouse_rider": {"amount": "policy.amount", "premium": "policy.premium", "to_age": 65}}
WIFE = {"spouse_age": 45, "spouse_sex": "F", "own": {"amount": 50_000, "premium": 60}}
CARE = {"monthly_share": 0.04, "incidence": [0.002] * 20 + [0.02], "claim_mortality": 0.25, "premium_rates": 5}


def valued(plan, issued="2021-03-01", timing="mean", date=DATE, **columns):
    """The formulaic reserves and the NPR."""
    plan, some = TypeAdapter(AnyPlan).validate_python(plan), policies(issued, **columns)
    found = valuation.value(plan, some, LAW, date, timing, working=True)
    return found, net_premium_reserve(plan, some, LAW, date, timing, found) if date == DATE else None


def mean_reserve(life, cost):
    """Full preliminary term in the third year."""
    net = life.annuity(cost, 1) / life.annuity([1] * len(cost), 1)
    return (sum(life.annuity([one - net for one in cost], t) for t in (2, 3)) + net) / 2


def in_2003(plan, **columns):
    return valued(plan, "2001-07-01", date=dt.date(2003, 12, 31), **columns)[0]


def test_a_spouse_is_reserved_on_her_own_table_and_a_child_on_the_insured_s_survival():
    child = {"child_rider": {"amount": "policy.amount", "premium_rates": 9, "claim_rates": [1, 2, 3, 4], "years": 9}}
    wife = Life(rates(36, 45, 20), 0.045)
    columns = WIFE | {"own": {"amount": 50_000, "premium": 900}}
    plan = TERM | {"valuation": {"interest": 0.045}}
    assert in_2003(plan | SPOUSE, **columns).attached == approx(
        mean_reserve(wife, [50_000 * q / 1.045 for q in wife.q])
    )
    cost = [50 * rate / 1.045 for rate in [1, 2, 3] + [4] * 6]
    assert in_2003(plan | child, **columns).attached == approx(mean_reserve(Life(rates(42, 40), 0.045), cost))


@pytest.mark.parametrize("base", [TERM, WHOLE_LIFE, UNIVERSAL])
def test_a_term_rider_holds_what_a_term_policy_of_its_own_would(base):
    fund = {"account_value": 30_000} if base is UNIVERSAL else {}
    (found, npr), (alone, npr_alone) = valued(base | SPOUSE, **WIFE, **fund), valued(base, **fund)
    paid = {"timing": "exact", "premium_mode": 12} if fund else {}
    her = {"age": 45, "sex": "F", "face_amount": 50_000, "annual_premium": 60, **paid}
    own, own_npr = valued({"product": "term", "coverage_years": 20}, **her)
    assert own.deficiency_reserve > 0 and not found.rider_reserve.any()
    assert found.floor == approx(alone.floor + own.total)
    assert found.deferred_premium_asset == approx(alone.deferred_premium_asset + own.deferred_premium_asset)
    if base is not TERM:  # it follows its policy's category, which holds the basic reserve
        immediate = {"product": "term", "coverage_years": 20, "valuation": {"claims": "immediate"}}
        assert npr.npr == approx(npr_alone.npr + valued(immediate, **her)[0].basic_reserve)
    else:
        assert npr.npr == approx(npr_alone.npr + own_npr.npr)


def test_riders_of_many_terms_are_each_valued_to_their_own_end_or_their_policy_s():
    rider = {"term_rider": {"amount": "policy.amount", "premium_rates": 4, "years": "policy.years"}}
    own = {"amount": [1e4, 1e4, 1e4, 1e4, 0], "years": [5, 10, 30, 45, np.nan]}
    found = valued(TERM | rider, own=own, age=[40] * 5)[0].attached
    each = [valued({**TERM, "coverage_years": n}, face_amount=1e4, annual_premium=40)[0].total[0] for n in (10, 30, 30)]
    assert found == approx([0, *each, 0])


@pytest.mark.parametrize(("base", "fund"), [(WHOLE_LIFE, {}), (UNIVERSAL, {"account_value": 30_000})])
def test_accident_and_waiver_reserves_are_held_once_whichever_way_they_are_valued(base, fund):
    waiver = {"to_age": 60, "disablement": [0.002] * 8 + [0.01], "termination": [0.3, 0.1]}
    columns = {"adb_amount": FACE, "adb_premium": 90, "waiver_premium": 400, "premium_mode": 4, **fund}
    columns["disabled_date"] = ["NaT", "2025-01-01"]
    (apart, npr_apart), (joined, npr) = (
        valued(base | {"accidental_death": {"to_age": 70} | how, "waiver": waiver | how}, **columns)
        for how in ({}, {"with_policy": True})
    )
    assert joined.floor + joined.rider_reserve == approx(apart.floor + apart.rider_reserve)
    assert joined.deferred_premium_asset == approx(apart.deferred_premium_asset)
    assert joined.rider_reserve[0] == 0 and joined.rider_reserve[1] > 10_000  # a disabled life's is always apart
    assert (
        npr.npr - npr_apart.npr == approx(joined.attached, rel=0.02)
        and (npr.npr - npr_apart.npr > joined.attached).all()
    )


def test_the_deterministic_exclusion_test_counts_the_riders_premiums():
    def tested(plan, **columns):
        plan = TypeAdapter(AnyPlan).validate_python(plan)
        return np.ravel(deterministic_test_premiums(plan, policies("2021-03-01", **columns), LAW, DATE))

    net, gross = tested(WHOLE_LIFE | SPOUSE, **WIFE) - tested(WHOLE_LIFE)
    assert gross == approx(14 * 60) and net > gross


def paid_on_claim(months, share, interest=0.045, face=FACE):
    """The value of a claim, by the month in which the life dies, or outlives the `months` of an endowment."""
    v, lives, value = (1 + interest) ** (-1 / 12), 0.75 ** (1 / 12), 0.0
    for end in range(1, months + 2):
        chance = lives ** (end - 1) * (1 - lives if end <= months else 1)
        payments = np.diff(np.minimum(share * np.arange(end), 1.0))
        value += chance * (payments @ v ** np.arange(1, end) + (1 - payments.sum()) * v ** min(end, months))
    return face * value


def test_an_active_life_is_reserved_for_paying_early_and_for_the_premiums_lost():
    plan, life = {"product": "endowment", "coverage_years": 25}, Life(rates(42, 40, 25), 0.045)
    net = life.reserve([FACE] * 25, [], 0, FACE) / life.annuity([1] * 25)
    cost = []
    for year, incidence in enumerate([0.002] * 20 + [0.02] * 5):
        months = 12 * (25 - year) - 6
        premiums = net / 12 * sum((0.75 / 1.045) ** (month / 12) for month in range(months))
        cost.append(incidence * (paid_on_claim(months, 0.04) - paid_on_claim(months, 0) + premiums) / 1.045**0.5)
    found = in_2003(plan | {"accelerated_benefit": CARE})
    assert found.by_year["accelerated_benefit_cost"][0] == approx(cost)
    assert found.attached == approx(mean_reserve(life, cost))


def test_a_lump_sum_that_is_worth_less_than_the_death_benefit_lowers_no_reserve():
    rider = CARE | {"monthly_share": None, "lump_sum": 0.3, "premium_rates": None}
    assert valued(WHOLE_LIFE | {"accelerated_benefit": rider})[0].attached == 0


def test_a_policy_on_claim_holds_the_value_of_its_claim_net_of_deferred_premiums():
    plan = {"product": "endowment", "coverage_years": 25, "accelerated_benefit": CARE}
    claim = {"acceleration_date": "2025-08-31", "accelerated_amount": 40_000, "face_amount": 60_000, "premium_mode": 12}
    found, npr = valued(plan, **claim)
    expected = paid_on_claim(300 - 64, 4 / 60, found.valuation_interest[0], 60_000)
    assert found.floor - found.deferred_premium_asset == approx(expected)
    assert npr.npr - npr.deferred_premium_asset == approx(expected)


@pytest.mark.parametrize(
    ("keys", "columns", "words"),
    [
        (SPOUSE, WIFE | {"spouse_age": np.nan}, "no spouse_age"),
        (SPOUSE, WIFE | {"spouse_age": 65}, "column spouse_age: .*at or after age 65"),
        (SPOUSE, WIFE | {"status": "paid_up"}, "ends when a policy becomes paid up"),
        (SPOUSE, WIFE | {"own": {"amount": 0, "premium": 5}}, "pays premium for no spouse_rider"),
        (SPOUSE, WIFE | {"own": {"amount": 5, "premium": 0}}, "no premium"),
        (
            {"term_rider": {"amount": "policy.amount", "premium_rates": [2] * 10 + [20], "to_age": 70}},
            WIFE,
            "a row of its own, in a term plan",
        ),
        (
            {"term_rider": {"amount": "policy.amount", "premium_rates": 2, "years": "policy.years"}},
            {"own": {"amount": 50_000, "years": np.nan}},
            "Give a whole number from 1",
        ),
        ({"accelerated_benefit": CARE}, {"acceleration_date": "2026-07-01"}, "after the valuation date"),
        ({"accelerated_benefit": CARE}, {"acceleration_date": "2025-07-01"}, "no accelerated_amount"),
    ],
)
def test_a_rider_that_cannot_be_valued_is_refused(keys, columns, words):
    with pytest.raises(InputError, match=words):
        valued(WHOLE_LIFE | keys, **columns)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"accelerated_benefit": CARE | {"extension_of_benefits": 2}}, "health insurance"),
        ({"accelerated_benefit": CARE | {"lump_sum": 0.7}}, "either monthly_share or lump_sum"),
        ({"accelerated_benefit": CARE | {"monthly_share": 2}}, "0.02 for 2%"),
        ({"accelerated_benefit": CARE | {"charged_on": "amount_at_risk"}}, "is for universal life"),
        ({"accelerated_benefit": CARE, "lives": "last_survivor"}, "not supported on two lives"),
        ({"term_rider": {"amount": "policy.amount", "premium_rates": 2}}, "when the rider ends"),
    ],
)
def test_terms_that_cannot_be_valued_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        TypeAdapter(AnyPlan).validate_python(WHOLE_LIFE | keys)


def test_a_term_rider_on_two_lives_insures_the_policy_s_own_event():
    def reserves(keys, **columns):
        plan = TypeAdapter(AnyPlan).validate_python({"product": "term", "lives": "last_survivor"} | keys)
        couple = paired(plan, policies("2021-03-01", 70, joint_age=66, joint_sex="F", **columns))
        return valuation.value(plan, couple, LAW, DATE, "mean")

    rider = {"term_rider": {"amount": "policy.amount", "premium": "policy.premium", "years": 10}}
    own = reserves({"coverage_years": 10}, face_amount=50_000, annual_premium=60)
    assert reserves({"coverage_years": 30} | rider, own=WIFE["own"]).attached == approx(own.total) and own.total > 0


@pytest.mark.parametrize("waived", [True, False])
def test_a_claim_also_holds_a_term_rider_at_its_own_mortality_and_the_rider_s_premiums_that_it_waives(waived):
    plan = WHOLE_LIFE | {"accelerated_benefit": CARE | {"waives_charges": waived}}
    plan |= {"term_rider": {"amount": "policy.amount", "premium_rates": 4, "years": 20}}
    claim = {"acceleration_date": "2025-08-31", "accelerated_amount": 40_000, "face_amount": 60_000}
    found, npr = valued(plan, own={"amount": [50_000, 0]}, age=[40, 40], **claim)
    v, lives = (1 + found.valuation_interest[0]) ** (-1 / 12), 0.75 ** (1 / 12)
    expected = sum((v * lives) ** month * (50_000 * (1 - lives) * v + waived * 200 / 12) for month in range(15))
    assert -np.diff(found.working["With the policy: claim reserve"]) == approx(expected)
    assert -np.diff(npr.npr) > expected


def test_a_high_cash_value_absorbs_none_of_a_rider_s_reserve_for_immediate_claims():
    found, alone = (valued(UNIVERSAL | keys, **WIFE, account_value=60_000)[0] for keys in (SPOUSE, {}))
    assert alone.floor_with_immediate_claims == alone.cash_value
    assert found.floor_with_immediate_claims - found.floor == approx(found.valuation_interest / 2 * found.attached)
