"""The rate of a claim on two lives, from each life's own rates of death.

Every table of mortality is looked up for one life at a time, through `of_each_life`, and the results are `joined`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pbr.arrays import Floats, Ints, Mask, first_years, ratio
from pbr.errors import InputError, Problem
from pbr.products.policies import OF_SECOND_LIFE, Policies
from pbr.products.two_lives.keys import JointLoads
from pbr.tables.mortality import Mortality, MortalityTable
from pbr.tables.rates import RateTable

Found = TypeVar("Found")
Table = Mortality | RateTable
OLDEST = 120
EARLIEST_END = 94
"""A table whose rates stop sooner has a gap, and not an end. Contracts mature from age 95 on."""


def last_survivor(first: Floats, second: Floats) -> Floats:
    """Frasier's method: the chance of the second death in each policy year, given only that it has not yet come.

    The policy is then in one of three states, each weighted by its chance as seen at issue.
    """
    first_alive, second_alive = _alive(first), _alive(second)
    both = first_alive * second_alive
    only_first, only_second = first_alive * (1 - second_alive), second_alive * (1 - first_alive)
    claims = both * first * second + only_first * first + only_second * second
    ended = (first_alive * (1 - first) == 0) & (second_alive * (1 - second) == 0)
    return np.where(ended, 1.0, np.minimum(ratio(claims, both + only_first + only_second), 1.0))


def first_to_die(first: Floats, second: Floats) -> Floats:
    return np.where((first == 1) | (second == 1), 1.0, first + second - first * second)


def _alive(q: Floats) -> Floats:
    """At the start of each policy year."""
    alive = np.ones(q.shape)
    alive[:, 1:] = np.cumprod(1 - q[:, :-1], axis=1)
    return alive


def joined(policies: Policies, first: Floats, second: Floats, loads: JointLoads | None = None) -> Floats:
    """Each life's rates run from issue. A year in which neither has a rate has none."""
    width = max(first.shape[1], second.shape[1])
    first, second = (np.pad(q, ((0, 0), (0, width - q.shape[1]))) for q in (first, second))
    q = last_survivor(first, second) if policies.last_survivor else first_to_die(first, second)
    return _loaded(policies, np.where((first == 0) & (second == 0), 0.0, q), loads)


def _loaded(policies: Policies, q: Floats, loads: JointLoads | None) -> Floats:
    if loads is None:
        return q
    contagion = (loads.contagion_per_1000 or 0.0) / 1000 * policies.last_survivor
    return np.where(q > 0, np.maximum(q + contagion * (1 - q), (loads.least_joint_per_1000 or 0.0) / 1000), q)


def of_each_life(policies: Policies, ask: Callable[[Policies], Found]) -> tuple[Found, Found]:
    """`ask` is given each insured as the one life of a policy."""
    first, second = policies.each_life
    return ask(first), of_second_life(lambda: ask(second))


def of_second_life(ask: Callable[[], Found]) -> Found:
    """A refusal says whose it is, and names that life's column."""
    try:
        return ask()
    except InputError as error:
        raise InputError(*map(_naming_second_life, error.problems)) from None


def _naming_second_life(problem: Problem) -> Problem:
    if problem.column not in OF_SECOND_LIFE:
        return problem
    return replace(
        problem, message=f"{problem.message} That is its second life.", column=OF_SECOND_LIFE[problem.column]
    )


def from_issue(needed: Mask) -> Mask:
    """The rate of two lives in any year rests on all the years before it."""
    return np.logical_or.accumulate(needed[:, ::-1], axis=1)[:, ::-1]


def to_end_of(
    table: Table, policies: Policies, needed: Mask, rates_of: Callable[[Policies, Mask], Floats]
) -> tuple[Floats, Floats]:
    """Each life's `rates_of` some years, from issue to the last that is `needed`.

    A last survivor policy outlasts the older life's table. That life counts as dead from the `table`'s end.
    """
    wanted, width = from_issue(needed), needed.shape[1]
    younger = np.minimum(*(life.issue_age for life in policies.each_life))

    def of(life: Policies) -> Floats:
        if not policies.last_survivor:
            return rates_of(life, wanted)
        left = np.maximum(_last_age(table, life) + 1 - life.issue_age, 1)
        dead = wanted & (life.issue_age > younger)[:, None] & ~first_years(left, width)
        return np.where(dead, 1.0, rates_of(life, wanted & ~dead))

    return of_each_life(policies, of)


def _last_age(table: Table, life: Policies) -> Ints:
    """The last age with a rate above 0."""
    everyone = np.arange(len(life))
    ages = np.full(len(life), OLDEST)
    for one, rows in table.choose(life) if isinstance(table, Mortality) else [(MortalityTable(table), everyone)]:
        charged = one.ages[(one.rates.values > 0) & ~np.isnan(one.ages)]
        if len(charged) and charged.max() >= EARLIEST_END:
            ages[rows] = charged.max()
    return ages


def is_joint(table: Table) -> bool:
    """Whether its rates are already those of two lives."""
    rates = table.loaded if isinstance(table, Mortality) else table
    return rates is not None and rates.is_joint


def contract_rates(
    table: Table,
    policies: Policies,
    needed: Mask,
    rates_of: Callable[[Policies, Mask], Floats],
    loads: JointLoads | None = None,
) -> Floats:
    """A contract's or a treaty's yearly rates on each dollar, for one life or two, in the years `needed`.

    `rates_of` gives one life's rates from the `table`, with its rating. A first death changes nothing. A table that is
    already of two lives is used as it stands, without their ratings.
    """
    if not policies.two_lives:
        return rates_of(policies, needed)
    if is_joint(table):
        return _loaded(policies, rates_of(policies.as_one_life(), needed), loads)
    first, second = to_end_of(table, policies, needed, rates_of)
    q = joined(policies, first, second, loads)
    if not policies.last_survivor:  # charges that stop at some age stop when either life reaches it
        ages = (life.issue_age[:, None] + np.arange(q.shape[1]) for life in policies.each_life)
        for own, age in zip((first, second), ages, strict=True):
            q[(own == 0) & (age > EARLIEST_END)] = 0.0
    return q * needed
