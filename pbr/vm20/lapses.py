"""The prescribed limits on lapses: after a level term period, and under a secondary guarantee (VM-20 §9.D)."""

import datetime as dt
from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Mask, Money
from pbr.contracts.policies import Policies
from pbr.projection.expected import Calendar, Expected
from pbr.projection.traditional import TraditionalBlock
from pbr.vm20.assumptions import GuaranteeLapse, PostLevel
from pbr.vm20.groups import EDITION_OF_2026

SUBSTANTIAL_RISE = 1.25
"""The manual does not say how large a rise is substantial. We take a quarter."""
GRADING_YEARS = 5
Kept = tuple[float, float, float]


def rises(premium: Money) -> Mask:
    """The policy years whose premium rises substantially after two or more level years."""
    level = np.isclose(premium[:, 1:-1], premium[:, :-2], rtol=1e-9) & (premium[:, 1:-1] > 0)
    found = np.zeros(premium.shape, dtype=bool)
    found[:, 2:] = level & (premium[:, 2:] >= SUBSTANTIAL_RISE * premium[:, 1:-1])
    return found


def after_level_period(expected: Expected, rule: PostLevel, rising: Mask, lapse_multiple: Floats) -> Expected:
    """The lapses and anti-selective mortality of those who keep paying, from the latest rise (§9.C.7.e)."""
    year = np.arange(rising.shape[1])
    latest = np.maximum.accumulate(year * rising, axis=1)

    def carried_on(values: list[float]) -> Floats:
        return np.array(values)[np.minimum(year - latest, len(values) - 1)]

    after, lapse = latest > 0, expected.lapse
    q = np.where(after & (expected.q < 1), np.minimum(expected.q * carried_on(rule.mortality), 1.0), expected.q)
    if rule.lapse is not None:
        lapse = np.where(after, np.minimum(carried_on(rule.lapse) * lapse_multiple, 1.0), lapse)
    return replace(expected, q=q, lapse=lapse)


def level_period_ends(block: TraditionalBlock) -> Mask:
    """The policy years still to end that are followed by a rise."""
    return np.roll(block.rises, -1, axis=1) & (
        np.arange(block.rises.shape[1]) >= block.calendar.deducted[:, None] // 12
    )


def tested_years(block: TraditionalBlock) -> Mask:
    """Where §9.D.6 asks whether to go on: at each rise, and at the next anniversary of a policy that is past one."""
    current = np.arange(block.rises.shape[1]) == block.calendar.deducted[:, None] // 12
    return level_period_ends(block) | (current & np.logical_or.accumulate(block.rises, axis=1))


def net_outflows(block: TraditionalBlock, shocks: Floats, months: int, interest: float, kept: Kept) -> Money:
    """Each policy's outflows less its inflows, at `interest`."""
    discount = (1 + interest) ** (-np.arange(months + 1) / 12)
    return block.project(months, shocks, np.stack([discount[:-1], discount[1:], np.zeros(months)]), kept=kept).values


def post_level_profits(block: TraditionalBlock, shocks: Floats, months: int, interest: float, kept: Kept) -> Mask:
    """§9.D.6: marks each tested year after which a policy's inflows are worth more than its outflows.

    The last rise is tested first, so that a later profit never hides an earlier loss.
    """
    tested, profits = tested_years(block), np.zeros(shocks.shape, dtype=bool)
    order = np.cumsum(tested[:, ::-1], axis=1)[:, ::-1] * tested
    going_on = net_outflows(block, shocks, months, interest, kept)
    for turn in range(1, order.max() + 1):
        all_lapsing = net_outflows(block, np.where(profits | (order == turn), 1.0, shocks), months, interest, kept)
        profits |= (order == turn) & (going_on < all_lapsing)[:, None]
        going_on = np.maximum(going_on, all_lapsing)
    return profits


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
