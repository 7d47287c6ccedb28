"""The least and the most that a life policy's yearly premium could be, for its face amount, age and plan.

Both rest on net level premiums on made-up mortality, one lighter than any insurer's best class and one heavier than
industrial business. They only tell a unit from its twelfth or its thousandfold, and never enter a reserve.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pbr.arrays import Floats, Money
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan

AGES = np.arange(121)
OLDER_AS_MALE, OLDER_AS_SMOKER = 2, 6
YOUNGER_AS_TWO = 10
"""Two like lives insured until the second death cost about as much as one who is so much younger."""
LONGEST_LEVEL_TERM = 30
MOST_LOADING = 4.0
MOST_FEE, MOST_FEE_SHARE = 150.0, 0.1
MOST_OF_FACE = 1.5
"""A single premium for a funeral can be a little more than the face amount."""
MOST_FUNDING = 0.3
"""Of the face amount. Universal life may be paid up in a few years."""


@dataclass(frozen=True)
class Basis:
    """Mortality is `accidents` + `ageing` x `growth` ^ age."""

    accidents: float
    ageing: float
    growth: float
    interest: float


LIGHT = Basis(0.0001, 0.000008, 1.105, 0.06)
HEAVY = Basis(0.003, 0.0001, 1.093, 0.025)


@dataclass(frozen=True)
class Period:
    years: int | None = None
    to_age: int | None = None

    def lengths(self) -> np.ndarray:
        """By issue age."""
        return np.maximum(self.to_age - AGES, 1) if self.to_age else np.full(len(AGES), self.years or len(AGES))


def light_premium(plan: LifePlan, policies: Policies) -> Money:
    """The net premium of a healthy life, for the least death benefit that the plan ever has."""
    cover, paying = _periods(plan)
    benefit = float(plan.benefit_factors.values.min()) if isinstance(plan, TraditionalPlan) else 1.0
    level = LONGEST_LEVEL_TERM if plan.product == "term" else len(AGES)
    rates = _net_premiums(LIGHT, cover, paying, level, plan.product == "endowment")
    age = policies.issue_age + OLDER_AS_MALE * (policies.sex == "M") + OLDER_AS_SMOKER * (policies.smoker == "S")
    if policies.last_survivor:  # term insurance on the second death may cost next to nothing
        age = np.minimum(policies.first_age, policies.joint_age).astype(np.int64) - YOUNGER_AS_TWO
        benefit *= 0.0 if plan.product == "term" else 1.0
    rate = rates.take(policies.issue_age if plan.product == "endowment" else age, mode="clip")
    return benefit * rate * policies.face_amount


def greatest_premium(plan: LifePlan, policies: Policies) -> Money:
    cover, paying = _periods(plan)
    if isinstance(plan, TraditionalPlan):
        saves = plan.product != "term" or bool(plan.return_of_premium or plan.endowment_factors)
        rates = MOST_LOADING * _net_premiums(HEAVY, cover, paying, len(AGES), saves)
        if plan.premium_rates is not None:  # the premium may be today's, after many rises
            rates = np.maximum(rates, plan.premium_rates.values.max() / 1000 * 1.25)
        rates, fee = np.minimum(rates, MOST_OF_FACE) * max(plan.benefit_factors.values.max(), 1.0), plan.policy_fee
    else:
        rates = MOST_LOADING * _net_premiums(HEAVY, cover, paying, len(AGES), False)
        rates, fee = np.clip(rates, MOST_FUNDING, MOST_OF_FACE), 0.0
    rated = sum(
        rates.take(life.issue_age, mode="clip") * np.maximum(life.table_rating, 1.0) + life.flat_extra / 1000
        for life in (policies.each_life if policies.two_lives else (policies,))
    )
    face = policies.face_amount
    return rated * face + np.minimum(MOST_FEE_SHARE * face, MOST_FEE) + fee


def _periods(plan: LifePlan) -> tuple[Period, Period]:
    return Period(plan.coverage_years, plan.coverage_to_age), Period(plan.premium_years, plan.premium_to_age)


@cache
def _net_premiums(basis: Basis, cover: Period, paying: Period, longest: int, endows: bool) -> Floats:
    """For each dollar of face amount, by issue age."""
    ages = np.arange(2 * len(AGES) + 1)
    q = np.minimum(basis.accidents + basis.ageing * basis.growth**ages, 0.9)
    alive = np.concatenate([[1.0], np.cumprod((1 - q[:-1]) / (1 + basis.interest))])
    annuities = alive[::-1].cumsum()[::-1]
    claims = (alive * q / (1 + basis.interest))[::-1].cumsum()[::-1]
    end = AGES + np.minimum(cover.lengths(), longest)
    paid_up = np.minimum(AGES + paying.lengths(), end)
    return np.asarray((claims[AGES] - claims[end] + endows * alive[end]) / (annuities[AGES] - annuities[paid_up]))
