"""Rough costs in core-seconds, for the progress bar and `--dry-run`. They never change a result."""

TASK = 0.01
WRITE = 0.05
"""One group on one chunk of scenarios."""
WRITE_POLICY = 3e-6
FORMULAIC_POLICY = 8e-5
PREPARED_MONTH = 7e-8
"""Each policy month of a projection, whatever the number of scenarios."""
STEP = 1e-9
"""One universal life policy on one scenario for one month."""
ASSET_MONTH = 8e-8
"""One segment on one scenario for one month."""
SEARCH_RUNS, COLLAR_RUNS, CREDITING_PASSES = 12, 3, 4
"""Typical counts of asset runs in each solve, and of liability passes under the portfolio rule."""


def liabilities(policy_months: int, scenarios: int) -> float:
    return TASK + policy_months * (PREPARED_MONTH + STEP * scenarios)


def assets(months: int, scenarios: int, runs: int = 1) -> float:
    return TASK + ASSET_MONTH * months * max(scenarios, 16) * runs
