"""A portfolio on some scenarios, laid out for the kernel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Money
from pbr.assets.classes import AssetClass
from pbr.assets.kernel import arrays_kernel as a
from pbr.assets.portfolio import Holdings, Portfolio, Sale, Strategy
from pbr.products.economy import Economy

ALWAYS = (AssetClass.bonds, AssetClass.purchased, AssetClass.equities, AssetClass.derivatives)
"""The classes that the kernel knows, in its order."""
BY_MATURITY: dict[Sale, int] = {"shortest": a.SHORTEST, "longest": a.LONGEST}


@dataclass(frozen=True, eq=False)
class Packed:
    classes: Sequence[AssetClass]
    """`ALWAYS`, and then those of the positions."""
    starting: a.Starting
    buying: a.Buying
    rules: a.Rules
    sell_first: Ints | None

    def on(self, strategy: Strategy, economy: Economy) -> "Packed":
        """With the purchases of another strategy, which sells as this one does."""
        return replace(self, buying=_buying(strategy, economy, self.starting.bonds.shape[2] - 1))


def packed(
    portfolio: Portfolio, economy: Economy, months: int, tax_rate: float, sells_out: bool, repays: bool
) -> Packed:
    holdings, strategy = portfolio.holdings, portfolio.strategy
    held = {position.asset_class for position in holdings.positions}
    others = [name for name in AssetClass if name in held and name != AssetClass.derivatives]
    classes = [*ALWAYS, *others]
    equities = np.zeros((months + 1 if holdings.equities else 0, economy.scenarios))
    for fund, value in holdings.equities.items():
        equities += value * economy.wealth[fund][: months + 1]
    starting = a.Starting(
        float(holdings.saleable),
        *_plain_bonds(_rungs(holdings, strategy), months),
        _positions(holdings, others, economy, months),
        _positions(holdings, list(held & {AssetClass.derivatives}), economy, months),
        equities,
    )
    rules = a.Rules(
        0.0 if strategy.sells else float(strategy.borrowing_limit),
        strategy.borrowing_spread / 12,
        strategy.excess_spread / 12,
        holdings.equity_expense / 12,
        float(tax_rate),
        bool(sells_out),
        bool(repays),
    )
    codes = [*BY_MATURITY.items(), *((name, code) for code, name in enumerate(classes))]
    sell_first = np.array([code for sale in strategy.sell_first for name, code in codes if name == sale], np.int64)
    return Packed(classes, starting, _buying(strategy, economy, months), rules, sell_first if len(sell_first) else None)


def _rungs(holdings: Holdings, strategy: Strategy) -> Sequence[Holdings]:
    if not len(holdings.book) or not BY_MATURITY.keys() & set(strategy.sell_first):
        return [holdings]
    if not holdings.rungs:
        raise ValueError("Bonds can be sold in order of maturity only from holdings that are `laddered`.")
    return holdings.rungs


def _plain_bonds(rungs: Sequence[Holdings], months: int) -> tuple[Money, Floats, Ints]:
    """Their balances and flows, their lots, and where each rung's lots begin."""
    bonds, lots = np.zeros((len(rungs), 3, months + 1)), []
    longest = min(max(len(rung.book) for rung in rungs), months + 1)
    for into, rung in zip(bonds, rungs, strict=True):
        known = min(len(rung.book), months + 1)
        into[:, :known] = rung.book[:known], rung.cash[:known], rung.costs[:known]
        own = rung.lots()[:known]
        lots.append(np.pad(own[:, (own[..., a.PAR] > 0).any(axis=0)], ((0, longest - known), (0, 0), (0, 0))))
    first_lots = np.cumsum([0, *(own.shape[1] for own in lots)])
    return bonds, np.ascontiguousarray(np.concatenate(lots, axis=1)), first_lots


def _positions(holdings: Holdings, classes: Sequence[AssetClass], economy: Economy, months: int) -> Money:
    sums = np.zeros((len(classes), a.MEASURES, months + 1, economy.scenarios))
    for position in (each for each in holdings.positions if each.asset_class in classes):
        path, into = position.path(economy), sums[classes.index(position.asset_class)]
        measures = {
            a.STATEMENT: path.book,
            a.MARKET: path.market,
            a.DOLLAR_DURATION: path.dollar_duration,
            a.REPAID_EARLY: path.repaid_early,
            a.RECEIPTS: path.cash - path.costs,
            a.ONE_OFF: path.one_off,
        }
        for row, values in measures.items():
            into[row, : len(values)] += holdings.part * values[: months + 1]
    return sums


def _buying(strategy: Strategy, economy: Economy, months: int) -> a.Buying:
    def by_year(given: Floats) -> Floats:
        return np.ascontiguousarray(given[np.minimum(np.arange(months // 12 + 1), len(given) - 1)], dtype=float)

    funds = len(strategy.funds)
    fund_shares, wealth = np.zeros((months // 12 + 1, funds)), np.zeros((funds, months + 1, economy.scenarios))
    for column, (fund, shares) in enumerate(strategy.funds.items()):
        fund_shares[:, column], wealth[column] = by_year(shares), economy.wealth[fund][: months + 1]
    durations = by_year(np.array(strategy.durations)) if strategy.durations else np.zeros(0)
    shares = by_year(np.atleast_2d(strategy.shares))
    return a.Buying(strategy.months, shares, strategy.spreads, strategy.costs / 12, fund_shares, wealth, durations)
