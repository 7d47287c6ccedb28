"""Whether §8D applies to the company, and the rates that it then needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pbr.assets.dated_bonds import with_dated_bonds
from pbr.assets.portfolio import Portfolio
from pbr.errors import InputError, Problem
from pbr.formulaic.universal import ag38_8d
from pbr.formulaic.universal.ag38_8d import Section8D
from pbr.inputs.valuation import Valuation
from pbr.law.calendar_rates import NoRate, percent
from pbr.notices import Notice
from pbr.products.plans import LifePlan
from pbr.valuation.blocks import ReserveGroup

NAME = "AG 38 §8D"
INDIVIDUAL = ("ordinary", "guaranteed_issue", "preneed", "industrial")


@dataclass(frozen=True, eq=False)
class Scope:
    group: ReserveGroup
    """Its blocks are also those of the formulaic group."""
    reinvestment_rate: float
    a_rated_returns: Mapping[int, float]


def scope_of(valuation: Valuation, groups: Sequence[ReserveGroup]) -> tuple[Scope | None, list[Notice]]:
    """None if no deterministic reserve is needed, or if the valuation file does not ask for one."""
    section = valuation.settings.ag38_8d
    if section is None:
        _refuse_without_section(valuation)
        return None, []
    blocks = [block for group in groups for block in group.blocks]
    group = ReserveGroup(NAME, "ulsg", [block for block in blocks if block.under_8d])
    if not group.blocks:
        return None, [Notice("ag38_8d_not_needed", f"No policy is subject to {NAME}, so [ag38_8d] is not used.")]
    if section.exemption:
        fact = f"The reserve of {NAME} is not computed, since the company is exempt: {section.exemption}"
        return None, [Notice("ag38_8d_not_needed", fact, plans=group.counts)]
    in_the_file = ReserveGroup("", "", [block for block in blocks if _is_permanent(valuation, block.plan)])
    face, permanent = group.face_amount, section.permanent_face or in_the_file.face_amount
    if not ag38_8d.is_material(face, permanent):
        fact = (
            f"{NAME} does not apply: its policies have ${face:,.0f} of face amount, which is no more than $1 billion, "
            f"or than 2% of the ${permanent:,.0f} of individual permanent life insurance."
        )
        return None, [Notice("ag38_8d_not_needed", fact, plans=group.counts)]
    _require_returns(section, group)
    rate, notices = _reinvestment_rate(valuation)
    return Scope(group, rate, section.a_rated_returns), [notice.about(group.counts) for notice in notices]


def require_bonds(portfolios: Mapping[str, Portfolio]) -> None:
    for name, portfolio in portfolios.items():
        if not with_dated_bonds(portfolio.holdings).book[:1].sum() > 0:
            message = f"{NAME} needs the return on the starting assets, and the segment has no bonds with fixed flows."
            column = f"assets.segments.{name}.bonds"
            raise InputError(Problem("Missing value", message, column=column, remedy="Give its bonds."))


def _is_permanent(valuation: Valuation, name: str) -> bool:
    plan = valuation.settings.plans[name]
    return isinstance(plan, LifePlan) and plan.product != "term" and plan.business in INDIVIDUAL


def _refuse_without_section(valuation: Valuation) -> None:
    for name, plan in valuation.settings.plans.items():
        if ag38_8d.takes_the_contracts_premiums(plan):
            message = f"A reserve on the method of 2011 must be tested by {NAME}."
            column = f"plans.{name}.secondary_guarantee.method_of_2011"
            remedy = "Add the section [ag38_8d], or remove the key to take the lowest premiums."
            raise InputError(Problem("Missing section", message, column=column, remedy=remedy))


def _require_returns(section: Section8D, group: ReserveGroup) -> None:
    years = {int(year) for block in group.blocks for year in np.unique(block.policies.issue_year)}
    if missing := sorted(years - section.a_rated_returns.keys()):
        message = f"Policies subject to {NAME} were issued in {', '.join(map(str, missing))}."
        remedy = f"Give the net return on A-rated corporate bonds bought in each year, as {{ {missing[0]} = 0.052 }}."
        raise InputError(Problem("Missing rate", message, column="ag38_8d.a_rated_returns", remedy=remedy))


def _reinvestment_rate(valuation: Valuation) -> tuple[float, list[Notice]]:
    year = ag38_8d.reference_year(valuation.settings.valuation.date)
    remedy = f"Give Moody's average for the 12 months to June {year} in interest.reference_rates."
    try:
        average = valuation.law.rates.average(year, 6, 12)
    except NoRate as error:
        message = f"{NAME} reinvests at Moody's corporate yield. {error}."
        raise InputError(Problem("Missing rate", message, column="interest.reference_rates", remedy=remedy)) from None
    rate = ag38_8d.reinvestment_rate(float(average.value))
    if average.bounds is None or average.least >= ag38_8d.HIGHEST_REINVESTMENT_RATE:
        return rate, []
    fact = f"{NAME} reinvests at {percent(average.value)}, which is an estimate of Moody's corporate yield."
    return rate, [Notice("ag38_8d_yield_estimated", fact, remedy)]
