"""The cash value accumulation test. Expected values are model-computed."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from pbr.arrays import first_years
from pbr.errors import InputError
from pbr.formulaic.universal import value
from pbr.products.two_lives.ages import paired
from pbr.products.universal.rates import corridor
from tests.formulaic.universal.twins import DATE, LAW
from tests.products.universal.twin import GUARANTEED, Contract, corridor_multiple, table, ul_plan, ul_policies


def factor(age, interest, name="2017 CSO", maturity=100, claim=1.0, rating=1.0):
    single, alive = 0.0, 1.0
    for year, q in enumerate(table(name, age, maturity - age) if age < maturity else []):
        q = min(q * rating, 1)
        single, alive = single + claim * alive * q / (1 + interest) ** (year + 1), alive * (1 - q)
    return 1 / (single + alive / (1 + interest) ** max(maturity - age, 0))


def factors(plan, **columns):
    policies = ul_policies(**columns)
    return corridor(plan, policies, first_years(121 - policies.issue_age))


@pytest.mark.parametrize(
    ("issued", "guaranteed", "rate"),
    [("2020-12-31", 0.01, 0.04), ("2021-01-01", 0.01, 0.02), ("2021-01-01", 0.03, 0.03)],
)
def test_the_default_is_the_guaranteed_table_at_the_floor_of_the_issue_date_or_the_guaranteed_rate(
    issued, guaranteed, rate
):
    found = factors(ul_plan(cvat={}, guaranteed=GUARANTEED | {"interest": guaranteed}), issue_date=issued, issue_age=5)
    ages = [5, 45, 99, 100, 120]
    assert found[0, np.subtract(ages, 5)] == pytest.approx([factor(age, rate) for age in ages], rel=1e-12)
    assert (found[0, 0] > 10) == (rate == 0.04)


def test_a_stated_basis_and_a_rating():
    stated = {"mortality": "1980 CSO", "interest": 0.045, "maturity_age": 95, "claims": "immediate"}
    expected = factor(60, 0.045, "1980 CSO", 95, 0.045 / math.log(1.045), 1.5)
    assert factors(ul_plan(cvat=stated), table_rating=1.5)[0, 5] == pytest.approx(expected, rel=1e-12)


def test_each_policy_has_the_test_that_it_chose():
    plan = ul_plan(cvat={"tax_test": "policy.test"})
    found = factors(plan, policy_id=["1", "2"], own={"test": ["CVAT", "Guideline"]})
    assert found[:, 2] == pytest.approx([factor(57, 0.04), corridor_multiple(57)])
    with pytest.raises(InputError, match="has a test of ''"):
        factors(plan, own={"test": [""]})


def test_model_585_rests_on_the_corridor():
    twin = Contract.fund(corridor=[factor(age, 0.04) for age in range(55, 100)])
    found = value(ul_plan(cvat={}), ul_policies(), LAW, DATE, "mean", working=True)
    assert found.working["Guaranteed maturity premium"] == pytest.approx(twin.level_premium(250_000), rel=1e-10)


def test_a_contracts_own_factors_may_pass_10_but_may_not_be_percentages():
    assert factors(ul_plan(corridor=[21.5, 20.0]))[0, 0] == 21.5
    with pytest.raises(ValidationError, match="250 is out of range"):
        ul_plan(corridor=[250, 100])


@pytest.mark.parametrize(
    ("bonus", "rate"),
    [
        ({"guaranteed": True, "interest": 0.005}, 0.045),
        ({"guaranteed": True, "share": 0.01}, 1.04 * 1.01 - 1),
        ({"guaranteed": False, "interest": 0.005}, 0.04),
    ],
)
def test_a_guaranteed_bonus_is_part_of_the_rate_guaranteed_at_issue(bonus, rate):
    plan = ul_plan(cvat={}, guaranteed=GUARANTEED | {"interest": 0.04}, bonuses=[bonus])
    assert factors(plan)[0, 5] == pytest.approx(factor(60, rate), rel=1e-12)


@pytest.mark.parametrize(("multiple", "taken"), [(1.5, 1.0), (0.8, 0.8)])
def test_charges_above_the_table_do_not_lower_the_corridor(multiple, taken):
    plan = ul_plan(cvat={}, guaranteed=GUARANTEED | {"coi_multiple": multiple})
    assert factors(plan)[0, 5] == pytest.approx(factor(60, 0.04, rating=taken), rel=1e-12)


def test_two_lives_have_the_premium_of_the_second_death_to_the_younger_ones_maturity():
    first, second = (np.cumprod([1, *(1 - np.array(table("2017 CSO", age, 45)))]) for age in (55, 60))
    alive, discount = first + second - first * second, 1.04 ** -np.arange(46)
    single = -np.diff(alive) @ discount[1:] + alive[-1] * discount[-1]
    plan = ul_plan(cvat={}, lives="last_survivor")
    policies = paired(plan, ul_policies(joint_age=60, joint_sex="M"))
    assert corridor(plan, policies, first_years(np.array([66])))[0, 0] == pytest.approx(1 / single, rel=1e-12)
