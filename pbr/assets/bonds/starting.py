"""A segment's bond file as starting assets, with their prescribed default costs and spreads (VM-20 §7.F.1, §9.F)."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints, Mask
from pbr.assets.bonds.behaviour import Behaviour
from pbr.assets.bonds.checked import checked_bonds
from pbr.assets.bonds.columns import has_call, is_plain
from pbr.assets.bonds.fixed import Bonds
from pbr.assets.bonds.securities import Securities
from pbr.assets.bonds.terms import securities_of
from pbr.assets.credit import Credit, undesignated_defaults
from pbr.tables.fields import RecordFile


@dataclass(frozen=True, eq=False)
class StartingBonds:
    rows: pd.DataFrame
    bonds: Bonds
    """Every row, as if it had no options."""
    rating: Ints
    """-1 for none."""
    spread: Floats
    at_purchase: Floats
    special: Mask
    """The rows that state an option or a coupon frequency."""
    securities: Securities
    """Of those rows."""

    @classmethod
    def of(cls, records: RecordFile, date: dt.date, behaviour: Behaviour) -> "StartingBonds":
        bonds, rating, spread, at_purchase = checked_bonds(records, date)
        special = has_call(records.rows) | ~is_plain(records.rows)
        terms, calls = securities_of(records.rows[special], bonds.take(special), date)
        securities = Securities(terms, calls, behaviour.alone())
        return cls(records.rows, bonds, rating, spread, at_purchase, special, securities)

    @cached_property
    def _life_and_force(self) -> Floats:
        figures = np.zeros((2, len(self.special)))
        plain, special = np.flatnonzero(~self.special), np.flatnonzero(self.special)
        for rows, part in self.bonds.take(plain).slices():
            figures[:, plain[rows]] = part.average_life, part.book_force
        for schedule in self.securities.schedules():
            figures[:, special[schedule.rows]] = schedule.life, schedule.book_force
        return figures

    @property
    def life(self) -> Floats:
        """The weighted average life (§9.F.2.c), with no call, and with prepayments at their base speed."""
        return self._life_and_force[0]

    @property
    def priced(self) -> Mask:
        """Those that count in the net spread adjustment."""
        return (self.rating >= 0) & ~np.isnan(self.spread)

    def costs(self, credit: Credit, expense: float, adjustment: float) -> Floats:
        """Yearly defaults and expenses, by row and graded year."""
        book_yield = 2 * np.expm1(6 * self._life_and_force[1])
        defaults = np.where(
            self.rating[:, None] >= 0,
            credit.defaults(np.maximum(self.rating, 0), self.life, adjustment),
            undesignated_defaults(book_yield - expense, self.at_purchase)[:, None],
        )
        return defaults + expense

    def spreads(self, credit: Credit) -> Floats:
        """A bond's own spread keeps its distance from the benchmark, which grades to its long-term level."""
        benchmark = credit.spreads(np.maximum(self.rating, 0), self.life)
        return benchmark + np.where(np.isnan(self.spread), 0.0, self.spread - benchmark[:, 0])[:, None]

    def split(self, credit: Credit, costs: Floats, spreads: Floats) -> tuple[Mask, tuple[Securities, ...]]:
        """The rows that are plain bonds, and the others by class. A call that can never pay leaves a bond plain."""
        rows, terms = self.rows[self.special], self.securities.terms.copy()
        terms["costs"], terms["spread"] = costs[self.special] / 12, spreads[self.special]
        on_sofr = (rows["floating_index"] == "sofr").to_numpy()
        terms["over_treasury"][on_sofr] += credit.swap_spread(terms["index_years"][on_sofr])
        securities = replace(self.securities, terms=terms)
        apart = securities.can_be_called | ~is_plain(rows)
        plain = ~self.special
        plain[self.special] = ~apart
        return plain, tuple(securities.by_class(apart))

    def after(self, passed: int) -> pd.DataFrame:
        """The rows so many months on, with no call, and with prepayments at their base speed."""
        par, book_value = np.zeros((2, len(self.special)))
        senior, junior = (self.rows[name].to_numpy(dtype=float, copy=True) for name in ("senior_share", "junior_share"))
        plain, special = np.flatnonzero(~self.special), np.flatnonzero(self.special)
        for rows, part in self.bonds.take(plain).slices():
            if passed < part.months.max():
                par[plain[rows]] = part.repaid[:, passed:].sum(axis=1)
                book_value[plain[rows]] = part.statement_values[:, passed]
        for schedule in self.securities.schedules():
            places, terms, months = special[schedule.rows], self.securities.terms[schedule.rows], schedule.months
            if passed < months.shape[1]:
                owed = months["expected"][:, :passed].prod(axis=1)
                par[places] = terms["par"] * owed
                book_value[places] = par[places] * months["book"][:, passed]
                pool = terms["pool"] * (months["scheduled"] * (1 - schedule.speeds[..., -1]))[:, :passed].prod(axis=1)
                tranches = (terms["pool"] > 1) & (owed > 0)
                junior[places[tranches]] = terms["junior"][tranches] / pool[tranches]
                senior[places[tranches]] = np.maximum(1 - (terms["junior"] + owed)[tranches] / pool[tranches], 0.0)
        shares = {"senior_share": senior, "junior_share": junior, "loan_age": self.rows["loan_age"] + passed}
        return self.rows.assign(par=par, book_value=book_value, **shares)
