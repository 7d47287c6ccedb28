"""The monthly mechanics of one account, forwards and backwards, on the terms of an `Account`.

A tile of policies moves through each month together, without branches, so that the inner loop is vectorised.
Each working array is a slice of one flat array at a fixed offset, which spares the loop any test for overlap.
"""

import numpy as np

from pbr.arrays import Floats, Ints, Money
from pbr.jit import kernel

TILE = 64
BALANCE, SLOPE, FIRST, LAST, FACE, KEPT, NET, CHARGE = range(0, 8 * TILE, TILE)
COI, CORRIDOR, BENEFIT, LEVEL, EXCESS, UNTAKEN, SCALED = range(8 * TILE, 15 * TILE, TILE)
GROWTH, DISCOUNT, SHARE = range(15 * TILE, 18 * TILE, TILE)
EXCESS_LOAD = SHARE + 12 * TILE
ROOM = EXCESS_LOAD + 12 * TILE


@kernel
def _open_tile(
    w: Floats, base: int, size: int, face: Money, kept: Floats, mode: Ints, start: Ints, stop: Ints
) -> tuple:
    """Load what does not change by year, and return the policy years that the tile spans."""
    first, last = start[base], stop[base]
    for p in range(size):
        i = base + p
        w[FIRST + p], w[LAST + p], w[FACE + p], w[KEPT + p] = start[i], stop[i], face[i], kept[i]
        first, last = min(first, start[i]), max(last, stop[i])
        for month in range(12):
            w[SHARE + month * TILE + p] = 0.0
        for payment in range(mode[i]):
            w[SHARE + payment * (12 // mode[i]) * TILE + p] = 1.0 / mode[i]
    return first // 12, (last + 11) // 12


@kernel
def _excess_loads(w: Floats, p: int, t: int, premium: float, target: float, extra_load: float) -> None:
    """What each month's instalment bears, in year `t`, for being over the target. Only those that are rolled count."""
    paid = 0.0
    for month in range(12):
        now = 12.0 * t + month
        instalment = premium * w[SHARE + month * TILE + p] * ((now >= w[FIRST + p]) & (now < w[LAST + p]))
        paid += instalment
        w[EXCESS_LOAD + month * TILE + p] = extra_load * min(max(paid - target, 0.0), instalment)


@kernel
def forwards(
    premium: Money,
    load: Floats,
    target_premium: Money,
    extra_load: Floats,
    charge: Money,
    coi: Floats,
    corridor: Floats,
    growth: Floats,
    year_end: Floats,
    risk_discount: float,
    untaken: float,
    face: Money,
    kept: Floats,
    mode: Ints,
    start: Ints,
    stop: Ints,
    opening: Money,
    least: Money,
    lowest: float,
    lowest_basis: float,
    closing: Money,
    benefit: Money,
) -> None:
    """Roll from the start of month `start` to that of month `stop`, filling `closing` and `benefit` for each year.

    `kept` is 1 where the fund is part of the face amount (option A). The death benefit and the amount at risk rest on
    a basis, at least `lowest_basis`: the fund after the month's charges or, if `untaken` is 1, before them.
    `year_end` multiplies the balance as each policy year ends, for a bonus.
    Premium over any `target_premium` bears the `extra_load` too.
    A balance within rounding of `least` at a year's end is put on it, since the roll magnifies errors at high ages.
    """
    w = np.zeros(ROOM)
    for base in range(0, len(face), TILE):
        size = min(TILE, len(face) - base)
        first, last = _open_tile(w, base, size, face, kept, mode, start, stop)
        for p in range(size):
            w[BALANCE + p] = opening[base + p]
        for t in range(first, last):
            for p in range(size):
                i = base + p
                w[NET + p], w[CHARGE + p], w[COI + p] = premium[i, t] * (1.0 - load[i, t]), charge[i, t], coi[i, t]
                w[CORRIDOR + p], w[BENEFIT + p] = corridor[i, t] if corridor.shape[1] else 1.0, 0.0
                w[GROWTH + p] = growth[i, t] if growth.size > 1 else growth[0, 0]
                if target_premium.size:
                    _excess_loads(w, p, t, premium[i, t], target_premium[i, t], extra_load[i, t])
            for p in range(TILE):
                w[LEVEL + p] = 1.0 - risk_discount * (1.0 - w[KEPT + p])
                w[EXCESS + p] = max(risk_discount * w[CORRIDOR + p] - 1.0, 0.0)
            for month in range(12):
                now, share = 12.0 * t + month, np.uint64(SHARE + month * TILE)
                for p in range(size if target_premium.size else 0):
                    w[BALANCE + p] -= w[EXCESS_LOAD + month * TILE + p]
                for p in range(TILE):
                    held = w[BALANCE + p]
                    fund = held + w[NET + p] * w[share + np.uint64(p)] - w[CHARGE + p]
                    basis = max(fund + untaken * w[CHARGE + p], lowest_basis)
                    at_risk = max(risk_discount * w[FACE + p] - w[LEVEL + p] * basis, w[EXCESS + p] * basis)
                    after = max(fund - w[COI + p] * at_risk, lowest) * w[GROWTH + p]
                    running = (now >= w[FIRST + p]) & (now < w[LAST + p])
                    w[BALANCE + p] = after if running else held
                    stated = w[FACE + p] + (1.0 - w[KEPT + p]) * max(basis, 0.0)
                    w[BENEFIT + p] += max(stated, w[CORRIDOR + p] * basis) * running
            for p in range(size):
                i = base + p
                months = min(stop[i], 12 * t + 12) - max(start[i], 12 * t)
                if months > 0:
                    if stop[i] >= 12 * t + 12:
                        w[BALANCE + p] *= year_end[i, t] if year_end.size > 1 else year_end[0, 0]
                    if least.shape[1] and abs(w[BALANCE + p] - least[i, t + 1]) < 1e-9 * face[i]:
                        w[BALANCE + p] = least[i, t + 1]
                    closing[i, t], benefit[i, t] = w[BALANCE + p], w[BENEFIT + p] / months


@kernel
def backwards(
    premium: Money,
    load: Floats,
    target_premium: Money,
    extra_load: Floats,
    charge: Money,
    coi: Floats,
    corridor: Floats,
    growth: Floats,
    year_end: Floats,
    risk_discount: float,
    untaken: float,
    face: Money,
    kept: Floats,
    mode: Ints,
    start: Ints,
    stop: Ints,
    scale: Floats,
    target: Money,
    each_year: bool,
    needed: Money,
    slope: Floats,
) -> None:
    """The least balance at each year's start, or at `start` in its year, that never fails and ends at `target`.

    What is paid is `scale` times `premium`; `slope` gets the derivative in `scale` of the balance at `start`,
    which holds only where there is no `target_premium`.
    With `each_year`, every year is funded alone. The cost of insurance leaves the lesser of two straight lines in the
    fund, one for the face amount and one for the corridor, so the fund needed before it is the greater of their
    inverses. A fund that meets the cost is not negative, so how a deficit counts at risk does not matter here.
    """
    w = np.zeros(ROOM)
    for base in range(0, len(face), TILE):
        size = min(TILE, len(face) - base)
        first, last = _open_tile(w, base, size, face, kept, mode, start, stop)
        for p in range(size):
            w[BALANCE + p], w[SLOPE + p], w[SCALED + p] = target[base + p], 0.0, scale[base + p]
        for t in range(last - 1, first - 1, -1):
            for p in range(size):
                i = base + p
                w[NET + p], w[CHARGE + p], w[COI + p] = premium[i, t] * (1.0 - load[i, t]), charge[i, t], coi[i, t]
                w[CORRIDOR + p] = corridor[i, t] if corridor.shape[1] else 1.0
                w[GROWTH + p] = growth[i, t] if growth.size > 1 else growth[0, 0]
                if start[i] < 12 * t + 12 <= stop[i]:
                    with_bonus = year_end[i, t] if year_end.size > 1 else year_end[0, 0]
                    w[BALANCE + p], w[SLOPE + p] = w[BALANCE + p] / with_bonus, w[SLOPE + p] / with_bonus
                if target_premium.size:
                    _excess_loads(w, p, t, scale[i] * premium[i, t], target_premium[i, t], extra_load[i, t])
            for p in range(TILE):
                w[LEVEL + p] = 1.0 / (1.0 + w[COI + p] * (1.0 - risk_discount * (1.0 - w[KEPT + p])))
                w[CORRIDOR + p] = 1.0 / (1.0 - w[COI + p] * max(risk_discount * w[CORRIDOR + p] - 1.0, 0.0))
                w[COI + p] *= risk_discount * w[FACE + p]
                w[DISCOUNT + p] = 1.0 / max(w[GROWTH + p], 0.5)  # the tile's unused places hold 0
                w[UNTAKEN + p] = untaken * w[CHARGE + p]
                w[CHARGE + p] -= w[UNTAKEN + p]
                w[BALANCE + p] = 0.0 if each_year else w[BALANCE + p]
            for month in range(11, -1, -1):
                now, share = 12.0 * t + month, np.uint64(SHARE + month * TILE)
                for p in range(TILE):
                    after = max(w[BALANCE + p], 0.0) * w[DISCOUNT + p] + w[UNTAKEN + p]
                    moves = w[SLOPE + p] * w[DISCOUNT + p] if w[BALANCE + p] > 0.0 else 0.0
                    on_face, in_corridor = (after + w[COI + p]) * w[LEVEL + p], after * w[CORRIDOR + p]
                    paid = w[NET + p] * w[share + np.uint64(p)]
                    before = max(on_face, in_corridor) + w[CHARGE + p] - w[SCALED + p] * paid
                    moves = moves * (w[CORRIDOR + p] if in_corridor > on_face else w[LEVEL + p]) - paid
                    running = (now >= w[FIRST + p]) & (now < w[LAST + p])
                    w[BALANCE + p] = before if running else w[BALANCE + p]
                    w[SLOPE + p] = moves if running else w[SLOPE + p]
                for p in range(size if target_premium.size else 0):
                    w[BALANCE + p] += w[EXCESS_LOAD + month * TILE + p]
            for p in range(size):
                if start[base + p] < 12 * t + 12 and 12 * t < stop[base + p]:
                    needed[base + p, t] = w[BALANCE + p]
        for p in range(size):
            slope[base + p] = w[SLOPE + p]
