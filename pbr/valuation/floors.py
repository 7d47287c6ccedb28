"""The reserves that a formula gives each policy, before and after reinsurance: the formulaic floor and the NPR."""

import datetime as dt
from dataclasses import dataclass
from functools import cache

import numpy as np

from pbr.arrays import Floats, Money
from pbr.assumptions.settings import Assumptions
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.reserves import Reserves, Timing
from pbr.formulaic.timing import Clock
from pbr.formulaic.traditional import schedule
from pbr.formulaic.valuation import value
from pbr.inputs.valuation import Valuation
from pbr.inputs.valuation_file.settings import AnyPlan
from pbr.law.life import standard
from pbr.law.settings import Law
from pbr.manual.vm20.npr import net_premium_reserve
from pbr.manual.vm20.npr.reserve import NetPremiumReserve
from pbr.manual.vm20.poor_blocks import exempted, with_exempt_raised
from pbr.notices import Notice
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.projection.reinsurance import Cessions
from pbr.projection.reinsurance.credits import Credits, UnearnedCost
from pbr.projection.yearly import PlanMortality
from pbr.tables.rates import RateTable
from pbr.valuation.yrt import assumed as assumed_yrt
from pbr.valuation.yrt.unearned import unearned_part


@dataclass(frozen=True, eq=False)
class PlanBasis:
    """All that a worker needs to find the reserves of one plan's policies in one group."""

    plan: AnyPlan
    law: Law
    date: dt.date
    timing: Timing
    cessions: Cessions
    mortality: PlanMortality | None
    """None for business outside VM-20."""
    tests_premiums: bool
    """Whether the group takes the deterministic exclusion test."""
    multiple: float = 1.0
    """Of the CSO table, for a poor block: for its NPR or, outside VM-20, for the reserves of its exempt policies."""
    may_be_exempt: bool = False
    """Whether it is life business outside VM-20, of a company that has claimed the Life PBR Exemption."""
    exempt_mortality: PlanMortality | None = None
    x_factor_mortality: PlanMortality | None = None
    """What the plan's X factors are to be tested against, if they are."""
    collection_rates: tuple[RateTable, ...] = ()
    """The shares of a premium that collecting it costs. Empty if the plan's assumptions state none."""
    with_tax: bool = False
    """Whether a projection of the reserves takes the tax reserve too."""

    @classmethod
    def of(cls, valuation: Valuation, plan: str, *, under_vm20: bool, group: str = "") -> "PlanBasis":
        settings, own = valuation.settings, valuation.settings.groups.get(group)
        exempt = bool(valuation.law.exempt_years) and isinstance(settings.plans[plan], LifePlan) and not under_vm20
        mortality = PlanMortality.of(plan, settings.plans[plan], settings.assumptions) if under_vm20 or exempt else None
        return cls(
            plan=settings.plans[plan],
            law=valuation.law,
            date=settings.valuation.date,
            timing=settings.valuation.timing,
            cessions=Cessions.of(settings.reinsurance, plan),
            mortality=mortality if under_vm20 else None,
            tests_premiums=own is not None and own.deterministic_exclusion == "test",
            may_be_exempt=exempt,
            exempt_mortality=mortality if exempt else None,
            collection_rates=_collection_rates(settings.assumptions.plans.get(plan, settings.assumptions)),
        )


def _collection_rates(assumed: Assumptions) -> tuple[RateTable, ...]:
    if assumed.expenses is not None:
        return assumed.commission, assumed.expenses.of_premium
    return (assumed.commission,) if assumed.commission.values.any() else ()


@dataclass(frozen=True, eq=False)
class Reinsured:
    """A reserve, and its due and deferred premiums, for one policy of each row."""

    reserve: Money
    deferred: Money
    reserve_before_reinsurance: Money
    deferred_before_reinsurance: Money
    credits: Credits
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Floor(Reinsured):
    immediate_claims: Money
    """What the reserve for immediate payment of claims would add to it."""
    immediate_claims_before_reinsurance: Money


@dataclass(frozen=True, eq=False)
class ReinsuredNpr(Reinsured):
    interest: Floats


def formulaic_reserves(basis: PlanBasis, policies: Policies, *, working: bool = False) -> Reserves:
    if basis.cessions.assumes_yrt:
        assert isinstance(basis.plan, LifePlan)
        multiple = np.ones(len(policies))
        if basis.may_be_exempt:
            multiple[exempted(basis.plan, policies, basis.law)] = basis.multiple
        return assumed_yrt.reserves(basis.plan, basis.cessions, policies, basis.law, basis.date, basis.timing, multiple)
    reserves = value(basis.plan, policies, basis.law, basis.date, basis.timing, working)
    if not basis.may_be_exempt or basis.multiple == 1:
        return reserves
    assert isinstance(basis.plan, LifePlan)
    return with_exempt_raised(reserves, basis.plan, policies, basis.law, basis.date, basis.timing, basis.multiple)


def floor_of(basis: PlanBasis, policies: Policies, reserves: Reserves) -> Floor:
    cost, deferred = unearned_on_floor(basis, policies, reserves), reserves.deferred_premium_asset
    curtate, immediate = (
        _reinsured(basis.cessions, policies, floor, deferred, cost, reserves.notices)
        for floor in (reserves.floor, reserves.floor_with_immediate_claims)
    )
    return Floor(
        **vars(curtate),
        immediate_claims=immediate.reserve - curtate.reserve,
        immediate_claims_before_reinsurance=immediate.reserve_before_reinsurance - curtate.reserve_before_reinsurance,
    )


def npr_before_reinsurance(basis: PlanBasis, policies: Policies, reserves: Reserves) -> NetPremiumReserve:
    assert isinstance(basis.plan, LifePlan)
    if basis.cessions.assumes_yrt:
        return assumed_yrt.net_premium_reserve(policies, basis.date, reserves, basis.multiple)
    return net_premium_reserve(basis.plan, policies, basis.law, basis.date, basis.timing, reserves, basis.multiple)


def npr_of(basis: PlanBasis, policies: Policies, reserves: Reserves) -> ReinsuredNpr:
    found = npr_before_reinsurance(basis, policies, reserves)
    cost = unearned_on_npr(basis, policies, found)
    npr = _reinsured(basis.cessions, policies, found.npr, found.deferred_premium_asset, cost, found.notices)
    return ReinsuredNpr(**vars(npr), interest=found.interest)


def unearned_on_npr(basis: PlanBasis, policies: Policies, found: NetPremiumReserve) -> UnearnedCost:
    def cost(premium_mode: int | None) -> Money:
        if basis.cessions.assumes_yrt:
            return found.npr * assumed_yrt.part_retroceded(basis.cessions, premium_mode)
        if premium_mode is None:
            return found.unearned_cost * found.amount_at_risk
        return unearned_part(policies, basis.date, "exact", premium_mode) * found.yearly_cost * found.amount_at_risk

    return cost


def _reinsured(
    cessions: Cessions,
    policies: Policies,
    reserve: Money,
    deferred: Money,
    cost: UnearnedCost,
    notices: tuple[Notice, ...],
) -> Reinsured:
    credits = Credits.of(cessions, policies, reserve, deferred, cost)
    return Reinsured(credits.reserve, credits.deferred, reserve, deferred, credits, notices)


def tabular_cost(basis: PlanBasis, policies: Policies, reserves: Reserves) -> tuple[Money, Money]:
    """This year's death benefit less the basic reserve, and a year's tabular cost of that amount at risk."""
    assert isinstance(basis.plan, LifePlan)
    rates, clock = standard(basis.plan, policies, basis.law).valuation, Clock.of(policies, basis.date, basis.timing)
    benefit = policies.face_amount[:, None]
    if isinstance(basis.plan, TraditionalPlan):
        benefit = schedule(basis.plan, policies, basis.law).death_benefit
    at_risk = np.maximum(benefit - (reserves.alone or reserves).basic_reserve[:, None], 0.0)
    cost = Discounting.of(rates.q, rates.interest).claim * at_risk
    return clock.current(np.broadcast_to(at_risk, cost.shape)), clock.current(cost)


def unearned_on_floor(basis: PlanBasis, policies: Policies, reserves: Reserves) -> UnearnedCost:
    """The tabular cost of the amount at risk for the period that the timing looks to. Only YRT asks for it."""

    @cache
    def of_the_year() -> Money:
        return tabular_cost(basis, policies, reserves)[1]

    @cache
    def cost(premium_mode: int | None) -> Money:
        if basis.cessions.assumes_yrt:
            return reserves.basic_reserve * assumed_yrt.part_retroceded(basis.cessions, premium_mode)
        return unearned_part(policies, basis.date, basis.timing, premium_mode) * of_the_year()

    return cost
