"""A group's assets by class on one scenario, and their duration against that of its liabilities."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from pbr.arrays import Floats, Money
from pbr.assets.classes import AssetClass
from pbr.assets.model import ClassDetail
from pbr.assets.portfolio import Portfolio
from pbr.products.economy import Economy
from pbr.valuation.tasks.assets import SegmentDetail, asset_model
from scenarios.source import MATURITIES

HALF_A_CENT = 0.005


@dataclass(frozen=True, eq=False)
class ByClass:
    """Under the names of the store, by period from 0. A period's flows stand at its end."""

    classes: dict[AssetClass, dict[str, Floats]]
    totals: dict[str, Floats]


def by_class(
    portfolios: Sequence[Portfolio], segments: Sequence[SegmentDetail], economy: Economy, lane: int, every: int
) -> ByClass:
    """Run the assets of a projection again, and give scenario `lane` in periods of `every` months."""
    found: dict[AssetClass, list[ClassDetail]] = {name: [] for name in AssetClass}
    debt = np.zeros(len(segments[0].closing) + 1)
    for portfolio, segment in zip(portfolios, segments, strict=True):
        model = asset_model(portfolio, economy, segment.opening, segment.closing)
        debt += model.run(segment.starting).debt[:, lane]
        for name, detail in model.by_class(segment.starting).items():
            found[name].append(detail)
    summed = {name: _summed(details, lane) for name, details in found.items() if details}
    held = {
        name: own
        for name, own in summed.items()
        if np.abs([own.statement, own.market]).max() >= HALF_A_CENT or own.income.any()
    }

    none = np.zeros(len(debt))[::every]
    market = sum((own.market[::every] for own in held.values()), none)
    risk = sum((own.dollar_duration[::every] for own in held.values()), none)
    opening = np.sum([segment.opening[:, lane] for segment in segments], axis=0)
    closing = np.sum([segment.closing[:, lane] for segment in segments], axis=0)
    value, own_risk = liabilities(opening, closing, economy.treasury[:, :, lane], every)
    totals = {
        "debt": debt[::every],
        "asset_dollar_duration": risk,
        "asset_duration": _over(risk, market),
        "liability_value": value,
        "liability_dollar_duration": own_risk,
        "liability_duration": _over(own_risk, value),
    }
    return ByClass({name: _by_period(name, own, every) for name, own in held.items()}, totals)


def liabilities(opening: Money, closing: Money, curves: Floats, every: int) -> tuple[Money, Money]:
    """The value and dollar duration of the net payments still to be made, once each month's trades are done.

    Each is discounted as the model prices a Treasury with no coupon: at that month's par yield for its term. The
    payments stay as they are when the curve moves.
    """
    payments = -(closing + np.append(opening[1:], 0.0))
    found = []
    for now in range(0, len(payments) + 1, every):
        years = np.arange(1, len(payments) - now + 1) / 12
        growth = 1 + np.interp(years, MATURITIES, curves[now]) / 2
        present = payments[now:] * growth ** (-2 * years)
        found.append((present.sum(), (present * years / growth).sum()))
    value, dollar_duration = np.array(found).T
    return value, dollar_duration


def _summed(details: Sequence[ClassDetail], lane: int) -> ClassDetail:
    names = [field.name for field in fields(ClassDetail)]
    return ClassDetail(*(np.sum([getattr(own, name)[:, lane] for own in details], axis=0) for name in names))


def _by_period(name: AssetClass, own: ClassDetail, every: int) -> dict[str, Floats]:
    def flow(monthly: Money) -> Money:
        return np.append(0.0, monthly.reshape(-1, every).sum(axis=1))

    # A derivative's value is no measure of its size, so nothing is stated as a rate on it.
    invested = float(name != AssetClass.derivatives)
    return {
        "class_balance": own.statement[::every],
        "class_market_value": own.market[::every],
        "class_income": flow(own.income),
        "class_repaid_early": flow(own.repaid_early),
        "class_yield": _over(12 * flow(own.income), invested * flow(own.statement[:-1])),
        "class_duration": _over(own.dollar_duration[::every], invested * own.market[::every]),
    }


def _over(amount: Money, base: Money) -> Floats:
    return np.divide(amount, base, out=np.full(len(base), np.nan), where=base >= HALF_A_CENT)
