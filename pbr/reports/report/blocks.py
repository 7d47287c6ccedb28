"""What a section of the report is made of. All text is plain, and is escaped when the page is put together."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from pbr.reports.plots import style
from pbr.results.printing.table import PrintedTable
from pbr.results.results import Results

HALF_WIDTH = (4.7, 3.4)


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Folded:
    """A long table that opens on a click, and is left out of a printed page."""

    label: str
    table: PrintedTable


@dataclass(frozen=True)
class Picture:
    source: str
    inches: float
    caption: str

    @classmethod
    def of(cls, figure: Figure, caption: str) -> "Picture":
        image = io.BytesIO()
        with matplotlib.rc_context(style.STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text, in its own fonts
            figure.savefig(image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
        return cls(source, figure.get_figwidth(), caption)

    @classmethod
    def half(
        cls, plot: Callable[..., Any], results: Results, group: str, caption: str, left: float = 0.19
    ) -> "Picture":
        """Fixed margins line the plots up, and are quicker than fitted ones."""
        with style.figure(HALF_WIDTH, fitted=False) as figure:
            plot(results, group, ax=figure.add_axes((left, 0.3, 0.96 - left, 0.62)))
        return cls.of(figure, caption)


@dataclass(frozen=True)
class Pair:
    """Side by side, where there is room."""

    blocks: Sequence["Block"]


Block = str | Heading | Bullets | PrintedTable | Folded | Picture | Pair
