"""The loops of the Academy's generator (AIRG 7.1).

The cache notices a change only in this file, so the loops use nothing of ours from any other. There is no fast
math: a scenario has the same bits whichever scenarios are made beside it.
"""

from collections.abc import Callable
from math import exp, factorial, log, sqrt
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from cluster.storage.machine_code import KernelCache, digest

Floats = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

# The monthly parameters of the rate model, under the Academy's names.
BETA1, PSI = 0.00509, 0.25164  # the long rate: its pull to the mean reversion point, and the spread's effect on it
TAU2, BETA2, SIGMA2, PHI = 0.01, 0.02685, 0.04148, 0.0002  # the spread: target, pull, volatility, long rate's effect
TAU3, BETA3, SIGMA3 = 0.0287, 0.04001, 0.11489  # the long rate's volatility: target, pull and its own volatility
RHO12 = -0.19197
LOWEST_LONG, HIGHEST_LONG = 0.0115, 0.18
FLOOR = 0.0001

SLOTS = 97
TAIL = 0.02425
TAYLOR = np.array([1 / factorial(power) for power in range(14, -1, -1)])


def kernel(function: Function) -> Function:
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    compiled._cache = KernelCache(function.__name__, digest(Path(__file__)))
    return cast(Function, compiled)


inline = numba.njit(inline="always", error_model="numpy")


@inline
def _next(state: Any, multiplier: int, increment: int, modulus: int) -> Any:
    # Every product fits in 32 bits, and an unsigned 32-bit remainder can be vectorised.
    return np.uint32(multiplier * state + increment) % np.uint32(modulus)


@inline
def _uniform(a: Any, b: Any) -> Any:
    # The workbook's literals, which are not quite the reciprocals of the moduli.
    return (np.int32(a) + np.int32(b) * 0.0000074373773) * 0.0000038580247


# fmt: off
@inline
def _central_normal(p: float) -> float:
    """Acklam's approximation to the inverse normal, unrefined as in the workbook."""
    q = p - 0.5
    r = q * q
    top = (((((-39.6968302866538 * r + 220.946098424521) * r - 275.928510446969) * r + 138.357751867269) * r
            - 30.6647980661472) * r + 2.50662827745924)
    bottom = (((((-54.4760987982241 * r + 161.585836858041) * r - 155.698979859887) * r + 66.8013118877197) * r
               - 13.2806815528857) * r + 1.0)
    return top * q / bottom


@inline
def _tail_normal(p: float) -> float:
    w = sqrt(-2.0 * log(min(p, 1.0 - p)))
    top = (((((-0.00778489400243029 * w - 0.322396458041136) * w - 2.40075827716184) * w - 2.54973253934373) * w
            + 4.37466414146497) * w + 2.93816398269878)
    bottom = (((0.00778469570904146 * w + 0.32246712907004) * w + 2.445134137143) * w + 3.75440866190742) * w + 1.0
    return top / bottom if p < 0.5 else -top / bottom
# fmt: on


@kernel
def uniforms(seeds: NDArray[np.int64], state: NDArray[np.uint32], table: Floats, out: Floats) -> None:
    """Fill each column of `out` from its seed's stream: three congruential sequences and a shuffle table.

    `state` (4, seed) and `table` (slot, seed) are working space.
    """
    a, b, c, slot = state[0], state[1], state[2], state[3]
    for k in range(len(seeds)):
        a[k] = _next(54773 - seeds[k], 7141, 54773, 259200)
        b[k] = a[k] % 134456
        a[k] = _next(a[k], 7141, 54773, 259200)
        c[k] = a[k] % 243000
        for each in range(SLOTS):
            a[k], b[k] = _next(a[k], 7141, 54773, 259200), _next(b[k], 8121, 28411, 134456)
            table[each, k] = _uniform(a[k], b[k])
    for draw in range(len(out)):
        # Short loops, so that all but the last are vectorised.
        for k in range(len(seeds)):
            a[k], b[k] = _next(a[k], 7141, 54773, 259200), _next(b[k], 8121, 28411, 134456)
        for k in range(len(seeds)):
            c[k] = _next(c[k], 4561, 51349, 243000)
            slot[k] = np.uint32(SLOTS * c[k]) // np.uint32(243000)
        for k in range(len(seeds)):
            u = _uniform(a[k], b[k])
            out[draw, k] = u if (u > 0.0) & (u < 1.0) else 1.0 + np.floor(u) - u
        for k in range(len(seeds)):
            out[draw, k], table[slot[k], k] = table[slot[k], k], out[draw, k]


@kernel
def to_normal(draws: Floats, in_tail: NDArray[np.uint32], tail_draws: Floats) -> None:
    """Turn a row of uniform `draws` into normal ones. The others are working space, of one length.

    The one draw in twenty that falls in a tail is set aside, so that the loop over all of them has no branch.
    """
    for first in range(0, len(draws), len(in_tail)):
        part, found = draws[first : first + len(in_tail)], np.uint64(0)
        for k in range(len(part)):
            in_tail[found], tail_draws[found] = k, part[k]
            found += np.uint64((part[k] < TAIL) | (part[k] > 1.0 - TAIL))
        for k in range(len(part)):
            part[k] = _central_normal(part[k])
        for each in range(found):
            part[in_tail[each]] = _tail_normal(tail_draws[each])


@kernel
def _exp(x: float) -> float:
    """exp(x) to 1e-14 from −11 to 5, which spans any rate or volatility. Unlike the library's, it is vectorised."""
    small, series = (x + 3.0) / 16.0, 0.0
    for term in range(len(TAYLOR)):
        series = series * small + TAYLOR[term]
    for _ in range(4):
        series *= series
    return series * exp(-3.0)


@kernel
def rates(shocks: Floats, reversion: float, before_2016: bool, state: Floats, short: Floats, long: Floats) -> None:
    """Step the 1-year and 20-year rates, by month and scenario, on from their month 0.

    `shocks` is (month, 3, scenario). `state` (4, scenario) is working space.
    """
    months, _, count = shocks.shape
    log_target, lowest, highest = log(reversion), log(LOWEST_LONG), log(HIGHEST_LONG)
    log_long, long_rate, spread, log_volatility = state[0], state[1], state[2], state[3]
    for k in range(count):
        log_long[k], long_rate[k] = log(long[0, k]), long[0, k]
        spread[k], log_volatility[k] = long[0, k] - short[0, k], log(TAU3)
    for month in range(months):
        for k in range(count):
            log_volatility[k] = (1.0 - BETA3) * log_volatility[k] + BETA3 * log(TAU3) + SIGMA3 * shocks[month, 2, k]
        for k in range(count):
            # The soft limits bound last month's rate until April 2016, and have bound the drifted rate since.
            last = min(max(log_long[k], lowest), highest) if before_2016 else log_long[k]
            drifted = (1.0 - BETA1) * last + BETA1 * log_target + PSI * (TAU2 - spread[k])
            log_long[k] = drifted if before_2016 else min(max(drifted, lowest), highest)
            z2 = RHO12 * shocks[month, 0, k] + sqrt(1.0 - RHO12 * RHO12) * shocks[month, 1, k]
            spread[k] = (
                (1.0 - BETA2) * spread[k] + BETA2 * TAU2 + PHI * (last - log_target) + SIGMA2 * long_rate[k] * z2
            )
        for k in range(count):
            log_long[k] += _exp(log_volatility[k]) * shocks[month, 0, k]
        for k in range(count):
            long_rate[k] = _exp(log_long[k])
        for k in range(count):
            long[month + 1, k], short[month + 1, k] = max(long_rate[k], FLOOR), max(long_rate[k] - spread[k], FLOOR)


@kernel
def curves(weights: Floats, misfit: Floats, short: int, long: int, out: Floats) -> None:
    """Fill the other maturities from the two rates. The opening curve's misfit fades over the first year."""
    steps, maturities, count = out.shape
    for month in range(steps):
        short_rate, long_rate = out[month, short], out[month, long]
        for maturity in range(maturities):
            if maturity != short and maturity != long:
                weight, shift = weights[maturity], max(0.0, 1.0 - month / 12.0) * misfit[maturity]
                yields = out[month, maturity]
                for k in range(count):
                    yields[k] = max(long_rate[k] + (short_rate[k] - long_rate[k]) * weight + shift, FLOOR)


@kernel
def correlate(draws: Floats, cholesky: Floats, out: Floats) -> None:
    """Add correlated shocks to `out` (factor, month, scenario), from independent `draws` (month, factor, scenario)."""
    months, factors, count = draws.shape
    for month in range(months):
        for factor in range(factors):
            for other in range(factor + 1):
                weight = cholesky[factor, other]
                for k in range(count):
                    out[factor, month, k] += weight * draws[month, other, k]


@kernel
def log_volatilities(shocks: Floats, model: tuple[float, ...], out: Floats) -> None:
    """The log of an equity fund's annual volatility, by month and scenario. `model` is a `funds.Volatility`."""
    target, pull, sigma, opening, lowest, highest_before, highest_after = model
    log_target, low, before, after = log(target), log(lowest), log(highest_before), log(highest_after)
    months, count = out.shape
    start = log(opening)
    for month in range(months):
        for k in range(count):
            last = out[month - 1, k] if month else start
            drifted = min((1.0 - pull) * last + pull * log_target, before)
            out[month, k] = min(max(drifted + sigma * shocks[month, k], low), after)
