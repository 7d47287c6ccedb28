"""The result groups that stand behind the reserves: deterministic cash flows, exclusion tests and controls."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pbr.assets.classes import AssetClass
from pbr.assumptions.settings import MARGINS
from pbr.inputs.inforce.controls import OWN_TOTAL
from pbr.inputs.valuation import Valuation
from pbr.products.amounts import ASSET_TOTALS, OTHER_AMOUNTS
from pbr.products.flows import Kind
from pbr.results.schema import BY_CLASS, DOLLARS
from pbr.valuation.modeling.by_class import by_class
from pbr.valuation.modeling.model import LANE
from pbr.valuation.modeling.principle_based import NAN, Outcome
from pbr.valuation.pipeline import Valued, segment_share, segments_of
from pbr.valuation.storing.totals import Columns
from pbr.valuation.tasks.assets import SegmentDetail

CORE = (Kind.premiums, Kind.commissions, Kind.expenses, Kind.deaths, Kind.surrenders, Kind.maturities, Kind.dividends)
"""Always stored. The other kinds are stored if any group has them."""


def deterministic(valued: Valued) -> Columns:
    layout, segments = valued.layout, list(valued.layout.portfolios)
    if not valued.net:
        return {}
    months, modeled = layout.months + 1, np.array([bool(group.category) for group in layout.groups])
    columns: Columns = {"horizon_gain": np.full((len(modeled), len(segments)), NAN)}

    def put(name: str, index: tuple[int, ...], values: np.ndarray, *, flow: bool, after: float = 0.0) -> None:
        """A month's flow stands at its end, so month 0 has none. After its last obligation a group has `after`."""
        if name not in columns:
            columns[name] = np.full((len(modeled), *[len(segments)][: len(index) - 1], months), NAN)
            if len(index) == 1:
                columns[name][modeled] = after
        columns[name][index] = after
        columns[name][index][flow : flow + len(values)] = values[:, LANE]

    for number, group in enumerate(layout.groups):
        if not group.category:
            continue
        held = valued.net[group.name].held
        found = held.model.details(held.reported)
        for kind, values in (dict.fromkeys(CORE, np.zeros((0, 1))) | found.totals.monthly).items():
            put(kind.name, (number,), np.broadcast_to(values, (len(values), 16)), flow=kind.timing != "balance")
        put("assets", (number,), found.totals.assets, flow=False)
        put("investment_income", (number,), found.totals.investment_income, flow=True)
        put("realized_gains", (number,), found.totals.realized_gains, flow=True)
        put("earned_rate", (number,), _group_rate(found.segments), flow=True, after=NAN)
        for segment, own in zip(segments_of(layout, group), found.segments, strict=True):
            index = (number, segments.index(segment))
            put("segment_earned_rate", index, own.earned_rate, flow=True, after=NAN)
            put("opening_cash", index, own.opening, flow=True)
            put("closing_cash", index, own.closing, flow=True)
            columns["horizon_gain"][index] = own.horizon_gain[LANE]

    economy = next(iter(valued.net.values())).subject.tests.economy(valued.job.shelf, layout.months)
    return (
        columns
        | _by_class(valued)
        | {
            "group": _names(valued),
            "segment": np.array(segments),
            "month": np.arange(months),
            "treasury_1y": economy.yields(1.0)[:, LANE],
            "treasury_20y": economy.yields(20.0)[:, LANE],
            "direct_iteration_reserve": _by_group(valued, _by_direct_iteration),
            "gross_premium_reserve": _by_group(valued, _by_gross_premiums),
        }
    )


def _by_class(valued: Valued) -> Columns:
    """NaN for a group outside VM-20, and after a group's last obligation."""
    groups, classes, years = valued.layout.groups, list(AssetClass), valued.layout.months // 12 + 1
    sizes = {"group": len(groups), "asset_class": len(classes), "year": years}
    columns: Columns = {name: np.full([sizes[dim] for dim in BY_CLASS[name].dims], NAN) for name in BY_CLASS}
    amounts = [name for name, own in BY_CLASS.items() if len(own.dims) == 3 and own.units == DOLLARS]
    for number, group in enumerate(groups):
        if not group.category:
            continue
        outcome = valued.net[group.name]
        model, span = outcome.held.model, slice(outcome.held.model.months // 12 + 1)
        economy = outcome.subject.tests.economy(valued.job.shelf, model.months)
        found = by_class(model.portfolios, model.details(outcome.held.reported).segments, economy, LANE, every=12)
        for name in amounts:
            columns[name][number, :, span] = 0.0
        for asset_class, figures in found.classes.items():
            for name, values in figures.items():
                columns[name][number, classes.index(asset_class), span] = values
        for name, values in found.totals.items():
            columns[name][number, span] = values
    return columns | {"asset_class": np.array(classes, dtype=str), "year": np.arange(years)}


def exclusion(valued: Valued) -> Columns:
    if not valued.net:
        return {}

    def verdict(route: str | None, excluded: bool, tested: bool = True) -> str:
        return f"{route}: {'passed' if excluded else 'failed' if tested else 'not open'}" if route else ""

    columns = {
        "group": _names(valued),
        "test_scenario": np.arange(1, 17),
        "net_premiums": _by_group(valued, lambda outcome: outcome.subject.net_premiums),
        "gross_premiums": _by_group(valued, lambda outcome: outcome.subject.gross_premiums),
        "stochastic_exclusion": _by_group(
            valued,
            lambda outcome: verdict(outcome.subject.settings.stochastic_exclusion, outcome.stochastic_excluded),
            "",
        ),
        "deterministic_exclusion": _by_group(
            valued,
            lambda outcome: verdict(
                outcome.subject.settings.deterministic_exclusion,
                outcome.deterministic_excluded,
                outcome.stochastic_excluded,
            ),
            "",
        ),
    }
    for suffix, outcomes in (("", valued.net), ("_before_reinsurance", valued.gross)):
        tests = [outcomes[name].ratio_test if name in outcomes else None for name in _names(valued)]
        columns[f"adjusted_reserve{suffix}"] = np.array(
            [test.adjusted_reserves if test else [NAN] * 16 for test in tests]
        )
        columns[f"benefits_pv{suffix}"] = np.array([test.benefits if test else NAN for test in tests])
        columns[f"ratio{suffix}"] = np.array([test.ratio if test else NAN for test in tests])
    return columns


def controls(valued: Valued) -> Columns:
    layout, valuation = valued.layout, valued.layout.valuation
    totals, segments = valuation.control_totals, list(layout.portfolios)
    rows = [_controls(valued.net[group.name]) if group.name in valued.net else {} for group in layout.groups]
    names = ("collar_lower", "collar_upper", "starting_asset_tries", "crediting_passes", "crediting_change")
    errors = ("policies_error", "fund_error", "assets_error")
    shares, starting, pimr = np.full((3, len(rows), len(segments)), NAN)
    for number, group in enumerate(layout.groups):
        for cell, segment in enumerate(segments_of(layout, group) if group.name in valued.net else ()):
            held, index = valued.net[group.name].held, (number, segments.index(segment))
            shares[index] = segment_share(layout, group, segment, valued.seriatim)
            pimr[index] = held.model.pimr(held.segment_assets)[cell]
            if held.stochastic:
                starting[index] = held.segment_assets[cell]
    return {
        "group": _names(valued),
        **{name: np.array([row.get(name, NAN) for row in rows], dtype=float) for name in (*names, *errors)},
        "margin": np.array(MARGINS),
        "margin_impact": _by_group(
            valued, lambda outcome: [outcome.margins.get(name, NAN) for name in MARGINS], [NAN] * len(MARGINS)
        ),
        "segment": np.array(segments, dtype=str),
        "net_spread_adjustment": np.array([layout.net_spread_adjustments[name] for name in segments]),
        "portfolio_value": np.array([layout.portfolios[name].holdings.value for name in segments]),
        "portfolio_share": shares,
        "segment_pimr": pimr,
        "segment_starting_assets": starting,
        "plan": totals.index.to_numpy(dtype=str),
        **{name: totals[name].to_numpy(dtype=float) for name in ("count", "face", "premium", "fund")},
        **_other_totals(valuation, segments),
    }


def _other_totals(valuation: Valuation, segments: list[str]) -> Columns:
    totals, assets = valuation.other_totals, valuation.asset_totals.loc[segments]
    own = [str(name) for name in totals if name not in OTHER_AMOUNTS]
    return {
        **{name: totals[name].to_numpy(dtype=float) for name in OTHER_AMOUNTS},
        "own_column": np.array([name.removeprefix(OWN_TOTAL) for name in own], dtype=str),
        "own_total": totals[own].to_numpy(dtype=float),
        **{name: assets[name].to_numpy(dtype=float) for name in ASSET_TOTALS},
    }


def _controls(outcome: Outcome) -> dict[str, float]:
    held = outcome.held
    last, found = held.stochastic or held.reported, held.model.details(held.reported)
    row = {f"{name}_error": error for name, error in found.errors.items()}
    row |= {"crediting_passes": len(last.changes) + 1, "crediting_change": last.changes[-1] if last.changes else NAN}
    if not np.isnan(held.modeled):
        row["collar_lower"], row["collar_upper"] = outcome.collar
        row["starting_asset_tries"] = len(last.tries) or NAN
    return row


def _by_direct_iteration(outcome: Outcome) -> float:
    return _as_reported(outcome, outcome.held.direct.reserves)


def _by_gross_premiums(outcome: Outcome) -> float:
    return _as_reported(outcome, outcome.held.model.details(outcome.held.reported).totals.gross_premium)


def _as_reported(outcome: Outcome, reserves: np.ndarray) -> float:
    """Less all that is taken off the deterministic reserve."""
    return float(reserves[LANE]) + outcome.deterministic_reserve - float(outcome.held.reported.reserves[LANE])


def _group_rate(segments: Sequence[SegmentDetail]) -> np.ndarray:
    """The segments' rates, weighted by the size of their invested assets."""
    weights = [np.abs(segment.invested) + 1e-9 for segment in segments]
    return np.average([segment.earned_rate for segment in segments], axis=0, weights=weights)


def _names(valued: Valued) -> np.ndarray:
    return np.array([group.name for group in valued.layout.groups])


def _by_group(valued: Valued, figure: Callable[[Outcome], Any], otherwise: Any = NAN) -> np.ndarray:
    return np.array([figure(valued.net[name]) if name in valued.net else otherwise for name in _names(valued)])
