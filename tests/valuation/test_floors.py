import datetime as dt

from pytest import approx

from pbr.law.settings import Law
from pbr.projection.reinsurance import Cessions, YearlyRenewableTerm
from pbr.valuation.floors import PlanBasis, floor_of, formulaic_reserves
from tests.formulaic.plans import FACE, plan, policies, rates


def test_the_yrt_credit_of_decreasing_term_is_on_the_benefit_that_is_left():
    term = plan(coverage_years=20, benefit_factors=[1, 0.6, 0.2], valuation={"mortality": "soa:42", "interest": 0.045})
    treaty = Cessions({"T": YearlyRenewableTerm(type="yrt", plans=["P"], share=0.1)})
    basis, one = PlanBasis(term, Law.of("PA"), dt.date(2003, 12, 31), "mean", treaty, None, False), policies()
    reserves = formulaic_reserves(basis, one)
    cost = rates(42, 42)[0] * (0.2 * FACE - reserves.basic_reserve) / 1.045
    assert floor_of(basis, one, reserves).credits.ceded["T"] == approx(0.1 * cost / 2)
