"""Anticipated and prudent estimate mortality (VM-20 §9.C).

Each method gives q by policy and policy year: rated, 0 where it is not `needed`, and 1 from the age at which the
table has everyone dead. Two lives are taken one at a time, and then joined.
"""

import datetime as dt
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from pbr.arrays import Floats, Ints, Mask, first_years, ratio
from pbr.assumptions.mortality import converted, two_lives
from pbr.assumptions.mortality.improvement import future, historical
from pbr.assumptions.mortality.margins import company_margin, company_weights, industry_margin
from pbr.assumptions.mortality.settings import MortalitySettings
from pbr.errors import InputError, Problem
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.tables.mortality import Mortality
from pbr.tables.rates import RateTable

FUTURE_IMPROVEMENT_YEARS = 20
# §9.C.3.h compares present values and names no rate.
INDUSTRY_TEST_INTEREST = 0.04
# The 2015 VBT has only composite rates for younger issue ages.
FIRST_SMOKER_AGE = 18
Segment = Callable[[], Iterable[tuple[Policies, Ints]]]
"""Gives all of a plan's policies, a block at a time, with their years of cover."""


def table_rates(mortality: Mortality, policies: Policies, needed: Mask, optional: Mask | None = None) -> Floats:
    """A table's rates, and 1 after its last age. A rate that is `optional` is NaN if the table lacks it."""
    if str(mortality.table).upper() == "2015 VBT" and (juvenile := policies.issue_age < FIRST_SMOKER_AGE).any():
        policies = replace(policies, smoker=np.where(juvenile, "", policies.smoker))
    q = np.zeros(needed.shape)
    for table, rows in mortality.choose(policies):
        lives, wanted = policies.take(rows), needed[rows]
        found = np.where(wanted, table.rates.where_given(lives, needed.shape[1]), 0.0)
        if table.last_age >= 0:
            found[wanted & ~first_years(table.last_age + 1 - lives.issue_age, needed.shape[1])] = 1.0
        missing = np.isnan(found) if optional is None else np.isnan(found) & ~optional[rows]
        if missing.any():
            table.rates.by_year(lives, missing)  # refuses
        q[rows] = found
    return q


def scaled(q: Floats, factor: Floats | float) -> Floats:
    """q × factor, capped at 1. A certain death stays certain."""
    product = q * factor
    product[(product > 1) | (q == 1)] = 1.0
    return product


def claims_value(q: Floats, interest: float) -> Floats:
    """The present value of 1 paid on death, at the start of each policy's first year with a rate."""
    living = np.cumprod((1 - q) / (1 + interest * (q > 0)), axis=1)
    return (q[:, :1].sum(axis=1) + (living[:, :-1] * q[:, 1:]).sum(axis=1)) / (1 + interest)


class MortalityAssumption(MortalitySettings):
    """`[assumptions.mortality]`: the mortality of one segment."""

    def anticipated(self, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        """The company's rates, or else the industry's, improved to the valuation date (§9.C.4)."""
        if policies.two_lives:
            return two_lives.of_both(self, policies, needed, partial(self.anticipated, date=date))
        return self._finished(self._anticipated, policies, needed, date)

    def with_margins(self, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        """Anticipated rates with the margins of §9.C.6, before grading and future improvement."""
        if policies.two_lives:
            return two_lives.of_both(self, policies, needed, partial(self.with_margins, date=date))
        if self.table is not None or not self.margins:
            return self.anticipated(policies, needed, date)
        return self._finished(self._with_margins, policies, needed, date)

    def prudent(self, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        """The rates to project (§9.C.7): with margins, graded to the industry table, and improved into the future.

        With `margins = false` or a `table`, they are the anticipated rates, improved into the future.
        """
        if policies.two_lives:
            return two_lives.of_the_living(self, policies, needed, date, partial(self.prudent, date=date))
        return self._finished(self._prudent, policies, needed, date)

    def company_share(self, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        """The part of the `prudent` rates that comes from the company's. The rest is the industry table's."""
        if policies.two_lives:
            return np.minimum(*two_lives.of_each(self, policies, needed, partial(self.company_share, date=date)))
        return converted.point_in_scale(self._company_share, policies, needed, date)

    def _with_margins(self, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        company, industry = self._both_with_margins(policies, needed, date)
        return np.where(np.isnan(company), industry, company)

    def _prudent(self, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        if self.table is not None or not self.margins:
            q = self._anticipated(policies, needed, date)
        else:
            company, q = self._both_with_margins(policies, needed, date)
            if self.credible:
                weight = self._weights(policies, needed)
                q = np.where(weight > 0, weight * company + (1 - weight) * q, q)
        if self.future_improvement is not None:
            limit = FUTURE_IMPROVEMENT_YEARS if self.table is None else math.inf
            q = scaled(q, future(self.future_improvement, policies, needed & (q < 1), date, limit))
        return q

    def _company_share(self, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        if self.table is not None or not self.margins:
            return np.ones(needed.shape)
        if not self.credible:
            return np.zeros(needed.shape)
        (company, industry), weight = self._both_with_margins(policies, needed, date), self._weights(policies, needed)
        own = np.where(weight > 0, weight * company, 0.0)
        return ratio(own, own + (1 - weight) * industry)

    def least_industry_multiple(self, segment: Segment, date: dt.date) -> float:
        """The least `industry_multiple`, to 0.001, that passes §9.C.3.h; the stated one if that passes.

        From the start of grading to the end of each policy's cover, claims on the industry table must be worth at
        least those on the company's rates.
        """
        if not self.has_company_rates or self._industry_suffices(segment, date, self.industry_multiple):
            return self.industry_multiple
        low, high = math.floor(self.industry_multiple * 1000), 10_001
        while high - low > 1:
            middle = (low + high) // 2
            passes = self._industry_suffices(segment, date, middle / 1000)
            low, high = (low, middle) if passes else (middle, high)
        return high / 1000

    def check_industry(self, plan: str, segment: Segment, date: dt.date) -> None:
        """Refuse an industry table that is lighter than the company's own experience (§9.C.3.h)."""
        least = self.least_industry_multiple(segment, date)
        if least > self.industry_multiple:
            message = (
                f"For plan {plan}, claims from the start of grading are worth more on the company's rates than on "
                "the industry table, which VM-20 §9.C.3.h does not allow."
            )
            remedy = "Choose a higher industry table" + (f", or set it to {least:g}." if least <= 10 else ".")
            key = "assumptions.mortality.industry_multiple"
            raise InputError(Problem("Industry table too light", message, column=key, remedy=remedy))

    def _industry_suffices(self, segment: Segment, date: dt.date, multiple: float) -> bool:
        excess = claims = 0.0
        for block, years in segment():
            covered = first_years(years)
            to_come = covered & ~first_years(position(block, date).year, covered.shape[1])
            policies, needed = converted.as_underwritten(block, to_come)
            needed &= company_weights(policies.oldest_age, needed.shape[1], *self.grading) < 1
            on_company, on_industry = (
                claims_value(q, INDUSTRY_TEST_INTEREST) @ (policies.face_amount * policies.policy_count)
                for q in self._company_and_industry(policies, needed, date, multiple)
            )
            excess, claims = excess + float(on_company - on_industry), claims + float(on_industry)
        return excess <= 1e-12 * claims

    def _company_and_industry(self, policies: Policies, needed: Mask, date: dt.date, multiple: float) -> list[Floats]:
        """Rated, and without margins."""
        if policies.two_lives:

            def of_one(which: int, life: Policies, years: Mask) -> Floats:
                return self._company_and_industry(life, years, date, multiple)[which]

            return [two_lives.of_both(self, policies, needed, partial(of_one, which)) for which in range(2)]
        published = table_rates(self.industry, policies, needed)
        company = self._company(policies, needed, date, published)
        industry = self._industry(policies, needed, date, published, multiple)
        return [policies.rated(q) for q in (np.where(np.isnan(company), industry, company), industry)]

    def _anticipated(self, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        published = table_rates(self.table or self.industry, policies, needed)
        industry = self._industry(policies, needed, date, published, self.industry_multiple)
        if not self.has_company_rates:
            return industry
        company = self._company(policies, needed, date, published)
        return np.where(np.isnan(company), industry, company)

    def _both_with_margins(self, policies: Policies, needed: Mask, date: dt.date) -> tuple[Floats, Floats]:
        """Company and industry rates, each with its margin. Rates that are not credible give way (§9.C.7.a)."""
        issue_ages, row = np.unique(policies.issue_age, return_inverse=True)
        ages = issue_ages[:, None] + np.arange(needed.shape[1])
        loading = 1.0 if self.additional_margin is None else 1 + self.additional_margin.by_year(policies, needed)
        published = table_rates(self.industry, policies, needed)
        industry = self._industry(policies, needed, date, published, self.industry_multiple)
        industry = np.minimum(industry * (loading + industry_margin(ages, self.vintage)[row]), 1.0)
        if not self.credible:
            return industry, industry
        assert self.credibility is not None
        margin = company_margin(ages, self.credibility, self.vintage, self.credibility_method)[row]
        return np.minimum(self._company(policies, needed, date, published) * (loading + margin), 1.0), industry

    def _industry(self, policies: Policies, needed: Mask, date: dt.date, published: Floats, multiple: float) -> Floats:
        q = _improved(published, self.improvement, policies, needed, self.centred_on, date)
        return q if multiple == 1 else scaled(q, multiple)

    def _company(self, policies: Policies, needed: Mask, date: dt.date, published: Floats) -> Floats:
        """The company's rates at the valuation date. They may stop once grading has ended, and are NaN from there."""
        q, graded_out = published, self._weights(policies, needed) == 0
        if self.company is not None and self.company != self.industry:
            q = table_rates(self.company, policies, needed, optional=graded_out)
        if self.company_multiple is not None:
            multiple = np.where(needed, self.company_multiple.where_given(policies, needed.shape[1]), 0.0)
            if (missing := np.isnan(multiple) & ~graded_out).any():
                self.company_multiple.by_year(policies, missing)  # refuses
            q = scaled(q, multiple)
        return _improved(q, self.company_improvement or self.improvement, policies, needed, self.study_midpoint, date)

    def _weights(self, policies: Policies, needed: Mask) -> Floats:
        return company_weights(policies.issue_age, needed.shape[1], *self.grading)

    def _finished(self, rates: converted.Rates, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        q = converted.point_in_scale(rates, policies, needed, date)
        if converted.is_converted(policies).any():
            q = scaled(q, converted.multiples(self.conversion_multiple, policies, needed))
        q = policies.rated(q)
        return q if self.multiple == 1 else scaled(q, self.multiple)


def _improved(
    q: Floats, scale: RateTable | None, policies: Policies, needed: Mask, since: dt.date | None, date: dt.date
) -> Floats:
    if scale is None:
        return q
    assert since is not None
    return scaled(q, historical(scale, policies, needed & (q < 1), since, date))
