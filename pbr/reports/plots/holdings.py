"""A group's assets on the deterministic scenario: what it holds, and their duration against the liabilities'."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pbr.errors import InputError, Problem
from pbr.reports.plots import style
from pbr.reports.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, RED, SKY, figure_of, panel, short
from pbr.results.assets import LABELS, POINT, classes, groups_with_assets
from pbr.results.results import Results

COLOURS = dict(zip(LABELS, (BLUE, ORANGE, GREEN, PURPLE, GREY, RED, INK, SKY), strict=True))
HATCHES = dict(zip(LABELS, ("", "////", "....", "\\\\\\\\", "xxxx", "||||", "", ""), strict=True))


def asset_classes(results: Results, group: str | None = None, *, ax: Axes | None = None) -> Figure:
    """Statement values by class and year, with any debt below the line."""
    group, stored = _stored(results, group)
    layers = [
        (LABELS[name], COLOURS[name], HATCHES[name], stored["class_balance"].sel(asset_class=name).values)
        for name in classes(results, group)
    ]
    layers.append(("Debt", PALE, "", -stored["debt"].values))
    with panel(ax, f"Assets by class: {short(group)}") as ax:
        years = stored["year"].values
        above, below = np.zeros((2, len(years)))
        for label, colour, hatch, amounts in (layer for layer in layers if np.abs(layer[3]).max() >= 0.5):
            look: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}
            ax.fill_between(years, above, above := above + np.maximum(amounts, 0), label=label, **look)
            ax.fill_between(years, below, below := below + np.minimum(amounts, 0), **look)
        _finish(ax, stored, "Statement value")
    return figure_of(ax)


def durations(results: Results, group: str | None = None, *, ax: Axes | None = None) -> Figure:
    """What the assets and the liabilities would gain in value, were the whole curve one point lower."""
    group, stored = _stored(results, group)
    with panel(ax, f"Dollar durations: {short(group)}") as ax:
        for label, name, colour, line in (("Assets", "asset", BLUE, "-"), ("Liabilities", "liability", ORANGE, "--")):
            ax.plot(stored["year"], POINT * stored[f"{name}_dollar_duration"], line, color=colour, label=label)
        _finish(ax, stored, "Gain in value for a fall of 1 point")
    return figure_of(ax)


def _stored(results: Results, group: str | None) -> tuple[str, xr.Dataset]:
    groups = groups_with_assets(results)
    if group is None:
        group = next((name for name in (*results.stochastic_groups, *groups) if name in groups), None)
    if group not in groups:
        remedy = f"They are stored for {', '.join(groups)}." if groups else "They come with a deterministic reserve."
        raise InputError(Problem("Nothing to plot", "These results have no such assets by class.", remedy=remedy))
    stored = results.deterministic.sel(group=group)
    return str(group), stored.isel(year=slice(int(stored["debt"].count())))


def _finish(ax: Axes, stored: xr.Dataset, label: str) -> None:
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set(xlabel="Projection year", ylabel=label, xlim=(0, stored.sizes["year"] - 1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.in_dollars(ax.yaxis)
    if ax.get_legend_handles_labels()[0]:
        style.legend(ax)
