"""Claims followed month by month from the month in which each begins.

`tables` holds the arrays of a `Continuance`, and each policy's row for its issue age. `start` and `end` are policy
months. The chances of `claiming`, `dying` and `lapsing` are monthly, by policy year.
"""

from typing import Any

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.jit import inline, kernel
from pbr.products.riders.accelerated import USED_UP

LEFT, DIED, ACCELERATED, RECOVERED, LIVES, LIVES_DYING = range(6)


@kernel
def active_multiples(tables: Any, start: Ints, end: Ints, claiming: Floats, dying: Floats) -> Floats:
    """By month: the multiple of `dying` for those not on claim, at which all the lives together die as it says.

    The disabled count until they die or recover, even once their benefit is used up. No one lapses.
    """
    _, dying_on_claim, recovering, first_row = tables
    multiples = np.ones((len(start), (end - start).max()))
    for i in range(len(start)):
        months, active, disabled = end[i] - start[i], 1.0, 0.0
        deaths, recoveries = np.zeros(months), np.zeros(months)
        for t in range(months):
            year = (start[i] + t) // 12
            chance = dying[i, year]
            if active > 0 and disabled > 0 and 0 < chance < 1:
                own = min(max(((active + disabled) * chance - deaths[t]) / active, 0.0), 1.0)
                multiples[i, t], chance = own / chance, own
            new = active * (1 - chance) * claiming[i, year]
            active = active * (1 - chance) - new + recoveries[t]
            disabled += new - deaths[t] - recoveries[t]
            if new > 0:
                _add(deaths[t + 1 :], new, dying_on_claim[first_row[i] + year])
                _add(recoveries[t + 1 :], new, recovering[first_row[i] + year])
    return multiples


@inline
def _add(total: Floats, weight: float, values: Floats) -> None:
    for month in range(len(total)):
        total[month] += weight * values[month]


@kernel
def run_off(
    tables: Any, start: Ints, end: Ints, claiming: Floats, dying: Floats, lapsing: Floats, multiples: Floats, rider: Any
) -> Floats:
    """By month, for each whole policy's worth on claim at its start: what dies, is paid early and recovers.

    Then the lives on claim, and those of them that die.
    `rider` holds the monthly and total shares, and for today's claims whether there is one, its year and its months.
    """
    first_row, (monthly_share, total_share, on_claim, began, lasted) = tables[3], rider
    shares = np.zeros((5, len(start), (end - start).max()))
    for i in range(len(start)):
        months, active = end[i] - start[i], 0.0 if on_claim[i] else 1.0
        pool = np.zeros((6, months))
        if on_claim[i]:
            _follow(pool, 0, 1.0, tables, first_row[i] + began[i], lasted[i], monthly_share[i], total_share[i])
        for t in range(months):
            year = (start[i] + t) // 12
            active *= (1 - min(dying[i, year] * multiples[i, t], 1.0)) * (1 - lapsing[i, year])
            new = active * claiming[i, year]
            active += pool[RECOVERED, t] - new
            if new > 0:
                _follow(pool, t + 1, new, tables, first_row[i] + year, 0, monthly_share[i], total_share[i])
            for kind in range(DIED, LIVES_DYING + 1):
                # With none expected on claim, any that a scenario has there are paid at once.
                shares[kind - DIED, i, t] = pool[kind, t] / pool[LEFT, t] if pool[LEFT, t] > 0 else 1.0 * (kind == DIED)
    return shares


@inline
def _follow(
    pool: Floats, first: int, count: float, tables: Any, row: int, lasted: int, monthly_share: float, total_share: float
) -> None:
    """Add `count` claims that have `lasted` some months when month `first` starts."""
    lasting, dying, recovering = tables[0][row, lasted:], tables[1][row, lasted:], tables[2][row, lasted:]
    count, left = count / lasting[0], 1.0
    for d in range(pool.shape[1] - first):
        if left < USED_UP:
            break
        after, t = max(1 - monthly_share * (d + 1), 1 - total_share), first + d
        pool[LEFT, t] += count * lasting[d] * left
        pool[DIED, t] += count * dying[d] * left
        pool[ACCELERATED, t] += count * (lasting[d] - dying[d]) * (left - after)
        pool[RECOVERED, t] += count * recovering[d] * after
        pool[LIVES, t] += count * lasting[d]
        pool[LIVES_DYING, t] += count * dying[d]
        left = after
