"""What a product's formulas are written with: the policies that supply their inputs, and a decorator for each sort."""

import datetime as dt
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from pbr.arrays import Mask
from pbr.compiler.definitions import formula as formula
from pbr.compiler.definitions import supplied
from pbr.products.calendar import Calendar
from pbr.products.economy import Economy
from pbr.products.plans import Plan
from pbr.products.policies import Policies

OwnPlan = TypeVar("OwnPlan", bound=Plan, covariant=True)

of_plan = partial(supplied, "nothing")
by_policy = partial(supplied, "row")
by_policy_year = partial(supplied, "look-up", index="policy_year")
by_month = partial(supplied, "month")
by_month_and_scenario = partial(supplied, "scenario")
by_year_and_scenario = partial(supplied, "scenario", every=12)


@dataclass(frozen=True, eq=False)
class Contracts(Generic[OwnPlan]):
    """Some policies of one plan, about to be projected on some scenarios."""

    plan: OwnPlan
    policies: Policies
    date: dt.date
    calendar: Calendar
    needed: Mask
    """The policy years that the projection touches. Every array by policy year has this shape."""
    economy: Economy
