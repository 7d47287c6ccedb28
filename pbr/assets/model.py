"""A segment's general account assets, projected against its liability cash flows (VM-20 §7.D–H)."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Money, ratio
from pbr.assets.classes import AssetClass
from pbr.assets.kernel import arrays_kernel as a
from pbr.assets.kernel.model_kernel import project
from pbr.assets.packing import Packed, packed
from pbr.assets.portfolio import Portfolio
from pbr.products.economy import Economy
from pbr.products.flows import yearly


@dataclass(frozen=True, eq=False)
class ClassDetail:
    """What is held of one class, by month and scenario. Balances are after the month's trades, and have a row more."""

    statement: Money
    market: Money
    dollar_duration: Money
    income: Money
    """After defaults and expenses, and before gains on sales."""
    repaid_early: Money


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
        months, scenarios = len(opening), economy.scenarios

        def spread_out(values: Money) -> Money:
            return np.require(np.broadcast_to(values, (len(values), scenarios)), requirements=["C", "W"])

        self.opening, self.closing = spread_out(opening), spread_out(closing)
        self._flows = self.opening, self.closing, spread_out(np.zeros((0, 1)) if taxable is None else taxable)
        self._treasury = economy.treasury
        self._own = packed(portfolio, economy, months, tax_rate, sells_out, repays)
        self._lead = None if (lead := portfolio.strategy.follows) is None else self._own.on(lead, economy)

    def run(self, starting_assets: Money | float) -> AssetPath:
        out = self._project(starting_assets, np.zeros((0, 0, 0, 0)))
        income, gains, book_yield, tax = (out[row, :-1] for row in (a.INCOME, a.GAINS, a.BOOK_YIELD, a.TAX))
        return AssetPath(out[a.ASSETS], out[a.DEBT], income, gains, book_yield, tax, self.opening, self.closing)

    def by_class(self, starting_assets: Money | float) -> dict[AssetClass, ClassDetail]:
        """The same run, for each class that is ever held. It prices everything every month, so it is slower."""
        months, scenarios = self.opening.shape
        found = np.zeros((len(self._own.classes), a.MEASURES, months + 1, scenarios))
        self._project(starting_assets, found)
        # Bonds with coupon dates have a row apart from the plain ones, and are of the same class.
        summed = {name: found[[each == name for each in self._own.classes]].sum(axis=0) for name in AssetClass}
        return {
            name: ClassDetail(*own[[a.STATEMENT, a.MARKET, a.DOLLAR_DURATION]], *own[[a.EARNED, a.REPAID_EARLY], :-1])
            for name, own in summed.items()
            if own.any()
        }

    def _project(self, starting_assets: Money | float, by_class: Floats) -> Floats:
        months, scenarios = self.opening.shape
        amounts = np.full(scenarios, starting_assets, dtype=np.float64)
        tilts = np.zeros((months + 1, scenarios)) if len(self._own.buying.durations) else None

        def on(given: Packed, steers: bool, by_class: Floats) -> Floats:
            out, scratch = np.zeros((a.OUTPUTS, months + 1, scenarios)), np.zeros(-(-scenarios // a.TILE), a.LANES)
            inputs = *self._flows, self._treasury, given.starting, given.buying, given.rules, given.sell_first
            project(amounts, *inputs, tilts, steers, by_class, out, scratch)
            return out

        if self._lead is not None:
            on(self._lead, True, by_class[:0])
        return on(self._own, self._lead is None, by_class)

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
