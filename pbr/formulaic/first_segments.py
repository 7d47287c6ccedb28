"""What the X factor tests need to know of a block: each policy's first segment, and the mortality in it."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Money
from pbr.formulaic import universal
from pbr.formulaic.reserves import Timing
from pbr.formulaic.traditional import case_of
from pbr.formulaic.xxx import reserves as xxx_reserves
from pbr.formulaic.xxx import segments as xxx
from pbr.law.life import standard
from pbr.law.settings import Law
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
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
    tabular = xxx_reserves.mortality(case, case.minimum, parts)
    with_x = xxx_reserves.with_x_factors(case, tabular, parts)
    benefit = case.schedule.death_benefit * parts.first
    return FirstSegments(case.policies, benefit, rated(tabular), rated(with_x), case.valuation.interest)


def _of_guarantees(
    plan: UniversalPlan, policies: Policies, law: Law, date: dt.date, timing: Timing
) -> FirstSegments | None:
    """Model 830 §7B and §7C: term insurance of the face amount, in the segments that the reserve itself found."""
    reserves = universal.value(plan, policies, law, date, timing, working=True)
    if (factors := plan.deficiency.x_factors) is None or "segment" not in reserves.by_year:
        return None
    first, tabular = reserves.by_year["segment"] == 1, standard(plan, policies, law).deficiency.q
    with_x = xxx.with_x_factors(tabular, factors.by_year(policies, first), first)
    return FirstSegments(policies, first * policies.face_amount[:, None], tabular, with_x, reserves.valuation_interest)
