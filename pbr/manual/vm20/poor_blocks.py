"""Raising the CSO table for a block whose own mortality is heavier (VM-20 §3.C.1.g)."""

import datetime as dt
from dataclasses import replace

import numpy as np

from pbr.arrays import Mask, Money
from pbr.formulaic import riders
from pbr.formulaic.reserves import Reserves, Timing
from pbr.formulaic.valuation import value_on
from pbr.law import life
from pbr.law.settings import Law
from pbr.manual.vm20.npr.mortality import multiplied
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies

MULTIPLES = np.geomspace(1, 16, 57)


def matching_multiple(own_claims: float, table_claims: Money) -> float:
    """The multiple of the table at which its claims, given at `MULTIPLES`, equal the block's. NaN past the last.

    Claims are concave in the multiple, so a straight line between two of them errs on the high side.
    """
    return float(np.interp(own_claims, table_claims, MULTIPLES, right=np.nan))


def exempted(plan: LifePlan, policies: Policies, law: Law) -> Mask:
    """Of policies outside VM-20, those that the Life PBR Exemption alone keeps out."""
    return life.principle_based(plan, policies, law, exemptible=np.zeros(len(policies), dtype=bool))


def with_exempt_raised(
    reserves: Reserves, plan: LifePlan, policies: Policies, law: Law, date: dt.date, timing: Timing, multiple: float
) -> Reserves:
    """§3.C.1.g.i: the exempt policies on a `multiple` of their table, unless that lowers the reserve.

    Cash values, term riders and riders that are valued apart stay as they are.
    """
    standard = multiplied(life.standard(plan, policies, law), multiple)
    alone = riders.without_riders(policies, date, plan)
    raised = value_on(plan, alone, standard, date, timing, working=bool(reserves.by_year))
    chosen = exempted(plan, policies, law) & (raised.total >= reserves.total)
    deferred = raised.deferred_premium_asset + reserves.rider_deferred_premiums
    shown = raised if chosen.all() else reserves
    return replace(
        reserves,
        basic_reserve=np.where(chosen, raised.basic_reserve, reserves.basic_reserve),
        deficiency_reserve=np.where(chosen, raised.deficiency_reserve, reserves.deficiency_reserve),
        attached=np.where(chosen, raised.attached, reserves.attached),
        attached_immediate_claims=np.where(
            chosen, raised.attached_immediate_claims, reserves.attached_immediate_claims
        ),
        immediate_claims=np.where(chosen, raised.immediate_claims, reserves.immediate_claims),
        deferred_premium_asset=np.where(chosen, deferred, reserves.deferred_premium_asset),
        valuation_table=np.strings.add(reserves.valuation_table, np.where(chosen, f" at {multiple:.1%}", "")),
        citation=np.strings.add(reserves.citation, np.where(chosen, "; raised by VM-20 §3.C.1.g.i", "")),
        by_year=reserves.by_year | shown.by_year,
        working=reserves.working | shown.working,
    )
