"""Reading a table of prices at each scenario's yield.

Fetching has a loop of its own, so that the arithmetic before and after it can run on vectors.
"""

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.assets.curve_kernel import on_curve
from pbr.jit import inline, kernel, step

LOWEST, STEP, NODES = -0.04, 0.005, 96
YIELDS = LOWEST + STEP * np.arange(NODES)
TRANCHE_LEVELS = 12
Fetched = tuple[Ints, Floats, Floats]
"""By scenario: the first of the four nearest yields, how far it is from the second to the third, and their values."""


@step
def par_yields(curve: Floats, years: float, spread: float, into: Floats) -> None:
    """For a term, linear between the ten maturities, plus a spread."""
    below, weight = on_curve(years)
    for s in range(len(into)):
        into[s] = (1 - weight) * curve[below, s] + weight * curve[below + 1, s] + spread


@inline
def _nearest(bond_yield: float) -> tuple[np.int32, float]:
    place = min(max((bond_yield - LOWEST) * (1 / STEP) - 1, 0.0), NODES - 3.000001)
    return np.int32(place), place - np.floor(place)


@inline
def _cubic(below: float, here: float, above: float, beyond: float, x: float) -> tuple[float, float]:
    square = (below + above) * 0.5 - here
    cube = (beyond - below) * (1 / 6) + (here - above) * 0.5
    line = above - here - square - cube
    return here + x * (line + x * (square + x * cube)), (line + x * (2 * square + 3 * x * cube)) * (1 / STEP)


@inline
def read(values: Floats, bond_yield: float) -> tuple[float, float]:
    """The cubic through the values at the four nearest `YIELDS`, and its slope."""
    node, way = _nearest(bond_yield)
    return _cubic(values[node], values[node + 1], values[node + 2], values[node + 3], way)


@kernel
def room(size: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 8)
    return spare[-np.int64(spare.ctypes.data) % 64 // 8 :][:size]


@kernel
def room_to_fetch(lanes: int) -> Fetched:
    return np.empty(lanes, np.int32), room(lanes), room(4 * lanes)


@inline
def fetched(ways: Floats, four: Floats, s: int) -> tuple[float, float]:
    """What `read` would give for a scenario."""
    return _cubic(four[4 * s], four[4 * s + 1], four[4 * s + 2], four[4 * s + 3], ways[s])


@step
def fetch(values: Floats, yields: Floats, into: Fetched) -> None:
    nodes, ways, four = into
    for s in range(len(yields)):
        nodes[s], ways[s] = _nearest(yields[s])
    for s in range(len(yields)):
        node = np.uint32(nodes[s])
        found = values[node], values[node + 1], values[node + 2], values[node + 3]
        four[4 * s], four[4 * s + 1], four[4 * s + 2], four[4 * s + 3] = found


@inline
def level_of(share: float) -> tuple[np.int32, float]:
    """The level below a tranche's pool, and how far it is to the next. They are squares, closest where little is left.

    The `share` runs from the pool that just repays the tranche to the greatest that it can be.
    """
    squared = min(max(share, 0.0), 1.0) * (TRANCHE_LEVELS - 1) ** 2
    below = min(np.floor(np.sqrt(np.float32(squared))), np.float32(TRANCHE_LEVELS - 2))
    return np.int32(below), float((squared - below * below) / (2 * below + 1))


@kernel
def fetch_tranche(
    table: Floats, yields: Floats, pool: Floats, junior: float, scale: float, weights: Floats, into: Fetched
) -> None:
    """The same between two levels of the pool. What it has over the `junior` tranches, times `scale`, is its share."""
    values, (nodes, ways, four) = table.reshape(-1), into
    for s in range(len(yields)):
        level, weights[s] = level_of((pool[s] - junior) * scale)
        nearest, ways[s] = _nearest(yields[s])
        nodes[s] = level * NODES + nearest
    for s in range(len(yields)):
        node, weight = np.uint32(nodes[s]), weights[s]
        less = values[node], values[node + 1], values[node + 2], values[node + 3]
        more = values[node + NODES], values[node + NODES + 1], values[node + NODES + 2], values[node + NODES + 3]
        for which in range(4):
            four[4 * s + which] = less[which] + weight * (more[which] - less[which])


@step
def add_shifted(values: Floats, amount: float, shift: float, into: Floats) -> None:
    """Add an amount of what `read` gives at each of the `YIELDS` plus a `shift`."""
    steps = int(np.floor(shift / STEP))
    way = shift / STEP - steps
    first, stop = min(max(1 - steps, 0), NODES), max(min(NODES - 2 - steps, NODES), 0)
    inside, around = into[first:stop], values[max(first + steps - 1, 0) :]
    for node in range(len(inside)):
        inside[node] += amount * _cubic(around[node], around[node + 1], around[node + 2], around[node + 3], way)[0]
    for node in range(first):
        into[node] += amount * values[1]
    for node in range(stop, NODES):
        into[node] += amount * values[-2]
