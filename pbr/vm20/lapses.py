"""The prescribed limits on lapses: after a level term period, and under a secondary guarantee (VM-20 §9.D)."""

import datetime as dt
from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money
from pbr.contracts.policies import Policies
from pbr.projection.expected import Calendar, Expected
from pbr.projection.traditional import TraditionalBlock
from pbr.vm20.assumptions import GuaranteeLapse, PostLevel
from pbr.vm20.groups import EDITION_OF_2026

SUBSTANTIAL_RISE = 1.25
"""The manual does not say how large a rise is substantial. We take a quarter."""
GRADING_YEARS = 5


def first_rise(premium: Money) -> Ints:
    """The number of policy years before the first substantial rise that follows two level years; 0 if there is none."""
    level = np.isclose(premium[:, 1:-1], premium[:, :-2], rtol=1e-9) & (premium[:, 1:-1] > 0)
    rises = level & (premium[:, 2:] >= SUBSTANTIAL_RISE * premium[:, 1:-1])
    return np.pad(rises, ((0, 0), (2, 0))).argmax(axis=1)


def after_level_period(expected: Expected, rule: PostLevel, rise: Ints) -> Expected:
    """The lapses and anti-selective mortality of those who keep paying (§9.C.7.e)."""
    since = np.arange(expected.q.shape[1]) - rise[:, None]
    after = (since >= 0) & (rise > 0)[:, None]

    def carried_on(values: list[float]) -> Floats:
        return np.array(values)[np.clip(since, 0, len(values) - 1)]

    q = np.where(after & (expected.q < 1), np.minimum(expected.q * carried_on(rule.mortality), 1.0), expected.q)
    lapse = expected.lapse if rule.lapse is None else np.where(after, carried_on(rule.lapse), expected.lapse)
    return replace(expected, q=q, lapse=lapse)


def shock(policies: Policies, calendar: Calendar, rule: PostLevel, rise: Ints, width: int) -> Floats:
    return rule.shock.by_year(policies, calendar.remaining(width) & (np.arange(width) == rise[:, None] - 1))


def post_level_profits(block: TraditionalBlock, shocks: Floats, rise: Ints, months: int, interest: float) -> Mask:
    """§9.D.6: marks the end of the level period of each policy whose later inflows are worth more than its outflows.

    A policy that is already past its level period is tested from its next anniversary.
    """
    last_level = np.maximum(rise - 1, block.calendar.start // 12)
    end = (np.arange(shocks.shape[1]) == last_level[:, None]) & (rise > 0)[:, None]
    discount = (1 + interest) ** (-np.arange(months + 1) / 12)
    weights = np.stack([discount[:-1], discount[1:], np.zeros(months)])
    going_on, all_lapsing = (
        block.project(months, rates, weights).values for rates in (shocks, np.where(end, 1.0, shocks))
    )
    return end & (going_on < all_lapsing)[:, None]


def on_guarantee(
    policies: Policies, calendar: Calendar, needed: Mask, rule: GuaranteeLapse, margin: Floats, date: dt.date
) -> Floats:
    """§9.D.5: the company's rates, graded to the Term-to-100 rates over five years from the last credible duration.

    From 2026 they grade to the lower of the two, since such a policy costs more the longer it stays.
    """
    company = rule.rates.by_year(policies, needed) * margin
    if rule.term_to_100 is None:
        return company
    industry = rule.term_to_100.by_year(policies, needed)
    target = np.minimum(industry, company) if date >= EDITION_OF_2026 else industry
    start = np.maximum(rule.credible_years, calendar.start // 12)[:, None]
    weight = np.clip((np.arange(needed.shape[1]) + 1 - start) / GRADING_YEARS, 0.0, 1.0)
    return company + weight * (target - company)
