"""The interest, loads, charges and corridor that a universal life plan gives each policy, by policy year."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, at
from pbr.products.policies import Policies
from pbr.products.riders.fund_charges import monthly_charges
from pbr.products.two_lives.rates import contract_rates
from pbr.products.universal.interest import interest_of
from pbr.products.universal.plan import Charges, ShadowAccount, UniversalPlan, with_changes
from pbr.products.universal.terms.bonuses import Bonus, anniversary_share, extra_interest
from pbr.products.universal.terms.cvat import Cvat, cvat_factors, least_interest
from pbr.products.universal.terms.thresholds import Threshold, dollars
from pbr.tables.rates import RateTable

# Internal Revenue Code §7702(d)(2): the least death benefit as a multiple of the fund, linear between these ages.
CORRIDOR_AGES = (40, 45, 50, 55, 60, 65, 70, 75, 90, 95)
CORRIDOR_MULTIPLES = (2.50, 2.15, 1.85, 1.50, 1.30, 1.20, 1.15, 1.05, 1.05, 1.00)


@dataclass(frozen=True)
class Account:
    """One account's terms for each policy and policy year."""

    interest: float | Floats
    """Yearly. It is one number if all have the same."""
    load: Floats
    charge: Money
    """Monthly policy and unit charges."""
    coi: Floats
    """Monthly, on each dollar at risk."""
    risk_discount: float = 1.0
    """Multiplies the death benefit in the amount at risk."""
    risk_before_charges: bool = False
    deficit_at_risk: bool = True
    fund_charge: float | Floats = 0.0
    """Monthly, on what the other charges leave."""
    extra_interest: float | Floats = 0.0
    """A bonus that adds to `interest`."""
    bonus: float | Floats = 0.0
    """The share of the balance that is added as the year ends."""
    target: Money | None = None
    """What is paid in the year beyond this bears `excess_load`, and not `load`."""
    excess_load: Floats | None = None

    def with_bonuses(self, bonuses: Sequence[Bonus], policies: Policies, needed: Mask) -> Self:
        extra, share = extra_interest(bonuses, policies, needed), anniversary_share(bonuses, policies, needed)
        return replace(self, extra_interest=extra, bonus=share)

    @property
    def load_on_excess(self) -> Floats:
        return self.load if self.excess_load is None else self.excess_load

    def with_one_load(self) -> Self:
        return replace(self, target=None, excess_load=None)

    def gross(self, net: Money) -> Money:
        """By policy year, the premium that comes to `net` after its loads, if no other has been paid in that year."""
        premium = net / (1 - self.load)
        if self.target is None:
            return premium
        over = (premium - self.target) * (1 - self.load) / (1 - self.load_on_excess)
        return np.where(premium > self.target, self.target + over, premium)

    def interest_in(self, year: Ints) -> float | Floats:
        """Each policy's rate in the policy year with index `year`, or in the nearest that there is."""
        return in_year(self.interest + self.extra_interest, year)

    def cells(self, index: Any) -> Self:
        """With each array cut down to some policies, or to some policies' years."""
        return replace(self, **{name: terms[index] for name, terms in vars(self).items() if np.ndim(terms) == 2})


def in_year(rates: float | Floats, year: Ints) -> float | Floats:
    return at(rates, np.clip(year, 0, rates.shape[1] - 1)) if isinstance(rates, np.ndarray) else rates


def with_rider_charges(
    terms: Account, plan: UniversalPlan, policies: Policies, years: Ints, paying: Ints, date: dt.date, *, current: bool
) -> Account:
    """For the fund as it is projected. The reserve formulas value each rider, with its charges, by itself."""
    if not plan.riders_with_policy:
        return terms
    dollars, on_risk = monthly_charges(plan, policies, years, paying, date, current=current)
    return replace(terms, charge=terms.charge + dollars, coi=terms.coi + on_risk)


def account(charges: Charges, policies: Policies, needed: Mask) -> Account:
    per_thousand = policies.face_amount[:, None] / 1000
    yearly = (
        charges.policy_charge.by_year(policies, needed) + charges.unit_charge.by_year(policies, needed) * per_thousand
    )
    return Account(
        interest_of(charges.interest, policies, needed),
        charges.premium_load.by_year(policies, needed),
        yearly / 12,
        _monthly_coi(charges, policies, needed),
        (1 + charges.risk_discount) ** (-1 / 12),
        charges.risk_before_charges,
        not isinstance(charges, ShadowAccount) or charges.deficit_at_risk,
        fund_charge=charges.fund_charge.by_year(policies, needed) / 12 if charges.fund_charge else 0.0,
    )


def with_target(
    terms: Account, charges: Charges, target: Threshold | None, policies: Policies, needed: Mask
) -> Account:
    """The `terms` of these `charges`, with their second tier of load if there is a `target`."""
    if target is None:
        return terms
    excess_load = (charges.excess_premium_load or charges.premium_load).by_year(policies, needed)
    return replace(terms, target=dollars(target, policies, needed), excess_load=excess_load)


def _monthly_coi(charges: Charges, policies: Policies, needed: Mask) -> Floats:
    """A rating or a multiple raises a rate to at most a twelfth, as it raises a yearly one to at most 1."""
    if policies.two_lives:
        table = charges.coi or charges.monthly_coi
        assert table is not None

        def yearly(life: Policies, years: Mask) -> Floats:
            return np.minimum(12 * _monthly_coi(charges, life, years), 1.0)

        return contract_rates(table, policies, needed, yearly, charges) / 12
    if charges.coi is not None:
        return np.minimum(policies.rated(charges.coi.rates(policies, needed)) * charges.coi_multiple, 1.0) / 12
    assert charges.monthly_coi is not None
    stated = charges.monthly_coi.by_year(policies, needed) / 1000
    rated = np.where(stated > 1 / 12, stated, policies.rated(np.minimum(12 * stated, 1.0)) / 12)
    return np.minimum(rated * charges.coi_multiple, np.maximum(stated, 1 / 12))


def stated_current(plan: UniversalPlan) -> Charges:
    """Today's charges before any is cut to its guarantee: `plan.guaranteed` itself, if none is stated."""
    return with_changes(plan.guaranteed, dict(plan.current))


def current_account(plan: UniversalPlan, policies: Policies, needed: Mask, most: Account | None = None) -> Account:
    """`most` is the guaranteed account, if that is at hand."""
    most = most or account(plan.guaranteed, policies, needed)
    stated = stated_current(plan)
    now = most if stated is plan.guaranteed else account(stated, policies, needed)
    if stated.excess_premium_load is not None:
        most = with_target(most, plan.guaranteed, plan.target_premium, policies, needed)
        today = stated.excess_premium_load.by_year(policies, needed)
        most = replace(most, excess_load=np.minimum(today, most.load_on_excess))
    return replace(
        most,
        load=np.minimum(now.load, most.load),
        charge=np.minimum(now.charge, most.charge),
        coi=np.minimum(now.coi, most.coi),
        fund_charge=np.minimum(now.fund_charge, most.fund_charge),
    )


def corridor(plan: UniversalPlan, policies: Policies, needed: Mask) -> Floats:
    """The least death benefit as a multiple of the fund, by policy year."""
    if plan.cvat is None:
        return _stated_corridor(plan, policies, needed)
    chosen = plan.cvat.chosen(policies)
    multiples = _stated_corridor(plan, policies, needed & ~chosen[:, None])
    if chosen.any():
        multiples[chosen] = _cvat_corridor(plan, plan.cvat, policies.take(chosen), needed.shape[1])
    return multiples


def _stated_corridor(plan: UniversalPlan, policies: Policies, needed: Mask) -> Floats:
    if isinstance(plan.corridor, RateTable):
        return np.maximum(plan.corridor.by_year(policies, needed), 1.0)
    by_age = np.interp(np.arange(256), CORRIDOR_AGES, CORRIDOR_MULTIPLES) if plan.corridor else np.ones(256)
    return by_age[policies.issue_age[:, None] + np.arange(needed.shape[1])]


def cvat_rate(plan: UniversalPlan, policies: Policies, years: Mask) -> Floats:
    """§7702(b)(2)(A), by policy year: the greater of the law's floor and the rate guaranteed at issue, with bonuses."""
    promised = [bonus for bonus in plan.bonuses if bonus.guaranteed]
    rate = interest_of(plan.guaranteed.interest, policies, years) + extra_interest(promised, policies, years)
    rate = rate + (1 + rate) * anniversary_share(promised, policies, years)
    return np.maximum(rate, least_interest(policies)[:, None])


def _cvat_corridor(plan: UniversalPlan, test: Cvat, policies: Policies, width: int) -> Floats:
    """By policy year. The test's rates run to its own maturity, which may be after the cover's."""
    years, terms = test.years(policies), plan.guaranteed
    if test.mortality is not None:
        terms = Charges(interest=0.0, coi=test.mortality)
    elif terms.coi_multiple > 1:  # §7702(c)(3)(B)(i) allows a standard life no more than the prevailing table
        terms = terms.model_copy(update={"coi_multiple": 1.0})
    q = np.minimum(12 * _monthly_coi(terms, policies, years), 1.0)
    interest = (
        cvat_rate(plan, policies, years) if test.interest is None else interest_of(test.interest, policies, years)
    )
    factors = cvat_factors(q, interest, years, immediate=test.claims == "immediate")
    return factors.take(np.arange(width), axis=1, mode="clip")
