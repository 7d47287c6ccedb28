"""The reserves of life insurance that is assumed on yearly renewable term, for the whole of one policy's risk."""

import datetime as dt
from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Money, first_years, ratio
from pbr.assumptions.mortality.rates import scaled
from pbr.formulaic import immediate_claims
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.reserves import Reserves, Timing
from pbr.formulaic.timing import Clock
from pbr.formulaic.traditional import schedule
from pbr.formulaic.universal.cover import Cover
from pbr.law.life import Standard, standard
from pbr.law.settings import Law
from pbr.manual.vm20.npr.reserve import NetPremiumReserve
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.reinsurance import Cessions, YearlyRenewableTerm
from pbr.valuation.yrt.unearned import unearned_part

AT_RISK = "Amount at risk"


def reserves(
    plan: LifePlan, cessions: Cessions, policies: Policies, law: Law, date: dt.date, timing: Timing, multiple: Floats
) -> Reserves:
    """Model 830 §6E: the unearned tabular cost, and the value of what the highest rates fall short of it by."""
    legal, clock = standard(plan, policies, law), Clock.of(policies, date, timing)
    q, interest = scaled(legal.valuation.q, multiple[:, None]), legal.valuation.interest
    life = Discounting.of(q, interest, immediate=plan.valuation.claims == "immediate")
    to_come = first_years(legal.years, q.shape[1]) & ~first_years(clock.year, q.shape[1])
    at_risk = amounts_at_risk(plan, policies, legal, law, date, timing) * to_come
    cost = life.claim * at_risk

    basic, deficiency, terminal = np.zeros(len(policies)), np.zeros(len(policies)), np.zeros(q.shape)
    whole = cessions.assumed_share(policies)
    for each in cessions.assumed_parts(policies):
        treaty, weight = each.treaty, ratio(each.share, whole)
        assert isinstance(treaty, YearlyRenewableTerm)
        own = clock  # §6C: a mean reserve runs to the end of the policy year, whatever the mode
        if timing != "mean":
            own = replace(clock, premium=unearned_part(policies, date, timing, treaty.premium_mode))
        basic += weight * own.tabular_cost(cost)
        if (highest := treaty.at_highest_rates()) is not None:
            premium = highest.rates(policies, to_come & (weight > 0)[:, None]) * at_risk
            short = weight[:, None] * np.maximum(cost - premium, 0.0)
            values = life.value(short)
            deficiency += np.maximum(own.reserve(values, -short), 0.0)
            terminal += values[:, 1:]

    nothing = np.zeros(len(policies))
    by_year = {"q": q, "amount_at_risk": at_risk, "net_premium": cost, "deficiency_reserve": terminal}
    return Reserves(
        basic_reserve=basic,
        deficiency_reserve=deficiency,
        rider_reserve=nothing,
        cash_value=nothing,
        deferred_premium_asset=nothing,
        nonforfeiture_basis_reserve=np.full(len(policies), np.nan),
        valuation_interest=interest,
        valuation_table=legal.valuation.table,
        valuation_method=np.full(len(policies), "yrt_assumed"),
        citation=legal.citation,
        immediate_claims=immediate_claims.addition(plan, interest, basic + deficiency),
        by_year={name: np.where(to_come, values, np.nan) for name, values in by_year.items()},
        working={AT_RISK: clock.current(at_risk)},
        notices=tuple(legal.notices),
    )


def net_premium_reserve(policies: Policies, date: dt.date, formulaic: Reserves, multiple: float) -> NetPremiumReserve:
    """VM-20 §3.B.8: half a year's cost of insurance on the amount at risk."""
    q = scaled(formulaic.by_year["q"], multiple)[np.arange(len(policies)), position(policies, date).year]
    at_risk = np.asarray(formulaic.working[AT_RISK], dtype=float)
    return NetPremiumReserve(
        npr=q / 2 * at_risk,
        deferred_premium_asset=np.zeros(len(policies)),
        interest=formulaic.valuation_interest,
        amount_at_risk=at_risk,
        unearned_cost=q / 2,
        yearly_cost=q,
        by_year={"npr_unfloored": formulaic.by_year["amount_at_risk"] * scaled(formulaic.by_year["q"], multiple) / 2},
        working={"Half a year's cost of insurance (§3.B.8)": q / 2 * at_risk},
        notices=(),
    )


def part_retroceded(cessions: Cessions, premium_mode: int | None) -> float:
    """Of the cost that is held, the part that a YRT retrocession has been paid for: less, if it is paid more often."""
    modes = [treaty.premium_mode or 1 for treaty in cessions.assumed.values() if treaty.type == "yrt"]
    return min(min(modes) / (premium_mode or 1), 1.0)


def amounts_at_risk(
    plan: LifePlan, policies: Policies, legal: Standard, law: Law, date: dt.date, timing: Timing
) -> Money:
    """By policy year: the death benefit less the cash value at the year's end. Universal life keeps today's."""
    if isinstance(plan, TraditionalPlan):
        guaranteed = schedule(plan, policies, law)
        return np.maximum(guaranteed.death_benefit - guaranteed.cash_value, 0.0)
    assert isinstance(plan, UniversalPlan)
    cover = Cover.of(plan, policies, legal, date, timing)
    return np.maximum(cover.death_benefit(cover.account_value) - cover.account_value, 0.0)[:, None]
