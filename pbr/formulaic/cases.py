"""Some policies with their guarantees and their two bases: all that a reserve method needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, Texts
from pbr.errors import InputError
from pbr.formulaic.crvm import Contract, nineteen_pay_premium
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.timing import Clock
from pbr.law.bases import Basis, soa_id, times, years_to_end
from pbr.law.life import Standard
from pbr.products.policies import Policies
from pbr.products.traditional.plan import Schedule, TraditionalPlan
from pbr.products.two_lives.rates import joined, of_second_life
from pbr.products.universal.plan import UniversalPlan
from pbr.tables.rates import RateTable

FOR_THE_LIMIT = (
    "The 19-pay limit (Standard Valuation Law §5A) needs rates for life from one year above the issue age. "
    "Extend the table, or give its ultimate rates."
)
FOR_MODEL_830 = (
    "Model 830 takes ultimate rates from the issue age on, for its floor of the tabular cost (§6C) and after the first "
    "segment (§5C). Name another table, or give a file that has them, in rows with an attained_age and no issue age."
)


@dataclass(frozen=True, eq=False)
class Rates:
    """A basis as arrays. Forms of mortality that are equal are one object."""

    q: Floats
    ultimate: Floats
    """Like `tabular`, it may be NaN for a policy that is not valued under Model 830."""
    tabular: Floats
    """With no select factors but the ten-year ones (Model 830 §6C)."""
    whole_life: Floats | None
    """For the 19-pay limit. None for term insurance on a table that stops short of certain death."""
    interest: Floats
    immediate: bool
    each_life: tuple["Rates", ...] = ()
    """Of two lives, whose rates these join. Select rates, X factors and ratings go on each life's."""
    joint_multiple: Floats | None = None

    @classmethod
    def of(cls, basis: Basis, plan: TraditionalPlan | UniversalPlan, segmented: Mask | None = None) -> "Rates":
        """Only the `segmented` policies, which by default are all, must have ultimate rates."""
        if basis.each_life:
            first, second = basis.each_life
            each = cls.of(first, plan, segmented), of_second_life(lambda: cls.of(second, plan, segmented))
            return cls.of_two(basis.policies, *each, basis.interest, basis.joint_multiple)
        short = plan.product == "term" and (years_to_end(basis.parts, basis.policies) < 0).all()
        whole_life = None if short else _one_year_older(basis)
        immediate = plan.valuation.claims == "immediate"
        return cls(basis.q, *_without_select_rates(basis, segmented), whole_life, basis.interest, immediate)

    @classmethod
    def of_two(
        cls, policies: Policies, first: "Rates", second: "Rates", interest: Floats, multiple: Floats | None
    ) -> "Rates":
        pairs = [(first.q, second.q), (first.ultimate, second.ultimate), (first.tabular, second.tabular)]
        forms = {(id(one), id(other)): (one, other) for one, other in pairs}
        found = {key: _joined(policies, *pair, multiple) for key, pair in forms.items()}
        q, ultimate, tabular = (found[id(one), id(other)] for one, other in pairs)
        whole_life = None
        if first.whole_life is not None and second.whole_life is not None:
            whole_life = joined(policies, first.whole_life, second.whole_life)
        return cls(q, ultimate, tabular, whole_life, interest, first.immediate, (first, second), multiple)

    def through_each_life(self, policies: Policies, rates_of: Callable[["Rates", Policies], Floats]) -> Floats:
        """What `rates_of` makes of one life's rates. Those of two lives are joined afterwards."""
        if not self.each_life:
            return rates_of(self, policies)
        (first, second), lives = self.each_life, policies.each_life
        each = rates_of(first, lives[0]), of_second_life(lambda: rates_of(second, lives[1]))
        return _joined(policies, *each, self.joint_multiple)

    def with_x_factors(
        self, policies: Policies, rates_of: Callable[["Rates"], Floats], factors: RateTable, first: Mask
    ) -> Floats:
        """Model 830 §5B(3), in the years of the `first` segment. Only a table of two lives scales their joint rate."""

        def scaled(q: Floats, lives: Policies) -> Floats:
            return np.where(first, times(q, factors.by_year(lives, first & (q > 0) & (q < 1))), q)

        if factors.is_joint:
            return scaled(self.through_each_life(policies, lambda one, _: rates_of(one)), policies)
        return self.through_each_life(policies, lambda one, life: scaled(rates_of(one), life))

    def take(self, rows: Ints, rated_as: Policies | None = None) -> "Rates":
        multiple = None if self.joint_multiple is None else self.joint_multiple[rows]
        if self.each_life and rated_as is not None:
            first, second = (one.take(rows, life) for one, life in zip(self.each_life, rated_as.each_life, strict=True))
            return Rates.of_two(rated_as, first, second, self.interest[rows], multiple)
        forms = {id(q): q for q in (self.q, self.ultimate, self.tabular, self.whole_life) if q is not None}
        taken = {key: q[rows] if rated_as is None else rated_as.rated(q[rows]) for key, q in forms.items()}
        q, ultimate, tabular = (taken[id(form)] for form in (self.q, self.ultimate, self.tabular))
        whole_life, each_life = taken.get(id(self.whole_life)), tuple(one.take(rows) for one in self.each_life)
        return Rates(q, ultimate, tabular, whole_life, self.interest[rows], self.immediate, each_life, multiple)

    @cached_property
    def nineteen_pay(self) -> Floats | None:
        if self.whole_life is None:
            return None
        return nineteen_pay_premium(self.whole_life, self.interest, immediate=self.immediate)

    def discounting(self, q: Floats | None = None) -> Discounting:
        return Discounting.of(self.q if q is None else q, self.interest, immediate=self.immediate)

    def contract(self, schedule: Schedule, q: Floats | None = None, gross: Money | None = None) -> Contract:
        life, gross = self.discounting(q), schedule.premium if gross is None else gross
        if self.nineteen_pay is None:
            return Contract(
                life, life.cost(schedule.death_benefit, schedule.endowment), gross, np.full(len(gross), np.inf)
            )
        return Contract.of(life, schedule.death_benefit, gross, self.nineteen_pay, schedule.endowment)


def _joined(policies: Policies, first: Floats, second: Floats, multiple: Floats | None) -> Floats:
    q = joined(policies, first, second)
    return q if multiple is None else times(q, multiple)


def _without_select_rates(basis: Basis, segmented: Mask | None) -> tuple[Floats, Floats]:
    """A select table's ultimate rates often start a select period above its first issue age."""
    try:
        return basis.ultimate, basis.with_ten_year_factors
    except InputError as error:
        if segmented is None or segmented.all():
            raise InputError(*(replace(problem, remedy=FOR_MODEL_830) for problem in error.problems)) from None
    some = replace(basis, parts=[part.take(segmented[part.rows]) for part in basis.parts])
    ultimate, tabular = (np.where(segmented[:, None], q, np.nan) for q in _without_select_rates(some, None))
    return ultimate, tabular


def segmented_of(standard: Standard) -> Mask:
    """The traditional policies that are valued under Model 830."""
    return (standard.method == "xxx") & standard.valuation.policies.has_status("active")


def _one_year_older(basis: Basis) -> Floats:
    """On a published ultimate table, whole life cover already holds these rates, which saves looking them up."""
    # A subclass may scale the rates of the cover and not those of the limit.
    published = type(basis) is Basis and all(soa_id(part.table) for part in basis.parts)
    if published and not basis.is_select and not basis.policies.flat_extra.any():
        whole = (basis.years == years_to_end(basis.parts, basis.policies)) & (basis.years > 1)
        if whole.all():
            return basis.q[:, 1:]
    try:
        return basis.whole_life(older=1)
    except InputError as error:
        raise InputError(
            *(replace(p, remedy=FOR_THE_LIMIT) if p.kind == "Missing rate" else p for p in error.problems)
        ) from None


def unrated(basis: Basis) -> Basis:
    return basis.unrated if basis.policies.substandard.any() else basis


def reserve_rates(standard: Standard, plan: TraditionalPlan) -> tuple[Rates, Rates]:
    """The valuation and deficiency bases for standard lives, as one object if they are equal."""
    valuation, deficiency = standard.valuation, standard.deficiency
    segmented = segmented_of(standard)
    rates = Rates.of(unrated(valuation), plan, segmented)
    if deficiency.parts is not valuation.parts:
        return rates, Rates.of(unrated(deficiency), plan, segmented)
    same_interest = np.array_equal(deficiency.interest, valuation.interest)
    return rates, rates if same_interest else replace(rates, interest=deficiency.interest)


@dataclass(frozen=True, eq=False)
class Case:
    plan: TraditionalPlan
    policies: Policies
    schedule: Schedule
    current_premium: Money
    clock: Clock
    method: Texts
    excess_premium_rule: Mask
    nonforfeiture_interest: Floats | None
    """None where there is no cash value before the last year."""
    valuation: Rates
    minimum: Rates
    """The deficiency basis. It is the same object as `valuation` where the two are equal."""
    x_factors: bool = True
    counts_extra_premium: bool = False
    """True where `minimum` is rated, so that the premium for the rating counts against its net premiums."""

    @property
    def tested_premium(self) -> Money:
        """The gross premium of the deficiency test."""
        premium = self.schedule.premium
        return premium + self.plan.extra_premiums(self.policies, premium > 0) if self.counts_extra_premium else premium

    def take(self, rows: Ints) -> "Case":
        if len(rows) == len(self.policies):
            return self
        valuation, schedule = self.valuation.take(rows), self.schedule.take(rows)
        return replace(
            self,
            policies=self.policies.take(rows),
            schedule=schedule,
            current_premium=self.current_premium[rows],
            clock=self.clock.take(rows),
            method=self.method[rows],
            excess_premium_rule=self.excess_premium_rule[rows],
            nonforfeiture_interest=None if self.nonforfeiture_interest is None else self.nonforfeiture_interest[rows],
            valuation=valuation,
            minimum=valuation if self.minimum is self.valuation else self.minimum.take(rows),
        )
