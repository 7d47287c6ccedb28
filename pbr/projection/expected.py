"""What a projection assumes of each policy, as arrays, and the calendar on which it runs."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, first_years
from pbr.contracts.dates import elapsed, position
from pbr.contracts.policies import Policies


@dataclass(frozen=True)
class Calendar:
    """Policy months, counted from 0 at issue. Each policy's nearest monthiversary is taken as the valuation date."""

    start: Ints
    """The policy month that is projection month 0."""
    end: Ints
    """The first policy month without cover."""
    period: Ints
    """Months between premiums."""
    paid_to: Ints
    deducted: Ints
    """The policy month in which the valuation date falls. Its charges have been taken."""
    shift: Floats
    """Months from the valuation date to the monthiversary that stands for it."""

    @classmethod
    def of(cls, policies: Policies, years: Ints, date: dt.date) -> "Calendar":
        now = position(policies, date)
        end = 12 * years
        if (extended := ~np.isnat(policies.term_end_date)).any():
            expiry = np.where(extended, policies.term_end_date, policies.issue_date)
            exact = elapsed(policies.issue_date, expiry, 1)
            # Cover that runs only days into a policy year keeps a month of it, which holds the pure endowment.
            months = np.maximum(np.rint(exact), 12 * np.ceil(exact / 12) - 11).astype(np.int64)
            end = np.where(extended, np.clip(months, now.month + 1, end), end)
        start = np.minimum(now.month + (now.month_fraction > 0.5), end - 1)
        shift = start - now.month - now.month_fraction
        return cls(start, end, 12 // policies.premium_mode, now.paid_to, now.month, shift)

    @property
    def months(self) -> Ints:
        return self.end - self.start

    def remaining(self, width: int) -> Mask:
        """The policy years that the projection touches."""
        return first_years(-(-self.end // 12), width) & ~first_years(
            np.minimum(self.deducted, self.paid_to) // 12, width
        )

    def packed(self) -> Ints:
        return np.stack([self.start, self.end, self.period, self.paid_to, self.deducted], axis=1)


@dataclass(frozen=True)
class Expected:
    """Yearly rates and amounts for one policy, by policy and policy year."""

    q: Floats
    lapse: Floats
    premium: Money
    commission: Floats
    """A share of premium."""
    premium_expense: Floats
    """A share of premium."""
    upkeep: Money
    """In the money of the valuation date, as is `claim_expense`."""
    claim_expense: Money
    inflation: float
    yrt_share: Floats
    """For each policy, the share of its amount at risk that is ceded on yearly renewable term."""
    yrt_rate: Floats
    """On each dollar ceded."""

    def monthly_q(self) -> Floats:
        return per_period(self.q, 1)

    def monthly_expense(self, monthly_q: Floats) -> Money:
        return self.upkeep / 12 + monthly_q * self.claim_expense

    def price_index(self, months: int) -> Floats:
        return (1 + self.inflation) ** (np.arange(months) / 12)


@dataclass(frozen=True)
class Probe:
    """Asks a projection for figures by policy, which it writes into these arrays."""

    weights: Floats
    """By month from 0 and scenario: the weight of cash paid then. No rows if `values` is not wanted."""
    values: Money
    """For each row of the in-force: the weighted sum of its benefits and expenses less its premiums."""
    states: Floats
    """By row, projection year, (policies in force, fund, guarantee balance) and scenario, at each year's end."""

    @classmethod
    def of(cls, rows: int, scenarios: int, *, weights: Floats | None = None, years: int = 0) -> "Probe":
        weights = np.zeros((0, scenarios)) if weights is None else np.ascontiguousarray(weights)
        return cls(weights, np.zeros(rows), np.zeros((rows, years, 3, scenarios)))


def per_period(yearly_rate: Floats, months: Ints | int) -> Floats:
    """The rate of decrement over `months`, at a constant force."""
    return 1 - (1 - yearly_rate) ** (months / 12)
