"""Term, whole life and endowment policies: the tabular reserve of their method, and each floor above it."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Money, at, first_years
from pbr.formulaic import traditional
from pbr.formulaic.calculation import Valued
from pbr.formulaic.cases import Case
from pbr.formulaic.present_values import Discounting, immediate_payment
from pbr.formulaic.reserves import Timing
from pbr.formulaic.schedules import Additions
from pbr.formulaic.timing import Clock
from pbr.formulaic.traditional import changes, methods
from pbr.law.life import Standard
from pbr.manual.vm20.npr.products import Traditional
from pbr.manual.vm20.npr.term import endowments
from pbr.products.policies import Policies
from pbr.products.traditional.plan import Schedule, TraditionalPlan, last_year
from pbr.studies.close.increase.covers.moment import Holding, Moment
from pbr.studies.close.increase.covers.tabular import PaidUp, Tabular, Years
from pbr.studies.close.increase.lines import (
    ADDITIONS_BOUGHT,
    CASH_VALUE_FLOOR,
    DEFICIENCY,
    FLOORS,
    INSURANCE,
    Amounts,
)

RIVALS = ("unitary", "unusual_value", "excess_premium")
"""The methods that the law sets against the basic one, as the working names them."""
EVERYONE = slice(None)


@dataclass(frozen=True)
class Insurance:
    """Some policies of one plan, without their riders. All are in force on `date`."""

    plan: TraditionalPlan
    policies: Policies
    legal: Standard
    date: dt.date
    timing: Timing
    moment: Moment

    def floor(self) -> Holding:
        """The basic reserve, the deficiency reserve, and at least the cash value."""
        case = self._case(self.plan)
        held, valued = self._basic(case)
        held.layers.add(DEFICIENCY, valued.deficiency)
        return self._with_cash_value(held, case.schedule, case.clock)

    def npr(self, *, as_term: bool) -> Holding:
        """VM-20 §3.B.4 or §3.B.6, and the floors of §3.D."""
        clock = self._clock()
        own = traditional.schedule(self.plan, self.policies, self.legal.coverage.law)
        if as_term:
            held, alone = self._term(own, clock), own
        else:
            case = self._case(self.plan.with_immediate_claims())
            held, alone = self._basic(case)[0], case.schedule
        unearned = np.where(clock.year < own.premium_years, clock.unearned, self.moment.rest_of_year(self.policies))
        cost = clock.current(self.legal.valuation.q) * unearned * clock.current(own.death_benefit)
        held.layers.add(FLOORS, np.maximum(cost - _total(held), 0.0))
        return self._with_cash_value(held, alone, clock)

    def _clock(self) -> Clock:
        return self.moment.clock(self.policies, self.timing, self.legal.coverage.single_premium)

    def _case(self, plan: TraditionalPlan) -> Case:
        case = traditional.case_of(plan, self.policies, self.legal, self.date, self.timing)
        return replace(case, clock=self._clock())

    def _basic(self, case: Case) -> tuple[Holding, Valued]:
        """The tabular reserve is that of the plan's method: the segmented one, under Model 830."""
        valued = methods.value(case, working=True)
        if case.plan.guarantee_changes:
            valued = changes.greatest(case, self.legal, valued, True)
        columns, own, clock = valued.by_year, case.schedule, case.clock
        interest = np.asarray(valued.working.get(changes.INTEREST, np.nan), dtype=float)
        interest = np.where(np.isnan(interest), case.valuation.interest, interest)
        loading = immediate_payment(interest)[:, None] if case.valuation.immediate else 1.0
        segmented = columns.get("segmented_net_premium", columns["net_premium"])
        premium = np.where(np.isnan(segmented), columns["net_premium"], segmented)
        covered = first_years(own.years, premium.shape[1])
        terminal = np.where(covered, columns["pv_benefits"] - columns["pv_net_premiums"], np.nan)
        claims = columns["q"] * own.death_benefit * loading
        years = Years.of(interest, columns["q"], claims, premium, terminal, own.endowment)

        greatest = np.maximum(years.level(clock, floored=True), 0.0)
        if "tabular_cost" in columns:
            greatest = np.fmax(greatest, clock.tabular_cost(columns["tabular_cost"]))
        for name in (name for name in RIVALS if f"{name}_reserve" in columns):
            rival = _on_date(columns[f"{name}_reserve"], columns[f"{name}_net_premium"], own.endowment, clock)
            greatest = np.fmax(greatest, rival)
        held = Holding({INSURANCE: self._with_flat_extra(years, columns, case.valuation.interest, clock)})
        held.layers.add(FLOORS, greatest - years.level(clock))
        if case.plan.product != "term":
            held.covers[ADDITIONS_BOUGHT] = self._additions(case)
        return held, valued

    def _term(self, own: Schedule, clock: Clock) -> Holding:
        found = Traditional(self.plan, self.policies, self.legal, own, self.date, self.timing).prescribed(self.legal)
        columns, endowment = found.by_year, endowments(own)
        claims = columns["q"] * own.death_benefit * immediate_payment(found.interest)[:, None]
        years = Years.of(
            found.interest,
            columns["q"],
            claims,
            columns["net_premium"],
            columns["npr_unfloored"],
            endowment,
            columns["npr_lapse"],
            np.maximum(own.cash_value, endowment),
        )
        cover = replace(self._with_flat_extra(years, columns, found.interest, clock), has_allowance=True)
        return Holding({INSURANCE: cover}, Amounts())

    def _with_flat_extra(self, years: Years, columns: dict[str, Floats], interest: Floats, clock: Clock) -> Tabular:
        parts = [(EVERYONE, years)]
        if "flat_extra_cost" in columns:
            parts.append((EVERYONE, Years.one_year_term(interest, np.nan_to_num(columns["flat_extra_cost"]))))
        return Tabular(INSURANCE, Years.joined(len(self.policies), parts), clock)

    def _additions(self, case: Case) -> PaidUp:
        amount = self.policies.paid_up_additions
        rows, parts = np.flatnonzero(amount), []
        if len(rows):
            q, interest = self.legal.valuation.q[rows], self.legal.valuation.interest[rows]
            life, years = Discounting.of(q, interest, immediate=case.valuation.immediate), self.legal.years[rows]
            benefit, endowment = (
                first_years(years, q.shape[1]).astype(float),
                last_year(years, q.shape[1]).astype(float),
            )
            terminal = np.where(benefit, life.value(life.cost(benefit, endowment))[:, 1:] + endowment, np.nan)
            claims = life.claim * (1 + interest[:, None])
            parts.append((rows, Years.of(interest, q, claims, np.zeros(q.shape), terminal, endowment)))
        return PaidUp(ADDITIONS_BOUGHT, Years.joined(len(amount), parts), amount, case.clock)

    def _with_cash_value(self, held: Holding, own: Schedule, clock: Clock) -> Holding:
        cash_value = traditional.cash_value_on(own, clock, self.legal, np.arange(len(self.policies)))
        if additions := Additions.of(self.plan, self.policies, self.legal):
            rows = additions.rows
            cash_value[rows] += traditional.cash_value_on(additions.schedule, clock.take(rows), self.legal, rows)
        held.layers.add(CASH_VALUE_FLOOR, np.maximum(cash_value - _total(held), 0.0))
        return held


def _total(held: Holding) -> Money:
    return sum([*(cover.level for cover in held.covers.values()), *held.layers.values()], np.zeros(()))


def _on_date(terminal: Money, net_premium: Money, endowment: Money, clock: Clock) -> Money:
    """A rival starts from nothing, and is NaN where it does not apply."""
    last = np.nan_to_num(at(terminal - endowment, np.maximum(clock.year - 1, 0))) * (clock.year > 0)
    return clock.between(last, clock.current(terminal)) + clock.premium * clock.current(net_premium)
