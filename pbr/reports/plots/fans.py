"""The spread of all scenarios through time, with the worst paths picked out."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pbr.arrays import Floats
from pbr.manual.reserve import stochastic_discount
from pbr.products.flows import CASH
from pbr.reports.plots import style
from pbr.reports.plots.style import BLUE, GREY, INK, PALE_BLUE, RED, figure_of, panel, short
from pbr.reports.plots.tails import tail_of
from pbr.results.reading import unavailable
from pbr.results.results import Results
from pbr.results.stochastic.estimates import shared_weights
from pbr.results.stochastic.tail import Tail

WORST_SHOWN = 5


def rates(results: Results, group: str | None = None, *, maturity: int = 20, ax: Axes | None = None) -> Figure:
    """The 20-year or the 1-year Treasury yield."""
    if maturity not in (1, 20):
        raise unavailable("A result holds the 1-year and the 20-year yield.", "Give maturity=1 or maturity=20.")
    tail = tail_of(results, group)
    with panel(ax, f"{maturity}-year Treasury yield: {short(tail.group)}") as ax:
        _fan(ax, tail, tail.paths(f"treasury_{maturity}y"), "Yield")
        style.in_percent(ax.yaxis)
    return figure_of(ax)


def assets(results: Results, group: str | None = None, *, discounted: bool = True, ax: Axes | None = None) -> Figure:
    """Assets at each year end. Discounted as the scenario reserve does, a path's low point sets its reserve."""
    tail = tail_of(results, group)
    paths = tail.paths("assets")
    if discounted:
        paths = paths * stochastic_discount(tail.paths("treasury_1y").T).T
    with panel(ax, f"Assets: {short(tail.group)}") as ax:
        _fan(ax, tail, paths, "Present value of assets" if discounted else "Statement value of assets")
        ax.axhline(0, color=GREY, linewidth=0.8)
        style.in_dollars(ax.yaxis)
    return figure_of(ax)


def cash_flows(
    results: Results, group: str | None = None, *, kind: str | None = None, ax: Axes | None = None
) -> Figure:
    """Each year's net liability cash flow, or one kind, such as "surrenders" or "investment_income"."""
    tail = tail_of(results, group)
    signs = {flow.name: flow.sign for flow in CASH if flow.name in results.stochastic}
    if kind is None:
        paths = np.zeros(1)
        for name, sign in signs.items():
            paths = paths + sign * tail.paths(name)
    elif kind in (kinds := [*signs, "investment_income"]):
        paths = tail.paths(kind)
    else:
        raise unavailable(f"The result has no cash flow {kind!r}.", f"Choose from {', '.join(kinds)}.")
    name = (kind or "net liability cash flow").replace("_", " ").capitalize()
    with panel(ax, f"{name}: {short(tail.group)}") as ax:
        _fan(ax, tail, paths, "In the year" if kind else "Received less paid in the year", first=1)
        ax.axhline(0, color=GREY, linewidth=0.8)
        style.in_dollars(ax.yaxis)
    return figure_of(ax)


def _fan(ax: Axes, tail: Tail, paths: Floats, label: str, first: int = 0) -> None:
    years, reserves = np.arange(first, tail.years + 1), tail.reserves.to_numpy()
    paths = paths[:, years]
    if len(paths) == 1:
        ax.plot(years, paths[0], color=BLUE, label=f"Scenario {tail.reserves.index[0]}")
    else:
        lowest, low, median, high, highest = np.percentile(paths, [5, 25, 50, 75, 95], axis=0)
        ax.fill_between(years, lowest, highest, color=PALE_BLUE, linewidth=0, label="Middle 90%")
        ax.fill_between(years, low, high, color="#9CCBEB", linewidth=0, label="Middle 50%")
        ax.plot(years, median, color=BLUE, linewidth=1.6, label="Median")
    if not tail.flat:
        ranked = np.argsort(-reserves, kind="stable")[: min(WORST_SHOWN, max(int((1 - tail.level) * len(paths)), 1))]
        worst = ranked[reserves[ranked] > reserves.min()]
        mean = shared_weights(reserves, tail.level) @ paths
        ax.plot(years, mean, color=INK, linewidth=1.4, linestyle="--", label=f"Mean of worst {1 - tail.level:.0%}")
        ax.plot(years, paths[worst[0]], color=RED, linewidth=1.5, label=f"Worst: no. {tail.reserves.index[worst[0]]}")
        if len(worst) > 1:
            lines = ax.plot(years, paths[worst[1:]].T, color=RED, linewidth=0.6, alpha=0.5)
            lines[0].set_label(f"Next {len(lines)} worst")
    ax.set(xlabel="Projection year", ylabel=label, xlim=(0, tail.years))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.legend(ax)
