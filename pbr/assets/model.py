"""A segment's general account assets, projected against its liability cash flows (VM-20 §7.D–H)."""

from dataclasses import dataclass, field, replace

import numpy as np

from pbr.arrays import Floats, Ints, Money, ratio
from pbr.assets.bonds.fixed import Bonds, monthly_coupon
from pbr.assets.classes import AssetClass, Position
from pbr.products.economy import Economy
from pbr.products.flows import yearly

GRADED_YEARS = 4
"""Spreads and default costs are given for projection years 1 to 3, and for all later years."""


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

    @classmethod
    def of(cls, bonds: Bonds, costs: Floats, spreads: Floats, equities: dict[str, float]) -> "Holdings":
        """`costs` (yearly, on statement value) and market `spreads` are by bond and graded year."""
        months = int(bonds.months.max(initial=0))
        book, cash, charged = np.zeros((3, months))
        repaid = np.zeros((months, 2 + GRADED_YEARS))
        for rows, part in bonds.slices():
            values, span = part.statement_values, slice(0, part.months.max())
            year = np.minimum(np.arange(span.stop) // 12, GRADED_YEARS - 1)
            book[span] += values.sum(axis=0)
            cash[span] += part.cash.sum(axis=0)
            charged[span] += (values * costs[rows][:, year]).sum(axis=0) / 12
            weights = np.column_stack([np.ones(len(part.par)), monthly_coupon(part.coupon), spreads[rows]])
            repaid[span] += np.einsum("bm,bk->mk", part.repaid, weights)
        return cls(book, cash, charged, repaid, equities)

    @property
    def value(self) -> float:
        return self.saleable + self.derivatives

    @property
    def saleable(self) -> float:
        """The value of everything but derivatives."""
        others = sum(each.value for each in self.positions if each.asset_class != AssetClass.derivatives)
        return float(self.book[:1].sum()) + sum(self.equities.values()) + self.part * others

    @property
    def derivatives(self) -> float:
        """Their value, which may be negative. They are held in full, whatever the starting assets (§7.D.4.d)."""
        return self.part * sum(each.value for each in self.positions if each.asset_class == AssetClass.derivatives)

    def used(self, starting_assets: float) -> float:
        """The part of the saleable holdings with which this amount starts."""
        return min(max(starting_assets - self.derivatives, 0.0) / self.saleable, 1.0) if self.saleable > 0 else 1.0

    def share(self, part: float) -> "Holdings":
        equities = {fund: part * value for fund, value in self.equities.items()}
        book, cash, costs, repaid = (part * values for values in (self.book, self.cash, self.costs, self.repaid))
        return replace(self, book=book, cash=cash, costs=costs, repaid=repaid, equities=equities, part=part * self.part)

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
        par, spread = sums[..., 0], sums[now, :, 2 + np.minimum(now // 12, GRADED_YEARS - 1)]
        term = np.floor(ratio(sums[..., -1], par) - now[:, None] + 0.5 + 1e-9)
        return np.stack([par, sums[..., 1], term, ratio(spread, par)], axis=2)


@dataclass(frozen=True, eq=False)
class Strategy:
    """Spare cash buys bonds at par, in fixed shares by term."""

    months: Ints
    shares: Floats
    spreads: Floats
    """By leg, graded year and remaining life from 1 to 30 years."""
    costs: Floats
    """Yearly defaults and expenses, by leg and graded year."""
    sells: bool = True
    """Whether assets are sold before anything is borrowed."""
    borrowing_spread: float = 0.0
    """Over the month's reinvestment yield."""


@dataclass(frozen=True)
class AssetPath:
    """By month and scenario. Balances have one more row than flows, and row 0 is the valuation date."""

    assets: Money
    """Statement value, less debt."""
    debt: Money
    income: Money
    """After defaults, investment expenses and interest on debt."""
    gains: Money
    book_yield: Floats
    """Monthly and net, on the bonds held, and on new money as they run out."""
    tax: Money
    opening: Money
    closing: Money

    @property
    def earned_rate(self) -> Floats:
        """The monthly net asset earned rate (VM-20 §7.H). While assets are negative it is the cost of borrowing."""
        invested = self.assets[:-1] + self.opening
        # The last cents of a run-off are rounding error, and so would their rate be.
        material = np.abs(invested) > 1e-11 * np.abs(invested).max(axis=0)
        return np.where(material, ratio(self.income + self.gains, invested), self.book_yield)

    @property
    def portfolio_rate(self) -> Floats:
        """The yearly book yield at the start of each projection year, which credited rates may follow."""
        return (1 + self.book_yield[::12]) ** 12 - 1

    @property
    def yearly_return(self) -> Money:
        """Net investment income and realized gains in each projection year."""
        return yearly(self.income) + yearly(self.gains)

    def roll_forward_error(self) -> float:
        """The largest gap between the assets held and their movements, as a share of the largest balance."""
        gap = np.diff(self.assets, axis=0) - (self.opening + self.income + self.gains + self.closing - self.tax)
        return float((np.abs(gap).max(axis=0) / np.maximum(np.abs(self.assets).max(axis=0), 1.0)).max())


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

    def selling(self) -> "Portfolio":
        """The same, were assets sold before anything is borrowed."""
        return replace(self, strategy=replace(self.strategy, sells=True))


def _summed(positions: list[Position], part: float, economy: Economy, months: int) -> Money:
    """Statement value, market value and cash net of costs, by month and scenario; with no rows if nothing is held."""
    sums = np.zeros((3, months + 1 if positions else 0, economy.scenarios))
    for position in positions:
        path = position.path(economy)
        for into, values in zip(sums, (path.book, path.market, path.cash - path.costs), strict=True):
            into[: len(values)] += part * values[: months + 1]
    return sums


class AssetModel:
    """A portfolio, its scenarios and its net liability cash flows, ready to run from any starting amount.

    An amount below the portfolio takes the same share of each holding, and one above it invests the excess as new
    money. A negative amount is borrowed. `taxable` is each year's taxable income before that on assets. With
    `sells_out`, whatever is held at the end is sold at its market value. With `repays`, as much is then sold as
    repays any debt. With either, derivatives are then closed out; they are never sold before.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        economy: Economy,
        opening: Money,
        closing: Money,
        tax_rate: float = 0.0,
        taxable: Money | None = None,
        *,
        sells_out: bool = False,
        repays: bool = False,
    ) -> None:
        holdings, strategy = portfolio.holdings, portfolio.strategy
        months, scenarios = len(opening), economy.scenarios

        def spread_out(values: Money) -> Money:
            return np.require(np.broadcast_to(values, (len(values), scenarios)), requirements=["C", "W"])

        starting = np.zeros((3, months + 1))
        known = min(len(holdings.book), months + 1)
        starting[:, :known] = holdings.book[:known], holdings.cash[:known], holdings.costs[:known]
        equities = np.zeros((months + 1 if holdings.equities else 0, scenarios))
        for fund, value in holdings.equities.items():
            equities += value * economy.wealth[fund][: months + 1]
        others = [each for each in holdings.positions if each.asset_class != AssetClass.derivatives]
        derivatives = [each for each in holdings.positions if each.asset_class == AssetClass.derivatives]
        self.opening, self.closing = spread_out(opening), spread_out(closing)
        rules = holdings.saleable, strategy.sells, strategy.borrowing_spread / 12, tax_rate, sells_out, repays
        self._arguments = (
            self.opening,
            self.closing,
            spread_out(np.zeros((0, 1)) if taxable is None else taxable),
            economy.treasury,
            equities,
            starting,
            _summed(others, holdings.part, economy, months),
            _summed(derivatives, holdings.part, economy, months),
            holdings.lots(),
            strategy.months,
            strategy.shares,
            strategy.spreads,
            strategy.costs / 12,
            np.array([*rules, holdings.equity_expense / 12]),
        )

    def run(self, starting_assets: Money | float) -> AssetPath:
        from pbr.assets import model_kernel as k

        months, scenarios = self.opening.shape
        out = np.zeros((k.OUTPUTS, months + 1, scenarios))
        k.project(np.full(scenarios, starting_assets, dtype=np.float64), *self._arguments, out)
        income, gains, book_yield, tax = (out[row, :-1] for row in (k.INCOME, k.GAINS, k.BOOK_YIELD, k.TAX))
        return AssetPath(out[k.ASSETS], out[k.DEBT], income, gains, book_yield, tax, self.opening, self.closing)

    def just_enough(self) -> Money:
        """For each scenario, the starting assets that end at nothing (VM-20 §4.B).

        Ending assets rise with starting assets, and almost in line, so false position (Illinois) needs few runs.
        """
        scale = 1.0 + np.abs(self.opening).sum(axis=0) + np.abs(self.closing).sum(axis=0)

        def ending(amount: Money) -> Money:
            return self.run(amount).assets[-1]

        low, high = -scale, scale.copy()
        at_low, at_high = ending(low), ending(high)
        while ((at_low > 0) | (at_high < 0)).any():  # only with negative yields
            low, high = np.where(at_low > 0, 4 * low, low), np.where(at_high < 0, 4 * high, high)
            at_low, at_high = ending(low), ending(high)
        done = np.zeros(len(scale), dtype=bool)
        for _ in range(200):
            guess = np.where(done, high, high - ratio(at_high * (high - low), at_high - at_low))
            at_guess = ending(guess)
            crossed = np.sign(at_guess) != np.sign(at_high)
            low, at_low = np.where(crossed, high, low), np.where(crossed, at_high, at_low / 2)
            high, at_high = guess, at_guess
            done |= (at_high == 0) | (np.abs(high - low) <= 1e-14 * scale)
            if done.all():
                return high
        raise ArithmeticError("The search for the starting assets that just pay the benefits did not converge.")
