"""A basis of mortality and interest, resolved for each policy of a block."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Texts, first_years
from pbr.products.policies import Policies
from pbr.products.two_lives.rates import joined, of_each_life, of_second_life
from pbr.tables import soa
from pbr.tables.lives import Lives
from pbr.tables.mortality import Mortality, MortalityTable, published
from pbr.tables.rates import RateTable

TEN_YEAR_FACTORS = {"F": 47, "M": 48}
OF_TWO_LIVES = re.compile("(.+?) and (.+), ((?:last survivor|first to die).*)")
"""The form of `Basis.table` for two lives."""


@cache
def ten_year_factors() -> RateTable:
    """The select factors of 1980 CSO, for both sexes."""
    tables = {sex: soa.table(number) for sex, number in TEN_YEAR_FACTORS.items()}
    keys = {key: np.concatenate([table.keys[key] for table in tables.values()]) for key in ("issue_age", "policy_year")}
    keys["sex"] = np.concatenate([np.full(len(table.values), sex) for sex, table in tables.items()])
    return RateTable("ten-year select factors", keys, np.concatenate([table.values for table in tables.values()]))


def soa_id(table: MortalityTable) -> int | None:
    """None for a file, or for one sub-table of several."""
    source = table.rates.source
    return int(source[4:]) if source.startswith("soa:") and source[4:].isdecimal() else None


@dataclass(frozen=True, eq=False)
class Part:
    """The policies of a block that share a table in one form."""

    table: MortalityTable
    rows: Ints
    lives: Lives
    """At their ages on the table."""
    factors: RateTable | None = None
    setback: int = 0
    multiple: float = 1.0
    second: bool = False
    """Whether these are the second of two lives."""

    @property
    def label(self) -> str:
        label = self.table.rates.source + (f" set back {self.setback}" if self.setback else "")
        label += f" at {self.multiple:.0%}" if self.multiple != 1 else ""
        return label + (f" with {self.factors.source}" if self.factors else "")

    @property
    def years_to_end(self) -> Ints:
        """Policy years to the end of the table, or -1 if it has no age of certain death."""
        if self.table.last_age < 0:
            return np.full(len(self.rows), -1)
        return np.maximum(self.table.last_age + 1 - self.lives.issue_age, 0)

    def ultimate(self, factors: RateTable | None = None) -> "Part":
        if not self.table.has_ultimate:
            return replace(self, factors=factors)
        number = soa_id(self.table)
        return replace(self, table=published(number, False) if number else self.table.ultimate(), factors=factors)

    def take(self, chosen: Mask) -> "Part":
        return replace(self, rows=self.rows[chosen], lives=self.lives.take(chosen))

    def rates(self, needed: Mask) -> Floats:
        """Standard q in the years `needed`. Past the end of a closed table it stays at 1."""
        on_table = needed
        if self.table.last_age >= 0:
            on_table = needed & first_years(np.maximum(self.years_to_end, 1), needed.shape[1])
        q = self.table.rates.by_year(self.lives, on_table)
        if self.factors is not None or self.multiple != 1:
            factors = self.factors.by_year(self.lives, on_table) if self.factors else 1.0
            q = np.where(q == 1, 1.0, np.minimum(q * factors * self.multiple, 1.0))
        q[needed & ~on_table] = 1.0
        return q


def parts_of(
    mortality: Mortality, policies: Lives, chosen: Mask, factors: RateTable | None = None, setback: int = 0
) -> list[Part]:
    """The parts of one choice of mortality. A setback is from the male table, and stops at age 0."""
    rows = np.flatnonzero(chosen)
    if not len(rows):
        return []
    lives = Lives(**{item.name: getattr(policies, item.name) for item in fields(Lives)})
    lives = lives if chosen.all() else lives.take(rows)
    if setback:
        lives = replace(lives, issue_age=np.maximum(lives.issue_age - setback, 0))
    tables = mortality.choose(lives)
    return [
        Part(table, rows[among], lives.take(among) if len(tables) > 1 else lives, factors, setback)
        for table, among in tables
    ]


def parts_of_each_life(policies: Policies, parts_of_one: Callable[[Policies], list[Part]]) -> list[Part]:
    first, second = of_each_life(policies, parts_of_one)
    return first + [replace(part, second=True) for part in second]


def without_temporary_extras(policies: Policies, premium_years: Ints) -> Policies:
    """Without each flat extra that ends before the premiums do.

    Its own premium ends with it, so spreading its cost over the later premiums would count on money that never comes.
    On a last survivor policy it stays: it brings first deaths, whose cost falls in all the later years.
    """
    if policies.two_lives:
        lives = policies.each_life
        first, second = (without_temporary_extras(life, premium_years) for life in lives)
        if policies.last_survivor or (first is lives[0] and second is lives[1]):
            return policies
        return replace(policies, flat_extra=first.flat_extra, joint_flat_extra=second.flat_extra)
    temporary = (
        (policies.flat_extra > 0) & (policies.flat_extra_years > 0) & (policies.flat_extra_years < premium_years)
    )
    return replace(policies, flat_extra=policies.flat_extra * ~temporary) if temporary.any() else policies


def years_to_end(parts: list[Part], policies: Policies) -> Ints:
    """Until a claim is certain, or -1 if it never is."""
    years = np.full((1 + policies.two_lives, len(policies)), -1)
    for part in parts:
        years[int(part.second), part.rows] = part.years_to_end
    shortest = years.min(axis=0)
    return np.where(shortest > 0, years.max(axis=0), shortest) if policies.last_survivor else shortest


def times(q: Floats, multiple: Floats | float) -> Floats:
    """Capped at 1. A certain death stays certain."""
    return np.where(q < 1, np.minimum(q * multiple, 1.0), q)


@dataclass(frozen=True, eq=False)
class Basis:
    """Rates are by policy and policy year, raised for any substandard rating, and 0 once cover has ended."""

    policies: Policies
    years: Ints
    for_life: Mask
    """Cover runs to the end of the valuation table, so its last year has q = 1 on every basis."""
    parts: list[Part]
    interest: Floats
    citation: Texts
    joint_multiple: Floats | None = field(default=None, kw_only=True)
    """By policy year, on the rates of two lives once they are joined."""

    @cached_property
    def each_life(self) -> tuple["Basis", ...]:
        """The basis of each of two lives, whose rates are joined. It is empty for one life."""
        if not self.policies.two_lives:
            return ()
        parts = [[replace(part, second=False) for part in self.parts if part.second == own] for own in (False, True)]
        lives = zip(self.policies.each_life, parts, strict=True)
        return tuple(replace(self, policies=life, parts=own, joint_multiple=None) for life, own in lives)

    @cached_property
    def table(self) -> Texts:
        if self.each_life:
            first, second = (life.table for life in self.each_life)
            return first + " and " + second + (", last survivor" if self.policies.last_survivor else ", first to die")
        index = np.zeros(len(self.years), dtype=np.int64)
        for number, part in enumerate(self.parts):
            index[part.rows] = number
        return np.array([part.label for part in self.parts], dtype=str)[index]

    @cached_property
    def q(self) -> Floats:
        return self._joined(lambda life: life.q) if self.each_life else self._rates(self.parts)

    @cached_property
    def unrated(self) -> "Basis":
        """The same basis for lives at standard rates."""
        return replace(self, policies=self.policies.unrated())

    @cached_property
    def is_select(self) -> bool:
        return any(part.factors or part.table.rates.select_years for part in self.parts)

    @cached_property
    def ultimate(self) -> Floats:
        """Without select rates or select factors."""
        if self.each_life and self.is_select:
            return self._joined(lambda life: life.ultimate)
        return self._rates([part.ultimate() for part in self.parts]) if self.is_select else self.q

    @cached_property
    def with_ten_year_factors(self) -> Floats:
        """Ultimate rates, times the ten-year factors where any select factors are elected (Model 830 §5C and §6E-G)."""
        if not any(part.factors for part in self.parts):
            return self.ultimate
        if self.each_life:
            return self._joined(lambda life: life.with_ten_year_factors)
        return self._rates([part.ultimate(ten_year_factors() if part.factors else None) for part in self.parts])

    def whole_life(self, older: int = 0) -> Floats:
        """q to the end of the table for a life newly issued `older` years above the policy's age. It ends in q = 1."""
        if self.each_life:
            first, second = self.each_life
            return joined(self.policies, first.whole_life(older), of_second_life(lambda: second.whole_life(older)))
        self.policies.refuse(
            years_to_end(self.parts, self.policies) < 0,
            "Open mortality table",
            lambda i: f"needs whole life rates, and {self.table[i]} has no age at which q is 1",
            "plan",
            "Carry the table on to a rate of 1.",
        )
        parts = []
        for part in self.parts:
            age = np.minimum(part.lives.issue_age + older, part.table.last_age)
            newly = replace(part, lives=replace(part.lives, issue_age=age))
            # A life one year past the last select issue age is on the ultimate rates.
            past = age > np.nanmax(np.append(part.table.rates.keys.get("issue_age", np.inf), -1))
            parts += [newly.take(~past), newly.take(past).ultimate()] if past.any() else [newly]
        return self.policies.rated(_gather(parts, first_years(years_to_end(parts, self.policies))))

    def _joined(self, rates_of: Callable[["Basis"], Floats]) -> Floats:
        first, second = self.each_life
        q = joined(self.policies, rates_of(first), of_second_life(lambda: rates_of(second)))
        return q if self.joint_multiple is None else times(q, self.joint_multiple)

    def _rates(self, parts: list[Part]) -> Floats:
        q = _gather(parts, first_years(self.years))
        q[self.for_life, self.years[self.for_life] - 1] = 1.0
        return self.policies.rated(q)


def _gather(parts: list[Part], needed: Mask) -> Floats:
    if len(parts) == 1 and len(parts[0].rows) == len(needed):
        return parts[0].rates(needed)
    q = np.zeros(needed.shape)
    for part in parts:
        if len(part.rows):
            q[part.rows] = part.rates(needed[part.rows])
    return q


def outside(parts: list[Part], given: Mask) -> list[Part]:
    """What `parts` hold of the policies that are not `given`."""
    return [part.take(~given[part.rows]) for part in parts if not given[part.rows].all()]
