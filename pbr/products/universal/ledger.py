"""The mathematics of one universal life account on fixed rates: a fund, a shadow account or a premium test.

Months count from 0 at issue. A balance at a month is the one at its start, before any premium then due.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, at, first_years, ratio
from pbr.products.dates import Position
from pbr.products.policies import Policies
from pbr.products.universal import search
from pbr.products.universal.rates import Account, in_year

MOST_STEPS = 100


@dataclass(frozen=True)
class Path:
    """A roll, by policy year. Both arrays are 0 in the years that it does not touch."""

    closing: Money
    """The balance at the year's end, or where the roll stops."""
    death_benefit: Money
    """The mean over the months rolled."""


@dataclass(frozen=True)
class Ledger:
    """An account, with what its mechanics need to know of each policy."""

    terms: Account
    face: Money
    level: Mask
    """Death benefit option A."""
    corridor: Floats
    """With no columns there is no corridor, but the death benefit is still at least the balance."""
    years: Ints
    mode: Ints
    """Instalments of each yearly premium. The reserve formulas take 1."""

    @classmethod
    def of(cls, terms: Account, policies: Policies, years: Ints, multiples: Floats | None = None) -> Self:
        """On yearly premiums, with the corridor's `multiples` if it has one."""
        policies.refuse(
            np.asarray(((terms.load >= 1) | (terms.load_on_excess >= 1)).any(axis=1)),
            "No premium is enough",
            "has a premium load of 100%, so no premium can fund it",
            "plan",
            "Lower the load. Use premium_years or premium_to_age to stop premiums.",
        )
        multiples = np.ones((len(years), 0)) if multiples is None else multiples
        if multiples.size and terms.coi.max() * multiples.max() >= 1:
            policies.refuse(
                np.asarray((terms.coi * (terms.risk_discount * multiples - 1) >= 1).any(axis=1)),
                "No premium is enough",
                "has a corridor on which a month's cost of insurance takes the whole fund",
                "plan",
                "Give the corridor as a multiple, as 2.5 for 250%, and monthly_coi per 1,000 at risk.",
            )
        level = policies.death_benefit_option == "A"
        return cls(terms, policies.face_amount, level, multiples, years, np.ones_like(years))

    @property
    def width(self) -> int:
        return self.terms.coi.shape[1]

    def paid(self, mode: Ints) -> Self:
        return replace(self, mode=mode)

    def earning(self, interest: float | Floats) -> Self:
        return replace(self, terms=replace(self.terms, interest=interest))

    def having_paid(self, year: Ints, paid: Money) -> Self:
        """For a roll that starts within the `year`, when so much of its target premium has been used."""
        if self.terms.target is None:
            return self
        used = paid[:, None] * (np.arange(self.width) == year[:, None])
        return replace(self, terms=replace(self.terms, target=np.maximum(self.terms.target - used, 0.0)))

    def on_schedule(self, where: Position, premium: Money) -> Self:
        """Having paid the instalments of this year's `premium` that have fallen due."""
        return self.having_paid(where.year, premium * (where.month % 12 * self.mode // 12 + 1) / self.mode)

    def sets(self) -> list["Ledger"]:
        """Each set of charges and credits, as if it were the only one."""
        return [self]

    def take(self, rows: Ints | Mask) -> "Ledger":
        terms = self.terms.cells(rows)
        return Ledger(terms, self.face[rows], self.level[rows], self.corridor[rows], self.years[rows], self.mode[rows])

    def only(self, year: Ints) -> "Ledger":
        """The one policy year with index `year`, or nothing where the account has ended by then."""
        cells = np.arange(len(year))[:, None], np.minimum(year, self.width - 1)[:, None]
        multiples = self.corridor[cells] if self.corridor.size else self.corridor
        years = (year < self.years).astype(np.int64)
        return replace(self, terms=self.terms.cells(cells), corridor=multiples, years=years)

    def to_next_month(self, where: Position) -> Floats:
        """Interest from the valuation date to the next monthiversary, as a factor, with any bonus then due."""
        bonus = in_year(self.terms.bonus, where.year) * (where.month % 12 == 11)
        return (1 + self.terms.interest_in(where.year)) ** ((1 - where.month_fraction) / 12) * (1 + bonus)

    def roll(
        self,
        premium: Money,
        opening: Money | float = 0.0,
        start: Ints | int = 0,
        stop: Ints | None = None,
        *,
        lowest: float = -np.inf,
        least: Money | None = None,
    ) -> Path:
        """Roll `opening` forward on a `premium` by policy year. `lowest = 0` is a fund that a guarantee holds.

        `least` is `least_balance` on the same premiums. A balance that reaches it then stays on it exactly.
        """
        from pbr.products.universal.ledger_kernel import forwards

        closing, benefit = np.zeros((2, len(self.face), self.width))
        guide = np.zeros((len(self.face), 0)) if least is None else _plain(least)
        floors = lowest, -np.inf if self.terms.deficit_at_risk else 0.0
        arguments: Any = (*self._arguments(premium, start, stop), self._each(opening), guide, *floors, closing, benefit)
        forwards(*arguments)
        return Path(closing, benefit)

    def balance_on(self, premium: Money, where: Position, *, lowest: float = -np.inf) -> Money:
        """The balance on the valuation date, had `premium` been paid from issue. It is 0 once the account has ended."""
        closing = self.roll(premium, stop=where.month + 1, lowest=lowest).closing
        balance = at(closing, np.minimum(where.year, self.width - 1)) / self.to_next_month(where)
        return np.where(where.year < self.years, balance, 0.0)

    def least_balance(self, premium: Money, target: Money | float = 0.0, start: Ints | int = 0) -> Money:
        """The least balance that, with `premium`, is never negative after a deduction and ends at `target`.

        Column t is the balance after t years; the column of the year of `start` is the balance at that month.
        It is negative where the premium then due would meet a shortfall.
        """
        return self._backwards(premium, 1.0, target, start)[0]

    def level_premium(
        self, paying: Mask, target: Money | float = 0.0, opening: Money | float = 0.0, start: Ints | int = 0
    ) -> tuple[Money, Money]:
        """The least level premium in the `paying` years that funds the account from `opening`, with `least_balance`.

        The balance needed is convex and piecewise linear in the premium, so Newton's method climbs to the answer from
        below and lands on it. The premium is NaN where the balance runs out before one falls due.
        """
        target, opening, start = self._each(target), self._each(opening), self._each(start, np.int64)
        unit, year = paying.astype(np.float64), start // 12
        if self.terms.target is not None:
            return self._level_premium_in_tiers(paying, target, opening, start)
        # Without the corridor the balance needed is no greater, and mostly linear: the first step is often the last.
        needed, slope = replace(self, corridor=self.corridor[:, :0])._backwards(unit, 0.0, target, start)
        premium = np.maximum(ratio(opening - at(needed, year), slope), 0.0)
        needed, slope = self._backwards(unit, premium, target, start)
        for _ in range(MOST_STEPS):
            short = at(needed, year) - opening
            unfunded = short > 1e-13 * (self.face + np.abs(opening) - slope * premium)
            rows = np.flatnonzero(unfunded & (slope < 0))
            if not len(rows):
                return np.where(unfunded, np.nan, premium), needed
            premium[rows] -= short[rows] / slope[rows]
            needed[rows], slope[rows] = self.take(rows)._backwards(unit[rows], premium[rows], target[rows], start[rows])
        raise ArithmeticError("The level premium of a universal life account did not converge.")

    def _level_premium_in_tiers(self, paying: Mask, target: Money, opening: Money, start: Ints) -> tuple[Money, Money]:
        """A lower load above the target premium ends the convexity, so a premium that passes it is searched for."""
        assert self.terms.target is not None
        one_load = replace(self, terms=self.terms.with_one_load())
        premium, needed = one_load.level_premium(paying, target, opening, start)
        rows = np.flatnonzero((paying & (premium[:, None] > self.terms.target)).any(axis=1))

        def needed_with(some: Ints, level: Money) -> Money:
            return self.take(some)._backwards(paying[some].astype(np.float64), level, target[some], start[some])[0]

        def margin(among: Ints, level: Money) -> Money:
            some = rows[among]
            return opening[some] - at(needed_with(some, level), start[some] // 12)

        if len(rows):
            premium[rows] = search.least(margin, premium[rows])
            needed[rows] = needed_with(rows, premium[rows])
        return premium, needed

    def fully_funded(self, where: Position) -> Money:
        """The least balance on the valuation date that needs no further premium."""
        later = at(self.least_balance(np.zeros(self.terms.coi.shape)), where.year + 1)
        return self.needed_on(where, np.zeros(len(self.face)), later)

    def yearly_cost(self) -> Money:
        """The balance at each year's start that runs to exactly nothing at its end."""
        return self._backwards(np.zeros(self.terms.coi.shape), 0.0, 0.0, 0, each_year=True)[0][:, :-1]

    def minimum_premiums(self, premium_years: Ints) -> Money:
        """The yearly premium that takes a zero balance to a zero balance (Model 830 §7A(4)).

        Where premiums must stop before the account ends, the last one funds all the years that are left.
        """
        cost = self.yearly_cost()
        if (rows := np.flatnonzero(premium_years < self.years)).size:
            last = premium_years[rows] - 1
            cost[rows, last] = at(self.take(rows).least_balance(np.zeros((len(rows), self.width))), last)
        return self.terms.gross(cost) * first_years(np.minimum(premium_years, self.years), self.width)

    def needed_on(self, where: Position, premium: Money, next_anniversary: Money) -> Money:
        """The least balance on the valuation date that, with this year's `premium`, reaches `next_anniversary`."""
        start = where.month % 12 + 1
        this_year = self.on_schedule(where, premium).only(where.year)
        needed = at(this_year.least_balance(premium[:, None], next_anniversary, start), start // 12)
        return np.where(where.year < self.years, np.maximum(needed, 0.0), 0.0) / self.to_next_month(where)

    def growth_at_risk(self) -> Floats:
        """A month's growth of a dollar of fund while something is at risk: its interest, and the cost that it saves."""
        off_risk = np.where(self.level, 1.0, 1 - self.terms.risk_discount)
        return (1 + self.terms.coi * off_risk[:, None]) * self._growth()

    def funding_by_year(self, where: Position) -> Money:
        """The balance on the valuation date that needs no premium to the end of each policy year from now.

        Each year's cost is discounted at the growth of a dollar of fund, so this holds while something is at risk.
        """
        monthly = self.growth_at_risk()
        rest = at(monthly, where.year) ** (where.month % 12 - 11) / self.to_next_month(where)
        none = np.zeros(len(self.face))
        return running_value(where.year, self.needed_on(where, none, none), rest, self.yearly_cost(), monthly**-12)

    def _backwards(
        self, premium: Money, scale: Floats | float, target: Money | float, start: Ints | int, each_year: bool = False
    ) -> tuple[Money, Floats]:
        from pbr.products.universal.ledger_kernel import backwards

        needed, slope = np.zeros((len(self.face), self.width + 1)), np.zeros(len(self.face))
        needed[np.arange(len(needed)), self.years] = target
        arguments: Any = (
            *self._arguments(premium, start),
            self._each(scale),
            self._each(target),
            each_year,
            needed,
            slope,
        )
        backwards(*arguments)
        return needed, slope

    def _arguments(self, premium: Money, start: Ints | int, stop: Ints | None = None) -> tuple[Any, ...]:
        terms, end = self.terms, 12 * self.years
        premium = premium if premium.shape == terms.coi.shape else np.broadcast_to(premium, terms.coi.shape)
        none = np.zeros((len(self.face), 0))
        tiers = (none, none) if terms.target is None else (terms.target, terms.load_on_excess - terms.load)
        by_year = (premium, terms.load, *tiers, terms.charge, terms.coi, self.corridor)
        months = (self.mode, start, end if stop is None else np.minimum(stop, end))
        return (
            *(_plain(rates) for rates in by_year),
            _plain(self._growth()),
            _plain(np.atleast_2d(1 + terms.bonus)),
            float(terms.risk_discount),
            float(terms.risk_before_charges),
            self._each(self.face),
            self._each(self.level),
            *(self._each(values, np.int64) for values in months),
        )

    def _growth(self) -> Floats:
        """A month's, net of any charge on the fund: by policy and policy year, or in one cell for all."""
        terms = self.terms
        return np.atleast_2d((1 + terms.interest + terms.extra_interest) ** (1 / 12) * (1 - terms.fund_charge))

    def _each(self, value: Any, dtype: type = np.float64) -> np.ndarray:
        return np.full(len(self.face), value, dtype=dtype)


def running_value(year: Ints, rest_cost: Money, rest_carry: Floats, cost: Money, carry: Floats) -> Money:
    """The value today of the rest of the current `year` and of each later year's `cost`, summed to each year's end."""
    later, now = ~first_years(year + 1, cost.shape[1]), (np.arange(len(year)), year)
    factors, values = np.where(later, carry, 1.0), np.where(later, cost, 0.0)
    factors[now], values[now] = rest_carry, rest_cost
    values[:, 1:] *= np.cumprod(factors[:, :-1], axis=1)
    return np.cumsum(values, axis=1)


def _plain(values: Floats) -> Floats:
    """One array type for the kernels, so that each is compiled once."""
    return np.require(values, np.float64, ("C", "W"))
