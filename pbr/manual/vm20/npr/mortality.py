"""Mortality other than the CSO table's: for a poor block (VM-20 §3.C.1.g) and the deterministic test (§6.B)."""

import datetime as dt
from dataclasses import dataclass, fields, replace

import numpy as np

from pbr.arrays import Floats, Mask, Money, at, ratio
from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.traditional import schedule
from pbr.law import life
from pbr.law.bases import Basis, Part
from pbr.law.interest import increased_interest
from pbr.law.manual import EDITION_OF_2026
from pbr.law.settings import Law
from pbr.manual.vm20.npr.categories import category
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.projection.yearly import PlanMortality


@dataclass(frozen=True, eq=False)
class _Multiplied(Basis):
    multiple: Floats | float

    def _rates(self, parts: list[Part]) -> Floats:
        q = super()._rates(parts)
        return np.where(q < 1, np.minimum(q * self.multiple, 1.0), q)


def multiplied(standard: life.Standard, multiple: Floats | float) -> life.Standard:
    """The valuation rates times `multiple`, capped at 1. The contract's own rates and cash values do not change."""
    basis = {item.name: getattr(standard.valuation, item.name) for item in fields(Basis)}
    return replace(standard, valuation=_Multiplied(**basis, multiple=multiple))


def replaced(standard: life.Standard, q: Floats | None) -> life.Standard:
    """`q` in place of the valuation rates. The table still says when cover ends and when death is certain."""
    if q is None:
        return standard
    table = standard.valuation.q
    return multiplied(standard, ratio(q[:, : table.shape[1]], table))


def comparison_rates(
    assumption: MortalityAssumption | PlanMortality, policies: Policies, needed: Mask, date: dt.date
) -> Floats:
    """What both sections set against the table: anticipated mortality, with the §9.C.6 margins from 2026."""
    rates = assumption.with_margins if date >= EDITION_OF_2026 else assumption.anticipated
    return rates(policies, needed, date)


def claims_value(
    plan: LifePlan, policies: Policies, law: Law, date: dt.date, q: Floats | None = None, multiple: float = 1.0
) -> Money:
    """Death claims from the current policy year on, at the NPR's interest, on `q` or the valuation table.

    Universal life is taken at its face amount.
    """
    standard = life.standard(plan, policies, law)
    rates = np.minimum(replaced(standard, q).valuation.q * multiple, 1.0)
    prescribed = increased_interest(standard.maximum_interest)
    interest = np.where(category(plan, policies, law) == "other", standard.valuation.interest, prescribed)
    face = policies.face_amount[:, None]
    benefit = schedule(plan, policies, law).death_benefit if isinstance(plan, TraditionalPlan) else face
    discounting = Discounting.of(rates, interest, immediate=True)
    return at(discounting.value(discounting.cost(benefit)), position(policies, date).year)
