"""The groups side by side: their components, their exclusion tests and their deterministic cash flows."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pbr.manual.reserve import BASELINE_SCENARIO
from pbr.manual.vm20.exclusion import RATIO_LIMIT
from pbr.products.flows import BENEFITS, CASH, Kind
from pbr.reports.plots import style
from pbr.reports.plots.style import BLUE, GREY, INK, ORANGE, PALE, RED, SKY, figure_of, panel, short
from pbr.results.early import require_projected
from pbr.results.printing.wording import SHORT, brief, percent
from pbr.results.reading import read, unavailable
from pbr.results.results import Results

TEST_SCENARIOS = (
    *(
        f"{rates}, {equity} equity"
        for rates in ("Pop up", "Pop down", "Up/down", "Down/up")
        for equity in ("high", "low")
    ),
    "Baseline",
    "Inverted curves",
    "Volatile equity",
    "Deterministic reserve",
    *(f"Delayed pop {rates}, {equity} equity" for rates in ("up", "down") for equity in ("high", "low")),
)
PANELS_ACROSS = 4


def components(results: Results, *, ax: Axes | None = None) -> Figure:
    """Each group's NPR, DR, SR and floor, with the one that sets its reserve marked."""
    summary = results.summary
    groups, bars, row = summary["group"].values.tolist(), [], 0.0
    middles = []
    for number in range(len(groups)):
        values = {name: float(summary[name].values[number]) for name in style.COMPONENTS}
        known = {name: value for name, value in values.items() if not np.isnan(value)}
        for offset, (name, value) in enumerate(known.items()):
            bars.append((row + offset, name, value, name == summary["governing"].values[number]))
        middles.append(row + (len(known) - 1) / 2)
        row += len(known) + 0.7

    with panel(ax, "Reserve components by group", (7.0, 1.3 + 0.2 * row)) as ax:
        rows, names, amounts, governs = zip(*bars, strict=True)
        colours, edges = [style.COMPONENTS[name] for name in names], [INK if held else "none" for held in governs]
        ax.barh(rows, amounts, 0.82, color=colours, edgecolor=edges, linewidth=1.2)
        for place, name, value, held in bars:
            label, weight = f"{SHORT[name]} {brief(value)}" + " ◂ governs" * held, "bold" if held else "normal"
            end = (max(value, 0.0), place)
            ax.annotate(label, end, (4, 0), textcoords="offset points", va="center", size=8, weight=weight)
        low, high = min(0.0, *amounts), max(0.0, *amounts)
        ax.set(xlim=(low * 1.05, high + (high - low or 10.0) * 0.55), ylim=(row - 0.9, -0.8))
        ax.set_yticks(middles, [short(group) for group in groups])
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        ax.axvline(0, color=GREY, linewidth=0.8)
        style.in_dollars(ax.xaxis)
    return figure_of(ax)


def exclusion(results: Results, group: str | None = None) -> Figure:
    """The 16 test scenarios against the limit of the ratio test, for one VM-20 group or for all."""
    groups = _under_vm20(results, group)
    across, down = min(len(groups), PANELS_ACROSS), -(-len(groups) // PANELS_ACROSS)
    rows = np.arange(len(TEST_SCENARIOS))
    with style.figure((7.0 + 0.7 * (across - 1), 0.6 + 3.6 * down)) as figure:
        for number, name in enumerate(groups):
            test = results.exclusion.sel(group=name)
            reserves, ratio = read(test["adjusted_reserve"], results.path), float(test["ratio"])
            title = f"{textwrap.fill(short(name), 14)}\n" + (
                "no ratio" if np.isnan(ratio) else f"ratio {percent(ratio, 2)}"
            )
            with panel(figure.add_subplot(down, across, number + 1), title) as ax:
                if np.isnan(ratio):
                    ax.text(0.5, 0.5, "No benefits are retained", ha="center", transform=ax.transAxes)
                    ax.set_xticks([])
                else:
                    changes = (reserves - reserves[BASELINE_SCENARIO - 1]) / float(test["benefits_pv"])
                    ax.barh(rows, changes, 0.7, color=np.where(np.isclose(changes, ratio, 0, 1e-12), BLUE, "#B5D9F0"))
                    ax.axvline(0, color=GREY, linewidth=0.8)
                    limit = ax.axvline(RATIO_LIMIT, color=RED, linestyle="--", linewidth=1.2)
                    ax.use_sticky_edges = False
                    style.in_percent(ax.xaxis)
                    ax.locator_params(axis="x", nbins=3)
                    if not figure.legends:
                        keys = [Patch(color=BLUE), limit], ["Sets the ratio", f"Limit of {RATIO_LIMIT:.0%}"]
                        figure.legend(*keys, loc="outside upper right", ncols=2)
                labels = [f"{text}  {row + 1:2}" for row, text in enumerate(TEST_SCENARIOS)]
                ax.set_yticks(*((rows, labels) if number % across == 0 else ([],)))
                ax.tick_params(axis="y", length=0, labelsize=8)
                ax.set_ylim(len(rows) - 0.4, -0.6)
        figure.supxlabel("Adjusted reserve less the baseline's, as a share of the value of benefits", size=9)
    return figure


def deterministic(results: Results, group: str | None = None, *, ax: Axes | None = None) -> Figure:
    """Yearly liability cash flows on the deterministic scenario."""
    group = _under_vm20(results, next(iter(results.stochastic_groups), None) if group is None else group)[0]
    monthly = results.deterministic.sel(group=group)
    years = -(-int(np.isfinite(read(monthly["earned_rate"], results.path, gaps=True)).sum()) // 12)
    flows = {
        kind: kind.sign * read(monthly[kind.name], results.path)[1 : 12 * years + 1].reshape(-1, 12).sum(axis=1)
        for kind in CASH
        if kind.name in monthly
    }
    named: dict[str, tuple[str, list[Kind]]] = {
        "Premiums": (SKY, [Kind.premiums]),
        "Death benefits": (BLUE, [Kind.deaths]),
        "Other benefits": (ORANGE, [kind for kind in BENEFITS if kind != Kind.deaths]),
        "Expenses": (GREY, [Kind.commissions, Kind.expenses, Kind.loan_expenses]),
    }
    named["Ceded and other"] = (PALE, [kind for kind in CASH if not any(kind in of for _, of in named.values())])

    with panel(ax, f"Deterministic cash flows: {short(group)}") as ax:
        edges, above, below = np.arange(years + 1), np.zeros(years), np.zeros(years)
        for label, (colour, kinds) in named.items():
            amounts = sum((flows[kind] for kind in kinds if kind in flows), np.zeros(years))
            if amounts.any():
                base = np.where(amounts >= 0, above, below)
                ax.stairs(base + amounts, edges, baseline=base, fill=True, color=colour, linewidth=0, label=label)
                above, below = above + np.maximum(amounts, 0), below + np.minimum(amounts, 0)
        ax.plot(edges[1:] - 0.5, above + below, color=INK, linewidth=1.3, label="Net")
        ax.axhline(0, color=GREY, linewidth=0.8)
        ax.use_sticky_edges = False
        ax.set(xlabel="Projection year", ylabel="Received (+) and paid (−)", xlim=(0, years))
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        style.in_dollars(ax.yaxis)
        style.legend(ax)
    return figure_of(ax)


def _under_vm20(results: Results, group: str | None) -> list[str]:
    require_projected(results)
    summary = results.summary
    groups = summary["group"].values[summary["category"].values != ""].tolist()
    if not groups:
        raise unavailable("No business in this result is under VM-20, so nothing was projected.")
    if group is not None and group not in groups:
        raise unavailable(f"There is no VM-20 group {group!r}.", f"Name one of {', '.join(groups)}.")
    return groups if group is None else [group]
