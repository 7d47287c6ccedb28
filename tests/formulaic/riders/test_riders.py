"""Expected values are model-computed with the twin in commutation.py."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx

from pbr.errors import InputError
from pbr.formulaic import valuation
from pbr.law.settings import Law
from pbr.products.universal.plan import UniversalPlan
from pbr.tables.rates import RateTable
from tests.formulaic.commutation import Life
from tests.formulaic.plans import FACE, plan, policies, rates, value, years

LIFE = Life(rates(42, 40), 0.045)
ACCIDENT = {"to_age": 70}
WAIVER = {"to_age": 55, "disablement": [0.002] * 5 + [0.01], "termination": [0.3, 0.1]}


def mean_reserve(cost, premium=np.inf):
    """Full preliminary term in the third year, with no more than `premium` taken as paid."""
    net = min(LIFE.annuity(cost, 1) / LIFE.annuity([1] * len(cost), 1), premium)
    last, following = (LIFE.annuity([one - net for one in cost], t) for t in (2, 3))
    return (last + net + following) / 2


def lasts(time):
    whole = [1.0] + [0.7 * 0.9**k for k in range(40)]
    return float(np.interp(time, range(41), whole))


def test_an_accidental_death_benefit_is_reserved_on_1959_adb_with_the_policy_s_survivorship():
    cost = [FACE * q / 1.045 for q in rates(703, 40, 30)]
    both = policies(adb_amount=[FACE, FACE, 0], adb_premium=[100.0, 20.0, 0])
    found = value(plan("whole_life", accidental_death=ACCIDENT), both)
    assert found.rider_reserve == approx([mean_reserve(cost), mean_reserve(cost, 20), 0])


@pytest.mark.parametrize(("issued", "table"), [("1960-12-31", 700), ("1966-01-01", 703)])
def test_the_accidental_death_table_goes_by_the_date_of_issue(issued, table):
    found = years(plan("whole_life", accidental_death=ACCIDENT), policies(issued, adb_amount=FACE), "1970-12-31")
    assert found["accidental_death_cost"][:31] == approx([FACE * q / 1.035 for q in rates(table, 40, 30)] + [0])


def test_an_active_life_is_reserved_for_the_premiums_that_disablement_would_waive():
    waived = [5300.0] * 15 + [5000.0] * 5
    cost = [
        rate * sum(lasts(u - t - 0.5) * waived[u] / 1.045 ** (u - t) for u in range(t + 1, 20))
        for t, rate in enumerate([0.002] * 5 + [0.01] * 10)
    ]
    found = value(plan("whole_life", premium_years=20, waiver=WAIVER), policies(waiver_premium=300.0))
    assert found.by_year["waiver_cost"][0, :15] == approx(cost)
    assert found.rider_reserve == approx(mean_reserve(cost))


def test_a_disabled_life_also_holds_the_premiums_still_to_be_waived():
    limited = plan("whole_life", waiver=WAIVER | {"benefit_to_age": 50})
    both = policies(waiver_premium=300.0, premium_mode=2, disabled_date=["NaT", "2001-07-01"])
    so_far = 2 + 73 / 366
    later = sum(5300 * lasts(u) / lasts(so_far) / 1.045 ** (u - so_far) for u in range(3, 10))
    assert np.diff(value(limited, both, "2003-09-12").rider_reserve) == approx(later + 5300 / 2)


def test_an_extra_premium_is_waived_with_the_rest():
    both = policies(
        annual_premium=[5000.0, 4000.0],
        extra_premium=[0.0, 1000.0],
        table_rating=2.0,
        waiver_premium=300.0,
        disabled_date="2002-01-01",
    )
    found = value(plan("whole_life", waiver=WAIVER), both)
    assert found.rider_reserve[1] == approx(found.rider_reserve[0])


def test_termination_rates_that_stop_short_are_refused():
    short = RateTable("terminations.csv", {"policy_year": np.array([1.0, 2])}, np.array([0.3, 0.1]))
    with pytest.raises(InputError, match=r"Policy 000 .*terminations\.csv"):
        value(plan("whole_life", waiver=WAIVER | {"termination": short}), policies(waiver_premium=300.0))


def test_a_disability_that_began_after_the_rider_ended_is_refused():
    with pytest.raises(InputError, match="rider ended at age 55"):
        value(plan("whole_life", waiver=WAIVER), policies(disabled_date="2017-01-01"), "2018-12-31")


def test_universal_life_takes_the_same_riders():
    keys = {"product": "universal_life", "guaranteed": {"interest": 0.04, "coi": "soa:42"}}
    policy = policies(account_value=5000.0, adb_amount=FACE, adb_premium=100.0)
    when = (Law.of("PA"), dt.date(2003, 12, 31), "mean")
    found = valuation.value(UniversalPlan.model_validate(keys | {"accidental_death": ACCIDENT}), policy, *when)
    assert found.rider_reserve == approx(mean_reserve([FACE * q / 1.045 for q in rates(703, 40, 30)]))
    with pytest.raises(InputError, match="does not describe"):
        valuation.value(UniversalPlan.model_validate(keys), policy, *when)


def test_a_rider_on_extended_term_is_refused():
    lapsed = policies(status="extended_term", term_end_date="2010-01-01", adb_amount=FACE)
    with pytest.raises(InputError, match="riders end when extended term begins"):
        value(plan("whole_life", accidental_death=ACCIDENT), lapsed)
