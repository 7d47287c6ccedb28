"""Model 830 §5 and §6 for term, whole life and endowment plans: which mortality, which segments and which floors."""

from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Mask, Money, first_years
from pbr.formulaic.calculation import Calculation
from pbr.formulaic.cases import Case, Rates
from pbr.formulaic.crvm import Contract, Method, crvm, quantity_a
from pbr.formulaic.xxx import exemptions as xxx_exemptions
from pbr.formulaic.xxx import segments as xxx
from pbr.notices import Notice

TEN_YEARS = 10
HALF_A_CENT_PER_1000 = 0.005 / 1000
EXEMPTION_SECTIONS = {"renewable_term": "§6G", "juvenile": "§6H"}


@dataclass(frozen=True)
class Segments:
    ends: Mask
    first: Mask
    """The years of the first segment, unless they are valued as yearly renewable term."""
    renewable: Mask | None
    """The years that are valued as yearly renewable term (§6E, §6F)."""
    renewals: Mask | None
    """The ends that make each such year, and any initial period, a policy of its own."""


def segments(case: Case) -> Segments:
    options, schedule, minimum = case.plan.xxx, case.schedule, case.minimum
    gross, width = without_fee(case), schedule.premium.shape[1]
    renewable = renewals = None
    if options.yearly_renewable:
        initial = options.initial_period(case.policies)
        renewable = ~first_years(initial, width)
        renewals = ~first_years(initial - 1, width) & first_years(schedule.years - 1, width)
    ends = xxx.segment_ends(gross, minimum.q, options.tolerances(width))
    ends = ends if renewals is None else ends | renewals
    first = xxx.first_segment(ends)
    if minimum.ultimate is not minimum.q:
        # Select factors stop with the first segment, so the later ones are found on the rates that then apply.
        q = mortality(case, minimum, Segments(ends, first, None, None))
        later = xxx.segment_ends(gross, q, options.tolerances(width))
        ends = np.where(first, ends, later if renewals is None else later | renewals)
    return Segments(ends, first if renewable is None else first & ~renewable, renewable, renewals)


def without_fee(case: Case) -> Money:
    fee = case.plan.policy_fee
    return np.maximum(case.schedule.premium - fee, 0.0) if fee else case.schedule.premium


def _after_first_segment(case: Case, rates: Rates) -> Floats:
    if not case.plan.xxx.ten_year_factors_after_first_segment:
        return rates.ultimate
    return np.where(np.arange(rates.q.shape[1]) < TEN_YEARS, rates.tabular, rates.ultimate)


def mortality(case: Case, rates: Rates, parts: Segments) -> Floats:
    """§5C: select rates in the first segment alone. §6E(4), §6F(4): no factors but the ten-year ones."""
    if rates.ultimate is rates.q:
        return rates.q
    if rates.each_life:
        return rates.through_each_life(case.policies, lambda one, _: mortality(case, one, parts))
    q = np.where(parts.first, rates.q, _after_first_segment(case, rates))
    return q if parts.renewable is None else np.where(parts.renewable, rates.tabular, q)


def with_x_factors(case: Case, q: Floats, parts: Segments) -> Floats:
    """`q` is the `mortality` of the deficiency basis."""
    factors = case.plan.deficiency.x_factors
    if factors is None or not case.x_factors:
        return q
    if case.minimum.each_life:
        return case.minimum.with_x_factors(case.policies, lambda one: mortality(case, one, parts), factors, parts.first)
    return xxx.with_x_factors(q, factors.by_year(case.policies, parts.first & (q > 0)), parts.first)


def calculate(case: Case, *, working: bool) -> Calculation:
    plan, schedule, parts = case.plan, case.schedule, segments(case)
    gross = without_fee(case) if plan.xxx.exclude_policy_fee else schedule.premium
    unusual = _unusual(case)
    exempt, notices = _exempt(case, gross)
    notices += _ended_by_rounding(case, parts)

    q = mortality(case, case.valuation, parts)
    contract = case.valuation.contract(schedule, q, gross)
    segmented, unitary = _methods(case, contract, parts, unusual, exempt)

    shared = case.minimum is case.valuation
    minimum_q = with_x_factors(case, q if shared else mortality(case, case.minimum, parts), parts)
    minimum, on_minimum = contract, (segmented, unitary)
    if not shared or minimum_q is not q:
        minimum = case.minimum.contract(schedule, minimum_q, gross)
        on_minimum = _methods(case, minimum, parts, unusual, exempt)
    segmented_a = quantity_a(minimum, on_minimum[0], case.tested_premium)
    alike = on_minimum[1] is on_minimum[0]
    unitary_a = segmented_a if alike else quantity_a(minimum, on_minimum[1], case.tested_premium)

    life = contract.discounting if case.valuation.tabular is q else case.valuation.discounting(case.valuation.tabular)
    floors = {"tabular_cost": Method.unexpired(life.cost(schedule.death_benefit))}
    if unusual is not None:
        left = schedule.cash_value_after_endowment
        floors["unusual_value"] = xxx.unusual_value_reserve(contract, unusual, left, case.current_premium)
    columns = (
        {"q": q, "segment": xxx.segment_numbers(parts.ends).astype(float), "deficiency_q": minimum_q} if working else {}
    )
    return Calculation(contract, segmented, segmented_a, unitary, unitary_a, floors, columns, notices)


def _methods(
    case: Case, contract: Contract, parts: Segments, unusual: Mask | None, exempt: Mask
) -> tuple[Method, Method]:
    """The segmented reserve (§4H) and the unitary reserve (§4K), which is NaN where it is excused."""
    unitary = crvm(contract, parts.renewals)
    segmented = unitary
    if parts.ends.any():
        adjustment, held = case.plan.xxx.adjustment, None
        if adjustment == "cash_value":
            held = case.schedule.cash_value_after_endowment
        elif unusual is not None:
            held = case.schedule.cash_value_after_endowment * unusual
        if adjustment == "unitary":
            held = np.maximum(unitary.reserve[:, 1:], 0.0 if held is None else held)
        segmented = crvm(contract, parts.ends, None if held is None else held * parts.ends)
    return segmented, unitary.without(exempt)


def _unusual(case: Case) -> Mask | None:
    """The value at expiry is left out: as the only unusual one it gives the unitary reserve, and it ends a period."""
    if case.nonforfeiture_interest is None:
        return None
    schedule = case.schedule
    unusual = xxx.unusual_cash_values(
        schedule.cash_value, schedule.endowment, case.current_premium, case.nonforfeiture_interest
    )
    unusual &= first_years(schedule.years - 1, unusual.shape[1])
    return unusual if unusual.any() else None


def _ended_by_rounding(case: Case, parts: Segments) -> tuple[Notice, ...]:
    """Rates that follow the table rise faster than it as soon as one is rounded up, and §4B then ends the segment.

    That moves the reserve only through the select rates and X factors that end with the first one.
    """
    minimum, options = case.minimum, case.plan.xxx
    select = minimum.ultimate is not minimum.q or case.valuation.ultimate is not case.valuation.q
    if options.yearly_renewable or not (select or case.plan.deficiency.x_factors):
        return ()
    rounding = HALF_A_CENT_PER_1000 * case.policies.face_amount[:, None]
    firm = xxx.segment_ends(without_fee(case), minimum.q, options.tolerances(minimum.q.shape[1]), rounding)
    narrowly = np.flatnonzero((parts.first & parts.ends & ~firm).any(axis=1))
    if not len(narrowly):
        return ()
    fact = (
        "The first segment ends on a premium that rises faster than mortality only by the rounding of a cent per "
        "1,000, and select rates and X factors end with it (Model 830 §4B)."
    )
    remedy = "xxx.tolerance = 0.01 elects the allowance that the regulation makes for this."
    return (Notice("segment_ended_by_rounding", fact, remedy, policies=case.policies.count(narrowly)),)


def _exempt(case: Case, gross: Money) -> tuple[Mask, tuple[Notice, ...]]:
    """The policies that need no unitary reserve."""
    exemption, schedule = case.plan.xxx.exemption, case.schedule
    if exemption == "renewable_term":
        tabular = replace(case.minimum.contract(schedule, case.minimum.tabular), gross=gross)
        exempt = xxx_exemptions.renewable_term(schedule, case.current_premium, tabular)
    elif exemption == "juvenile":
        exempt = xxx_exemptions.juvenile(schedule, case.current_premium, case.policies.oldest_age)
    else:
        return case.plan.xxx.yearly_renewable & (case.plan.xxx.initial_period(case.policies) == 0), ()
    fact = (
        f"Some policies do not meet the conditions of Model 830 {EXEMPTION_SECTIONS[exemption]}. They are valued "
        "without the exemption."
    )
    notice = Notice("xxx_exemption_not_met", fact, policies=case.policies.count(~exempt))
    return exempt, () if exempt.all() else (notice,)
