"""The net premium reserve of riders that are valued with their policy (Valuation Manual §II.6, VM-20 §3)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pbr.arrays import Floats, Money, first_years
from pbr.formulaic import attached, traditional
from pbr.formulaic.attached import Base, accelerated, term
from pbr.formulaic.reserves import Reserves
from pbr.formulaic.riders import Riders
from pbr.law import life
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.products.riders.term import Cover
from pbr.products.traditional.plan import TraditionalPlan

LABEL = "With the policy"


def refuse_level_term(base: Base) -> None:
    """For policies under VM-20. §II.6.E puts such a rider in the term category, which only a term plan is in."""
    rider, policies = base.plan.term_rider, base.policies
    if rider is None or rider.premium_rates is None or base.plan.product == "term":
        return
    cover = Cover.of("term_rider", rider, policies, base.standard.years, np.ones(len(policies)))
    if len(cover.rows):
        scales = (cover.premiums(base.width, current=current) for current in (False, True))
        rising = np.any([term.rises(rider, premium).any(axis=1) for premium in scales], axis=0)
        why = "has a term_rider whose premium rises after a level period, which VM-20 values apart (§II.6.E)"
        remedy = "Give the rider as a row of its own, in a term plan. If it has no level period, set level_years = []."
        cover.lives.refuse(rising, "Not supported", why, rider.amount.name, remedy)


def rider_reserves(
    base: Base, formulaic: Reserves, multiple: float, npr: Money, deferred: Money, of_policy: Callable[..., Any]
) -> tuple[Money, Money, dict[str, Floats]]:
    """What riders add to a policy's `npr` and its `deferred` premiums, with the working.

    A term rider takes the reserve of its policy's category: §3.B.4 on term, and the basic reserve of §3.B.6 on any
    other plan. `of_policy` finds that for a policy of its own. Other riders hold their basic reserve, with claims paid
    at once (§3.C.4). A poor block's `multiple` is for the insured alone.
    """
    law = base.standard.coverage.law
    refuse_level_term(base)

    def value_term(_: Base, key: str, plan: TraditionalPlan, lives: Policies, working: bool) -> Riders:
        arguments = (plan, lives, law, base.date, base.rider_timing)
        own = np.full(len(lives), base.plan.product == "term")
        found = of_policy(*arguments, traditional.value(*arguments), multiple if key == "term_rider" else 1.0, own)
        none = np.zeros(len(lives))
        return Riders(found.npr, none, found.deferred_premium_asset, death_part=none)

    parts, none = attached.parts(_with_immediate_claims(base), False, value_term), np.zeros(len(npr))
    working = {f"{LABEL}: {key}": part.basic for key, part in parts.items()}
    owed = sum((part.deferred for part in parts.values()), none)
    if formulaic.accelerated is not None:
        working[f"{LABEL}: accelerated_benefit"], own, claim_value = formulaic.accelerated
        owed = owed + own
        if claim_value.any():
            working[f"{LABEL}: claim reserve"] = attached.claim_reserve(claim_value, npr, deferred)
    return sum(working.values(), none), owed, working


def rider_premiums(base: Base) -> tuple[Money, Money]:
    """For the deterministic exclusion test: the sums of the net and gross premiums of the years still to begin."""
    parts = attached.parts(_with_immediate_claims(base), True, term.formulaic)
    if base.plan.accelerated_benefit is not None:
        parts["accelerated_benefit"] = accelerated.value(base, True)[0]
    to_begin = ~first_years(position(base.policies, base.date).year + 1, base.width)
    to_begin &= np.isnat(base.policies.acceleration_date)[:, None]

    def total(column: str) -> Money:
        given = (np.nan_to_num(part.by_year[column]) for part in parts.values() if column in part.by_year)
        return np.cumsum(sum(given, np.zeros(to_begin.shape)) * to_begin, axis=1)[:, -1]

    return total("net_premium"), total("premium")


def _with_immediate_claims(base: Base) -> Base:
    plan = base.plan.with_immediate_claims()
    standard = life.standard(plan, base.policies, base.standard.coverage.law)
    return Base(plan, base.policies, standard, base.date, base.timing)
