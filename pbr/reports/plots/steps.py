"""A walk from one amount to another."""

import textwrap
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pbr.errors import InputError, Problem
from pbr.reports.plots.style import BLUE, GREY, ORANGE, figure_of, in_dollars, panel
from pbr.results.printing.wording import dollars


def waterfall(
    labels: Iterable[str],
    amounts: Iterable[float],
    *,
    total: str = "Closing reserve",
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """The first amount is the opening balance and the rest are changes. A last bar, named `total`, shows their sum."""
    names, steps = [*map(str, labels), total], np.array(list(amounts), dtype=float)
    if len(names) != len(steps) + 1 or not len(steps) or not np.isfinite(steps).all():
        raise InputError(Problem("Bad argument", "A waterfall needs a number for each label, the opening one first."))
    after = steps.cumsum()
    widths, lefts = np.append(steps, after[-1]), np.concatenate([[0.0], after[:-1], [0.0]])
    rows, balances = np.arange(len(names)), (0, len(steps))
    # Small changes to a large balance would be invisible on an axis from zero.
    spread = np.ptp(after)
    cut = 0 < 2 * spread < after.min()
    low, high = after.min() - spread / 2 if cut else min(after.min(), 0.0), max(after.max(), 0.0)

    with panel(ax, title, (7.0, 1.1 + 0.36 * len(names))) as ax:
        colours = [GREY if row in balances else ORANGE if widths[row] > 0 else BLUE for row in rows]
        ax.barh(rows, widths, 0.62, lefts, color=colours)
        ax.vlines(after, rows[:-1] - 0.31, rows[1:] + 0.31, color=GREY, linewidth=0.7)
        for row, left, width in zip(rows.tolist(), lefts, widths, strict=True):
            label, weight = dollars(width, signed=row not in balances), "bold" if row in balances else "normal"
            end = (max(left, left + width), row)
            ax.annotate(label, end, (4, 0), textcoords="offset points", va="center", weight=weight)
        ax.set_yticks(rows, [textwrap.fill(name, 34) for name in names])
        ax.tick_params(axis="y", length=0)
        ax.set(xlim=(low, high + 0.28 * (high - low or 10.0)), ylim=(len(names) - 0.4, -0.6))
        ax.set_xlabel("The axis does not start at zero" if cut else "")
        in_dollars(ax.xaxis)
    return figure_of(ax)
