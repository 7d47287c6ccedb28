"""The one look of every figure. Colours are Okabe and Ito's, and no meaning rests on colour alone."""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.figure
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import Formatter, MaxNLocator

from pbr.results.printing.wording import unit_of

BLUE, SKY, GREEN, ORANGE, RED, PURPLE = "#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "#CC79A7"
INK, GREY, PALE, PALE_BLUE = "#1F2933", "#7B8794", "#D5DAE0", "#D4E9F7"
COMPONENTS = {"npr": GREEN, "deterministic_reserve": ORANGE, "stochastic_reserve": BLUE, "crvm_floor": GREY}
SIZE = (7.0, 4.0)
LONGEST_NAME = 24
STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 9,
    "text.color": INK,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#E9ECEF",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.columnspacing": 1.2,
    "svg.fonttype": "none",
    "svg.hashsalt": "pbr",
}


class Figure(matplotlib.figure.Figure):
    """Needs neither pyplot nor a display, and keeps its style whenever it is drawn."""

    def draw(self, renderer: Any) -> None:
        with matplotlib.rc_context(STYLE):
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


@contextmanager
def figure(size: tuple[float, float] = SIZE, *, fitted: bool = True) -> Iterator[Figure]:
    with matplotlib.rc_context(STYLE):
        yield Figure(size, dpi=110, layout="constrained" if fitted else None)


@contextmanager
def panel(ax: Axes | None, title: str, size: tuple[float, float] = SIZE) -> Iterator[Axes]:
    """The caller's axes, or those of a new figure. What is written on them is never read as mathematics."""
    with matplotlib.rc_context(STYLE):
        if ax is None:
            with figure(size) as new:
                ax = new.add_subplot()
        yield ax
        ax.set_title(title, loc="left", size=10 if len(title) <= 42 else 8)
        for text in ax.findobj(Text):
            text.set(parse_math=False, usetex=False)


def figure_of(ax: Axes) -> matplotlib.figure.Figure:
    return ax.figure.figure


class Money(Formatter):
    """One unit for the whole axis, and as many decimals as its ticks need: $0, $1.5M, $3.0M."""

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        unit, letter = unit_of(max(map(abs, values), default=0.0))
        exact = (
            places
            for places in range(9)
            if all(math.isclose(round(value / unit, places), value / unit, abs_tol=1e-10) for value in values)
        )
        places = next(exact, 2)
        places = 2 if places and not letter else places
        return [
            f"{'−' * bool(value < 0)}${abs(value) / unit:,.{places}f}{letter}" if abs(value) > 1e-9 * unit else "$0"
            for value in values
        ]

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]


def in_dollars(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(Money())
    axis.grid(True)


def in_percent(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda share, _: f"{round(share * 100, 6) + 0.0:g}%".replace("-", "−"))
    axis.grid(True)


def legend(ax: Axes, columns: int = 3) -> None:
    """Under the axis's label, where it hides nothing."""
    ax.legend(loc="upper center", bbox_to_anchor=(0.46, 0.0), borderaxespad=4.3, ncols=columns)


def say(ax: Axes, message: str) -> None:
    """In place of a picture that would show nothing."""
    ax.set_axis_off()
    ax.text(0.5, 0.5, textwrap.fill(message, 48), ha="center", va="center", transform=ax.transAxes)


def short(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 9]}…{name[-8:]}"
