"""The reserving categories, and the test of a material secondary guarantee (VM-01)."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Texts, first_years
from pbr.assumptions.mortality.rates import table_rates
from pbr.formulaic.universal import model_830
from pbr.law import life
from pbr.law.settings import Law
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.two_lives.rates import contract_rates
from pbr.products.universal.accounts import guarantee_ledger
from pbr.products.universal.plan import CumulativePremium, UniversalPlan
from pbr.tables.mortality import Mortality

LONGEST_COVER = 200


def category(plan: Plan, policies: Policies, law: Law | None = None) -> Texts:
    """Each policy's category: "term", "ulsg" or "other". A policy stays ULSG when its guarantee has ended.

    `law` serves only to test a guarantee of five years or less. The default has no elections and the shipped rates.
    """
    active = policies.status == "active"
    if isinstance(plan, TraditionalPlan) and plan.product == "term":
        return np.where(active, "term", "other")
    if not isinstance(plan, UniversalPlan) or plan.secondary_guarantee is None:
        return np.full(len(policies), "other")
    length = _length(plan, policies)
    counts = active & (length > 0)
    if (short := counts & (length <= model_830.SHORT_GUARANTEE_YEARS)).any():
        tested = _as_issued(policies.take(short))
        standard = life.standard(plan, tested, law or Law.of("PA"))
        ledger = guarantee_ledger(plan, tested, standard.years)
        premium = model_830.stated_premiums(plan, ledger, standard.premium_years)
        counts[short] = ~model_830.exempt(plan, tested, standard, ledger.years, premium)
    return np.where(counts, "ulsg", "other")


def _as_issued(policies: Policies) -> Policies:
    """A loan that ends a guarantee does not change what sort of policy it is."""
    return replace(policies, loan_balance=np.zeros(len(policies)))


def _length(plan: UniversalPlan, policies: Policies) -> Ints:
    assert plan.secondary_guarantee is not None
    cover = np.full(len(policies), plan.coverage_years or LONGEST_COVER)
    cover = plan.coverage_to_age - policies.issue_age if plan.coverage_to_age else cover
    return plan.secondary_guarantee.length(policies, cover)


def longest_immaterial(issue_age: Ints) -> Floats:
    """20 years to issue age 60, less two thirds of a year for each age to 82, and 5 years above."""
    return np.where(issue_age > 82, 5.0, 20 - 2 * np.maximum(issue_age - 60, 0) / 3)


def material_guarantee(plan: Plan, policies: Policies, law: Law) -> Mask:
    """True for a ULSG policy unless its guarantee is a required premium, short enough, and no cheaper than the VBT."""
    material = category(plan, policies, law) == "ulsg"
    if not isinstance(plan, UniversalPlan) or not isinstance(plan.secondary_guarantee, CumulativePremium):
        return material
    if (short := material & (_length(plan, policies) <= longest_immaterial(policies.issue_age))).any():
        tested = _as_issued(policies.take(short))
        standard = life.standard(plan, tested, law)
        ledger = guarantee_ledger(plan, tested, standard.years)
        vbt = Mortality.named("2015 VBT", age_basis=plan.age_basis)
        needed = first_years(ledger.years, ledger.width)
        q = contract_rates(vbt, tested, needed, lambda one, years: one.rated(table_rates(vbt, one, years)))
        premium = model_830.stated_premiums(plan, ledger, standard.premium_years)
        material[short] = ~model_830.covers_claims(
            premium, tested.face_amount, ledger.years, q, standard.maximum_interest
        )
    return material


def vm20_category(plan: Plan, policies: Policies, law: Law) -> Texts:
    """The `category` of each policy under VM-20, and nothing for the others."""
    if not isinstance(plan, LifePlan):
        return np.full(len(policies), "")
    exemptible = np.ones(len(policies), dtype=bool)
    if isinstance(plan, UniversalPlan) and (claimed := np.isin(policies.issue_year, law.exempt_years)).any():
        exemptible[claimed] = ~material_guarantee(plan, policies.take(claimed), law)
    return np.where(life.principle_based(plan, policies, law, exemptible), category(plan, policies, law), "")
