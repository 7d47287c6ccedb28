"""The nonforfeiture basis of each life policy, and the rules of that law which go by the date of issue."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Texts
from pbr.law.bases import Basis, Part, outside, without_temporary_extras
from pbr.law.interest import Rates, nonforfeiture_interest
from pbr.law.life import weaker
from pbr.law.life.coverage import Coverage
from pbr.law.life.forms import Form, extended_term_part, legal_parts, stated_parts
from pbr.law.rulings import Ruling, cite
from pbr.notices import Notice, added


@dataclass(frozen=True, eq=False)
class NonforfeitureStandard:
    """A policy that is not `covered` takes its valuation basis, so that a mixed block can be worked as one."""

    coverage: Coverage
    valuation: Basis

    @cached_property
    def covered(self) -> Mask:
        """Whether the law or the plan gives a table and a rate."""
        stated = self.coverage.plan.nonforfeiture
        has_rate = ~np.isnan(self._maximum.values) | (stated.interest is not None)
        return (self._tables.given | (stated.mortality is not None)) & has_rate

    def require_dates(self) -> None:
        self._methods, self._tables, self._rates  # noqa: B018 (each ruling asks for the dates that it lacks)

    def require(self) -> None:
        coverage = self.coverage
        coverage.policies.refuse(
            ~self.covered,
            "Not covered by the law",
            lambda i: (
                f"has no legal nonforfeiture {'rate' if self._tables.given[i] else 'table'} for "
                f"{coverage.plan.business} business issued on {coverage.policies.issue_date[i]}"
            ),
            "issue_date",
            f"State mortality and interest in plans.{coverage.name}.nonforfeiture, or give its own cash values.",
        )

    @cached_property
    def applies(self) -> Mask:
        """Whether the policy was issued under the nonforfeiture law."""
        return self._methods.given

    @cached_property
    def legal_method(self) -> Texts:
        return self._methods.values("1941")

    @cached_property
    def method(self) -> Texts:
        stated = self.coverage.plan.nonforfeiture.method
        return np.full(len(self.legal_method), stated) if stated else self.legal_method

    @property
    def legal_table(self) -> Texts:
        return self._tables.values("")

    @property
    def other_table(self) -> Mask:
        return weaker.other_table(self.basis, self._tables, preferred=False)

    @cached_property
    def juvenile_amount_rule(self) -> Mask:
        return self._dated("juvenile_amount_rule", "method").says(True)

    @cached_property
    def exempt_term_years(self) -> Ints:
        return self.coverage.ruling("exempt_term_years").values(20)

    @cached_property
    def progression_rule(self) -> Mask:
        return self.coverage.ruling("progression_rule").says(True)

    @cached_property
    def basis(self) -> Basis:
        coverage, stated = self.coverage, self.coverage.plan.nonforfeiture
        if stated.mortality is None:
            parts = self._legal_parts()
        else:
            parts = stated_parts(coverage.plan, stated.mortality, coverage.policies)
        interest = self._maximum.values if stated.interest is None else np.full(len(self.covered), stated.interest)
        return replace(
            self.valuation,
            policies=without_temporary_extras(coverage.policies, coverage.premium_years),
            parts=parts,
            interest=np.where(np.isnan(interest), self.valuation.interest, interest),
            citation=cite(
                table=None if stated.mortality else self._tables,
                interest=self._rates if stated.interest is None else None,
                count=len(interest),
            ),
        )

    @cached_property
    def paid_up(self) -> Basis:
        """For reduced paid-up insurance, additions, and their own cash values."""
        rate = self.coverage.plan.nonforfeiture.paid_up_interest
        if rate is None:
            return self.basis
        self.coverage.policies.refuse(
            rate < self.basis.interest - weaker.ROUNDING,
            "Bad nonforfeiture basis",
            lambda i: f"has a paid-up rate of {rate:.2%}, below its rate for cash values, {self.basis.interest[i]:.2%}",
            "plan",
            f"Raise plans.{self.coverage.name}.nonforfeiture.paid_up_interest, or leave it out.",
        )
        return replace(self.basis, interest=np.full(len(self.basis.interest), rate))

    @cached_property
    def extended_term(self) -> Basis:
        coverage = self.coverage
        if (stated := coverage.plan.nonforfeiture.extended_term) is not None:
            return replace(self.paid_up, parts=stated_parts(coverage.plan, stated, coverage.policies))
        return self.heaviest_extended_term

    @cached_property
    def heaviest_extended_term(self) -> Basis:
        return replace(self.paid_up, parts=[extended_term_part(part) for part in self.basis.parts])

    @property
    def maximum_interest(self) -> Floats:
        """The highest rate that the law allows, with the option of the year before; NaN where it gives none."""
        return np.fmax(self._legal_rates(0).values, self._legal_rates(1).values)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        stated, policies = self.coverage.plan.nonforfeiture, self.coverage.policies
        if stated.interest is None:
            return self._maximum.notices
        key, maximum = "nonforfeiture.interest", self.maximum_interest
        return tuple(added(weaker.higher_interest(key, stated.interest, maximum, self._rates, policies)))

    def _dated(self, topic: str, what: str, single_premium: Mask | bool = False) -> Ruling:
        """A stated basis needs the dates too, since its values are tested against the legal ones."""
        return self.coverage.ruling(topic, single_premium).dated(self.coverage.policies, f"nonforfeiture {what}")

    @cached_property
    def _methods(self) -> Ruling:
        return self._dated("nonforfeiture_method", "method")

    @cached_property
    def _tables(self) -> Ruling:
        return self._dated("nonforfeiture_table", "table")

    @cached_property
    def _rates(self) -> Ruling:
        # The single premium rate is for whole life and endowment alone.
        single_premium = self.coverage.single_premium & (self.coverage.product != "term")
        return self._dated("nonforfeiture_interest", "rate", single_premium)

    @cached_property
    def _maximum(self) -> Rates:
        own = self._legal_rates(0)
        if not self.coverage.plan.nonforfeiture.prior_year_interest:
            return own
        before = self._legal_rates(1)
        return Rates(np.fmax(own.values, before.values), tuple(dict.fromkeys(own.notices + before.notices)))

    def _legal_rates(self, years_back: int) -> Rates:
        coverage, yearly = self.coverage, self._rates.says("calendar_year")
        rates = nonforfeiture_interest(coverage.policies, coverage.guarantee_years, coverage.law, yearly, years_back)
        return Rates(np.where(yearly, rates.values, self._rates.values(np.nan)), rates.notices)

    def _legal_parts(self) -> list[Part]:
        coverage, given = self.coverage, self._tables.given
        form, setbacks = Form.of(coverage.plan.nonforfeiture), coverage.ruling("nonforfeiture_setback")
        parts = legal_parts(coverage.plan, coverage.policies, self._tables, setbacks, form, coverage.under_830)
        return parts + outside(self.valuation.parts, given)
