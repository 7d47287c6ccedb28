"""What a plan's keys and its assumptions must say together."""

from collections.abc import Iterator

import numpy as np

from pbr.assumptions.settings import Assumptions
from pbr.errors import InputError, Problem
from pbr.law.life import coverage_years
from pbr.law.settings import Law
from pbr.notices import Notice
from pbr.products.dates import Position
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan

LEAST_COST = 0.2
"""Per 1,000. A stated cost that never reaches this was more likely meant for each dollar."""


def check(name: str, plan: TraditionalPlan, assumptions: Assumptions) -> None:
    rule, mortality = assumptions.conversion, assumptions.mortality
    if plan.conversion and rule and rule.cost is None and mortality and mortality.conversion_multiple is None:
        message = f"Plan {name} is convertible, and the cost of a conversion needs the mortality that follows one."
        remedy = "Give it, or state the cost per 1,000 as conversion.cost."
        key = "assumptions.mortality.conversion_multiple"
        raise InputError(Problem("Missing assumption", message, column=key, remedy=remedy))


def notices(
    plan: TraditionalPlan, assumptions: Assumptions, policies: Policies, now: Position, law: Law
) -> Iterator[Notice]:
    active = policies.has_status("active")
    if assumptions.lapse_timing == "monthly" and plan.refund_unearned_premium is None:
        paying = active & (now.year < plan.stated_premium_years(policies, np.inf))
        if count := policies.count(paying & (policies.premium_mode < 12)):
            fact = "Policies lapse between due dates, and get back none of the premium that they have paid."
            remedy = 'Give the plan refund_unearned_premium = ["surrender"], or [] if its contract refunds nothing.'
            yield Notice("premium_refund_not_stated", fact, remedy, policies=count)
    if plan.conversion and assumptions.conversion is None:
        period = plan.conversion.period(policies, coverage_years(plan, policies, law))
        if count := policies.count(active & (now.year < period)):
            fact = "Policies may still be converted, but no conversion is projected, nor its cost (VM-20 §9.D.1.e)."
            yield Notice("no_conversions", fact, "Under [assumptions], give conversion.rates.", policies=count)
    cost = assumptions.conversion.cost if plan.conversion and assumptions.conversion else None
    if cost is not None and 0 < cost.values.max() < LEAST_COST:
        fact = f"A conversion costs at most {cost.values.max():g} per 1,000, which may have been meant for each dollar."
        yield Notice("unit_unclear", fact, "Write conversion.cost per 1,000: 30 for 3%.", policies=policies.count())
