"""Actuarial Guideline XXXVIII §8D: which guarantees need its deterministic reserve, and the `[ag38_8d]` section."""

import datetime as dt
from typing import Annotated

import numpy as np
from pydantic import Field, StringConstraints

from pbr.arrays import Mask
from pbr.files.settings import Section
from pbr.products.plans import Plan
from pbr.products.policies import Policies
from pbr.products.universal.plan import ShadowAccount, UniversalPlan
from pbr.tables.fields import Dollars, Interest

ISSUED_FROM, ISSUED_BEFORE = np.datetime64("2005-07-01"), np.datetime64("2013-01-01")
SHARE_OF_PERMANENT, LEAST_FACE = 0.02, 1e9
HIGHEST_REINVESTMENT_RATE = 0.07


class Section8D(Section):
    a_rated_returns: dict[Annotated[int, Field(ge=2005, le=2012)], Interest] = Field(default_factory=dict)
    """By year of issue: the yearly return on A-rated corporate bonds bought then, net of defaults and expenses."""
    permanent_face: Annotated[Dollars, Field(gt=0)] | None = None
    """The company's individual permanent life insurance in force. The default is what the in-force holds."""
    exemption: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, strict=True)] | None = None
    """The exemption that the state of domicile has granted, in words."""


def in_period(policies: Policies) -> Mask:
    return (policies.issue_date >= ISSUED_FROM) & (policies.issue_date < ISSUED_BEFORE)


def takes_the_contracts_premiums(plan: Plan) -> bool:
    guarantee = plan.secondary_guarantee if isinstance(plan, UniversalPlan) else None
    return isinstance(guarantee, ShadowAccount) and guarantee.method_of_2011 == "contract"


def subject(plan: Plan, policies: Policies) -> Mask:
    """Guarantees of the period with several sets of charges or credits, whose step 1 does not take the lowest."""
    guarantee = plan.secondary_guarantee if isinstance(plan, UniversalPlan) else None
    loads = isinstance(guarantee, ShadowAccount) and guarantee.loads_are_one_set and guarantee.has_excess_premium
    return in_period(policies) & (policies.status == "active") & (loads or takes_the_contracts_premiums(plan))


def is_material(face: float, permanent_face: float) -> bool:
    return face > SHARE_OF_PERMANENT * permanent_face or face > LEAST_FACE


def reference_year(date: dt.date) -> int:
    """That of "the June 30 prior to the valuation date"."""
    return date.year - (date <= dt.date(date.year, 6, 30))


def reinvestment_rate(moodys_average: float) -> float:
    """§8D.a.2.a(II). It is the rate itself, and not a limit on the scenario's."""
    return min(moodys_average, HIGHEST_REINVESTMENT_RATE)


def excess(deterministic_reserve: float, reserve_of_2011: float) -> float:
    """§8D.a: in the aggregate, and before reinsurance."""
    return max(deterministic_reserve - reserve_of_2011, 0.0)
