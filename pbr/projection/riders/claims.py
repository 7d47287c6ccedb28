"""How claims for accelerated benefits run off, by policy and month. No scenario reaches it, so it is found once."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, at, first_years
from pbr.assumptions.settings import Morbidity
from pbr.formulaic.present_values import Discounting, plain
from pbr.products.riders.accelerated import Acceleration
from pbr.products.riders.claim_tables import Continuance, row_of
from pbr.projection.block import Block
from pbr.projection.month import rates
from pbr.projection.riders.claims_kernel import active_multiples, run_off
from pbr.projection.riders.schedules import base_of


@dataclass(frozen=True, eq=False)
class Claims:
    incidence: Floats
    """Yearly, by policy year. The rest are by month of the projection."""
    active_multiple: Floats
    died: Floats
    """Of the policies on claim at the month's start, each counted by what is left of it; as are the next four."""
    accelerated: Floats
    recovered: Floats
    lives: Floats
    lives_dying: Floats


def terms_of(block: Block) -> Acceleration:
    return Acceleration.of(block.plan.accelerated_benefit, block.policies, block.years, block.date)


def claims(block: Block) -> Claims:
    terms, assumed, policies = block.once(terms_of), block.assumptions.morbidity or Morbidity(), block.policies
    rider, calendar = terms.rider, block.calendar
    tables = Continuance.of(assumed.claim_mortality or rider.claim_mortality, assumed.recovery or rider.recovery)
    may_begin = terms.may_begin(block.needed.shape[1]) & block.needed
    incidence = (assumed.incidence or rider.incidence).by_year(policies, may_begin)
    incidence = np.minimum(incidence * assumed.incidence_multiple, 1.0)
    terms.require(tables, incidence)
    lapse = np.minimum(rates.lapses_of(block) * rates.lapse_margin.supply(block), 1.0)
    claiming, dying, lapsing = (
        plain(1 - (1 - yearly) ** (1 / 12)) for yearly in (incidence, rates.mortality_of(block, margins=True), lapse)
    )
    on_tables = (tables.lasting, tables.dying, tables.recovering, row_of(policies, policies.issue_age))
    months = (np.ascontiguousarray(calendar.start), np.ascontiguousarray(calendar.end))
    multiple = active_multiples(on_tables, *months, claiming, dying)
    of_rider = (terms.monthly_share, terms.total_share, terms.on_claim, terms.claim_year, terms.claim_months)
    return Claims(incidence, multiple, *run_off(on_tables, *months, claiming, dying, lapsing, multiple, of_rider))


def claim_values(block: Block) -> Floats:
    """By month, at its end: the value of each dollar on claim, on the policy's valuation interest.

    What is left on a recovery is valued as paid-up insurance, as in the formulaic reserve.
    """
    found, calendar, basis = block.once(claims), block.calendar, block.once(base_of).standard.valuation
    life, endows = Discounting.of(basis.q, basis.interest), float(block.plan.product != "term")
    covered, last = (first_years(years, block.needed.shape[1]) for years in (block.years, block.years - 1))
    paid_up = life.value(life.cost(covered.astype(float), np.where(covered & ~last, endows, 0.0)))
    paid, v = block.once(terms_of).paid_for_a_dollar(block.needed), (1 + basis.interest) ** (-1 / 12)
    values = np.zeros(found.died.shape)
    for t in range(int(calendar.months.max()) - 1, 0, -1):
        year = np.minimum(calendar.start + t, calendar.end - 1) // 12
        died, early, recovered = found.died[:, t], found.accelerated[:, t], found.recovered[:, t]
        later = recovered * at(paid_up, year) + (1 - died - early - recovered) * values[:, t]
        later = np.where(t == calendar.months - 1, endows * (1 - died - early), later)
        values[:, t - 1] = np.where(t < calendar.months, v * (died + early * at(paid, year) + later), 0.0)
    return values
