"""What tells the riders of like policies apart, for the checks that take one policy of each kind."""

import numpy as np

from pbr.products.plans import Plan
from pbr.products.policies import Policies
from pbr.products.riders import WithRiders
from pbr.products.riders.term import SPOUSE
from pbr.tables.by_policy import PolicyColumn


def traits(plan: Plan, policies: Policies) -> list[np.ndarray]:
    if not isinstance(plan, WithRiders) or not plan.riders_with_policy:
        return []
    found = [policies.adb_amount > 0, policies.waiver_premium > 0]
    for rider in plan.life_riders.values():
        amount = rider.amount.of(policies, 0.0)
        scales = (rider.premium_rates, rider.current_premium_rates, getattr(rider, "claim_rates", None))
        bands = [scale.keys["min_face"] for scale in scales if scale is not None and "min_face" in scale.keys]
        found += [amount > 0, *(np.searchsorted(np.unique(least), amount, side="right") for least in bands)]
        found += [rider.years.of(policies, 0.0)] if isinstance(rider.years, PolicyColumn) else []
    if plan.spouse_rider is not None:
        found += [getattr(policies, column) for column in SPOUSE.values()]
    if plan.accelerated_benefit is not None:
        claims = ~np.isnat(policies.acceleration_date)
        found += [column.of(policies, 0.0) > 0 for column in plan.accelerated_benefit.electing_columns]
        found += [np.where(claims, day.view(np.int64), 0) for day in (policies.acceleration_date, policies.issue_date)]
    return found
