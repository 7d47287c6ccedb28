"""The premium that just keeps a shadow account with tiers of load, tiers of balance, or two buckets."""

from collections.abc import Iterator
from functools import cache

from pbr.compiler.definitions import Definition, Formula
from pbr.products.contracts import formula
from pbr.products.universal.features.shadow.buckets import NEXT_TO_NOTHING
from pbr.products.universal.plan import ShadowAccount, UniversalPlan, shadow_target
from pbr.projection.universal.top_up import A_CENT, before_deduction

ROUNDS = 5
"""Each brings the amount at risk nearer by the month's rate of cost. After an odd number, the balance is not short."""
OF_THE_RISK = ("shadow_risk_before_charges", "shadow_risk_discount", "face_amount", "increasing_benefit")


def parts(plan: UniversalPlan) -> Iterator[Definition]:
    shadow = plan.secondary_guarantee
    if not isinstance(shadow, ShadowAccount):
        return
    if shadow_target(plan) is not None:
        yield premium_to_keep_guarantee
    # A balance that meets the deduction is not negative, so it is on the terms that the tiers replaced, or a tier's.
    own = ("standard_" * shadow.follows_balance + name for name in ("shadow_charge", "shadow_coi_rate"))
    if shadow.excess_bucket:
        yield _for_buckets(*own)
    elif shadow.follows_balance:
        yield _for_tiers(*own, len(shadow.tiers))


@formula(unit="dollars")
def premium_to_keep_guarantee(
    standard: float, shadow_target_left: float, shadow_load: float, shadow_excess_load: float
) -> float:
    """The least premium with which the guarantee holds. Its part over the target bears the excess load."""
    over = (standard - shadow_target_left) * (1 - shadow_load) / (1 - shadow_excess_load)
    return shadow_target_left + over if standard > shadow_target_left else standard


@cache
def _for_tiers(charge: str, coi_rate: str, count: int) -> Formula:
    names = ("tier_{}_above", "shadow_charge_in_tier_{}", "shadow_coi_rate_in_tier_{}")
    tiers = (name.format(number) for number in range(1, count + 1) for name in names)
    needs = ("shadow_to_leave", "deduction_due", charge, coi_rate, *OF_THE_RISK, *tiers)
    meaning = "The least balance before the deduction, from which up every balance leaves as much."
    return Formula("shadow_needed", _needed_in_tiers, needs, "dollars", meaning)


def _needed_in_tiers(
    to_leave: float,
    due: bool,
    charge: float,
    coi_rate: float,
    before_charges: bool,
    discount: float,
    face: float,
    increasing: bool,
    *tiers: float,
) -> float:
    needed = before_deduction(to_leave, charge, coi_rate, before_charges, discount, face, increasing)
    for above, its_charge, its_rate in zip(tiers[::3], tiers[1::3], tiers[2::3], strict=True):
        on_its_terms = before_deduction(to_leave, its_charge, its_rate, before_charges, discount, face, increasing)
        needed = on_its_terms if on_its_terms > above + A_CENT else min(needed, above + A_CENT)
    return needed if due else to_leave


@cache
def _for_buckets(charge: str, coi_rate: str) -> Formula:
    buckets = ("previous_shadow_account", "previous_excess_shadow_account", "excess_bucket_first")
    needs = ("shadow_to_leave", "deduction_due", charge, coi_rate, "excess_bucket_coi_rate", *OF_THE_RISK)
    meaning = "What both buckets must hold before the deduction, to leave as much."
    return Formula("shadow_needed", _needed_in_buckets, (*needs, *buckets, "basic_bucket_room"), "dollars", meaning)


def _needed_in_buckets(
    to_leave: float,
    due: bool,
    charge: float,
    basic_rate: float,
    excess_rate: float,
    before_charges: bool,
    discount: float,
    face: float,
    increasing: bool,
    total: float,
    excess: float,
    excess_first: bool,
    room: float,
) -> float:
    """The deduction follows the amount at risk, which follows the balance. So the two are found in turn."""
    most_basic, needed = max(total - excess + room, 0.0), to_leave
    for _ in range(ROUNDS):
        basis = max(needed - (0.0 if before_charges else charge), 0.0)
        at_risk = max((face + basis if increasing else face) * discount - basis, 0.0)
        by_basic, by_excess = (max(charge + rate * at_risk, NEXT_TO_NOTHING) for rate in (basic_rate, excess_rate))
        if_excess_first = _with_excess_first(to_leave, by_basic, by_excess, most_basic, excess)
        if_basic_first = _with_basic_first(to_leave, by_basic, by_excess, most_basic, excess)
        needed = if_excess_first if excess_first else if_basic_first
    return needed if due else to_leave


def _with_excess_first(to_leave: float, by_basic: float, by_excess: float, most_basic: float, excess: float) -> float:
    """A top-up fills the basic bucket as far as `most_basic`, and then the excess one."""
    within_target = to_leave + by_basic + min(excess / by_excess, 1.0) * (by_excess - by_basic)
    sharing = most_basic + (to_leave + by_basic - most_basic) * by_excess / by_basic
    beyond = sharing if most_basic >= to_leave else to_leave + by_excess
    return within_target if within_target <= most_basic + excess else beyond


def _with_basic_first(to_leave: float, by_basic: float, by_excess: float, most_basic: float, excess: float) -> float:
    sharing = (to_leave + by_excess - excess) * by_basic / by_excess
    basic = to_leave + by_basic - excess if to_leave >= excess else max(sharing, 0.0)
    beyond = to_leave + by_excess + min(most_basic / by_basic, 1.0) * (by_basic - by_excess)
    enough = excess >= to_leave + by_excess
    return to_leave if enough else basic + excess if basic <= most_basic else beyond
