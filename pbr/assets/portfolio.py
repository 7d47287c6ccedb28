"""What a segment holds at the valuation date, and how it invests (VM-20 §7.D–E)."""

import math
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Literal

import numpy as np

from pbr.arrays import Floats, Ints, Money, ratio
from pbr.assets.bonds.fixed import Bonds, monthly_coupon
from pbr.assets.classes import AssetClass, Position
from pbr.assets.credit import graded_year
from pbr.assets.curve_kernel import GRADED_YEARS

Sale = AssetClass | Literal["shortest", "longest"]


@dataclass(frozen=True, eq=False)
class Holdings:
    """A starting portfolio, month by month, were none of it sold."""

    book: Money
    """The bonds' statement value at the start of each month."""
    cash: Money
    costs: Money
    """Defaults and investment expenses."""
    repaid: Money
    """By month: principal repaid, its monthly coupon, and then its market spread in each graded year, in dollars."""
    equities: dict[str, float] = field(default_factory=dict)
    equity_expense: float = 0.0
    """Yearly, on their market value, and paid in cash."""
    positions: tuple[Position, ...] = ()
    """The assets whose cash flows follow the scenario."""
    part: float = 1.0
    """The share of each position that is held."""
    rungs: tuple["Holdings", ...] = ()
    """The same plain bonds by projection year of final maturity, for a strategy that sells in that order."""
    accrued: Money = field(default_factory=lambda: np.zeros(0))
    """The interest that is in `book`. Only bonds with coupon dates have any."""

    @classmethod
    def of(cls, bonds: Bonds, costs: Floats, spreads: Floats, equities: dict[str, float]) -> "Holdings":
        """`costs` (yearly, on statement value) and market `spreads` are by bond and graded year."""
        months = int(bonds.months.max(initial=0))
        book, cash, charged = np.zeros((3, months))
        repaid = np.zeros((months, 2 + GRADED_YEARS))
        for rows, part in bonds.slices():
            values, span = part.statement_values, slice(0, part.months.max())
            year = graded_year(np.arange(span.stop))
            book[span] += values.sum(axis=0)
            cash[span] += part.cash.sum(axis=0)
            charged[span] += (values * costs[rows][:, year]).sum(axis=0) / 12
            weights = np.column_stack([np.ones(len(part.par)), monthly_coupon(part.coupon), spreads[rows]])
            repaid[span] += np.einsum("bm,bk->mk", part.repaid, weights)
        return cls(book, cash, charged, repaid, equities)

    def laddered(self, bonds: Bonds, costs: Floats, spreads: Floats) -> "Holdings":
        """With the `rungs` of the bonds that it was made `of`."""
        year = (bonds.months - 1) // 12
        rungs = (year == each for each in range(year.max(initial=-1) + 1))
        return replace(self, rungs=tuple(Holdings.of(bonds.take(on), costs[on], spreads[on], {}) for on in rungs))

    def with_bonds(self, other: "Holdings") -> "Holdings":
        """With the plain bonds of `other` added, rung by rung."""
        book, cash, costs, repaid, accrued = (
            _added(getattr(self, name), getattr(other, name)) for name in ("book", "cash", "costs", "repaid", "accrued")
        )
        laddered = self.rungs or not len(self.book)
        pairs = zip_longest(self.rungs, other.rungs) if laddered else ()
        rungs = tuple(own.with_bonds(more) if own and more else own or more for own, more in pairs)
        return replace(self, book=book, cash=cash, costs=costs, repaid=repaid, accrued=accrued, rungs=rungs)

    @property
    def value(self) -> float:
        return self.saleable + self.derivatives

    @property
    def saleable(self) -> float:
        """The value of everything but derivatives."""
        others = sum(each.value for each in self.positions if not _is_derivative(each))
        return float(self.book[:1].sum()) + sum(self.equities.values()) + self.part * others

    @property
    def derivatives(self) -> float:
        """Their value, which may be negative. They are held in full, whatever the starting assets (§7.D.4.d)."""
        return self.part * sum(each.value for each in self.positions if _is_derivative(each))

    def used(self, starting_assets: float) -> float:
        """The part of the saleable holdings with which this amount starts."""
        return min(max(starting_assets - self.derivatives, 0.0) / self.saleable, 1.0) if self.saleable > 0 else 1.0

    def share(self, part: float) -> "Holdings":
        equities = {fund: part * value for fund, value in self.equities.items()}
        book, cash, costs, repaid = (part * values for values in (self.book, self.cash, self.costs, self.repaid))
        bonds = replace(self, book=book, cash=cash, costs=costs, repaid=repaid, accrued=part * self.accrued)
        rungs = tuple(rung.share(part) for rung in self.rungs)
        return replace(bonds, equities=equities, part=part * self.part, rungs=rungs)

    def lots(self) -> Floats:
        """By month and projection year of repayment: the principal to come, its coupon, mean term and mean spread."""
        months = len(self.repaid)
        paid_at = np.arange(1.0, months + 1)
        by_month = np.column_stack([self.repaid, self.repaid[:, 0] * paid_at])
        by_year = np.pad(by_month, ((0, -months % 12), (0, 0))).reshape(-1, 12, by_month.shape[1])
        rest_of_year = np.cumsum(by_year[:, ::-1], axis=1)[:, ::-1]
        now = np.arange(months)
        sums = np.repeat(rest_of_year[None, :, 0], months, axis=0)
        sums[now, now // 12] = rest_of_year[now // 12, now % 12]
        par, spread = sums[..., 0], sums[now, :, 2 + graded_year(now)]
        term = np.floor(ratio(sums[..., -1], par) - now[:, None] + 0.5 + 1e-9)
        par = np.where(np.arange(par.shape[1]) < now[:, None] // 12, 0.0, par)
        lots = np.stack([par, sums[..., 1], term, ratio(spread, par)], axis=2)
        if len(self.accrued):  # a buyer pays it at once, so it is a lot with no term
            lots = np.pad(lots, ((0, 0), (0, 1), (0, 0)))
            lots[: len(self.accrued), -1, 0] = self.accrued
        return lots


@dataclass(frozen=True, eq=False)
class Strategy:
    """Spare cash buys bonds at par, and equities. What is given by projection year goes on as in its last."""

    months: Ints
    """The term of each leg, in order."""
    shares: Floats
    """Of the cash that buys bonds: by leg, or by projection year and leg."""
    spreads: Floats
    """By leg, graded year and remaining life from 1 to 30 years."""
    costs: Floats
    """Yearly defaults and expenses, by leg and graded year."""
    sells: bool = True
    """Whether assets are sold before anything is borrowed."""
    borrowing_spread: float = 0.0
    """Over the month's reinvestment yield."""
    borrowing_limit: float = math.inf
    """Unless it `sells`: the most that is borrowed, as a share of the market value of the saleable assets."""
    excess_spread: float = 0.0
    """Added on debt that is past the limit, since nothing is left to sell."""
    sell_first: tuple[Sale, ...] = ()
    """Each is sold out before the next. Then the same share of all that is left."""
    funds: dict[str, Floats] = field(default_factory=dict)
    """The share of the cash that buys each fund, by projection year."""
    durations: tuple[float, ...] = ()
    """The fixed income's target, by projection year."""
    follows: "Strategy | None" = None
    """The strategy whose mix of terms this one copies, month by month, in place of steering to the target itself."""


@dataclass(frozen=True, eq=False)
class Portfolio:
    holdings: Holdings
    strategy: Strategy
    pimr: float = 0.0

    def share(self, part: float) -> "Portfolio":
        return replace(self, holdings=self.holdings.share(part), pimr=part * self.pimr)

    def pimr_on(self, starting_assets: float) -> float:
        """§7.D.7: the PIMR goes with the assets that are used, but a negative one may not be left to surplus."""
        return min(self.pimr * self.holdings.used(starting_assets), self.pimr)

    @property
    def funds(self) -> set[str]:
        """Those that are held or bought."""
        return {*self.holdings.equities, *self.strategy.funds}

    @property
    def can_cancel(self) -> bool:
        """Whether net assets can be nil while something is held and earns: with debt, or with derivatives."""
        return not self.strategy.sells or any(map(_is_derivative, self.holdings.positions))

    def plain(self) -> "Portfolio":
        """The same, without derivatives, and were assets sold before anything is borrowed."""
        others = tuple(each for each in self.holdings.positions if not _is_derivative(each))
        strategy = replace(self.strategy, sells=True)
        return replace(self, holdings=replace(self.holdings, positions=others), strategy=strategy)


def _added(first: Money, second: Money) -> Money:
    """By month, for as long as either lasts."""
    shorter, longer = sorted((first, second), key=len)
    total = longer.copy()
    total[: len(shorter)] += shorter
    return total


def _is_derivative(position: Position) -> bool:
    return position.asset_class == AssetClass.derivatives
