"""Universal life that an extract calls paid up: by a nonforfeiture option, or because its guarantee is paid for."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pbr.arrays import Ints, Mask
from pbr.inputs.inforce.checks import Audit
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.products.two_lives.ages import has_two_lives, paired, policy_ages
from pbr.products.universal.accounts import guarantee_balance, guarantee_ledger
from pbr.products.universal.plan import ShadowAccount, UniversalPlan

LONGEST_COVER = 200
FORGIVEN = 0.01
"""Of a year's required premium: an extract rounds, and accumulates by its own calendar."""


def with_guarantees_kept(
    audit: Audit, plans: Mapping[str, Any], by_plan: Mapping[str, Ints], date: dt.date, stored: bool
) -> Policies:
    """A paid-up policy whose secondary guarantee is in good standing becomes an active one that plans no premium.

    The rows of a `stored` result stay as they were valued.
    """
    p, kept, lost = audit.policies, *np.zeros((2, len(audit.policies)), dtype=bool)
    if not (paid_up := audit.sound & p.has_status("paid_up")).any():
        return p
    for name, own in by_plan.items():
        plan, rows = plans.get(name), own[paid_up[own]]
        if isinstance(plan, UniversalPlan) and plan.secondary_guarantee is not None and len(rows):
            if has_two_lives(plan):  # a policy with no age is refused later
                rows = rows[~np.isnan(policy_ages(plan, p.take(rows)))]
            running, funded = _standing(plan, paired(plan, p.take(rows)), date)
            kept[rows] = running & funded & (not stored)
            lost[rows] = running & ~kept[rows]
    audit.doubt(
        "paid_up_with_guarantee",
        kept,
        "it is paid_up, and its secondary guarantee is in good standing. It keeps the guarantee, and is valued as "
        "active with no planned premium.",
        "If the guarantee is in force, give the status as active and annual_premium as 0. If a nonforfeiture option "
        "has ended it, leave the guarantee's balance blank.",
    )
    audit.doubt(
        "paid_up_without_guarantee",
        lost,
        "it is paid_up, and is valued without its plan's secondary guarantee, as after a nonforfeiture option.",
        "If the guarantee is in force, give the status as active, annual_premium as 0, and the guarantee's balance.",
    )
    if not kept.any():
        return p
    return replace(p, status=np.where(kept, "active", p.status), annual_premium=np.where(kept, 0.0, p.annual_premium))


def _standing(plan: UniversalPlan, policies: Policies, date: dt.date) -> tuple[Mask, Mask]:
    """Whether each guarantee's period is still running, and whether the row shows it to be met."""
    guarantee, where = plan.secondary_guarantee, position(policies, date)
    assert guarantee is not None
    cover = np.full(len(policies), plan.coverage_years or LONGEST_COVER)
    cover = plan.coverage_to_age - policies.issue_age if plan.coverage_to_age else cover
    running = where.year < guarantee.length(policies, np.maximum(cover, 0))
    if isinstance(guarantee, ShadowAccount):
        return running, policies.shadow_account > 0
    met = running & (policies.guarantee_premium > 0) & (policies.cumulative_premium > 0)
    if met.any():
        some = replace(policies.take(met), status=np.full(met.sum(), "active"))
        balance, _ = guarantee_balance(plan, some, guarantee_ledger(plan, some, cover[met]), position(some, date))
        met[met] = balance >= -FORGIVEN * some.guarantee_premium
    return running, met
