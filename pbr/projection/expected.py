"""What a projection assumes of each policy, as arrays."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Ints, Money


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
