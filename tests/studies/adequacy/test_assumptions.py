"""Assumptions that would flatter a test, or be ignored by it. Expected values are model-computed."""

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.studies.adequacy.study import prepare
from tests.studies.adequacy.test_reserves import ANNUITY, DEFERRED, LIFE, Q, policies

SPIA = {"plans": {"SPIA": {"product": "immediate_annuity"}}}
INCOME = policies("SPIA", ["2016-06-30"], annual_premium=0, face_amount=0, annuity_payment=1000)
WHOLE_LIFE = policies("WL", ["2012-03-04"], annual_premium=5000)


def notices(deposit, changes, inforce=None):
    return " ".join(prepare(deposit.with_changes(changes, inforce)).notices)


@pytest.mark.parametrize("mortality", [{"industry": "2015 VBT"}, {"table": "2001 CSO"}, {"table": "soa:42"}])
def test_a_life_income_may_not_take_insured_lives_mortality(deposit, mortality):
    with pytest.raises(pbr.InputError, match="would understate its cost"):
        prepare(deposit.with_changes(SPIA | {"assumptions.mortality": mortality}, INCOME))


def test_a_life_income_with_no_future_improvement_has_a_notice(deposit):
    table = SPIA | {"assumptions.mortality.table": "2012 IAM Basic"}
    assert "never improves" in notices(deposit, table, INCOME)
    assert "never improves" not in notices(deposit, table | {"assumptions.mortality.future_improvement": "G2"}, INCOME)


def test_a_life_income_that_inherits_heavier_mortality_has_a_notice(deposit):
    changes = {"assumptions.mortality.multiple": 1.1, "assumptions.plans.SPIA.mortality.table": "2012 IAM Basic"}
    assert "multiple of 1.1 cuts its cost" in notices(deposit, SPIA | changes, INCOME)


def test_surrenders_that_ignore_interest_rates_have_a_notice(deposit):
    assert "no dynamic_lapse" in notices(deposit, ANNUITY, DEFERRED)
    assert "no dynamic_lapse" not in notices(deposit, ANNUITY | {"assumptions.dynamic_lapse.per_point": 1}, DEFERRED)


def test_a_rating_is_not_the_joint_annuitant_s(tested):
    changes = {
        "plans": {"SPIA": SPIA["plans"]["SPIA"] | {"survivor_share": 1.0}},
        "assumptions.mortality": LIFE["assumptions"]["mortality"],
        "adequacy.years": 10,
    }
    found = tested(changes, INCOME.assign(joint_age=45, joint_sex="F", table_rating=4, flat_extra=10))
    years = np.arange(1, 11)
    both_dead = (1 - (1 - 4 * Q - 0.01) ** years) * (1 - (1 - Q) ** years)
    np.testing.assert_allclose(found.projection["annuity_payments"][0, 0, 1:], 3000 * (1 - both_dead))


def test_an_idle_assumption_of_a_plan_outside_vm20_is_refused(deposit):
    with pytest.raises(pbr.InputError, match=r"WL\.dynamic_lapse: It has no effect"):
        prepare(deposit.with_changes(LIFE | {"assumptions.plans.WL.dynamic_lapse.per_point": 0.5}, WHOLE_LIFE))


def test_a_change_is_judged_on_every_plan_and_not_only_those_under_vm20(deposit):
    changes = LIFE | {"plans": LIFE["plans"] | ANNUITY["plans"], "adequacy.changes": {"assumptions": {"lapse": 0.2}}}
    inforce = pd.concat([WHOLE_LIFE, DEFERRED.assign(policy_id=1)])
    reaching = notices(deposit, changes, inforce)
    assert "takes adequacy.changes to assumptions.lapse" in reaching and "In adequacy.changes" not in reaching
    overridden = notices(deposit, changes | {"assumptions.plans.MYGA.lapse": 0.1}, inforce)
    assert "misses plans that give their own: MYGA" in overridden


def test_an_imr_that_no_policy_carries_has_a_notice(deposit):
    free = deposit.written["assets"]["segments"]["general"] | {"pimr": -1e5}
    shown = notices(deposit, {"assets.segments.free": free, "plans.GIC.segment": "general"})
    assert "Segment free backs no policy, so its pimr of -100,000 is left out" in shown
