"""What a worker does with assets: run each segment of a group against its summed liabilities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cluster import Shelf
from pbr.arrays import Floats, Money
from pbr.assets.model import AssetModel, AssetPath
from pbr.assets.portfolio import Portfolio
from pbr.manual.reserve import discount_factors, gross_premium_reserve, scenario_reserves
from pbr.products.economy import Economy
from pbr.products.flows import BENEFITS, CASH, RECOVERIES, Flows, held_apart, net, roll_forward_errors, summed
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.liabilities import LAYERS, Cash
from pbr.valuation.tasks.records import Saved, total

Cells = Sequence[tuple[Portfolio, Saved[Cash]]]
"""Each segment's portfolio and liabilities."""


@dataclass(frozen=True, eq=False)
class Totals:
    """The figures of a deterministic run that add up over segments. The last axis is the scenario."""

    gross_premium: Money
    benefits: Money
    """Their present value, after reinsurance."""
    assets: Money
    investment_income: Money
    realized_gains: Money
    monthly: Flows


@dataclass(frozen=True, eq=False)
class SegmentDetail:
    benefits: Money
    earned_rate: Floats
    invested: Money
    opening: Money
    closing: Money
    horizon_gain: Money
    """On the last month's sales of a segment that borrows or holds derivatives. It is left out of the earned rate."""

    @property
    def starting(self) -> Money:
        return self.invested[0] - self.opening[0]


@dataclass(frozen=True, eq=False)
class Detail:
    totals: Totals
    segments: list[SegmentDetail]
    errors: dict[str, float]
    """The worst gap in each roll-forward."""


@dataclass(frozen=True, eq=False)
class Settled:
    direct_iteration: Money
    enough: list[Money]
    """By segment: the general account's starting assets that just suffice."""
    earned: list[Floats]
    """By segment: the portfolio's rates, by year and scenario."""
    detail: Detail | None
    """None if the liabilities were projected without their monthly detail."""


@dataclass(frozen=True)
class Horizon:
    """In years."""

    projected: int
    tested: int
    """Deficiencies count to this year's end."""
    compared: int
    """Another such year, to show what the choice is worth."""


@dataclass(frozen=True, eq=False)
class Accumulated:
    scenario_reserve: Money
    compared_reserve: Money
    """The same, to the year that it is compared with."""
    earned: list[Floats]
    assets: Money
    """By year from 0 to the last that is tested, and scenario."""
    investment_income: Money


def settle(
    shelf: Shelf, cells: Cells, chunk: Chunk, months: int, layers: Sequence[str], starting: Sequence[float] | None
) -> Settled:
    """The deterministic reserve on each scenario, before PIMR, by both methods (VM-20 §4).

    The gross premium valuation is on the general account's `starting` assets, or else on those that just suffice.
    """
    economy = chunk.economy(shelf, months)
    reserves, sufficient, earned, details = [], [], [], []
    for cell, (portfolio, saved) in enumerate(cells):
        cash = saved.load(shelf)
        model = _model(portfolio, economy, cash, layers)
        enough = model.just_enough()
        path = model.run(enough if starting is None else starting[cell])
        reserves.append(enough + cash.held_apart[0])
        sufficient.append(enough)
        earned.append(path.portfolio_rate)
        if cash.monthly:
            plain = _model(portfolio.plain(), economy, cash, layers) if portfolio.can_cancel else None
            details.append(_detail(cash.monthly, path, layers, plain))
    return Settled(total(reserves), sufficient, earned, _joined(details) if details else None)


def _model(portfolio: Portfolio, economy: Economy, cash: Cash, layers: Sequence[str]) -> AssetModel:
    return asset_model(portfolio, economy, *cash.net(layers))


def asset_model(portfolio: Portfolio, economy: Economy, opening: Money, closing: Money) -> AssetModel:
    """Bonds that cannot repay the debt have not liquidated the benefits (§4.B), whatever their statement value."""
    return AssetModel(portfolio, economy, opening, closing, repays=True)


def _detail(flows: Flows, path: AssetPath, layers: Sequence[str], plain: AssetModel | None) -> Detail:
    """A segment that borrows, or holds derivatives, comes with its `plain` model, which does neither.

    Its debt can cancel what it holds, and income over what is left is no rate at which to discount its benefits.
    """
    months, kinds = len(path.closing), [kind for layer in layers for kind in LAYERS[layer]]
    if plain is None:
        rate = benefit_rate = path.earned_rate
        horizon_gain = np.zeros_like(path.gains[-1])
    else:
        earlier = np.concatenate([path.gains[:-1], np.zeros_like(path.gains[-1:])])
        rate, horizon_gain = replace(path, gains=earlier).earned_rate, path.gains[-1]
        benefit_rate = plain.run(plain.just_enough()).earned_rate
    closing = np.concatenate([path.closing[:-1], path.closing[-1:] + horizon_gain])
    apart = held_apart(flows)
    ceded = net(flows, "end", (kind for kind in kinds if kind in RECOVERIES))
    benefits = ((summed(flows, BENEFITS, months) - ceded) * discount_factors(benefit_rate)[1:]).sum(axis=0)
    totals = Totals(
        gross_premium=gross_premium_reserve(path.opening, closing, rate) + apart[0],
        benefits=benefits,
        assets=path.assets + apart,
        investment_income=path.income,
        realized_gains=path.gains,
        monthly={kind: values for kind, values in flows.items() if kind in kinds or kind not in CASH},
    )
    invested = path.assets[:-1] + path.opening
    segment = SegmentDetail(benefits, rate, invested, path.opening, path.closing, horizon_gain)
    return Detail(totals, [segment], roll_forward_errors(flows) | {"assets": path.roll_forward_error()})


def _joined(details: Sequence[Detail]) -> Detail:
    names = dict.fromkeys(name for detail in details for name in detail.errors)
    return Detail(
        total(detail.totals for detail in details),
        [segment for detail in details for segment in detail.segments],
        {name: max(detail.errors.get(name, 0.0) for detail in details) for name in names},
    )


def accumulate(
    shelf: Shelf, cells: Cells, chunk: Chunk, horizon: Horizon, layers: Sequence[str], starting: Sequence[float]
) -> Accumulated:
    """Scenario reserves. The segments are summed before the greatest deficiency is taken (VM-20 §5.B)."""
    economy = chunk.economy(shelf, 12 * horizon.projected)
    by_year, income, earned = [], [], []
    for (portfolio, saved), amount in zip(cells, starting, strict=True):
        cash = saved.load(shelf)
        path = _model(portfolio, economy, cash, layers).run(amount)
        by_year.append(path.assets[::12] + cash.held_apart)
        income.append(path.yearly_return)
        earned.append(path.portfolio_rate)
    assets, rates = total(by_year), economy.yields(1.0, every=12)

    def to_year(year: int) -> Money:
        return scenario_reserves(assets[: year + 1], rates[: year + 1])

    tested = assets[: horizon.tested + 1]
    return Accumulated(to_year(horizon.tested), to_year(horizon.compared), earned, tested, total(income))
