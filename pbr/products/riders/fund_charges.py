"""Riders' charges, for the calculations that roll a universal life fund by years and not by formulas."""

import datetime as dt

import numpy as np

from pbr.arrays import Floats, Ints, Money, first_years
from pbr.products.policies import Policies
from pbr.products.riders import WithRiders
from pbr.products.riders.accelerated import Acceleration


def monthly_charges(
    plan: WithRiders, policies: Policies, years: Ints, premium_years: Ints, date: dt.date, *, current: bool
) -> tuple[Money, Floats]:
    """By policy year: in dollars, and on each dollar at risk. A spouse is taken to stay alive."""
    width = int(years.max())
    dollars, on_risk = np.zeros((2, len(policies), width))
    for cover in plan.covers(policies, years):
        dollars[cover.rows] += cover.premiums(width, current=current)
    for rider, premium in ((plan.accidental_death, policies.adb_premium), (plan.waiver, policies.waiver_premium)):
        if rider is not None and rider.with_policy:
            dollars += premium[:, None] * first_years(rider.years(policies, premium_years), width)
    if (early := plan.accelerated_benefit) is not None:
        paying = Acceleration.of(early, policies, years, date).may_begin(width)
        if early.charged_on == "amount_at_risk":
            on_risk += early.premiums(policies, np.ones(len(policies)), paying, current=current)
        else:
            dollars += early.premiums(policies, policies.face_amount, paying, current=current)
    return dollars / 12, on_risk / 12
