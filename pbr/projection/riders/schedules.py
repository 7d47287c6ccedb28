"""What the riders of each policy insure and cost, by policy year."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Money, first_years
from pbr.formulaic.attached import Base, accelerated, term
from pbr.formulaic.riders import supplemental_costs
from pbr.law.life import standard
from pbr.products.riders.accelerated import Acceleration
from pbr.products.riders.term import Cover, TermRider, about
from pbr.products.traditional.plan import TraditionalPlan
from pbr.projection.block import Block
from pbr.projection.month import rates


@dataclass(frozen=True, eq=False)
class Schedules:
    """Yearly, for one policy."""

    premium: Money
    """Or charge, of all riders but a spouse's."""
    on_insured: Money
    """Paid on the insured's death."""
    other_claims: Money
    """Expected, for children and accidents."""
    waiver_cost: Money
    spouse_amount: Money
    spouse_premium: Money
    spouse_mortality: Floats


def base_of(block: Block) -> Base:
    return Base.of(block.plan, block.policies, standard(block.plan, block.policies, block.law), block.date, "exact")


def schedules(block: Block) -> Schedules:
    base, found = block.once(base_of), Schedules(*np.zeros((7, *block.needed.shape)))
    plan, policies = base.plan, base.policies
    for cover in plan.covers(policies, base.standard.years):
        _add(block, cover, found)
    if plan.accidental_death or plan.waiver:
        costs = supplemental_costs(plan, policies, base.standard, base.billed)
        for key in (key for key in costs.gross if key in plan.riders_with_policy):
            found.premium[costs.rows] += costs.gross[key]
            (found.waiver_cost if key == "waiver" else found.other_claims)[costs.rows] += costs.claims[key]
    if (rider := plan.accelerated_benefit) is not None and rider.charged_on == "face_amount":
        terms = Acceleration.of(rider, policies, base.standard.years, block.date)
        found.premium[:] += accelerated.premiums(base, terms, policies.face_amount, current=True)
    if isinstance(plan, TraditionalPlan) and plan.has_modal_loading:
        for premium in (found.premium, found.spouse_premium):
            premium *= plan.modal_terms(policies)[0][:, None]
    return found


def _add(block: Block, cover: Cover, found: Schedules) -> None:
    rows, width = cover.rows, block.needed.shape[1]
    premium = cover.premiums(width, current=True)
    if not isinstance(cover.rider, TermRider):
        found.premium[rows] += premium
        found.other_claims[rows] += cover.child_claims(width)
        return
    amount, mortality = cover.lives.face_amount[:, None] * first_years(cover.years, width), block.assumptions.mortality
    if cover.key == "spouse_rider":
        assert mortality is not None
        with about(cover.key):
            q = found.spouse_mortality[rows] = mortality.prudent(
                cover.lives, block.needed[rows] & (amount > 0), block.date
            )
        amounts, premiums = found.spouse_amount, found.spouse_premium
    else:
        q, amounts, premiums = rates.mortality_of(block, margins=True)[rows], found.on_insured, found.premium
    # VM-20 §9.D.6: no profit is counted after a level period. The present policy year runs its course.
    renewed = np.cumprod(1 - term.rises(cover.rider, premium), axis=1)
    present = first_years(block.calendar.deducted[rows] // 12 + 1, width)
    on_claim = ~np.isnat(block.policies.acceleration_date[rows, None])  # it pays no premium, and so never lapses
    kept = np.where(present | on_claim | (q * amount > premium), 1.0, renewed)
    amounts[rows] += kept * amount
    premiums[rows] += kept * premium
