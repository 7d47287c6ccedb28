"""Riders: the tabular reserves of active lives, and the reserves of disabled ones."""

from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Dates, Floats, Ints, Mask, Money, at
from pbr.formulaic import riders
from pbr.formulaic.attached import Base, accelerated, term
from pbr.formulaic.crvm import Contract, crvm
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.timing import Clock
from pbr.law.life import standard
from pbr.products.dates import elapsed, position
from pbr.products.policies import NO_DATE, Policies
from pbr.products.riders.claim_tables import row_of
from pbr.products.riders.term import ChildRider
from pbr.studies.close.increase.covers.moment import Holding, Moment
from pbr.studies.close.increase.covers.streams import SoFar, Stream
from pbr.studies.close.increase.covers.tabular import Tabular, Years
from pbr.studies.close.increase.covers.traditional import Insurance
from pbr.studies.close.increase.lines import (
    ACCELERATED,
    AT_RISK,
    DEFICIENCY,
    DISABLED,
    FLOORS,
    INSURANCE,
    RIDER_FLOORS,
    RIDERS,
    RIDERS_APART,
    TERMS,
    Amounts,
    Part,
)


def holding(base: Base, moment: Moment, *, npr: bool) -> Holding:
    """In an NPR, a rider that is valued with its policy has claims paid at once, and no deficiency reserve."""
    plan, held = base.plan, Holding()
    offered = [key for key in riders.COLUMNS if getattr(plan, key) is not None]
    if apart := [key for key in offered if key not in plan.riders_with_policy]:
        held.include(_supplemental(base, moment, apart, RIDERS_APART, npr=False))
    if plan.waiver:
        held.covers[DISABLED] = Disabled.of(base, moment)
    if plan.accelerated_benefit is not None:
        held.include(_accelerated(base, moment, npr=npr))
    if npr and plan.riders_with_policy:
        at_once = plan.with_immediate_claims()
        base = replace(base, plan=at_once, standard=standard(at_once, base.policies, base.standard.coverage.law))
    if attached := [key for key in offered if key in plan.riders_with_policy]:
        held.include(_supplemental(base, moment, attached, RIDERS, npr=npr))
    if plan.life_riders:
        held.include(_term_riders(base, moment, npr=npr))
    return held


class _Gathered:
    """Riders that share a clock, each on some of the policies."""

    def __init__(self, base: Base, name: str, clock: Clock, npr: bool) -> None:
        self.base, self.name, self.clock, self.npr = base, name, clock, npr
        self.parts: list[tuple[Ints, Years]] = []
        self.layers = Amounts()

    def add_layer(self, part: Part, rows: Ints, amount: Money) -> None:
        whole = np.zeros(len(self.base.policies))
        whole[rows] = amount
        self.layers.add(RIDER_FLOORS if self.name == RIDERS_APART else part, whole)

    def add_active_lives(self, rows: Ints, cost: Money, gross: Money) -> None:
        """CRVM on each year's `cost`, and at least what is unexpired of it."""
        q, interest = self.base.standard.valuation.q[rows], self.base.standard.valuation.interest[rows]
        life, clock = Discounting.of(q, interest), self.clock.take(rows)
        method = crvm(Contract(life, cost, gross, np.full(len(rows), np.inf)))
        years = Years.of(interest, q, cost * (1 + interest[:, None]), method.net_premium, method.reserve[:, 1:])
        self.parts.append((rows, years))
        basic = np.maximum(np.maximum(years.level(clock, floored=True), clock.tabular_cost(cost)), 0.0)
        self.add_layer(FLOORS, rows, basic - years.level(clock))
        if not self.npr:
            self.add_layer(DEFICIENCY, rows, riders.active_life(life, cost, gross, clock, False).deficiency)

    def holding(self, key: str, *, has_allowance: bool = False) -> Holding:
        years = Years.joined(len(self.base.policies), self.parts)
        return Holding({key: Tabular(self.name, years, self.clock, has_allowance)}, self.layers)


def _billed_clock(base: Base, moment: Moment) -> Clock:
    return moment.clock(base.policies, base.timing, None if base.has_fund else base.standard.coverage.single_premium)


def _own_clock(base: Base, moment: Moment) -> Clock:
    return moment.clock(base.as_paid(base.policies, np.arange(len(base.policies))), base.rider_timing)


def _supplemental(base: Base, moment: Moment, keys: list[str], name: str, *, npr: bool) -> Holding:
    found = _Gathered(base, name, _billed_clock(base, moment), npr)
    costs = riders.supplemental_costs(base.plan, base.policies, base.standard, base.billed)
    for key in (key for key in keys if key in costs.cost):
        found.add_active_lives(costs.rows, costs.cost[key], costs.gross[key])
    return found.holding(name)


def _term_riders(base: Base, moment: Moment, *, npr: bool) -> Holding:
    found, law = _Gathered(base, RIDERS, _own_clock(base, moment), npr), base.standard.coverage.law
    for cover in base.plan.covers(base.policies, base.standard.years):
        if isinstance(cover.rider, ChildRider):
            interest, immediate = (
                base.standard.valuation.interest[cover.rows],
                base.plan.valuation.claims == "immediate",
            )
            cost = Discounting.of(cover.child_claims(base.width), interest, immediate=immediate).claim
            found.add_active_lives(cover.rows, cost, cover.premiums(base.width))
            continue
        lives = base.as_paid(cover.lives, cover.rows)
        for own, plan in term.term_plans(base, cover):
            own = own[found.clock.year[cover.rows[own]] < cover.years[own]]
            if not len(own):
                continue
            some, rows = lives.take(own), cover.rows[own]
            rider = Insurance(plan, some, standard(plan, some, law), base.date, base.rider_timing, moment.take(rows))
            held = rider.npr(as_term=base.plan.product == "term") if npr else rider.floor()
            tabular = held.covers[INSURANCE]
            assert isinstance(tabular, Tabular)
            found.parts.append((rows, tabular.years))
            for part, amount in held.layers.items():
                found.add_layer(part, rows, amount)
    return found.holding("term riders", has_allowance=npr and base.plan.product == "term")


@dataclass(frozen=True)
class Accelerated:
    """The rider of lives that are not on claim. Its costs follow the fund, on a plan that has one."""

    tabular: Tabular
    active: Mask
    name: str = RIDERS

    @property
    def level(self) -> Money:
        return self.tabular.level * self.active

    def at_issue(self) -> Amounts:
        return Amounts({Part("2", self.name): self.level})

    def walk(self, later: "Accelerated") -> Amounts:
        found = Amounts()
        found.include(self.tabular.walk(later.tabular), self.active.astype(float))
        found.add(ACCELERATED, later.tabular.level * (later.active * 1.0 - self.active))
        return found


def _accelerated(base: Base, moment: Moment, *, npr: bool) -> Holding:
    clock = _own_clock(base, moment) if base.has_fund else _billed_clock(base, moment)
    columns = accelerated.value(base, True)[0].by_year
    found, active = _Gathered(base, RIDERS, clock, npr), ~(base.policies.acceleration_date <= moment.date)
    found.add_active_lives(np.arange(len(active)), columns["cost"], columns["premium"])
    years, layers = Years.joined(len(active), found.parts), Amounts()
    cover = Tabular(RIDERS, years, clock, revalued=AT_RISK if base.has_fund else TERMS)
    layers.include(found.layers, active.astype(float))
    return Holding({"accelerated benefit": Accelerated(cover, active)}, layers)


@dataclass(frozen=True)
class Disabled:
    """The premiums still to be waived. A year's are set aside on its anniversary, and paid out by the mode."""

    policies: Policies
    stream: Stream
    premium: Money
    """By policy year, and nothing for a life that is not disabled."""
    onset: Dates
    date: Dates
    name: str = DISABLED

    @classmethod
    def of(cls, base: Base, moment: Moment) -> "Disabled":
        policies, waiver = base.policies, base.plan.waiver
        assert waiver is not None
        disabled = policies.disabled_date <= moment.date
        onset = elapsed(policies.issue_date, np.where(disabled, policies.disabled_date, policies.issue_date), 12)
        premium, lasting = np.zeros((len(policies), 2)), np.ones((len(policies), 2))
        if disabled.any():
            costs = riders.supplemental_costs(base.plan, policies, base.standard, base.billed)
            premium = np.zeros((len(policies), base.width + 1))
            premium[costs.rows, :-1] = costs.waived * disabled[costs.rows, None]
            age = policies.issue_age + onset.astype(np.int64)
            lasting = np.nan_to_num(riders.continuance(waiver.termination)[row_of(policies, age)])

        def chance(months: Floats) -> Floats:
            since = np.clip(months / 12 - onset[:, None], 0.0, lasting.shape[1] - 2)
            whole = since.astype(np.int64)
            before, after = (np.take_along_axis(lasting, whole + step, axis=1) for step in (0, 1))
            return before + (since - whole) * (after - before)

        years = np.arange(premium.shape[1])
        months, owed = 12 * np.maximum(years, onset[:, None]), premium * (years > onset[:, None])
        stream = Stream(months, owed, chance, base.standard.valuation.interest)
        return cls(policies, stream, premium, np.where(disabled, policies.disabled_date, NO_DATE), moment.date)

    @property
    def level(self) -> Money:
        return self._on(self.date).level

    def at_issue(self) -> Amounts:
        return Amounts({Part("3", self.name): self.level})

    def walk(self, later: "Disabled") -> Amounts:
        """The date of a recovery is not known, so the claim runs to the later moment and is released there."""
        goes_on, begins = self.onset == later.onset, ~np.isnat(later.onset) & (self.onset != later.onset)
        began, left = np.fmax(later.onset, self.date), self._on(later.date).level
        found = self._moved(self.date, later.date)
        found.include(later._moved(began, later.date), begins.astype(float))
        found.add(Part("3", self.name), later._on(began).level * begins)
        found.add(Part("5", self.name), -left * ~goes_on)
        found.add(TERMS, (later.level - left) * goes_on)
        return found

    def _moved(self, start: Dates, end: Dates) -> Amounts:
        then, now = self._on(start), self._on(end)
        return Amounts(
            {
                Part("4", self.name): now.interest - then.interest,
                Part("5", self.name): now.released - then.released,
                Part("12", self.name): now.paid - then.paid,
            }
        )

    def _on(self, date: Dates) -> SoFar:
        now = position(self.policies, date)
        found = self.stream.at(12 * (now.year + now.fraction))
        year = np.minimum(now.year, self.premium.shape[1] - 1)
        set_aside = at(self.premium, year) * (now.year + 1 - now.next_due / 12)
        return found._replace(level=found.level + set_aside, paid=found.paid - set_aside)
