"""The net premium reserve before its floors, for traditional plans and for universal life."""

import datetime as dt
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pbr.arrays import Floats, Mask, Money, first_years
from pbr.formulaic import traditional, universal
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.reserves import Reserves, Timing
from pbr.formulaic.timing import Clock
from pbr.formulaic.universal.cover import Cover, Funding
from pbr.law import life
from pbr.law.bases import Basis, without_temporary_extras
from pbr.law.interest import increased_interest
from pbr.law.manual import EDITION_OF_2026
from pbr.law.settings import Law
from pbr.manual.vm20.npr import ulsg
from pbr.manual.vm20.npr.term import term_reserve
from pbr.manual.vm20.npr.ulsg_period import over_its_period
from pbr.notices import Notice
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import Schedule, TraditionalPlan
from pbr.products.universal.plan import UniversalPlan

OLDER_SHOCK = (
    "The 50% shock lapse between a level period of over 10 years and one of over 5 is from the 2024 edition of "
    "VM-20 §3.C.3.b, and has not been checked against a later one."
)


@dataclass(frozen=True)
class Unfloored:
    reserve: Money
    deferred: Money
    interest: Floats
    by_year: dict[str, Floats] = field(default_factory=dict)
    working: dict[str, Floats] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    @classmethod
    def basic(cls, formulaic: Reserves) -> "Unfloored":
        """All Other policies hold the formulaic basic reserve (§3.B.6)."""
        columns = {"npr_unfloored": "basic_reserve", "npr_net_premium": "net_premium"}
        terminal = {name: formulaic.by_year[own] for name, own in columns.items() if own in formulaic.by_year}
        deferred = formulaic.deferred_premium_asset - formulaic.rider_deferred_premiums
        return cls(formulaic.basic_reserve, deferred, formulaic.valuation_interest, terminal)

    def where(self, chosen: Mask, other: "Unfloored") -> "Unfloored":
        if chosen.all() or not chosen.any():
            return self if chosen.any() else other
        return Unfloored(
            np.where(chosen, self.reserve, other.reserve),
            np.where(chosen, self.deferred, other.deferred),
            np.where(chosen, self.interest, other.interest),
            {
                name: np.where(chosen[:, None], own, other.by_year.get(name, np.nan))
                for name, own in self.by_year.items()
            },
            {name: np.where(chosen, own, other.working.get(name, np.nan)) for name, own in self.working.items()},
            self.notices,
        )


@dataclass(frozen=True)
class Traditional:
    plan: TraditionalPlan
    policies: Policies
    standard: life.Standard
    schedule: Schedule
    date: dt.date
    timing: Timing

    @cached_property
    def clock(self) -> Clock:
        return Clock.of(self.policies, self.date, self.timing, self.standard.coverage.single_premium)

    @property
    def unearned(self) -> Floats:
        """§3.D.1: to the paid-to date or, once premiums have ended, to the anniversary."""
        paying = self.clock.year < self.schedule.premium_years
        return self.clock.unearned if paying.all() else np.where(paying, self.clock.unearned, self._to_anniversary)

    @property
    def _to_anniversary(self) -> Floats:
        return 1 - position(self.policies, self.date).fraction

    @property
    def insured(self) -> Money:
        return self.clock.current(self.schedule.death_benefit)

    def at_risk(self, reserve: Money) -> Money:
        return np.maximum(self.insured - reserve, 0.0)

    def formulaic(self, standard: life.Standard, *, working: bool) -> Reserves:
        """With claims paid at the moment of death, whatever the plan's own reserve assumes (§3.C.4)."""
        plan = self.plan.with_immediate_claims()
        return traditional.value_on(plan, self.policies, standard, self.date, self.timing, working)

    def prescribed(self, standard: life.Standard) -> Unfloored:
        """§3.B.4. The first year has no net premium, and so nothing deferred or unearned."""
        interest = increased_interest(standard.maximum_interest)
        q, extra = self._apart_from_temporary_extras(standard.valuation, interest)
        term = term_reserve(self.schedule, self.policies.face_amount, q, interest)
        net = term.net_premium if extra is None else term.net_premium + extra
        ratios, covered = term.ratios, first_years(self.schedule.years, q.shape[1])
        by_year = {
            "q": q,
            "npr_lapse": term.lapses.rate,
            "net_premium": term.net_premium,
            "npr_unfloored": term.reserve[:, 1:] + term.endowment,
        }
        if extra is not None:
            by_year["flat_extra_cost"] = np.where(extra > 0, extra, np.nan)
        working = {
            "K, one share of the adjusted gross premiums": ratios.uniform,
            "rho, the highest ratio of net premiums to benefits after a shock": ratios.rho,
            "Policy year of that shock": np.where(ratios.shock_year > 0, ratios.shock_year, np.nan),
            "K before the shock": ratios.before,
            "K after the shock": ratios.after,
        }
        unchecked = self.date >= EDITION_OF_2026 and term.lapses.edition < EDITION_OF_2026.year
        return Unfloored(
            self.clock.reserve(term.reserve, net, term.endowment),
            self.clock.deferred_premiums(net),
            interest,
            {name: np.where(covered, values, np.nan) for name, values in by_year.items()},
            working,
            (Notice("shock_lapse_unchecked", OLDER_SHOCK),) if unchecked else (),
        )

    def _apart_from_temporary_extras(self, basis: Basis, interest: Floats) -> tuple[Floats, Money | None]:
        """The rates without any temporary flat extra, and its cost, which is its own net premium after year 1."""
        lasting = without_temporary_extras(self.policies, self.schedule.premium_years)
        if lasting is self.policies:
            return basis.q, None
        q = replace(basis, policies=lasting).q
        cost = Discounting.of(basis.q - q, interest, immediate=True).cost(self.schedule.death_benefit)
        cost[:, 0] = 0.0
        return q, cost


@dataclass(frozen=True)
class Universal:
    cover: Cover
    law: Law

    @property
    def standard(self) -> life.Standard:
        return self.cover.standard

    @property
    def clock(self) -> Clock:
        return self.cover.clock

    @property
    def unearned(self) -> Floats:
        """§3.D.2: to the next monthly deduction."""
        return (1 - self.cover.where.month_fraction) / 12

    @property
    def insured(self) -> Money:
        return self.cover.death_benefit(self.cover.account_value) - self.cover.account_value

    def at_risk(self, reserve: Money) -> Money:
        return self.insured

    @cached_property
    def funding(self) -> Funding:
        """The policy need only stay in force; it need not endow."""
        return self.cover.funding(0.0)

    def formulaic(self, standard: life.Standard, *, working: bool) -> Reserves:
        cover = replace(self.cover, plan=self.cover.plan.with_immediate_claims(), standard=standard)
        return universal.value_on(cover, self.law, working)

    def prescribed(self, standard: life.Standard) -> Unfloored:
        """§3.B.5: the greater of the two reserves while the guarantee runs, and the base reserve after."""
        cover, funding, guarantee = self.cover, self.funding, self.cover.guarantee
        terms = cover.plan.secondary_guarantee
        assert guarantee is not None and terms is not None
        q, interest, running = standard.valuation.q, standard.maximum_interest, guarantee.running
        increased = increased_interest(interest)
        base = ulsg.base_reserve(cover, funding, q, interest)
        own, notices = over_its_period(
            cover, guarantee, base.reserve, funding.ratio, q, increased, terms.npr_materiality
        )
        deferred = funding.ratio * cover.clock.deferred_premiums(base.net_premium)
        if not cover.plan.deferred_premiums:
            base, deferred = replace(base, reserve=base.reserve - deferred), np.zeros(len(deferred))
        governs = running & (own.reserve > base.reserve)
        base_terminal = cover.from_last_anniversary(base.terminal)
        guaranteed = first_years(own.years * running, cover.width) & ~np.isnan(base_terminal)
        own_terminal = np.where(guaranteed, own.terminal, np.nan)
        by_year = {
            "net_premium": np.where(first_years(cover.years), base.net_premium, np.nan),
            "npr_unfloored": np.fmax(base_terminal, own_terminal),
            "npr_base": base_terminal,
            "npr_guarantee": own_terminal,
        }
        working = {
            "Base: interest I": interest,
            "Base: level premium P": funding.premium,
            "Base: net premium ratio k": base.net_to_gross,
            "Base: fund needed f": funding.needed,
            "Base: funding ratio r": funding.ratio,
            "Base: expense allowance E": base.allowance,
            "Base: reserve": base.reserve,
        }
        figures = {
            "interest I+": increased,
            "years n": own.years,
            "level premium P": own.premium,
            "net premium ratio k": own.net_to_gross,
            "actual funding ASG": own.actual,
            "full funding FFSG": own.fully_funded,
            "level funding LSG": own.level,
            "ratio R": own.unfunded,
            "lapse rate L": own.lapse,
            "net single premium NSP": own.single_premium,
            "expense allowance E": own.allowance,
            "reserve": own.reserve,
        }
        working |= {f"Guarantee: {label}": np.where(running, figure, np.nan) for label, figure in figures.items()}
        return Unfloored(
            np.where(governs, own.reserve, base.reserve),
            deferred,
            np.where(governs, increased, interest),
            by_year,
            working,
            notices,
        )


def product_of(
    plan: LifePlan, policies: Policies, law: Law, date: dt.date, timing: Timing, formulaic: Reserves | None = None
) -> Traditional | Universal:
    if isinstance(formulaic, universal.UniversalReserves) and formulaic.cover.policies is policies:
        return Universal(formulaic.cover, law)
    standard = life.standard(plan, policies, law)
    if isinstance(plan, UniversalPlan):
        return Universal(Cover.of(plan, policies, standard, date, timing), law)
    assert isinstance(plan, TraditionalPlan)
    return Traditional(plan, policies, standard, traditional.schedule(plan, policies, law), date, timing)
