"""The loops of the Academy's generator (AIRG 7.1).

numba's cache notices a change only in a function's own file, so this file imports nothing of ours. There is no fast
math: a scenario has the same bits whichever scenarios are made beside it.
"""

from collections.abc import Callable
from math import exp, floor, log, sqrt
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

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


def kernel(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # nowhere is writable
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


inline = numba.njit(inline="always", error_model="numpy")


@inline
def _next(state: Any, multiplier: int, increment: int, modulus: int) -> Any:
    # Unsigned, because Python's rule for the sign of a remainder costs as much as the remainder.
    return (np.uint64(multiplier) * state + np.uint64(increment)) % np.uint64(modulus)


@inline
def _uniform(a: Any, b: Any) -> Any:
    # The workbook's literals, which are not quite the reciprocals of the moduli.
    return (np.int64(a) + np.int64(b) * 0.0000074373773) * 0.0000038580247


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
def normals(seeds: NDArray[np.int64], uniforms: Floats, table: Floats, out: Floats) -> None:
    """Fill each row of `out` from its seed's stream. `uniforms` (as long as a row) and `table` are working space."""
    for row in range(len(seeds)):
        a = _next(np.uint64(54773 - seeds[row]), 7141, 54773, 259200)
        b = a % np.uint64(134456)
        a = _next(a, 7141, 54773, 259200)
        c = a % np.uint64(243000)
        for slot in range(SLOTS):
            a, b = _next(a, 7141, 54773, 259200), _next(b, 8121, 28411, 134456)
            table[slot] = _uniform(a, b)
        for draw in range(len(uniforms)):
            a, b, c = _next(a, 7141, 54773, 259200), _next(b, 8121, 28411, 134456), _next(c, 4561, 51349, 243000)
            chosen = np.uint64(SLOTS) * c // np.uint64(243000)
            uniforms[draw] = table[chosen]
            u = _uniform(a, b)
            table[chosen] = u if 0.0 < u < 1.0 else 1.0 + floor(u) - u
        # Two passes, so that the first has no branch and is vectorised.
        for draw in range(len(uniforms)):
            out[row, draw] = _central_normal(uniforms[draw])
        for draw in range(len(uniforms)):
            if uniforms[draw] < TAIL or uniforms[draw] > 1.0 - TAIL:
                out[row, draw] = _tail_normal(uniforms[draw])


@kernel
def rates(
    shocks: Floats, reversion: float, before_2016: bool, state: Floats, short: int, long: int, first: int, out: Floats
) -> None:
    """Step the 1-year and 20-year rates on from month 0 of `out` (month, maturity, scenario).

    `shocks` is (scenario, month, 3), for the scenarios from position `first`. `state` (4, scenario) is working space.
    """
    count, months, _ = shocks.shape
    log_target, lowest, highest = log(reversion), log(LOWEST_LONG), log(HIGHEST_LONG)
    for k in range(count):
        opening = out[0, long, first + k]
        state[0, k], state[1, k] = log(opening), opening
        state[2, k], state[3, k] = opening - out[0, short, first + k], log(TAU3)
    for month in range(months):
        for k in range(count):
            log_long, long_rate, spread = state[0, k], state[1, k], state[2, k]
            n1, n2, n3 = shocks[k, month, 0], shocks[k, month, 1], shocks[k, month, 2]
            z2 = RHO12 * n1 + sqrt(1.0 - RHO12 * RHO12) * n2
            log_volatility = (1.0 - BETA3) * state[3, k] + BETA3 * log(TAU3) + SIGMA3 * n3
            # The soft limits bound last month's rate until April 2016, and have bound the drifted rate since.
            if before_2016:
                log_long = min(max(log_long, lowest), highest)
            drifted = (1.0 - BETA1) * log_long + BETA1 * log_target + PSI * (TAU2 - spread)
            if not before_2016:
                drifted = min(max(drifted, lowest), highest)
            spread = (1.0 - BETA2) * spread + BETA2 * TAU2 + PHI * (log_long - log_target) + SIGMA2 * long_rate * z2
            log_long = drifted + exp(log_volatility) * n1
            long_rate = exp(log_long)
            state[0, k], state[1, k], state[2, k], state[3, k] = log_long, long_rate, spread, log_volatility
            out[month + 1, long, first + k] = max(long_rate, FLOOR)
            out[month + 1, short, first + k] = max(long_rate - spread, FLOOR)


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
    """Turn independent draws (scenario, month, factor) into correlated shocks (month, factor, scenario)."""
    count, months, factors = draws.shape
    for month in range(months):
        for k in range(count):
            for factor in range(factors):
                total = 0.0
                for other in range(factor + 1):
                    total += cholesky[factor, other] * draws[k, month, other]
                out[month, factor, k] = total


@kernel
def volatilities(shocks: Floats, model: tuple[float, ...], out: Floats) -> None:
    """An equity fund's annual volatility, by month and scenario. `model` is as `funds.Volatility` lists it."""
    target, pull, sigma, opening, lowest, highest_before, highest_after = model
    log_target, low, before, after = log(target), log(lowest), log(highest_before), log(highest_after)
    months, count = out.shape
    for month in range(months):
        for k in range(count):
            last = out[month - 1, k] if month else log(opening)
            drifted = min((1.0 - pull) * last + pull * log_target, before)
            out[month, k] = min(max(drifted + sigma * shocks[month, k], low), after)
    for month in range(months):
        for k in range(count):
            out[month, k] = exp(out[month, k])
