"""The premiums that the deterministic exclusion test compares (VM-20 §6.B)."""

import datetime as dt

import numpy as np

from pbr.arrays import Floats, Mask, Money, first_years
from pbr.formulaic.attached import Base
from pbr.law.interest import increased_interest
from pbr.law.settings import Law
from pbr.manual.vm20.npr.categories import category, material_guarantee
from pbr.manual.vm20.npr.mortality import replaced
from pbr.manual.vm20.npr.products import Traditional, Universal, product_of
from pbr.manual.vm20.npr.riders import rider_premiums
from pbr.manual.vm20.npr.term import term_reserve
from pbr.manual.vm20.npr.term_lapse import level_periods, shock_years
from pbr.manual.vm20.npr.ulsg import base_reserve
from pbr.notices import Notice
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.products.universal.plan import CumulativePremium, UniversalPlan


def deterministic_test_premiums(
    plan: LifePlan, policies: Policies, law: Law, date: dt.date, q: Floats | None = None
) -> tuple[Money, Money]:
    """Each policy's sums of the valuation net and guaranteed gross premiums of the policy years still to begin.

    `q`, by policy year from issue, replaces the valuation mortality. It is for a group whose `comparison_rates` give
    the higher `claims_value`.
    """
    product, own = product_of(plan, policies, law, date, "mean"), category(plan, policies, law) != "other"
    standard = replaced(product.standard, q)
    rates, interest = standard.valuation.q, standard.maximum_interest
    compared = ~first_years(product.clock.year + 1, rates.shape[1])
    net = np.zeros(rates.shape)
    if not own.all():
        by_year = product.formulaic(standard, working=True).by_year
        net = np.nan_to_num(by_year["net_premium"]) + np.nan_to_num(by_year.get("flat_extra_cost", 0.0))
    if isinstance(product, Traditional):
        gross = product.schedule.premium
        if own.any():
            face = policies.face_amount
            term = term_reserve(product.schedule, face, rates, increased_interest(interest), lapsing=False)
            net = np.where(own[:, None], term.net_premium, net)
        compared = _initial_period_before_a_shock(gross, compared)
        # The net premiums are on rated mortality, so the gross ones include what is charged for it.
        gross = gross + product.plan.extra_premiums(policies, gross > 0)
    else:
        gross = guaranteed_premiums(product)
        if own.any():
            net = np.where(own[:, None], base_reserve(product.cover, product.funding, rates, interest).net_premium, net)
    if not getattr(plan, "riders_with_policy", None):
        return _total(net * compared), _total(gross * compared)
    riders_net, riders_gross = rider_premiums(Base.of(plan, policies, standard, date, "mean"))
    return _total(net * compared) + riders_net, _total(gross * compared) + riders_gross


def guaranteed_premiums(product: Universal) -> Money:
    """§6.B.6.a: the premium that the contract specifies or, in a year with none, the level one that it needs."""
    cover, premium = product.cover, product.funding.premium[:, None]
    if cover.guarantee and isinstance(cover.plan.secondary_guarantee, CumulativePremium):
        specified = first_years(cover.guarantee.ledger.years, cover.width)
        premium = np.where(specified, cover.policies.guarantee_premium[:, None], premium)
    return premium * cover.paying


def exclusion_notices(plan: Plan, policies: Policies, law: Law) -> list[Notice]:
    """The NPR is found before the tests are, so it cannot follow their result."""
    if not isinstance(plan, UniversalPlan) or plan.index is None:
        return []
    excludable = (category(plan, policies, law) == "ulsg") & ~material_guarantee(plan, policies, law)
    if not excludable.any():
        return []
    fact = (
        "Indexed life with a secondary guarantee holds the net premium reserve of VM-20 §3.B.5. If its group passes "
        "both exclusion tests, §3.B.6 asks for the basic reserve of AG 36 in its place."
    )
    remedy = (
        "Compute the group's deterministic reserve, or keep the formulaic floor, which includes that basic reserve."
    )
    return [Notice("indexed_npr_method", fact, remedy, policies=policies.count(excludable))]


def _initial_period_before_a_shock(gross: Money, to_begin: Mask) -> Mask:
    """§6.B.5.c, for any plan. Once no year of that period is left the rest are compared, or nil would always pass."""
    last, length = level_periods(gross)
    initial = to_begin & first_years(length[:, 0], gross.shape[1])
    limited = shock_years(gross, last, length).any(axis=1, keepdims=True) & initial.any(axis=1, keepdims=True)
    return np.where(limited, initial, to_begin)


def _total(by_year: Money) -> Money:
    """Summed in order, so that the bits do not depend on the width of the block."""
    return np.cumsum(by_year, axis=1)[:, -1]
