"""Checks of target premiums, and of a shadow account's tiers and buckets."""

from collections.abc import Iterator

import numpy as np

from pbr.inputs.inforce.checks import Audit
from pbr.products.universal.plan import ShadowAccount, UniversalPlan
from pbr.products.universal.terms.thresholds import Threshold
from pbr.tables.by_policy import PolicyColumn

LEAST_PER_THOUSAND, MOST_TARGET, MOST_TIER = 0.5, 300.0, 1000.0


def check_thresholds(audit: Audit, plan: UniversalPlan) -> None:
    """Row by row, which a look-up on one policy of each kind would not be."""
    p, shadow = audit.policies, plan.secondary_guarantee
    others = shadow.other_terms.values() if isinstance(shadow, ShadowAccount) else ()
    for stated in (*(amount for _, amount in _thresholds(plan)), *(terms.interest for terms in others)):
        if isinstance(stated, PolicyColumn) and stated.name in p.own:
            remedy = "Give it, even if it is 0."
            audit.refuse(np.isnan(p.own[stated.name]), "Missing value", f"has no {stated.name}", stated.name, remedy)


def doubt_thresholds(audit: Audit, plan: UniversalPlan) -> None:
    p = audit.policies
    audit.doubt(
        "column_not_used",
        (p.excess_shadow_account > 0) & (getattr(plan.secondary_guarantee, "excess_bucket", None) is None),
        "excess_shadow_account is not used by its plan, which has no second bucket.",
        "Give the plan its secondary_guarantee.excess_bucket.",
    )
    for key, stated in _thresholds(plan):
        most = MOST_TARGET if key.endswith("target_premium") else MOST_TIER
        if isinstance(stated, PolicyColumn):
            per_thousand = stated.of(p) / p.face_amount * 1000
            what, remedy = f"{stated.name} is read in dollars, and is", "Give each policy's own dollars, for a year."
        else:
            per_thousand = np.full(len(p), stated.values.max())
            what, remedy = f"{key} is read per 1,000 of face, and is", 'Give it so, or as "policy.NAME" for dollars.'
        odd = (per_thousand > most) | ((per_thousand > 0) & (per_thousand < LEAST_PER_THOUSAND))
        audit.doubt("charge_units", odd, f"{what} under {LEAST_PER_THOUSAND:g} or over {most:,g} per 1,000.", remedy)


def _thresholds(plan: UniversalPlan) -> Iterator[tuple[str, Threshold]]:
    if plan.target_premium is not None:
        yield "target_premium", plan.target_premium
    if isinstance(shadow := plan.secondary_guarantee, ShadowAccount):
        if shadow.target_premium is not None:
            yield "secondary_guarantee.target_premium", shadow.target_premium
        yield from ((f"secondary_guarantee.tiers.{place}.above", tier.above) for place, tier in enumerate(shadow.tiers))
