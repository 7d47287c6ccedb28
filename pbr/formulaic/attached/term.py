"""Term riders. One on the insured or a spouse is valued as a term policy of its own, on its plan's basis."""

from collections.abc import Callable, Iterator

import numpy as np

from pbr.arrays import Floats, Ints, Money
from pbr.formulaic import traditional
from pbr.formulaic.attached.base import Base
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.riders import Riders, active_life
from pbr.formulaic.timing import Clock
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.products.riders.term import ChildRider, Cover, TermRider, about
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.traditional.rises import Rises

Method = Callable[[Base, str, TraditionalPlan, Policies, bool], Riders]
"""Values the riders of one key as policies of a term plan, with their working or without."""
ELECTIONS = ("age_basis", "business", "smoker_distinct", "preferred_classes", "female_setback", "elections")
COLUMNS = {"q": "q", "gross_premium": "premium", "net_premium": "net_premium", "basic_reserve": "reserve"}


def value(base: Base, cover: Cover, working: bool, method: Method) -> Riders:
    lives = base.as_paid(cover.lives, cover.rows)
    if isinstance(cover.rider, ChildRider):
        return base.spread([(cover.rows, _children(base, cover, lives, working))])
    with about(cover.key):
        found = [
            (cover.rows[rows], method(base, cover.key, plan, lives.take(rows), working))
            for rows, plan in term_plans(base, cover)
        ]
    return base.spread(found)


def rises(rider: TermRider, premium: Money) -> Floats:
    """By policy year: how far, from 0 to 1, it is the first after a level period."""
    return (Rises.found(premium) if rider.level_years is None else Rises.stated(premium, rider.level_years)).substantial


def term_plans(base: Base, cover: Cover) -> Iterator[tuple[Ints, TraditionalPlan]]:
    """A plan for each term, or for each age at expiry if those are fewer, with its riders that are in force."""
    running = np.flatnonzero(position(cover.lives, base.date).year < cover.years)
    ends = {"coverage_years": cover.years[running], "coverage_to_age": (cover.lives.issue_age + cover.years)[running]}
    key = min(ends, key=lambda key: len(np.unique(ends[key])))
    shared = {name: getattr(base.plan, name) for name in (*ELECTIONS, "lives", "policy_age", "valuation")}
    shared["deficiency"] = base.plan.deficiency.model_copy(update={"x_factors": None})
    shared |= {"product": "term", "premium_rates": cover.rider.premium_rates}
    for end in np.unique(ends[key]).tolist():
        yield running[ends[key] == end], TraditionalPlan.model_construct(**shared, **{key: end})


def formulaic(base: Base, key: str, plan: TraditionalPlan, lives: Policies, working: bool) -> Riders:
    found = traditional.value(plan, lives, base.standard.coverage.law, base.date, base.rider_timing, working)
    by_year = {ours: found.by_year[name] for name, ours in COLUMNS.items() if name in found.by_year}
    amounts = (found.basic_reserve, found.deficiency_reserve, found.deferred_premium_asset)
    return Riders(*amounts, by_year, notices=found.notices, death_part=found.total)


def _children(base: Base, cover: Cover, lives: Policies, working: bool) -> Riders:
    """The rider lasts while the insured lives, and its claims are paid as the plan's are."""
    basis, immediate = base.standard.valuation, base.plan.valuation.claims == "immediate"
    interest = basis.interest[cover.rows]
    cost = Discounting.of(cover.child_claims(base.width), interest, immediate=immediate).claim
    life, clock = Discounting.of(basis.q[cover.rows], interest), Clock.of(lives, base.date, base.rider_timing)
    found = active_life(life, cost, cover.premiums(base.width), clock, working, with_premium=True)
    return Riders(**vars(found), death_part=found.total)
