"""A block of imported assets as a position. A task carries only its name, and reads its scenarios from the shelf."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pbr.arrays import Floats, Money, ratio
from pbr.assets.classes import AssetClass, ClassPath
from pbr.assets.credit import graded_year
from pbr.assets.discounting import NUDGE, treasury_discounts
from pbr.assets.imported.columns import BOOK, CASH, DEFAULTS, DURATION, EARLY, MARKET, SHORT_YIELD
from pbr.assets.imported.matching import projected_on
from pbr.assets.imported.projections import FOR_ALL, Projections
from pbr.products.economy import Arrays, Economy

ON_A_PAGE = 64
"""The scenario numbers that share one key of the shelf."""


class Paths:
    """Where the paths are: in the process that read the file, and for workers on the job's shelf."""

    def __init__(self, projections: Projections) -> None:
        self.source, self.for_all, self.key = projections.source, projections.for_all, f"imported/{projections.digest}"
        self.given = {"market_value", "duration"} & set(projections.rows["given"].iloc[0].split(", "))
        self._pages = set((projections.numbers // ON_A_PAGE).tolist())
        self._here: Projections | None = projections

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_here": None}

    def pages(self) -> Iterator[tuple[str, Arrays]]:
        """What a worker needs on the shelf, by key."""
        assert self._here is not None
        numbers = self._here.numbers
        for page in sorted(self._pages):
            places = np.flatnonzero(numbers // ON_A_PAGE == page).tolist()
            yield f"{self.key}/{page}", {f"{numbers[place]}/{place}": self._here.path(place) for place in places}

    def on(self, economy: Economy) -> Floats:
        """By month, figure and scenario, to the last month of any. A figure that is not given is 0."""
        numbered = self._reader(economy)
        if self.for_all:
            paths = numbered(FOR_ALL)
        else:
            assert economy.numbers is not None
            paths = [
                projected_on(economy.treasury[..., lane], numbered(number), f"scenario {number}", self.source)
                for lane, number in enumerate(economy.numbers.tolist())
            ]
        figures = np.zeros((max(map(len, paths)), SHORT_YIELD, len(paths)))
        for lane, path in enumerate(paths):
            figures[: len(path), :, lane] = np.nan_to_num(path[:, :SHORT_YIELD])
            figures[len(path) - 1, [BOOK, MARKET], lane] = 0.0  # what is left is rounding
        return figures

    def _reader(self, economy: Economy) -> Callable[[int], list[Floats]]:
        if self._here is not None:
            return self._here.numbered
        assert economy.shelved is not None
        load = lru_cache(1)(economy.shelved)

        def numbered(number: int) -> list[Floats]:
            page = load(f"{self.key}/{number // ON_A_PAGE}") if number // ON_A_PAGE in self._pages else {}
            return [path for name, path in page.items() if name.startswith(f"{number}/")]

        return numbered


@dataclass(frozen=True, eq=False)
class Imported:
    paths: Paths
    value: float
    costs: Floats
    """Yearly defaults and expenses on the statement value, by graded year."""
    spreads: Floats
    """Over Treasuries, by graded year."""
    asset_class: AssetClass = AssetClass.imported

    def path(self, economy: Economy) -> ClassPath:
        digest = hashlib.sha256(self.costs.tobytes() + self.spreads.tobytes()).hexdigest()[:16]
        return ClassPath(**economy.saved(f"{self.paths.key}/on/{digest}", lambda: asdict(self._path(economy))))

    def discounted(self, economy: Economy) -> tuple[Floats, Money]:
        """The file's figures and, by month and scenario, the value of the cash that is to come."""
        figures = self.paths.on(economy)
        treasury = economy.treasury[: len(figures)]
        spreads = self.spreads[graded_year(np.arange(len(treasury)))]
        return figures, _present_values(figures[:, CASH], treasury + spreads[:, None, None])

    def _path(self, economy: Economy) -> ClassPath:
        figures = self.paths.on(economy)
        figures[0, BOOK] = self.value
        shown = figures[: economy.months + 1]
        year = graded_year(np.arange(len(shown)))
        market, duration = self._market(figures, economy.treasury[: len(shown)], self.spreads[year])
        costs = shown[:-1, BOOK] * self.costs[year[:-1], None] / 12 + shown[1:, DEFAULTS]
        arrays = shown[:, BOOK], market, market * duration, shown[1:, CASH], costs, shown[1:, EARLY]
        return ClassPath(*(np.broadcast_to(values, (len(values), economy.scenarios)) for values in arrays))

    def _market(self, figures: Floats, treasury: Floats, spreads: Floats) -> tuple[Money, Floats]:
        """The market value and its duration. What the file lacks comes from the cash flows that are to come."""
        given, curves = self.paths.given, treasury + spreads[:, None, None]
        market, duration = figures[: len(curves), MARKET], figures[: len(curves), DURATION]
        if len(given) == 2 and not self.paths.for_all:
            return market, duration
        worth = _present_values(figures[:, CASH], curves)
        if "duration" not in given:
            duration = ratio(worth - _present_values(figures[:, CASH], curves + NUDGE), worth) / NUDGE
        if "market_value" not in given:
            return worth, duration
        if self.paths.for_all:  # one set of values is that of a curve that never moves
            market = market * ratio(
                worth, _present_values(figures[:, CASH], treasury[:1] + spreads[:, None, None]), 1.0
            )
        return market, duration


def _present_values(cash: Money, curves: Floats) -> Money:
    """At each month of `curves`, of the cash that comes later."""
    values = np.zeros((len(curves), curves.shape[2]))
    for now, curve in enumerate(curves):
        values[now] = (cash[now + 1 :] * treasury_discounts(curve, len(cash) - now - 1)[1:]).sum(axis=0)
    return values
