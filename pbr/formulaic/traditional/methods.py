"""Each policy's basic and deficiency reserves, by its own method."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pbr.arrays import Mask, Money
from pbr.formulaic.calculation import Calculation, Valued
from pbr.formulaic.cases import Case, Rates
from pbr.formulaic.crvm import (
    Contract,
    Method,
    crvm,
    excess_first_year_premium,
    excess_premium_reserve,
    net_level,
    quantity_a,
)
from pbr.formulaic.traditional import older_methods
from pbr.formulaic.xxx import reserves as xxx_reserves
from pbr.law.bases import without_temporary_extras
from pbr.products.traditional.plan import Schedule

ON_ONE_TABLE: dict[str, Callable[[Contract], Method]] = {
    "crvm": crvm,
    "net_level": net_level,
    "full_preliminary_term": older_methods.full_preliminary_term,
    "illinois": older_methods.illinois,
}


def value(case: Case, *, working: bool) -> Valued:
    """`case` has standard rates, to which any rating is applied here.

    §5 disregards an extra premium. It is taken to pay for the extra mortality, so a rated life has the basic reserve
    of its own rates and the deficiency reserve of a standard life.
    """
    standard = _by_method(case, working)
    rows = np.flatnonzero(case.policies.substandard)
    if not len(rows):
        return standard
    some, unrated = case.take(rows), standard.take(rows)
    lasting = without_temporary_extras(some.policies, some.schedule.premium_years)
    rates = case.valuation.take(rows, lasting)
    rated = _by_method(replace(some, valuation=rates), working)
    if lasting is not some.policies:
        extra = case.valuation.take(rows, some.policies).discounting().claim - rates.discounting().claim
        rated = _with_one_year_term(rated, some, extra * some.schedule.death_benefit, working)
    rated = replace(rated, deficiency=unrated.deficiency)
    if working:
        rated.by_year["deficiency_reserve"] = unrated.by_year["deficiency_reserve"]
        rated.by_year["standard_life_basic_reserve"] = unrated.by_year["basic_reserve"]
        rated.by_year.update({name: unrated.by_year[name] for name in ("quantity_a", "quantity_a_premium")})
        rated.working["Quantity A at the date"] = unrated.working["Quantity A at the date"]
        rated.working["Basic reserve of a standard life"] = unrated.basic
    if some.policies.last_survivor:
        rated = _with_rated_deficiency(rated, some, rates, working)
    return Valued.join(len(case.policies), [(np.arange(len(case.policies)), standard), (rows, rated)])


def _with_rated_deficiency(valued: Valued, case: Case, rates: Rates, working: bool) -> Valued:
    """A last survivor policy's whole premium is also tested on its rated lives, whose valuation `rates` these are.

    A rating brings first deaths, whose cost goes on after a flat extra has ended, and such a policy is often priced on
    its joint rate with no separate extra premium. So none can be taken to pay for the rating.
    """
    everyone = np.arange(len(case.policies))
    minimum = rates if case.minimum is case.valuation else case.minimum.take(everyone, case.policies)
    tested = _by_method(replace(case, valuation=rates, minimum=minimum, counts_extra_premium=True), working)
    if working:
        by_year, found = valued.by_year, tested.by_year
        by_year["deficiency_reserve"] = np.maximum(by_year["deficiency_reserve"], found["deficiency_reserve"])
        by_year |= {f"rated_{name}": found[name] for name in ("deficiency_q", "quantity_a_premium", "quantity_a")}
        valued.working["Quantity A of the rated lives"] = tested.working["Quantity A at the date"]
    return replace(valued, deficiency=np.maximum(valued.deficiency, tested.deficiency))


def _with_one_year_term(valued: Valued, case: Case, cost: Money, working: bool) -> Valued:
    """A temporary flat extra pays its own `cost` year by year, and holds what is unexpired."""
    unexpired = case.clock.tabular_cost(cost)
    if working:
        valued.by_year["flat_extra_cost"] = np.where(cost > 0, cost, np.nan)
        valued.working["Unexpired cost of the flat extra"] = unexpired
    return replace(
        valued, basic=valued.basic + unexpired, deferred=valued.deferred + case.clock.deferred_premiums(cost)
    )


def _by_method(case: Case, working: bool) -> Valued:
    parts = []
    left = np.ones(len(case.method), dtype=bool)
    while left.any():
        name = str(case.method[left.argmax()])
        rows = np.flatnonzero(case.method == name)
        left[rows] = False
        some = case.take(rows)
        calculation = xxx_reserves.calculate(some, working=working) if name == "xxx" else _calculate(some, name)
        if name in ("crvm", "xxx"):
            calculation = _with_excess_premium_rule(some, calculation)
        parts.append((rows, calculation.value(some.clock, some.schedule.endowment, some.policies.face_amount, working)))
    return Valued.join(len(case.method), parts)


def _calculate(case: Case, name: str) -> Calculation:
    def on(rates: Rates) -> tuple[Contract, Method, np.ndarray]:
        contract = rates.contract(case.schedule)
        if name in ON_ONE_TABLE:
            return contract, ON_ONE_TABLE[name](contract), rates.q
        q = older_methods.select_rates(rates.q)
        select = rates.contract(case.schedule, q)
        return select, older_methods.select_and_ultimate(contract, select), q

    contract, method, q = on(case.valuation)
    minimum, on_minimum, minimum_q = (contract, method, q) if case.minimum is case.valuation else on(case.minimum)
    deficient = quantity_a(minimum, on_minimum, case.tested_premium)
    columns = {"q": q, "deficiency_q": minimum_q}
    return Calculation(contract, method, deficient, columns=columns)


def has_excess_premium(schedule: Schedule) -> Mask:
    """Whether §5B reaches each policy, if it was issued under that rule."""
    excess = excess_first_year_premium(schedule.premium, schedule.death_benefit)
    return (excess > 0) & (schedule.cash_value.max(axis=1) > excess)


def _with_excess_premium_rule(case: Case, calculation: Calculation) -> Calculation:
    """§5B sets a floor on the minimum standard. Quantity A ignores it, and the greater of the two is held (§8)."""
    schedule = case.schedule
    excess = excess_first_year_premium(schedule.premium, schedule.death_benefit) * case.excess_premium_rule
    if not ((excess > 0).any() and (has_excess_premium(schedule) & case.excess_premium_rule).any()):
        return calculation
    floor = excess_premium_reserve(case.minimum.contract(schedule), excess, schedule.cash_value, schedule.endowment)
    return replace(calculation, floors=calculation.floors | {"excess_premium": floor})
