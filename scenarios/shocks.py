"""The shocks of the 16 exclusion test scenarios, as the Academy's workbook makes them (VM-20 Appendix 1)."""

import numpy as np

from scenarios.source import Floats

TESTS = 16
PERCENTILE_90 = 1.282


def prescribed_shocks(months: int) -> Floats:
    """The shocks to the long rate, to the spread and to equities: (month, 3, scenario)."""
    t = np.arange(1, months + 1)

    def alternating(period: int) -> Floats:
        return np.where((t - 1) // period % 2 == 0, 1.0, -1.0)

    def pop_after(delay: int) -> Floats:
        """Holds the sum of the shocks at its 90th percentile."""
        return PERCENTILE_90 * (np.sqrt(np.maximum(t - delay, 0)) - np.sqrt(np.maximum(t - delay - 1, 0)))

    none, pop = np.zeros(months), pop_after(0)
    up_down = PERCENTILE_90 / np.sqrt(60) * alternating(60)
    drift_down = np.where(t <= 240, -1 / np.sqrt(240), 0.0)
    late_pop = np.where(t <= 240, 1.414 * pop_after(120), pop)
    scenarios = {
        1: (pop, -pop, pop),
        2: (pop, -pop, -pop),
        3: (-pop, pop, pop),
        4: (-pop, pop, -pop),
        5: (up_down, -up_down, pop),
        6: (up_down, -up_down, -pop),
        7: (-up_down, up_down, pop),
        8: (-up_down, up_down, -pop),
        9: (none, none, none),
        10: (none, -2 / np.sqrt(24) * alternating(36), none),
        11: (none, none, -1 / np.sqrt(12) * alternating(24)),
        12: (drift_down, -drift_down, drift_down),
        13: (late_pop, -late_pop, late_pop),
        14: (late_pop, -late_pop, -late_pop),
        15: (-late_pop, late_pop, late_pop),
        16: (-late_pop, late_pop, -late_pop),
    }
    return np.array(list(scenarios.values())).T
