"""Credits and assumed reserves of one policy, worked out from the table. Expected values are model-computed."""

import datetime as dt

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from pbr.law.settings import Law
from pbr.valuation.floors import PlanBasis, floor_of, formulaic_reserves, npr_of
from tests.formulaic.plans import FACE, plan, policies, rates
from tests.projection.treaties.test_flows import COINSURANCE, YRT, cessions

BASIS = {"mortality": "soa:42", "interest": 0.045}
DATE, Q = dt.date(2003, 12, 31), rates(42, 42)[0]


def valued(own, timing="mean", **treaties):
    basis = PlanBasis(own, Law.of("PA"), DATE, timing, cessions(**treaties), None, False)
    reserves = formulaic_reserves(basis, policies())
    return basis, reserves, floor_of(basis, policies(), reserves)


def test_each_treaty_takes_its_credit_from_what_is_left():
    _, reserves, floor = valued(
        plan(coverage_years=30, valuation=BASIS),
        Y=YRT | {"order": 1, "share": 0.1},
        M={"type": "modco", "order": 2, "share": 0.3, "interest": "portfolio"},
        F={"type": "funds_withheld", "order": 2, "share": 0.2, "interest": "portfolio"},
    )
    on_yrt = 0.1 * Q * (FACE - reserves.basic_reserve) / 1.045 / 2
    left, credits = reserves.floor - on_yrt, floor.credits
    assert [credits.ceded[name] for name in "YMF"] == [approx(on_yrt), approx(0.3 * left), approx(0.2 * left)]
    assert (floor.reserve, credits.modco) == (approx(0.8 * left), approx(0.3 * left))
    assert credits.unprojected_yrt == approx(on_yrt / 2)


def test_the_yrt_credit_follows_the_treatys_own_mode():
    def credit(**keys):
        return valued(plan(coverage_years=30, valuation=BASIS), T=YRT | {"share": 0.1} | keys)[2].credits.ceded["T"]

    assert credit(premium_mode=1, refund_unearned_premium=True) == approx(credit())
    assert credit(premium_mode=12) == approx(credit() / 12)


def test_assumed_yrt_holds_the_tabular_cost_and_any_deficiency():
    treaty = YRT | {"direction": "assumed", "share": 0.5, "guaranteed_rates": {"of": "soa:42", "multiple": 0.5}}
    basis, reserves, floor = valued(plan(coverage_years=5, valuation=BASIS), T=treaty, R=COINSURANCE | {"share": 0.25})
    q = np.array([rates(42, age)[0] for age in (42, 43, 44)])
    short = FACE * q * (1 / 1.045 - 0.5)
    next_year = short[1] + short[2] * (1 - q[1]) / 1.045
    assert reserves.basic_reserve == approx(FACE * Q / 1.045 / 2)
    assert reserves.deficiency_reserve == approx(next_year * (1 + (1 - q[0]) / 1.045) / 2)
    assert floor.reserve == approx(0.75 * reserves.total)
    assert npr_of(basis, policies(), reserves).reserve_before_reinsurance == approx(FACE * Q / 2)


ASSUMED, HALF_RATES = YRT | {"direction": "assumed", "share": 1}, {"of": "soa:42", "multiple": 0.5}
FIVE_YEARS = plan(coverage_years=5, valuation=BASIS)


def test_a_mean_reserve_on_assumed_yrt_is_half_a_years_cost_in_any_mode():
    assert valued(FIVE_YEARS, T=ASSUMED | {"premium_mode": 12})[1].basic_reserve == approx(FACE * Q / 1.045 / 2)


def test_the_deficiency_counts_the_premiums_of_this_year_that_are_still_to_come():
    treaty = ASSUMED | {"guaranteed_rates": HALF_RATES}
    yearly = valued(FIVE_YEARS, "mid-terminal", T=treaty | {"premium_mode": 1, "refund_unearned_premium": False})[1]
    monthly = valued(FIVE_YEARS, "mid-terminal", T=treaty | {"premium_mode": 12})[1]
    unpaid = (yearly.basic_reserve - monthly.basic_reserve) / (FACE * Q / 1.045)
    assert unpaid > 0
    assert monthly.deficiency_reserve - yearly.deficiency_reserve == approx(unpaid * FACE * Q * (1 / 1.045 - 0.5))


def test_rates_that_may_rise_to_a_maximum_are_deficient_at_that_maximum():
    capped = valued(FIVE_YEARS, T=ASSUMED | {"current_rates": 0.5, "maximum_rates": HALF_RATES})[1]
    guaranteed = valued(FIVE_YEARS, T=ASSUMED | {"guaranteed_rates": HALF_RATES})[1]
    assert capped.deficiency_reserve == guaranteed.deficiency_reserve > 0
    for misused in (YRT | {"share": 1}, ASSUMED | {"guaranteed_rates": 1}):
        with pytest.raises(ValidationError, match="maximum_rates is for"):
            cessions(T=misused | {"maximum_rates": 2})
    with pytest.raises(ValidationError, match="maximum_rates from a table"):
        cessions(T=ASSUMED | {"maximum_rates": "expected"})


def test_a_retrocession_that_is_paid_more_often_earns_less_credit():
    yearly = ASSUMED | {"premium_mode": 1, "refund_unearned_premium": False}
    basis, reserves, floor = valued(FIVE_YEARS, T=yearly, R=YRT | {"share": 1, "premium_mode": 12})
    assert floor.credits.ceded["R"] == approx(reserves.basic_reserve / 12)
    assert npr_of(basis, policies(), reserves).credits.ceded["R"] == approx(FACE * Q / 2 / 12)
