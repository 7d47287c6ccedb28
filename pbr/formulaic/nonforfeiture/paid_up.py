"""What a cash value buys: reduced paid-up insurance, or extended term with its pure endowment (subsection (c))."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Money, at, ratio

DAYS_A_YEAR = 365


@dataclass(frozen=True)
class Future:
    """The policy years that remain at one moment, the first of them in part. Present values are at that moment."""

    length: Floats
    death: Floats
    """The value of 1 paid at the end of each year on death within it."""
    survival: Floats
    """The value of 1 paid at the end of each year to a survivor."""

    @classmethod
    def of(cls, q: Floats, interest: Floats, year: int, elapsed: float = 0.0) -> "Future":
        """After `year` whole policy years and `elapsed` of the next. Deaths are spread evenly over a year."""
        q, length = q[:, year:].copy(), np.ones(q.shape[1] - year)
        length[0] -= elapsed
        q[:, 0] *= (1 - elapsed) / (1 - elapsed * q[:, 0])
        v = (1 + interest[:, None]) ** -length
        survival = np.cumprod(v * (1 - q), axis=1, dtype=np.float64)
        at_start = np.hstack([np.ones((len(q), 1)), survival[:, :-1]])
        return cls(length, at_start * v * q, survival)

    def ahead(self, by_policy_year: Money) -> Money:
        return by_policy_year[:, -len(self.length) :]

    def single_premium(self, death_benefit: Money, endowment: Money) -> Money:
        return (self.death * self.ahead(death_benefit) + self.survival * self.ahead(endowment)).sum(axis=1)


def reduced_paid_up(future: Future, value: Money, death_benefit: Money, endowment: Money) -> Money:
    """The coming year's death benefit, when all the policy's benefits are cut in one proportion to be worth `value`."""
    return future.ahead(death_benefit)[:, 0] * ratio(value, future.single_premium(death_benefit, endowment))


def extended_term(future: Future, value: Money, death_benefit: Money) -> tuple[Floats, Money]:
    """The years of term insurance that `value` buys, and the pure endowment at the end of cover that the rest buys.

    A part of a year is in straight proportion to its cost.
    """
    benefit = future.ahead(death_benefit)
    cost = future.death * benefit
    spent = np.cumsum(cost, axis=1)
    bought = np.clip(ratio(value[:, None] - (spent - cost), cost), 0.0, 1.0)
    last = benefit.shape[1] - 1 - (benefit[:, ::-1] > 0).argmax(axis=1)
    return (bought * future.length).sum(axis=1), ratio(np.maximum(value - spent[:, -1], 0.0), at(future.survival, last))


def years_and_days(years: Floats) -> tuple[Floats, Floats]:
    """Days are rounded up, since the benefit must be worth at least the cash value."""
    return np.divmod(np.ceil(np.round(years * DAYS_A_YEAR, 6)) + 0.0, DAYS_A_YEAR)
