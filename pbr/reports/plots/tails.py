"""A group's scenario reserves: their distribution, their CTE, and what lies behind them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from pbr.reports.plots import style
from pbr.reports.plots.style import BLUE, GREY, INK, PALE, PALE_BLUE, RED, SKY, figure_of, panel, short
from pbr.results.printing.wording import SHORT, brief, counted, cte_name
from pbr.results.results import Results
from pbr.results.stochastic.estimates import shared_weights
from pbr.results.stochastic.tail import Tail

DASHES = {"npr": ":", "deterministic_reserve": "--", "stochastic_reserve": "-", "crvm_floor": "-."}
DRIVERS_SHOWN = 8


def tail_of(results: Results, group: str | None) -> Tail:
    return results.tail(next(iter(results.stochastic_groups), None) if group is None else group)


def distribution(results: Results, group: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The scenario reserves, with the NPR, DR, SR and floor marked. DPA is the deferred premium asset."""
    tail = tail_of(results, group)
    reserves, row = tail.reserves.to_numpy(), results.summary.sel(group=tail.group)
    marks = {name: (SHORT[name], float(row[name])) for name in DASHES}
    if deferred := float(row["deferred_premium_asset"]):  # the modeled reserves are held against these net of it
        marks |= {name: (f"{SHORT[name]} less DPA", marks[name][1] - deferred) for name in ("npr", "crvm_floor")}
    values = [value for _, value in marks.values()]
    spread = (np.ptp([*reserves, *values]) or 100.0) if tail.flat else np.ptp(reserves)

    with panel(ax, f"Scenario reserves: {short(tail.group)}") as ax:
        span = (reserves[0] - spread / 80, reserves[0] + spread / 80) if tail.flat else None
        counts, edges = np.histogram(reserves, 1 if span else int(np.clip(2 * np.sqrt(len(reserves)), 8, 50)), span)
        ax.stairs(counts, edges, fill=True, color=PALE, label=f"All {counted(len(reserves), 'scenario')}")
        if not tail.flat:
            in_tail = shared_weights(reserves, tail.level) * (1 - tail.level) * len(reserves)
            worst = np.histogram(reserves, edges, weights=in_tail)[0]
            ax.stairs(worst, edges, fill=True, color=SKY, label=f"Worst {1 - tail.level:.0%}")
        for name, (label, value) in marks.items():
            look = {"color": style.COMPONENTS[name], "linestyle": DASHES[name], "linewidth": 1.8}
            if edges[0] - 2 * spread <= value <= edges[-1] + 2 * spread:
                ax.axvline(value, label=f"{label} {brief(value)}", **look)  # type: ignore[arg-type]
            else:
                ax.plot([], [], " ", label=f"{label} {brief(value)}, off the scale")
        ax.set(xlabel="Scenario reserve", ylabel="Scenarios")
        ax.use_sticky_edges = False
        if len(counts) > 1 and counts.max() > max(len(reserves) / 2, 50):  # one bar would dwarf the tail
            ax.set(yscale="log", ylim=(0.5, counts.max() * 1.3), ylabel="Scenarios, on a log scale")
            ax.yaxis.set(major_formatter="{x:,.0f}", minor_locator=NullLocator())
        else:
            ax.set_ylim(0, counts.max() * 1.05)
            ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        style.in_dollars(ax.xaxis)
        style.legend(ax, 2)
    return figure_of(ax)


def cte_curve(results: Results, group: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The CTE at each level, with its confidence interval."""
    tail = tail_of(results, group)
    with panel(ax, f"CTE by level: {short(tail.group)}") as ax:
        if tail.flat:
            style.say(ax, tail.flat)
        else:
            curve, held = tail.curve(), tail.cte().value
            _with_interval(ax, curve.index.to_numpy() * 100, curve, "")
            ax.plot(tail.level * 100, held, "o", color=RED, label=f"{cte_name(tail.level)}: {brief(held)}")
            ax.set(xlabel="Level: the share of scenarios left out, in percent", ylabel="CTE", xlim=(0, 100))
            style.legend(ax)
    return figure_of(ax)


def convergence(results: Results, group: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The CTE on more and more of the scenarios."""
    tail = tail_of(results, group)
    with panel(ax, f"Convergence: {short(tail.group)}") as ax:
        if tail.flat:
            style.say(ax, tail.flat)
        else:
            table = tail.convergence().tail(8)
            counts = table.index.to_numpy()
            _with_interval(ax, counts, table, "o")
            ax.axhline(table["cte"].iloc[-1], color=RED, linestyle="--", linewidth=1, label=f"On all {counts[-1]:,}")
            ax.set(xscale="log", xlabel="Scenarios, in random order", ylabel=cte_name(tail.level))
            ticks = [*counts[counts * 1.7 < counts[-1]], counts[-1]]
            ax.set_xticks(ticks, [f"{count:,}" for count in ticks])
            ax.xaxis.set_minor_locator(NullLocator())
            style.legend(ax)
    return figure_of(ax)


def deficiency_years(results: Results, group: str | None = None, *, ax: Axes | None = None) -> Figure:
    """When the greatest deficiency falls, in the tail and in all scenarios."""
    tail = tail_of(results, group)
    with panel(ax, f"Year of greatest deficiency: {short(tail.group)}") as ax:
        shares = tail.deficiency_years().reindex(range(tail.years + 1), fill_value=0.0)
        edges = np.arange(tail.years + 2) - 0.5
        ax.stairs(shares["tail"], edges, fill=True, color=SKY, label=f"Worst {1 - tail.level:.0%}")
        ax.stairs(shares["all"], edges, color=INK, label="All scenarios")
        ax.set(xlabel="Projection year", ylabel="Share of scenarios")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        style.in_percent(ax.yaxis)
        style.legend(ax)
    return figure_of(ax)


def drivers(results: Results, group: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The features of the paths that go most closely with the scenario reserve."""
    tail = tail_of(results, group)
    with panel(ax, f"Drivers: {short(tail.group)}") as ax:
        if tail.flat:
            style.say(ax, tail.flat)
        else:
            found = tail.drivers()["correlation"].head(DRIVERS_SHOWN)
            ax.barh(found.index, found, 0.62, color=[style.ORANGE if value > 0 else BLUE for value in found])
            ax.axvline(0, color=GREY, linewidth=0.8)
            ax.set(xlim=(-1, 1), xticks=[-1, -0.5, 0, 0.5, 1], xlabel="Rank correlation with the reserve")
            ax.tick_params(axis="y", length=0)
            ax.invert_yaxis()
            ax.xaxis.grid(True)
    return figure_of(ax)


def _with_interval(ax: Axes, x: np.ndarray, table: pd.DataFrame, marker: str) -> None:
    ax.plot(x, table["cte"].to_numpy(), color=BLUE, marker=marker, markersize=4, label="CTE")
    if table["low"].notna().any():
        ax.fill_between(x, table["low"], table["high"], color=PALE_BLUE, label="95% interval")
    style.in_dollars(ax.yaxis)
