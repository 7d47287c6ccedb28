"""Mortality other than the CSO table's: for a poor block (VM-20 §3.C.1.g) and the deterministic test (§6.B)."""

import datetime as dt
from dataclasses import dataclass, fields, replace

import numpy as np

from pbr.arrays import Floats, Mask, Money, at, ratio
from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.traditional import schedule
from pbr.law import life
from pbr.law.bases import Basis, Part, times
from pbr.law.interest import increased_interest
from pbr.law.manual import EDITION_OF_2026
from pbr.law.settings import Law
from pbr.manual.vm20.npr.categories import category
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.two_lives.rates import joined
from pbr.projection.yearly import PlanMortality


@dataclass(frozen=True, eq=False)
class _Multiplied(Basis):
    multiple: Floats | float

    def _rates(self, parts: list[Part]) -> Floats:
        return times(super()._rates(parts), self.multiple)

    def whole_life(self, older: int = 0) -> Floats:
        """The 19-pay limit follows the table. Multiples by policy year stop with the cover, and cannot reach it."""
        q = super().whole_life(older)
        return q if np.ndim(self.multiple) or self.each_life else times(q, self.multiple)


def multiplied(standard: life.Standard, multiple: Floats | float) -> life.Standard:
    """Each life's valuation rates times `multiple`, capped at 1. The contract's own rates and values stay."""
    basis = {item.name: getattr(standard.valuation, item.name) for item in fields(Basis)}
    return replace(standard, valuation=_Multiplied(**basis, multiple=multiple), unadjusted=standard)


def replaced(standard: life.Standard, q: Floats | None) -> life.Standard:
    """`q` in place of the valuation rates. The table still says when cover ends and when death is certain."""
    if q is None:
        return standard
    table = standard.valuation.q
    multiple = ratio(q[:, : table.shape[1]], table)
    if standard.valuation.each_life:
        return replace(standard, valuation=replace(standard.valuation, joint_multiple=multiple), unadjusted=standard)
    return multiplied(standard, multiple)


def comparison_rates(
    assumption: MortalityAssumption | PlanMortality, policies: Policies, needed: Mask, date: dt.date
) -> Floats:
    """What both sections set against the table: anticipated mortality, with the §9.C.6 margins from 2026."""
    rates = assumption.with_margins if date >= EDITION_OF_2026 else assumption.anticipated
    return rates(policies, needed, date)


def claims_value(
    plan: LifePlan,
    policies: Policies,
    law: Law,
    date: dt.date,
    q: Floats | None = None,
    multiple: Floats | float = 1.0,
    *,
    exempt: bool = False,
) -> Money:
    """Future death claims on `q` or the valuation table, between their values on the anniversaries either side.

    Interest is the NPR's, or the basic reserve's if the policies are `exempt`. Universal life is taken at its face
    amount. Several multiples give a row for each.
    """
    standard, now = life.standard(plan, policies, law), position(policies, date)
    basis, interest = replaced(standard, q).valuation, standard.valuation.interest
    if not exempt:
        prescribed = increased_interest(standard.maximum_interest)
        interest = np.where(category(plan, policies, law) == "other", interest, prescribed)
    face = policies.face_amount[:, None]
    benefit = schedule(plan, policies, law).death_benefit if isinstance(plan, TraditionalPlan) else face

    def on(factor: float) -> Money:
        rates = times(basis.q, factor)
        if basis.each_life and q is None:
            first, second = (times(one.q, factor) for one in basis.each_life)
            rates = joined(policies, first, second)
        discounting = Discounting.of(rates, interest, immediate=True)
        values = discounting.value(discounting.cost(benefit))
        return (1 - now.fraction) * at(values, now.year) + now.fraction * at(values, now.year + 1)

    return np.array([on(factor) for factor in multiple]) if isinstance(multiple, np.ndarray) else on(multiple)
