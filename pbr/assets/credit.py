"""Prescribed default costs and spreads (VM-20 §9.F and Appendix 2). Rating 0 is a Treasury, which has neither."""

from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files

import numpy as np

from pbr.arrays import Floats, Ints, Money
from pbr.assets.ratings import WORST
from pbr.errors import InputError, Problem
from pbr.files.columns import Column
from pbr.tables.fields import RecordFile

GRADING = np.array([1, 2 / 3, 1 / 3, 0])
"""The weight of today's conditions in projection years 1, 2, 3 and later."""
LONGEST = 30
LIVES = {"default_costs": 10, "current_spreads": LONGEST, "long_term_spreads": LONGEST}
"""The longest in each of the NAIC's tables."""
THRESHOLD_RATING, THRESHOLD_EXPENSE = 9, 0.001

TABLE_COLUMNS = {
    "rating": Column("integer", "PBR credit rating, 1 to 20"),
    "wal": Column("integer", "Weighted average life in years"),
    "basis_points": Column("number", "The yearly cost or spread", signed=True),
}
SWAP_TERMS = np.array([0.25, 0.5, *range(1, LONGEST + 1)])
SWAP_COLUMNS = {
    "years": Column("number", "Term to maturity: 0.25, 0.5 and 1 to 30", aliases=("tenor_years", "term_to_maturity")),
    "current": Column("number", "The current swap spread, in basis points", signed=True),
    "long_term": Column("number", "The long-term swap spread, in basis points", signed=True),
}
WIDEST_SWAP_SPREAD = 500


@cache
def shipped(name: str, lives: int) -> Floats:
    text = files("pbr.assets").joinpath(f"data/{name}.csv").read_text(encoding="utf-8")
    return _grid(np.loadtxt(text.splitlines(), delimiter=",")[:, 1 : lives + 1])


def table(given: RecordFile | None, name: str, lives: int) -> Floats:
    """Decimals by rating from 0 and life from 1 to 30. Lives past the table's last take its last."""
    if given is None:
        return shipped(name, lives)
    cells = given.rows.pivot_table("basis_points", "rating", "wal", aggfunc=["first", "count"])
    grid, counts = (
        cells[part].reindex(index=range(1, WORST + 1), columns=range(1, lives + 1)) for part in ("first", "count")
    )
    if len(faults := np.argwhere(counts.to_numpy() != 1) + 1):
        message = f"It needs exactly one value for rating {faults[0][0]} and life {faults[0][1]}."
        remedy = f"Give each rating from 1 to {WORST} at each life from 1 to {lives}."
        if given.rows["rating"].nunique() == WORST // 2:
            remedy += " If the other grades are in another file or sheet, give a list of the two."
        raise InputError(Problem("Missing rate", message, given.source, remedy=remedy))
    if grid.to_numpy().max() < 1:
        raise InputError(Problem("Unclear unit", "No value reaches 1.", given.source, remedy="Write basis points."))
    return _grid(grid.to_numpy(dtype=float))


def swap_table(given: RecordFile | None = None) -> Floats:
    """Table J as decimals, by term: the current spread and the long-term one."""
    if given is None:
        text = files("pbr.assets").joinpath("data/swap_spreads.csv").read_text(encoding="utf-8")
        return np.loadtxt(text.splitlines(), delimiter=",")[:, 1:] / 1e4
    rows = given.rows.sort_values("years")
    terms, basis_points = rows["years"].to_numpy(dtype=float), rows[["current", "long_term"]].to_numpy(dtype=float)
    for term in np.union1d(terms, SWAP_TERMS):
        if (count := np.count_nonzero(terms == term)) != np.count_nonzero(term == SWAP_TERMS):
            message = f"The number of rows for a term of {term:g} years is {count}."
            remedy = f"Give one row for each of 0.25, 0.5 and 1 to {LONGEST} years, and no other."
            raise InputError(Problem("Missing rate", message, given.source, remedy=remedy))
    if 0 < (widest := np.abs(basis_points).max()) < 1 or widest > WIDEST_SWAP_SPREAD:
        message = f"The widest swap spread is {widest:g}."
        raise InputError(Problem("Unclear unit", message, given.source, remedy="Write basis points."))
    return basis_points / 1e4


def _grid(basis_points: Floats) -> Floats:
    return np.pad(np.pad(basis_points, ((1, 0), (0, 0))), ((0, 0), (0, LONGEST - basis_points.shape[1])), "edge") / 1e4


@dataclass(frozen=True, eq=False)
class Credit:
    """Tables A, F and G, H and I, and J. Methods take a rating and a weighted average life for each asset."""

    default_costs: Floats
    current_spreads: Floats
    long_term_spreads: Floats
    swap_spreads: Floats = field(default_factory=swap_table)

    def baseline(self, rating: Ints, life: Floats) -> Floats:
        """§9.F.1.a."""
        return _read(self.default_costs, rating, life)

    def spread_factor(self, rating: Ints, life: Floats) -> Floats:
        """§9.F.1.b: a quarter of today's excess spread, from minus the baseline to twice it."""
        excess = _read(self.current_spreads, rating, life) - _read(self.long_term_spreads, rating, life)
        return np.clip(0.25 * excess, -self.baseline(rating, life), 2 * self.baseline(rating, life))

    def net_spread_adjustment(self, rating: Ints, life: Floats, spread: Floats, value: Money, expense: float) -> float:
        """§9.F.1.c: the portfolio's net spread over that of a Baa2 bond of its average life."""
        if not len(value):
            return 0.0
        net = spread - self.baseline(rating, life) - self.spread_factor(rating, life) - expense
        bond = np.array([THRESHOLD_RATING]), np.array([np.average(life, weights=value)])
        limit = (
            _read(self.current_spreads, *bond) - self.baseline(*bond) - self.spread_factor(*bond) - THRESHOLD_EXPENSE
        )
        return max(float(np.average(net, weights=value * np.minimum(life, 3)) - limit[0]), 0.0)

    def defaults(self, rating: Ints, life: Floats, adjustment: float = 0.0) -> Floats:
        """The yearly default cost, by asset and graded year."""
        return self.baseline(rating, life)[:, None] + GRADING * (self.spread_factor(rating, life)[:, None] + adjustment)

    def spreads(self, rating: Ints, life: Floats) -> Floats:
        """§9.F.8: the benchmark spread, by asset and graded year."""
        current, long_term = (
            _read(grid, rating, life)[:, None] for grid in (self.current_spreads, self.long_term_spreads)
        )
        return GRADING * current + (1 - GRADING) * long_term

    def swap_spread(self, years: float | Floats) -> Floats:
        """§9.F.8.d: SOFR's spread over Treasuries at Table J's nearest term. The last axis is the graded year."""
        nearest = np.searchsorted((SWAP_TERMS[:-1] + SWAP_TERMS[1:]) / 2, years, side="right")
        current, long_term = self.swap_spreads[nearest, :1], self.swap_spreads[nearest, 1:]
        return GRADING * current + (1 - GRADING) * long_term


def graded_year(month: int | Ints) -> Ints:
    """A month's place in `GRADING`. Months count from 0."""
    return np.asarray(np.minimum(month // 12, len(GRADING) - 1))


def undesignated_defaults(net_yield: Floats, treasury_at_purchase: Floats) -> Floats:
    """§9.F.5: with no NAIC designation, defaults hold the net yield to 104% of the Treasury's plus 0.25%."""
    return np.maximum(net_yield - (1.04 * treasury_at_purchase + 0.0025), 0.0)


def _read(grid: Floats, rating: Ints, life: Floats) -> Floats:
    return grid[rating, np.clip(np.floor(life + 0.5).astype(np.int64), 1, LONGEST) - 1]
