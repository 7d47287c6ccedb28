"""Riders that are valued with their policy (Valuation Manual §II.6), whose reserves join the policy's own.

Each is valued as a cover of its own, so none is offset by a cash value or by another's negative reserve.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pbr.arrays import Money
from pbr.formulaic import immediate_claims
from pbr.formulaic.attached import accelerated, term
from pbr.formulaic.attached.base import Base
from pbr.formulaic.reserves import Reserves, Timing
from pbr.formulaic.riders import Riders, active_lives, supplemental_costs
from pbr.law.life import Standard
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies

__all__ = ["Base", "added_to", "claim_reserve", "parts"]


def parts(base: Base, working: bool, value_term: term.Method = term.formulaic) -> dict[str, Riders]:
    """The reserves of active lives, by rider, but for an accelerated benefit. Each has a value for every policy."""
    plan, policies, found = base.plan, base.policies, dict[str, Riders]()
    if elected := [key for key in ("accidental_death", "waiver") if key in plan.riders_with_policy]:
        costs = supplemental_costs(plan, policies, base.standard, base.billed)
        for key, valued in active_lives(costs, elected, base.standard, base.clock, working, with_premium=True).items():
            deaths = valued.total * (key == "accidental_death")
            found[key] = base.spread([(costs.rows, Riders(**vars(valued), death_part=deaths))])
    for cover in plan.covers(policies, base.standard.years):
        found[cover.key] = term.value(base, cover, working, value_term)
    return found


def claim_reserve(claim_value: Money, reserve: Money, deferred: Money) -> Money:
    """What a policy on claim holds besides its own reserve, so that the two come to the value of the claim."""
    return np.where(claim_value > 0, np.maximum(claim_value - (reserve - deferred), 0.0), 0.0)


def added_to(
    alone: Reserves,
    plan: LifePlan,
    policies: Policies,
    standard: Standard,
    date: dt.date,
    timing: Timing,
    working: bool,
) -> Reserves:
    base = Base.of(plan, policies, standard, date, timing)
    found, claim_value = parts(base, working), np.zeros(len(policies))
    if base.plan.accelerated_benefit is not None:
        found["accelerated_benefit"], claim_value = accelerated.value(base, working)
    basic, deficiency, deferred, deaths = (
        _sum(found, name) for name in ("basic", "deficiency", "deferred", "death_part")
    )
    claims = claim_reserve(claim_value, alone.floor, alone.deferred_premium_asset - alone.rider_deferred_premiums)
    at_once = immediate_claims.addition(plan, alone.valuation_interest, deaths)
    by_year, figures = dict(alone.by_year), dict(alone.working)
    for key, part in found.items() if working else ():
        by_year |= {f"{key}_{column}": values for column, values in part.by_year.items()}
        figures[f"With the policy: {key}, basic reserve"] = part.basic
        figures[f"With the policy: {key}, deficiency reserve"] = part.deficiency
    if working and claim_value.any():
        figures |= {"Value of the claim": claim_value, "With the policy: claim reserve": claims}
    told = {notice.name for notice in alone.notices}
    notices = {notice.name: notice for part in found.values() for notice in part.notices if notice.name not in told}
    return replace(
        alone,
        basic_reserve=alone.basic_reserve + basic + claims,
        deficiency_reserve=alone.deficiency_reserve + deficiency,
        deferred_premium_asset=alone.deferred_premium_asset + deferred,
        nonforfeiture_basis_reserve=alone.nonforfeiture_basis_reserve + basic + deficiency + claims,
        immediate_claims=alone.immediate_claims + at_once,
        by_year=by_year,
        working=figures,
        notices=(*alone.notices, *notices.values()),
        alone=alone,
        attached=basic + deficiency + claims,
        attached_immediate_claims=at_once,
        accelerated=(own.basic, own.deferred, claim_value) if (own := found.get("accelerated_benefit")) else None,
    )


def _sum(found: Mapping[str, Riders], name: str) -> Money:
    return sum((getattr(part, name) for part in found.values()), np.zeros(()))
