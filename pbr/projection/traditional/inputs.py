"""The schedules and assumptions of a traditional policy's month."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Ints, Money, at
from pbr.assumptions import dukes_macdonald, post_level
from pbr.assumptions.mortality.rates import scaled
from pbr.products.contracts import by_policy, by_policy_year, formula
from pbr.products.traditional.plan import Schedule, TraditionalPlan
from pbr.products.traditional.rises import Rises
from pbr.projection.block import Block
from pbr.projection.month import expenses, rates
from pbr.tables.rates import RateTable


@dataclass(frozen=True, eq=False, kw_only=True)
class TraditionalBlock(Block[TraditionalPlan]):
    schedule: Schedule
    rises: Rises


def _selected(block: TraditionalBlock, q: Floats) -> Floats:
    return scaled(q, block.once(_multiples)) if block.assumptions.post_level and block.rises.sudden.any() else q


def _multiples(block: TraditionalBlock) -> Floats:
    """They follow the company's own anticipated lapses: those that §9.D.6 forces select no one."""
    assumed, policies, rises, years = block.assumptions, block.policies, block.rises.sudden, block.schedule.years
    assert assumed.post_level and assumed.mortality and assumed.lapse
    if isinstance(assumed.post_level.mortality, RateTable):
        return post_level.multiples(assumed.post_level.mortality, policies, rises)
    selective = dukes_macdonald.selective_lapses(assumed.post_level, assumed.lapse, policies, rises, years)
    found, all_dead = dukes_macdonald.multiples(assumed.mortality, policies, selective, years, block.date)
    policies.refuse(
        all_dead[np.arange(len(policies)), block.needed.argmax(axis=1)],
        "Bad setting",
        "is in force at an age by which the Dukes-MacDonald method has all who kept paying dead",
        "plan",
        "Lower post_level.mortality.effectiveness for such issue ages, or give multiples.",
    )
    return found


def _values_at_year_start(block: TraditionalBlock) -> Money:
    return np.pad(block.schedule.cash_value_after_endowment[:, :-1], ((0, 0), (1, 0)))


def _cash_value_after(block: TraditionalBlock, months: Ints) -> Money:
    year, passed = np.divmod(months, 12)
    opening, closing = at(block.once(_values_at_year_start), year), at(block.schedule.cash_value, year)
    return opening + (closing - opening) * passed / 12


def _arrears(block: TraditionalBlock) -> Money:
    """By policy year: the instalments that fell due before the projection starts, and are unpaid."""
    calendar, anniversaries = block.calendar, 12 * np.arange(block.needed.shape[1])
    if not (calendar.paid_to < calendar.start).any():
        return np.zeros(block.needed.shape)
    first = np.maximum(calendar.paid_to[:, None], anniversaries)
    last = np.minimum(calendar.start[:, None], anniversaries + 12)
    period = calendar.period[:, None]
    count = np.maximum(np.ceil(last / period) - np.ceil(first / period), 0)
    return count * block.premium * period / 12


@by_policy_year(unit="yearly rate")
def assumed_mortality(block: TraditionalBlock) -> Floats:
    """The anticipated rate of `[assumptions.mortality]`, raised after a level premium period."""
    return _selected(block, rates.mortality_of(block, margins=False))


@by_policy_year(unit="yearly rate")
def assumed_prudent_mortality(block: TraditionalBlock) -> Floats:
    """The same with its margins, graded to the industry table (VM-20 §9.C.7), times `mortality.multiple`."""
    return _selected(block, rates.mortality_of(block, margins=True))


@by_policy_year(unit="yearly rate")
def assumed_lapse(block: TraditionalBlock) -> Floats:
    """The anticipated rate of `assumptions.lapse`, or of `post_level.lapse` after a level premium period."""
    rule, rises, lapse = block.assumptions.post_level, block.rises.sudden, rates.lapses_of(block)
    return post_level.lapses(lapse, rule, block.policies, rises) if rule and rises.any() else lapse


@by_policy_year(unit="share")
def shock_lapse(block: TraditionalBlock) -> Floats:
    """The extra lapse just before a rise in the premium, raised as VM-20 §9.D.6 requires."""
    rule, ends = block.assumptions.post_level, post_level.level_period_ends(block.rises.sudden, block.calendar)
    return post_level.shocks(rule, ends, block.policies) if rule and ends.any() else np.zeros(ends.shape)


@by_policy(unit="share")
def shock_at_next_premium(block: TraditionalBlock) -> Floats:
    """The shock of a rise whose first premium is overdue, and what VM-20 §9.D.6 adds for a policy past a rise."""
    rule, ends = block.assumptions.post_level, post_level.unpaid_period_ends(block.rises.sudden, block.calendar)
    if rule is None or not ends.any():
        return np.zeros(len(ends))
    return 1 - np.prod(1 - post_level.shocks(rule, ends, block.policies), axis=1)


@by_policy(unit="months")
def renewal_month(block: TraditionalBlock) -> Ints:
    """The policy month, from 1, in which the next premium falls due. It is the present one if a premium is overdue."""
    return np.maximum(block.calendar.paid_to, block.calendar.deducted) + 1


@by_policy(unit="dollars")
def value_at_renewal(block: TraditionalBlock) -> Money:
    """The cash value on the paid-to date, or on the last anniversary if that is later."""
    calendar = block.calendar
    months = np.maximum(calendar.paid_to, calendar.deducted // 12 * 12)
    return _cash_value_after(block, np.minimum(months, calendar.end - 1))


@by_policy_year(unit="dollars")
def scheduled_benefit(block: TraditionalBlock) -> Money:
    """The death benefit in this policy year."""
    return block.schedule.death_benefit


@by_policy_year(unit="dollars")
def scheduled_endowment(block: TraditionalBlock) -> Money:
    """Due to a survivor at its end."""
    return block.schedule.endowment


@by_policy_year(unit="dollars")
def value_at_year_start(block: TraditionalBlock) -> Money:
    """The cash value at the start of the policy year."""
    return block.once(_values_at_year_start)


@by_policy_year(unit="dollars")
def value_at_year_end(block: TraditionalBlock) -> Money:
    """The cash value at its end, before any endowment."""
    return block.schedule.cash_value


@by_policy(unit="dollars")
def opening_cash_value(block: TraditionalBlock) -> Money:
    """When the projection starts."""
    return _cash_value_after(block, block.calendar.start)


@by_policy_year(unit="dollars")
def scale_dividend(block: TraditionalBlock) -> Money:
    """By `dividends.scale`. Term and extended term insurance have none."""
    dividends, policies = block.assumptions.dividends, block.policies
    if dividends is None or block.plan.product == "term":
        return np.zeros(block.needed.shape)
    participating = block.needed & (policies.status != "extended_term")[:, None]
    return dividends.scale.by_year(policies, participating) * (policies.face_amount[:, None] / 1000)


@by_policy(unit="dollars")
def premium_arrears(block: TraditionalBlock) -> Money:
    """Premiums that fell due before the projection starts, and are unpaid."""
    return block.once(_arrears).sum(axis=1)


@by_policy(unit="dollars")
def commission_on_arrears(block: TraditionalBlock) -> Money:
    """At the rates of the years in which they fell due."""
    return (block.once(_arrears) * expenses.commission_rate.supply(block)).sum(axis=1)


@by_policy(unit="dollars")
def expense_on_arrears(block: TraditionalBlock) -> Money:
    """Likewise, with its margin."""
    rate = expenses.premium_expense_rate.supply(block) * expenses.expense_margin.supply(block)
    return (block.once(_arrears) * rate).sum(axis=1)


@formula(unit="dollars")
def commission(standard_premium: float, commission_rate: float, step: int, commission_on_arrears: float) -> float:
    """On one policy."""
    return standard_premium * commission_rate + (commission_on_arrears if step == 1 else 0.0)


@formula(unit="dollars")
def premium_expense(
    standard_premium: float, premium_expense_rate: float, expense_margin: float, step: int, expense_on_arrears: float
) -> float:
    """On one policy, with its margin."""
    return standard_premium * premium_expense_rate * expense_margin + (expense_on_arrears if step == 1 else 0.0)
