"""What all the kernels of assets share: the Treasury curve's maturities, and the years over which spreads grade."""

from pbr.jit import inline

MATURITIES = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0)
GRADED_YEARS = 4
"""Spreads and default costs are given for projection years 1 to 3, and for all later years."""


@inline
def graded(month: int) -> int:
    return min(month // 12, GRADED_YEARS - 1)


@inline
def on_curve(years: float) -> tuple[int, float]:
    """The maturity below a term, and how far it is to the next. Yields are flat outside the ten."""
    term, below = min(max(years, MATURITIES[0]), MATURITIES[-1]), 0
    while term > MATURITIES[below + 1]:
        below += 1
    return below, (term - MATURITIES[below]) / (MATURITIES[below + 1] - MATURITIES[below])
