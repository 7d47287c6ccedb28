"""A reserve that is found from terminal values and yearly net premiums, and its tabular movement.

With terminals V and V′, net premium P and death benefit B, a policy year has interest I = i (V + P) and cost
C = q (B − V′), so that V′ = V + P + I − C. Within the year the reserve is V + aP + b (I − C), where b is the clock's
weight on V′ and a is that plus its share of P. Each line is its yearly amount times the change in a or b.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from pbr.arrays import Floats, Ints, Money, at
from pbr.formulaic.timing import Clock
from pbr.studies.close.increase.lines import ALLOWANCE, ENDOWMENTS, LAPSE_GAIN, TERMS, Amounts, Part


def tabular_interest(rate: Floats, terminal: Money, net_premium: Money) -> Money:
    return rate * (terminal + net_premium)


def tabular_cost(claims: Money, q: Floats, next_terminal: Money) -> Money:
    """q (B − V′), where the `claims` are qB. Those of a rider are on a table of its own."""
    return claims - q * next_terminal


def lapse_gain(q: Floats, lapse: Floats, next_terminal: Money, lapse_benefit: Money) -> Money:
    """What those who stay inherit from those whom the reserve assumes to lapse at the year's end."""
    return (1 - q) * lapse * (next_terminal - lapse_benefit)


@dataclass(frozen=True)
class Years:
    """By policy and policy year, with nothing after the cover ends."""

    opening: Money
    """V, not floored."""
    closing: Money
    """V′, before any `endowment` is paid."""
    endowment: Money
    premium: Money
    interest: Money
    cost: Money
    gain: Money

    @classmethod
    def of(
        cls,
        interest: Floats,
        q: Floats,
        claims: Money,
        premium: Money,
        terminal: Money,
        endowment: Money | float = 0.0,
        lapse: Floats | float = 0.0,
        lapse_benefit: Money | float = 0.0,
    ) -> Self:
        """`claims` is the year's expected claims, at its end. `terminal` is V′, and NaN in a year that has none."""
        rate, covered = interest[:, None], ~np.isnan(terminal)
        q, claims, premium, terminal, endowment, lapse, lapse_benefit = (
            np.where(covered, np.nan_to_num(values), 0.0)
            for values in (q, claims, premium, terminal, endowment, lapse, lapse_benefit)
        )
        gain = lapse_gain(q, lapse, terminal, lapse_benefit)
        # No terminal stands before the first year, so its value at issue is that of its benefits less its premium.
        opening = (claims + (1 - q) * terminal - gain) / (1 + rate) - premium
        opening[:, 1:] = np.where(covered[:, :-1], (terminal - endowment)[:, :-1], opening[:, 1:]) * covered[:, 1:]
        cost = tabular_cost(claims, q, terminal)
        return cls(opening, terminal, endowment, premium, tabular_interest(rate, opening, premium), cost, gain)

    @classmethod
    def one_year_term(cls, interest: Floats, cost: Money) -> Self:
        """Each year's `cost`, valued at its start, is its own net premium."""
        none = np.zeros(cost.shape)
        return cls.of(interest, none, cost * (1 + interest[:, None]), cost, none)

    @classmethod
    def joined(cls, count: int, parts: Iterable[tuple[Ints | slice, Self]]) -> Self:
        """The sum of those of some rows. It has a last year of nothing, for any time after the cover."""
        given = list(parts)
        width = max((part.opening.shape[1] for _, part in given), default=0) + 1
        whole = {item.name: np.zeros((count, width)) for item in fields(cls)}
        for rows, part in given:
            for name, values in whole.items():
                values[rows, : part.opening.shape[1]] += getattr(part, name)
        return cls(**whole)

    def times(self, amount: Money) -> Self:
        return replace(self, **{item.name: getattr(self, item.name) * amount[:, None] for item in fields(self)})

    def level(self, clock: Clock, *, floored: bool = False) -> Money:
        """With `floored`, a negative terminal counts as nothing."""
        year = self._year(clock)
        last, following = at(self.opening, year), at(self.closing, year)
        if floored:
            last, following = np.maximum(last, 0.0), np.maximum(following, at(self.endowment, year))
        return clock.between(last, following) + clock.premium * at(self.premium, year)

    def moved(self, name: str, start: Clock, end: Clock) -> Amounts:
        first, last = self._year(start), self._year(end)

        def between(yearly: Money, share_then: Floats | float, share_now: Floats | float) -> Money:
            total = share_now * at(yearly, last) - share_then * at(yearly, first)
            for passed in range(int((last - first).max(initial=0))):
                total += at(yearly, np.minimum(first + passed, last)) * (first + passed < last)
            return total

        return Amounts(
            {
                Part("2", name): between(self.premium, start.closing + start.premium, end.closing + end.premium),
                Part("4", name): between(self.interest, start.closing, end.closing),
                Part("9", name): between(self.cost, start.closing, end.closing),
                LAPSE_GAIN: between(self.gain, start.closing, end.closing),
                ENDOWMENTS: between(self.endowment, 0.0, 0.0),
            }
        )

    def _year(self, clock: Clock) -> Ints:
        return np.minimum(clock.year, self.opening.shape[1] - 1)


@dataclass(frozen=True)
class Tabular:
    name: str
    years: Years
    clock: Clock
    has_allowance: bool = False
    """Whether it starts below nothing, as a term NPR does."""
    revalued: Part = TERMS
    """What it is called if the yearly values are not the same at a later moment."""

    @property
    def level(self) -> Money:
        return self.years.level(self.clock)

    def at_issue(self) -> Amounts:
        allowance = np.minimum(self.level, 0.0) * self.has_allowance
        return Amounts({ALLOWANCE: allowance, Part("2", self.name): self.level - allowance})

    def walk(self, later: "Tabular") -> Amounts:
        found = self.years.moved(self.name, self.clock, later.clock)
        found.add(self.revalued, later.level - self.years.level(later.clock))
        return found


@dataclass(frozen=True)
class PaidUp:
    """Paid-up additions, whose amount moves. What is bought is a single premium on the last anniversary."""

    name: str
    of_one: Years
    amount: Money
    clock: Clock

    @property
    def level(self) -> Money:
        return self.amount * self.of_one.level(self.clock)

    def at_issue(self) -> Amounts:
        return Amounts({Part("2", self.name): self.level})

    def walk(self, later: "PaidUp") -> Amounts:
        start, end, found = self.clock, later.clock, Amounts()
        bought, given_up = np.maximum(later.amount - self.amount, 0.0), np.maximum(self.amount - later.amount, 0.0)
        found.include(self.of_one.moved(self.name, start, end), self.amount)
        # With no anniversary in the period, nothing says when they were bought, so it is taken to be at its end.
        stays = end.year == start.year
        then = replace(end, closing=end.closing * stays, premium=end.premium * stays)
        found.add(Part("2", self.name), bought * later.of_one.level(then))
        found.include(later.of_one.moved(self.name, then, end), bought)
        found.add(Part("11", self.name), given_up * later.of_one.level(end))
        found.add(TERMS, self.amount * (later.of_one.level(end) - self.of_one.level(end)))
        return found
