"""What the X factor tests need to know of a block: each policy's first segment, and the mortality in it."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Money
from pbr.formulaic import universal
from pbr.formulaic.cases import Rates
from pbr.formulaic.reserves import Timing
from pbr.formulaic.traditional import case_of
from pbr.formulaic.xxx import reserves as xxx_reserves
from pbr.law.bases import times
from pbr.law.life import standard
from pbr.law.settings import Law
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.two_lives.rates import joined
from pbr.products.universal.plan import UniversalPlan


@dataclass(frozen=True)
class FirstSegments:
    """By policy and policy year. The rates are rated, and mean something only where there is a death benefit."""

    policies: Policies
    death_benefit: Money
    """0 outside the first segment."""
    tabular: Floats
    with_x: Floats
    interest: Floats
    """That of the basic reserve."""
    with_level_x: Callable[[float], Floats] | None = None
    """For two lives, whose joint rate is no multiple of the tabular one."""


def first_segments(
    plan: TraditionalPlan | UniversalPlan, policies: Policies, law: Law, date: dt.date, timing: Timing
) -> FirstSegments | None:
    """None if the plan's X factors reach none of these policies."""
    if isinstance(plan, UniversalPlan):
        return _of_guarantees(plan, policies, law, date, timing)
    case = case_of(plan, policies, standard(plan, policies, law), date, timing)
    rows = np.flatnonzero(case.method == "xxx")
    if not len(rows):
        return None
    case = case.take(rows)
    parts, rated = xxx_reserves.segments(case), case.policies.rated
    benefit = case.schedule.death_benefit * parts.first
    if case.policies.two_lives:
        minimum = case.minimum.take(np.arange(len(rows)), case.policies)
        each = [xxx_reserves.mortality(case, one, parts) for one in minimum.each_life]
        with_x = xxx_reserves.with_x_factors(
            replace(case, minimum=minimum), joined(case.policies, each[0], each[1]), parts
        )
        return _of_two(plan, case.policies, benefit, each, with_x, case.valuation.interest)
    tabular = xxx_reserves.mortality(case, case.minimum, parts)
    with_x = xxx_reserves.with_x_factors(case, tabular, parts)
    return FirstSegments(case.policies, benefit, rated(tabular), rated(with_x), case.valuation.interest)


def _of_guarantees(
    plan: UniversalPlan, policies: Policies, law: Law, date: dt.date, timing: Timing
) -> FirstSegments | None:
    """Model 830 §7B and §7C: term insurance of the face amount, in the segments that the reserve itself found."""
    reserves = universal.value(plan, policies, law, date, timing, working=True)
    if (factors := plan.deficiency.x_factors) is None or "segment" not in reserves.by_year:
        return None
    first, rates = reserves.by_year["segment"] == 1, Rates.of(standard(plan, policies, law).deficiency, plan)
    with_x = rates.with_x_factors(policies, lambda one: one.q, factors, first)
    benefit, interest = first * policies.face_amount[:, None], reserves.valuation_interest
    if policies.two_lives:
        return _of_two(plan, policies, benefit, [one.q for one in rates.each_life], with_x, interest)
    return FirstSegments(policies, benefit, rates.q, with_x, interest)


def _of_two(
    plan: LifePlan, policies: Policies, benefit: Money, each: list[Floats], with_x: Floats, interest: Floats
) -> FirstSegments:
    """`each` has each life's tabular rates."""

    def with_level_x(factor: float) -> Floats:
        return joined(policies, times(each[0], factor), times(each[1], factor))

    of_both = plan.deficiency.x_factors is not None and plan.deficiency.x_factors.is_joint
    return FirstSegments(policies, benefit, with_level_x(1.0), with_x, interest, None if of_both else with_level_x)
