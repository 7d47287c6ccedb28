"""Surplus through time in a cash flow test."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pbr.reports.plots import style
from pbr.results.adequacy.results import Adequacy

WORST_SHOWN = 5


def surplus(found: Adequacy, segment: str | None = None, *, discounted: bool = True, ax: Axes | None = None) -> Figure:
    """Surplus at each year end, in total or for one segment. A large set shows its spread and its worst paths."""
    paths = found.surplus(segment, discounted=discounted)
    years, colours = (
        paths.columns.to_numpy(),
        (style.RED, style.ORANGE, style.PURPLE, style.BLUE, style.SKY, style.GREEN),
    )
    with style.panel(ax, f"Surplus: {style.short(segment) if segment else 'all business'}") as ax:
        if len(paths) <= 1 + len(colours):
            looks = zip(
                (style.INK, *colours), ("-", *2 * ("--", ":", "-.")), (1.8, *3 * [1.2], *3 * [2.0]), strict=True
            )
            for (name, path), (colour, dashes, width) in zip(paths.iterrows(), looks, strict=False):
                label = name.capitalize() if isinstance(name, str) else f"Scenario {name}"
                ax.plot(years, path, color=colour, linestyle=dashes, linewidth=width, label=label)
        else:
            lowest, median, highest = np.percentile(paths, [5, 50, 95], axis=0)
            ax.fill_between(years, lowest, highest, color=style.PALE_BLUE, linewidth=0, label="Middle 90%")
            ax.plot(years, median, color=style.BLUE, linewidth=1.6, label="Median")
            worst = paths.iloc[np.argsort(paths.iloc[:, -1].to_numpy(), kind="stable")[:WORST_SHOWN]]
            lines = ax.plot(years, worst.to_numpy().T, color=style.RED, linewidth=0.7)
            lines[0].set_label(f"Lowest {len(lines)} at the end")
        ax.axhline(0, color=style.GREY, linewidth=0.8)
        label = "Present value of surplus" if discounted else "Surplus"
        ax.set(xlabel="Projection year", ylabel=label, xlim=(0, years[-1]))
        style.in_dollars(ax.yaxis)
        style.legend(ax, 4)
    return style.figure_of(ax)
