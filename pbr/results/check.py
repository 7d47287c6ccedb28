"""A stored figure, beside what its detail gives."""

from dataclasses import dataclass

import numpy as np

TOLERANCE = 1e-9
SCENARIOS_AT_ONCE = 2048


@dataclass(frozen=True)
class Check:
    group: str
    figure: str
    stored: float
    recomputed: float
    size: float = 0.0
    """The amounts that the figure is a difference of, if they are larger."""

    @property
    def agrees(self) -> bool:
        if np.isnan(self.stored) or np.isnan(self.recomputed):
            return bool(np.isnan(self.stored) and np.isnan(self.recomputed))
        return abs(self.stored - self.recomputed) <= TOLERANCE * max(abs(self.stored), self.size, 1.0)
