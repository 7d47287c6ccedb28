"""The formulaic reserves of any product."""

import datetime as dt
from dataclasses import replace

from pbr.arrays import first_years
from pbr.formulaic import annuities, attached, immediate_claims, riders, traditional, universal
from pbr.formulaic.reserves import Reserves, Timing
from pbr.formulaic.timing import Clock
from pbr.formulaic.universal.cover import Cover
from pbr.law.life import Standard, standard
from pbr.law.settings import Law
from pbr.products.annuities.plan import AnnuityPlan
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.products.riders import WithRiders
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan


def value(plan: Plan, policies: Policies, law: Law, date: dt.date, timing: Timing, working: bool = False) -> Reserves:
    """The reserves of some policies of one plan. `by_year` and `working` may be empty unless `working` is asked for."""
    if isinstance(plan, LifePlan):
        return value_on(plan, policies, standard(plan, policies, law), date, timing, working)
    assert isinstance(plan, AnnuityPlan)
    riders.with_riders(plan, policies)  # refuses any
    return annuities.value(plan, policies, law, date, timing, working=working)


def value_on(
    plan: LifePlan, policies: Policies, legal: Standard, date: dt.date, timing: Timing, working: bool = False
) -> Reserves:
    reserves = _alone(plan, policies, legal, date, timing, working)
    assert isinstance(plan, WithRiders)
    if not plan.riders_with_policy:
        return reserves
    return attached.added_to(reserves, plan, policies, legal, date, timing, working)


def _alone(
    plan: LifePlan, policies: Policies, legal: Standard, date: dt.date, timing: Timing, working: bool
) -> Reserves:
    """With the riders that are valued apart."""
    if isinstance(plan, TraditionalPlan):
        return traditional.value_on(plan, policies, legal, date, timing, working)
    assert isinstance(plan, UniversalPlan)
    has_riders = riders.with_riders(plan, policies).any()
    reserves = universal.value_on(Cover.of(plan, policies, legal, date, timing), legal.coverage.law, working)
    # The fund that would be left at maturity is not split off, which errs on the high side.
    interest, death_part = reserves.valuation_interest, reserves.total
    reserves = replace(
        reserves,
        immediate_claims=immediate_claims.addition(plan, interest, death_part),
        deferred_premium_asset=universal.deferred_within(
            reserves.deferred_premium_asset, reserves.floor, reserves.cash_value
        ),
    )
    if not has_riders:
        return reserves
    paying = first_years(legal.premium_years, int(legal.years.max()))
    planned, clock = policies.annual_premium[:, None] * paying, Clock.of(policies, date, timing)
    apart = riders.value(plan, policies, legal, planned, clock, date, working)
    return replace(
        reserves,
        rider_reserve=apart.basic,
        deferred_premium_asset=reserves.deferred_premium_asset + apart.deferred,
        rider_deferred_premiums=apart.deferred,
        rider_immediate_claims=immediate_claims.addition(plan, interest, apart.death_part),
        by_year=reserves.by_year | apart.by_year,
        working=reserves.working | apart.working,
    )
