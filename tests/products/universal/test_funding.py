import datetime as dt

import numpy as np
import pytest

from pbr.products.universal.funding import premium_pattern
from tests.products.universal.twin import SHADOW, Contract, ul_plan, ul_policies

DATE = dt.date(2026, 6, 30)  # half way through policy month 75, counting from 0
YEARS = np.array([45])


def pattern_of(pattern, mode=1, plan=None, **columns):
    policies = ul_policies(**({"premium_mode": mode, "shadow_account": 9000} | columns))
    return premium_pattern(plan or ul_plan(secondary_guarantee=SHADOW), policies, YEARS, DATE, pattern)[0]


def test_no_further_premium_is_nothing():
    assert not pattern_of("none").any()


@pytest.mark.parametrize("mode", [1, 4, 12])
@pytest.mark.parametrize("pattern", ["minimum", "single", "level"])
@pytest.mark.parametrize("guaranteed", [True, False])
def test_each_pattern_just_funds_the_guarantee_or_else_the_fund(pattern, mode, guaranteed):
    premium = pattern_of(pattern, mode, None if guaranteed else ul_plan())
    twin, balance = (Contract.shadow(mode=mode), 9000) if guaranteed else (Contract.fund(mode=mode), 15_000)
    closing, lowest, _ = twin.run(lambda t: premium[t], balance * (1 + twin.interest) ** (0.5 / 12), 76)
    assert (closing, lowest) == pytest.approx((0, 0), abs=1e-4)


def test_a_single_premium_falls_in_the_policy_year_of_the_next_due_date():
    assert list(np.flatnonzero(pattern_of("single", 12))) == [6]
    assert list(np.flatnonzero(pattern_of("single", 1))) == [7]


def test_a_level_premium_stops_when_premiums_must():
    premium = pattern_of("level", plan=ul_plan(secondary_guarantee=SHADOW, premium_to_age=75))
    assert list(np.flatnonzero(premium)) == list(range(7, 20))
    assert premium[7] == premium[19]


def test_the_minimum_pays_nothing_until_the_balance_is_spent():
    premium = pattern_of("minimum", shadow_account=30_000)
    assert not premium[:12].any()
    assert premium[30] * 0.85 == pytest.approx(Contract.shadow().least_balance(lambda t: 0, 360, 372))


def test_the_minimum_goes_on_to_the_fund_when_the_guarantee_ends():
    plan = ul_plan(secondary_guarantee={"type": "cumulative_premium", "years": 10})
    premium = pattern_of("minimum", 12, plan, guarantee_premium=1200, cumulative_premium=7600, account_value=0)
    assert premium[6:10] == pytest.approx([1200] * 4)
    assert Contract.fund(mode=12).run(lambda t: premium[t], 0.0, 120)[:2] == pytest.approx((0, 0), abs=1e-4)


@pytest.mark.parametrize("pattern", ["minimum", "single", "level"])
def test_a_fully_funded_or_paid_up_policy_pays_nothing(pattern):
    assert not pattern_of(pattern, shadow_account=240_000).any()
    assert not pattern_of(pattern, status="paid_up").any()


@pytest.mark.parametrize(("mode", "first"), [(1, 7), (12, 6)])
def test_a_level_premium_does_not_repeat_the_catching_up_of_a_guarantee_that_is_behind(mode, first):
    premium, twin = pattern_of("level", mode, shadow_account=-9000), Contract.shadow(mode=mode)
    closing = twin.run(lambda t: premium[t], -9000 * (1 + twin.interest) ** (0.5 / 12), 76)[0]
    assert closing == pytest.approx(0, abs=1e-4)
    assert premium[first] > premium[first + 1] == premium[44] > 0
