"""Reserves for accelerated benefits: those of active lives, and the value of a claim in payment.

AG 27's text was not at hand. State rules that follow the NAIC's models ask for reserves under the Standard Valuation
Law, for lives on claim and not, and for no less than the life insurance would need alone. The method is ours.
"""

import numpy as np

from pbr.arrays import Floats, Money, first_years
from pbr.formulaic.attached.accelerated_kernel import claim_costs, claim_values, other_rider_values
from pbr.formulaic.attached.base import Base
from pbr.formulaic.present_values import Discounting, plain
from pbr.formulaic.riders import Riders, active_life
from pbr.formulaic.timing import Clock
from pbr.formulaic.universal.cover import Cover
from pbr.products.dates import position
from pbr.products.riders.accelerated import Acceleration
from pbr.products.riders.claim_tables import Continuance, row_of
from pbr.products.universal.plan import UniversalPlan


def look_up_rates(base: Base) -> tuple[Acceleration, Continuance, Floats, Floats]:
    """The terms, the tables, and by policy year the incidence and what is paid for each dollar given up."""
    rider = base.plan.accelerated_benefit
    assert rider is not None
    terms = Acceleration.of(rider, base.policies, base.standard.years, base.date)
    tables = Continuance.of(rider.claim_mortality, rider.recovery)
    incidence = rider.incidence.by_year(base.policies, terms.may_begin(base.width))
    terms.require(tables, incidence)
    return terms, tables, incidence, terms.paid_for_a_dollar(first_years(base.standard.years, base.width))


def premiums(base: Base, terms: Acceleration, amount: Money, *, current: bool = False) -> Money:
    """By policy year. A fund is charged while a claim may begin; a premium stops with the policy's too."""
    paying = terms.may_begin(base.width) & (True if base.has_fund else base.schedule.premium > 0)
    found = terms.rider.premiums(base.policies, amount, paying, current=current)
    return found if terms.rider.premium is None else found / base.plan.loading_in_premiums(base.policies)[:, None]


def value(base: Base, working: bool) -> tuple[Riders, Money]:
    """The reserve of those not on claim, and the whole value of each policy that is."""
    (terms, tables, incidence, paid), policies, basis = look_up_rates(base), base.policies, base.standard.valuation
    life, (benefit, endowment, pattern, at_risk) = Discounting.of(basis.q, basis.interest), _policy(base)
    claims = life.cost(benefit, endowment)
    net = life.uniform_premiums(claims, pattern, np.zeros(len(policies)))
    on_tables = (tables.lasting, tables.dying, tables.recovering, row_of(policies, policies.issue_age))
    of_policy = (plain(basis.interest), base.standard.years, plain(benefit), base.plan.product != "term")
    of_rider = (terms.monthly_share, terms.total_share, plain(paid))

    reserve = np.maximum(life.value(claims - net), 0.0)
    lost = (plain(net), reserve, terms.rider.waives_charges)
    cost = incidence * np.maximum(claim_costs(on_tables, of_policy, of_rider, *lost, plain(incidence)), 0.0)
    gross = premiums(base, terms, at_risk if terms.rider.charged_on == "amount_at_risk" else policies.face_amount)
    monthly = base.as_paid(policies, np.arange(len(policies)))
    clock = Clock.of(monthly, base.date, base.rider_timing) if base.has_fund else base.clock
    found, active = active_life(life, cost, gross, clock, working, with_premium=True), ~terms.on_claim
    amounts = (found.basic * active, found.deficiency * active, found.deferred * active)
    of_active = Riders(*amounts, found.by_year, death_part=np.zeros(len(policies)))
    if not terms.on_claim.any():
        return of_active, np.zeros(len(policies))
    now = position(policies, base.date)
    month = np.minimum(now.month + (now.month_fraction > 0.5), 12 * base.standard.years - 1)
    claim = (terms.on_claim, terms.claim_year, terms.claim_months, month)
    owed = claim_values(on_tables, of_policy, of_rider, life.value(claims), *claim)
    if base.plan.life_riders:
        owed += other_rider_values(on_tables, of_policy, of_rider, *_other_riders(base, terms), claim)
    return of_active, owed


def _other_riders(base: Base, terms: Acceleration) -> tuple[Money, Money]:
    """By policy year: what a term rider pays on the insured's death, and the riders' premiums that a claim waives.

    Their own reserves are those of a healthy life that pays.
    """
    amount, waived = np.zeros((2, len(base.policies), base.width))
    for cover in base.plan.covers(base.policies, base.standard.years):
        waived[cover.rows] += cover.premiums(base.width) * terms.rider.waives_charges
        if cover.key == "term_rider":
            amount[cover.rows] = cover.lives.face_amount[:, None] * first_years(cover.years, base.width)
    return amount, waived


def _policy(base: Base) -> tuple[Money, Money, Floats, Money]:
    """By policy year its death benefit, its endowment and the pattern of its premiums; and today's amount at risk.

    Universal life is taken as an endowment for today's death benefit, with level premiums.
    """
    if not isinstance(base.plan, UniversalPlan):
        own = base.schedule
        return own.death_benefit, own.endowment, own.premium, base.policies.face_amount
    cover, years = Cover.of(base.plan, base.policies, base.standard, base.date, base.timing), base.standard.years
    today = cover.death_benefit(cover.account_value)
    benefit = today[:, None] * first_years(years, base.width)
    paying = first_years(cover.premium_years, base.width).astype(float)
    return benefit, benefit * ~first_years(years - 1, base.width), paying, today - cover.account_value
