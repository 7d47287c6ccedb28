"""Checks of the riders that are valued with their policy."""

import datetime as dt
from collections.abc import Mapping

from pbr.arrays import Mask, first_years
from pbr.formulaic.attached import Base, accelerated, kinds, term
from pbr.inputs.inforce.cells import Catalogue, law_periods, representatives
from pbr.inputs.inforce.checks import COLUMNS, Audit, stated
from pbr.law import life
from pbr.law.settings import Law
from pbr.manual.vm20.npr.categories import vm20_category
from pbr.manual.vm20.npr.riders import refuse_level_term
from pbr.products.dates import position
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.products.riders import WithRiders
from pbr.products.riders.accelerated import OF_A_CLAIM, Acceleration
from pbr.products.riders.term import ChildRider, Cover, about

LEAST_AMOUNT = 500
OUTSIDE_GUARANTEE = (
    "A rider's charges play no part in the secondary guarantee's test, though the formulaic reserve and the NPR take"
    " credit for them. That is too much if the guarantee keeps the rider in force without them.",
    "If the contract's test does require them, leave them out of guarantee_premium and of the shadow account's"
    " charges, and accept this warning.",
)


def refuse_undescribed(audit: Audit, plan: Plan, plans: Mapping[str, Plan]) -> None:
    """For the policies of one plan: those with a value in a column that only other plans' riders read."""
    p, own = audit.policies, _columns(plan)
    others = {column: key for other in plans.values() for column, key in _columns(other).items() if column not in own}
    for column, key in others.items():
        if column in OF_A_CLAIM:
            has = stated(p, column)
        elif column not in COLUMNS and (values := p.own_column(column)) is not None and values.dtype.kind == "f":
            has = values > 0
        else:
            continue
        remedy = f"Describe it under the plan's {key} key, or clear the cell."
        audit.refuse(has, "Unknown rider", "has a rider that its plan does not describe", column, remedy)


def _columns(plan: Plan) -> dict[str, str]:
    """Those that show a rider of this plan, with its key."""
    if not isinstance(plan, WithRiders):
        return {}
    found = {rider.amount.name: key for key, rider in plan.life_riders.items()}
    if (rider := plan.accelerated_benefit) is not None:
        found |= dict.fromkeys([*OF_A_CLAIM, *(each.name for each in rider.electing_columns)], "accelerated_benefit")
    return found


def check_riders(audit: Audit, plan: Plan, law: Law, date: dt.date, seen: Catalogue) -> None:
    """For the policies of one plan that are sound so far."""
    if isinstance(plan, LifePlan) and getattr(plan, "riders_with_policy", None) and audit.sound.any():
        own = Audit(audit.policies.take(audit.sound), audit.faults, audit.doubts)
        _check(own, plan, law, date, seen)
        audit.sound[audit.sound] = own.sound


def _check(audit: Audit, plan: LifePlan, law: Law, date: dt.date, seen: Catalogue) -> None:
    assert isinstance(plan, WithRiders)
    p, before = audit.policies, len(audit.faults.found)
    years = life.coverage_years(plan, p, law)
    charged = ("accidental_death" in plan.riders_with_policy) & (p.adb_premium > 0)
    charged |= ("waiver" in plan.riders_with_policy) & (p.waiver_premium > 0)
    with audit.faults.gather():
        for cover in plan.covers(p, years):
            running = position(cover.lives, date).year < cover.years
            _doubt_cover(Audit(p.take(cover.rows), audit.faults, audit.doubts), cover, running)
            charged[cover.rows] |= running
        if (rider := plan.accelerated_benefit) is not None:
            running = position(p, date).year < Acceleration.of(rider, p, years, date).years
            charged |= running & (rider.premium is not None or rider.premium_rates is not None)
    if getattr(plan, "secondary_guarantee", None):
        audit.doubt("rider_outside_guarantee", charged, *OUTSIDE_GUARANTEE)
    if len(audit.faults.found) > before:
        audit.sound[:] = False
        return
    cells = representatives(p, plan, law_periods(plan, p, law, seen), *kinds.traits(plan, p))
    audit.sound &= cells.check(lambda some: _look_up_rates(plan, some, law, date), audit.faults)


def _doubt_cover(audit: Audit, cover: Cover, running: Mask) -> None:
    """For the policies that have it."""
    column, amount = cover.rider.amount.name, cover.lives.face_amount
    fact = f"{column} is not valued, since the {cover.key} has ended by its plan's terms."
    audit.doubt("rider_has_ended", ~running, fact, "Check the rider's years and to_age, or clear its columns.")
    small, fact = amount < LEAST_AMOUNT, f"{column} is under {LEAST_AMOUNT} dollars, and is valued as it was read."
    remedy = f'If it is in thousands, or in units of 1,000, give that file units = {{ {column} = "thousands" }}.'
    audit.doubt("amount_implausible", small, fact, remedy)
    if cover.rider.premium is not None:
        dear = ~small & (cover.lives.annual_premium > amount / 2)
        fact = f"{cover.rider.premium.name} is over half of {column}. Both are valued as they were read."
        audit.doubt("amount_implausible", dear, fact, "Give the unit of either under the in-force's units.")


def _look_up_rates(plan: LifePlan, policies: Policies, law: Law, date: dt.date) -> None:
    base = Base.of(plan, policies, life.standard(plan, policies, law), date, "mean")
    for cover in base.plan.covers(policies, base.standard.years):
        cover.premiums(base.width, current=True)
        if isinstance(cover.rider, ChildRider):
            cover.child_claims(base.width)
            continue
        for rows, own in term.term_plans(base, cover):
            with about(cover.key):
                standard = life.standard(own, cover.lives.take(rows), law)
                standard.valuation.q, standard.deficiency.q  # noqa: B018 (looking the rates up checks them)
    if (rider := base.plan.accelerated_benefit) is not None:
        terms = accelerated.look_up_rates(base)[0]
        paying = terms.may_begin(base.width) & first_years(base.standard.premium_years, base.width)
        paying = terms.may_begin(base.width) if base.has_fund else paying & policies.has_status("active")[:, None]
        rider.premiums(policies, policies.face_amount, paying, current=True)
    if base.plan.term_rider and (modeled := vm20_category(plan, policies, law) != "").any():
        some = policies.take(modeled)
        refuse_level_term(Base.of(plan, some, life.standard(plan, some, law), date, "mean"))
