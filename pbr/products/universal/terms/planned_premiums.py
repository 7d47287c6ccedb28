"""Planned premiums that stop, change on a date, or follow a pattern by policy year."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from pbr.arrays import Floats, Ints, Mask, Money
from pbr.files.settings import Section
from pbr.products.policies import Policies
from pbr.products.universal.terms.spans import NEVER, Dated, YearsByPolicy, months_to
from pbr.tables.by_policy import PolicyColumn, column_in
from pbr.tables.fields import AS_WRITTEN, Factors


class PlannedPremium(Section):
    """What owners plan to pay. The first of `to_age`, `years` and `end_date` that a policy has ends its premiums."""

    to_age: YearsByPolicy | None = None
    years: YearsByPolicy | None = None
    end_date: Dated | None = None
    later_amount: Annotated[PolicyColumn, column_in("money"), AS_WRITTEN] | None = None
    """The yearly premium from `change_date` on."""
    change_date: Dated | None = None
    pattern: Factors | None = None
    """Multiples of the yearly premium, by policy year."""

    @model_validator(mode="after")
    def _dates_its_change(self) -> Self:
        if (self.later_amount is None) != (self.change_date is None):
            raise ValueError("Give later_amount and change_date together.")
        return self


@dataclass(frozen=True)
class Planned:
    """Each policy's planned premiums. Months are policy months from 0, at whose start a premium may fall due."""

    first: Money
    """Yearly, as is `later`."""
    later: Money
    change: Ints
    """The first month of the `later` premium."""
    stop: Ints
    """The first month with none."""
    terms: PlannedPremium | None
    policies: Policies

    @classmethod
    def of(cls, terms: PlannedPremium | None, policies: Policies, premium_years: Ints) -> Self:
        """`premium_years` are those in which the contract takes a premium."""
        first, stop, change = policies.annual_premium, 12 * premium_years, np.full(len(policies), NEVER)
        if terms is None:
            return cls(first, first, change, stop, terms, policies)
        later = first
        stop = np.minimum(stop, months_to(policies, age=terms.to_age, years=terms.years, date=terms.end_date))
        if terms.later_amount is not None and terms.change_date is not None:
            amount, change = terms.later_amount.of(policies, blank=np.nan), months_to(policies, date=terms.change_date)
            policies.refuse(
                np.where(change < NEVER, np.isnan(amount), (amount > 0) & (amount != first)),
                "Missing value",
                f"has only one of {terms.later_amount.name} and {terms.change_date.name}",
                terms.change_date.name,
                "Give both, or leave both blank if its premium does not change.",
            )
            later = np.where(change < NEVER, amount, first)
        return cls(first, later, change, stop, terms, policies)

    def multiples(self, years: Mask) -> Floats | float:
        """The pattern, in the policy `years` for which it is wanted."""
        if self.terms is None or self.terms.pattern is None:
            return 1.0
        return self.terms.pattern.by_year(self.policies, years & (12 * np.arange(years.shape[1]) < self.stop[:, None]))

    def yearly_at(self, months: Ints) -> Money:
        """The yearly premium of which an instalment falls due at each of these months, by policy and column."""
        amount = np.where(months < self.change[:, None], self.first[:, None], self.later[:, None])
        amount = amount * (months < self.stop[:, None])
        if self.terms is None or self.terms.pattern is None:
            return amount
        years = np.maximum(months, 0) // 12
        wanted = np.zeros((len(months), int(years.max(initial=0)) + 1), dtype=bool)
        np.put_along_axis(wanted, years, True, axis=1)
        return amount * np.take_along_axis(np.asarray(self.multiples(wanted)), years, axis=1)

    def greatest(self, years: Mask) -> Money:
        """By policy year: the yearly premium or, in the year in which it changes, the greater of the two."""
        if self.terms is None:
            return self.first[:, None]
        start, change = 12 * np.arange(years.shape[1]), self.change[:, None]
        amount = np.maximum(self.first[:, None] * (start < change), self.later[:, None] * (start + 12 > change))
        return amount * (start < self.stop[:, None]) * self.multiples(years)

    def due(self, start: Ints, stop: Ints, width: int) -> Money:
        """By policy year, all that falls due from month `start` to before month `stop`."""
        years, mode = 12 * np.arange(width), self.policies.premium_mode[:, None]

        def instalments(first: Ints, last: Ints) -> Ints:
            first, last = np.maximum(first[:, None], years), np.minimum(last[:, None], years + 12)
            return np.maximum((last - 1) // (12 // mode) - (first - 1) // (12 // mode), 0)

        stop = np.minimum(stop, self.stop)
        before, after = (
            instalments(start, np.minimum(stop, self.change)),
            instalments(np.maximum(start, self.change), stop),
        )
        return (before * self.first[:, None] + after * self.later[:, None]) / mode * self.multiples(before + after > 0)

    def any_from(self, month: Ints) -> Mask:
        """Whether a premium is planned at or after that month."""
        if self.terms is None:
            return (self.first > 0) & (month < self.stop)
        return np.asarray(self.due(month, self.stop, int(self.stop.max(initial=0)) // 12 + 1).any(axis=1))
