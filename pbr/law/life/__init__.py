"""The standard of valuation of each life policy: what its plan states, and the legal minimum for the rest."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, Literal, TypeVar

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Texts
from pbr.law.bases import Basis, outside
from pbr.law.calendar_rates import percent
from pbr.law.interest import Rates, life_interest
from pbr.law.life import weaker
from pbr.law.life.coverage import Coverage
from pbr.law.life.forms import Form
from pbr.law.life.nonforfeiture import NonforfeitureStandard
from pbr.law.rulings import Ruling, cite
from pbr.law.settings import Law
from pbr.notices import Notice, added, merged
from pbr.products.plans import LifePlan, Plan, ReserveBasis
from pbr.products.policies import Policies

__all__ = ["Basis", "Standard", "coverage_years", "principle_based", "rider_table", "standard"]

Answer = TypeVar("Answer")
MOST_REMEMBERED = 256
"""Policies. On more than these, asking again costs little beside the arithmetic, and the answer is large."""


def _remembering(ask: Callable[[LifePlan, Policies, Law], Answer]) -> Callable[[LifePlan, Policies, Law], Answer]:
    """Keep the last answer. Each step of a block's valuation asks again, which is most of what a small plan costs."""
    last: tuple[Any, ...] = (None, None, None, None)

    @wraps(ask)
    def answer(plan: LifePlan, policies: Policies, law: Law) -> Answer:
        nonlocal last
        known = last  # another thread may replace it
        if known[0] is plan and known[1] is policies and known[2] is law:
            return known[3]
        found = ask(plan, policies, law)
        if len(policies) <= MOST_REMEMBERED:
            last = (plan, policies, law, found)
        return found

    return answer


@_remembering
def _coverage(plan: LifePlan, policies: Policies, law: Law) -> Coverage:
    return Coverage(plan, policies, law)


def coverage_years(plan: LifePlan, policies: Policies, law: Law) -> Ints:
    """Policy years of cover from issue: the plan's term, and at most to the end of the valuation table."""
    return _coverage(plan, policies, law).years


def principle_based(plan: Plan, policies: Policies, law: Law, exemptible: Mask | None = None) -> Mask:
    """Whether each policy is under VM-20. One with a material secondary guarantee is not `exemptible` (§II.1.G)."""
    if not isinstance(plan, LifePlan):
        return np.zeros(len(policies), dtype=bool)
    exempt = np.isin(policies.issue_year, law.exempt_years) & (True if exemptible is None else exemptible)
    return _coverage(plan, policies, law).ruling("vm20").says(True) & ~exempt


def rider_table(policies: Policies, law: Law, benefit: Literal["accidental_death", "disability"]) -> Ruling:
    """The name of each policy's table for a rider. Interest and life mortality are those of the policy."""
    return law.ruling(f"{benefit}_table", policies.issue_date)


@_remembering
def standard(plan: LifePlan, policies: Policies, law: Law) -> "Standard":
    """Refuses by name each policy for which neither the plan nor the law gives a table, a rate and a method."""
    coverage, stated = _coverage(plan, policies, law), plan.valuation
    years = coverage.years
    rates, methods = coverage.ruling("life_interest", coverage.single_premium), coverage.ruling("life_method")
    if stated.interest is None:
        rates.require(policies, "interest rate", coverage.remedy("valuation.interest"))
    if stated.method is None:
        methods.require(policies, "method", coverage.remedy("valuation.method"))
    yearly = rates.says("calendar_year")
    found = life_interest(policies, coverage.guarantee_years, law, yearly, refuse=stated.interest is None)
    maximum = Rates(np.where(yearly, found.values, rates.values(np.nan)), found.notices)
    interest = maximum.values if stated.interest is None else np.full(len(policies), stated.interest)
    citation = _citation(stated, coverage, rates)
    valuation = Basis(policies, years, coverage.for_life, coverage.valuation_parts, interest, citation)
    return Standard(coverage, valuation, rates, methods, maximum)


def _citation(stated: ReserveBasis, coverage: Coverage, rates: Ruling) -> Texts:
    tables = None if stated.mortality else coverage.tables
    return cite(len(coverage.policies), table=tables, interest=rates if stated.interest is None else None)


@dataclass(frozen=True, eq=False)
class Standard:
    coverage: Coverage
    valuation: Basis
    _rates: Ruling
    _methods: Ruling
    _maximum: Rates
    unadjusted: "Standard | None" = None
    """The one whose valuation rates were changed to give this. Its nonforfeiture basis still holds."""

    @property
    def years(self) -> Ints:
        return self.coverage.years

    @property
    def premium_years(self) -> Ints:
        return self.coverage.premium_years

    @cached_property
    def method(self) -> Texts:
        """As stated, or else the legal one: "xxx" wherever Model 830 applies, level premiums included."""
        if (stated := self.coverage.plan.valuation.method) is not None:
            return np.full(len(self.years), stated)
        return np.where(self._under_830, "xxx", self._methods.values(""))

    @cached_property
    def xxx(self) -> Mask:
        return self.method == "xxx"

    @cached_property
    def excess_premium_rule(self) -> Mask:
        return self.coverage.ruling("excess_premium_rule").says(True)

    @cached_property
    def maximum_interest(self) -> Floats:
        """The legal rate (I, from the 1980 amendments on), or the stated one where the law gives none."""
        return np.where(np.isnan(self._maximum.values), self.valuation.interest, self._maximum.values)

    @cached_property
    def citation(self) -> Texts:
        """The authority for each policy's table, interest and method."""
        if self.coverage.plan.valuation.method is not None:
            return np.strings.add(self.valuation.citation, "; method: stated")
        method = np.where(self.xxx, "Model 830", self._methods.citation)
        return np.strings.add(np.strings.add(self.valuation.citation, "; method: "), method)

    @cached_property
    def deficiency(self) -> Basis:
        """The minimum standard unless stated. It is the same object as `valuation` when the two agree by default."""
        coverage, plan = self.coverage, self.coverage.plan
        stated, valuation = plan.deficiency, plan.valuation
        same_form = Form.of(stated, valuation) == Form.of(valuation)
        same_table = stated.mortality is None and valuation.mortality is None and same_form
        if same_table and stated.interest is None and valuation.interest is None:
            return self.valuation
        parts = self.valuation.parts if same_table else coverage.parts(stated, valuation)
        if stated.mortality is None and not same_table:
            parts = parts + outside(self.valuation.parts, coverage.tables.given)
        interest = self.maximum_interest if stated.interest is None else np.full(len(self.years), stated.interest)
        return replace(
            self.valuation, parts=parts, interest=interest, citation=_citation(stated, coverage, self._rates)
        )

    @cached_property
    def nonforfeiture_law(self) -> NonforfeitureStandard:
        if self.unadjusted is not None:
            return self.unadjusted.nonforfeiture_law
        return NonforfeitureStandard(self.coverage, self.valuation)

    @property
    def nonforfeiture(self) -> Basis:
        """Where `nonforfeiture_law.covered` is false there is no such basis, and the valuation basis stands in."""
        return self.nonforfeiture_law.basis

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        return (*merged(self._of_rates_and_rules()), *added(self._of_stated_basis()))

    @cached_property
    def _under_830(self) -> Mask:
        """§3.A(5) leaves out a group certificate whose premiums are guaranteed for a year or less."""
        return self.coverage.under_830 & ((self.years > 1) | (self.coverage.plan.business != "group"))

    def _of_rates_and_rules(self) -> Iterator[Notice]:
        coverage, plan = self.coverage, self.coverage.plan
        if plan.valuation.interest is None or plan.deficiency.interest is None:
            yield from self._maximum.notices
            yield from self._of_single_premium_rate()
        for ruling in (coverage.tables, self._rates, self._methods):
            yield from ruling.notices(coverage.policies)
        if getattr(plan, "cash_values", None) == "minimum":
            yield from self.nonforfeiture_law.notices

    def _of_single_premium_rate(self) -> Iterator[Notice]:
        law = self.coverage.law
        if not law.jurisdiction.is_model or law.state.single_premium_rates is not None:
            return
        if (higher := self._rates.each(lambda rule: rule.single_premium)).any():
            fact = (
                "The maximum rate of single premium life insurance is taken as Model 820's 5.5%. Some states, such as "
                "Nebraska and Pennsylvania, allow only 4.5%, which gives a higher reserve."
            )
            remedy = "Set state.single_premium_rates to true or false."
            yield Notice("model_law_default", fact, remedy, policies=self.coverage.policies.count(higher))

    def _of_stated_basis(self) -> Iterator[Notice]:
        coverage, plan, policies = self.coverage, self.coverage.plan, self.coverage.policies
        undated = np.zeros(len(policies), dtype=bool)
        for ruling in (coverage.tables, self._rates, self._methods):
            for rule, rows in ruling.groups() if ruling.wanted else ():
                if (rows := rows & ruling.undated & ~undated).any():
                    fact = (
                        f"The minimum standard of some policies is not known, as {rule.cite}. Their stated basis is "
                        "not checked, and serves for the deficiency reserve too unless that is stated."
                    )
                    yield Notice("basis_not_checked", fact, "Give the dates.", policies=policies.count(rows))
                    undated |= rows
        silent = ~coverage.tables.given | ~self._methods.given | np.isnan(self._maximum.values)
        if (silent := silent & ~undated).any():
            fact = (
                "The shipped law gives no complete minimum standard for some policies. Their stated basis is not "
                "checked, and serves for the deficiency reserve too unless that is stated."
            )
            yield weaker.not_checked(fact, policies, silent)
        yield from self._of_stated("valuation", plan.valuation)
        yield from self._of_stated("deficiency", plan.deficiency)
        if plan.valuation.method is not None:
            # Without scheduled rates or a secondary guarantee, Model 830 adds nothing to the method.
            shaped = any(getattr(plan, key, None) for key in ("premium_rates", "secondary_guarantee"))
            yield from weaker.weaker_method(
                "valuation.method", plan.valuation.method, self._methods, self._under_830 & shaped, policies
            )
        promised = plan.nonforfeiture.interest
        if promised is not None and (above := self.valuation.interest > promised + weaker.ROUNDING).any():
            fact = (
                f"Some policies are valued at a higher rate than their nonforfeiture rate of {percent(promised)}. "
                "Reserves in total may not be less than on the nonforfeiture basis."
            )
            yield Notice("above_nonforfeiture_rate", fact, policies=policies.count(above))

    def _of_stated(self, name: str, stated: ReserveBasis) -> Iterator[Notice]:
        coverage, policies = self.coverage, self.coverage.policies
        if stated.interest is not None:
            maximum = self._maximum.values
            yield from weaker.higher_interest(f"{name}.interest", stated.interest, maximum, self._rates, policies)
        if stated.select_factors is None and stated.mortality is None:
            return
        basis: Basis = getattr(self, name)
        if stated.select_factors is not None and (without := [part for part in basis.parts if not part.factors]):
            fact = f"{name}.select_factors does not apply to some policies: their legal table takes none."
            rows = np.unique(np.concatenate([part.rows for part in without]))
            yield Notice("select_factors_not_used", fact, policies=policies.count(rows))
        if stated.mortality is not None:
            legal = coverage.legal_parts(coverage.plan.valuation) + outside(basis.parts, coverage.tables.given)
            yield from weaker.lighter_mortality(
                f"{name}.mortality", basis, replace(basis, parts=legal), coverage.tables
            )
