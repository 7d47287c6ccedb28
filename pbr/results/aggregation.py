"""What pooling the groups would take off the CTE. It is for information: VM-20 §2 adds the groups with no offset."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pbr.manual.reserve import cte, scenario_reserves
from pbr.results import display

if TYPE_CHECKING:
    from pbr.results.results import Results


@dataclass(frozen=True, eq=False)
class Aggregation:
    level: float
    groups: pd.Series
    """Each group's own CTE."""
    by_scenario: float
    """The CTE of the sum of the groups' scenario reserves: one group's bad scenario may be another's good one."""
    pooled: float
    """The CTE with the groups' assets added year by year, so that one's surplus also meets another's deficiency."""

    @property
    def stand_alone(self) -> float:
        return float(self.groups.sum(skipna=False))

    @property
    def benefit(self) -> float:
        return self.stand_alone - self.pooled

    def __repr__(self) -> str:
        return display.aggregation(self).text()

    def _repr_html_(self) -> str:
        return display.aggregation(self).html()


def aggregate(results: "Results", groups: list[str], level: float) -> Aggregation:
    """Each group's assets are as it projected them: its cash is not reinvested afresh in a common portfolio."""
    tails = [results.tail(group, level) for group in groups]
    own = pd.Series([tail.cte().value for tail in tails], pd.Index(groups, name="group"), name="cte")
    if len(tails) == 1:
        return Aggregation(level, own, own.iloc[0], own.iloc[0])
    added = np.sum([tail.reserves for tail in tails], axis=0)
    assets = np.sum([tail.paths("assets") for tail in tails], axis=0)
    pooled = scenario_reserves(assets.T, tails[0].paths("treasury_1y").T)
    return Aggregation(level, own, cte(added, level), cte(pooled, level))
