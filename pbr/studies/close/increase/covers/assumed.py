"""Life insurance that is assumed on yearly renewable term. Each year's cost is its own net premium."""

from dataclasses import replace

import numpy as np

from pbr.arrays import first_years, ratio
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.timing import Clock
from pbr.law.life import standard
from pbr.products.plans import LifePlan
from pbr.products.policies import NO_DATE, Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.studies.close.increase.covers.moment import Holding, Moment
from pbr.studies.close.increase.covers.tabular import Tabular, Years
from pbr.studies.close.increase.lines import AT_RISK, TERMS, YRT_ASSUMED
from pbr.valuation.floors import PlanBasis
from pbr.valuation.yrt.assumed import amounts_at_risk


def holding(basis: PlanBasis, policies: Policies, moment: Moment, *, npr: bool) -> Holding:
    """The NPR is half a year's cost, with no interest, under any timing (VM-20 §3.B.8)."""
    plan = basis.plan
    assert isinstance(plan, LifePlan)
    legal = standard(plan, policies, basis.law)
    q, interest = legal.valuation.q, legal.valuation.interest * (not npr)
    at_risk = amounts_at_risk(plan, policies, legal, basis.law, basis.date, basis.timing)
    life = Discounting.of(q, interest, immediate=plan.valuation.claims == "immediate")
    years = Years.one_year_term(interest, life.claim * at_risk * first_years(legal.years, q.shape[1]))
    clock = moment.clock(policies, "mean") if npr or basis.timing == "mean" else _by_treaty(basis, policies, moment)
    revalued = TERMS if isinstance(plan, TraditionalPlan) else AT_RISK
    return Holding({YRT_ASSUMED: Tabular(YRT_ASSUMED, years, clock, revalued=revalued)})


def _by_treaty(basis: PlanBasis, policies: Policies, moment: Moment) -> Clock:
    """Each treaty's share is unearned to its own next premium."""
    count, whole = len(policies), basis.cessions.assumed_share(policies)
    unearned = np.zeros(count)
    for each in basis.cessions.assumed_parts(policies):
        own = policies
        if (mode := getattr(each.treaty, "premium_mode", None)) is not None:
            own = replace(policies, premium_mode=np.full(count, mode), paid_to_date=np.full(count, NO_DATE))
        unearned += ratio(each.share, whole) * moment.clock(own, basis.timing).premium
    return replace(moment.clock(policies, basis.timing), premium=unearned)
