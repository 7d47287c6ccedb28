"""The universal life projection, month by month, on many scenarios at once.

It follows the steps of the plan. The loop over scenarios is innermost and has no branch, so that it
compiles to vector instructions. Everything that loop touches lies in two flat arrays at offsets that the compiler can
tell apart; with more arrays, or views, it cannot prove that they do not overlap, and falls back to scalar code.
"""

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.jit import inline, kernel
from pbr.projection.calendar_kernel import DEDUCTED, END, PAID_TO, PERIOD, START

TILE = 256
"""Scenarios in the inner loop: enough to hide the scalar work of each policy month."""
ROW = TILE + 8
"""Rows a power of two apart would compete for the same few lines of the first-level cache."""
BATCH = 192
"""Policies that advance together: few enough for their state to stay in the second-level cache."""
MADE_GOOD = 0.01
"""No one gives up a guarantee for a few cents. A shortfall within this share of the year's premium is forgiven."""

# terms[policy, policy year, ...]: the first five are modal amounts, and the rates are monthly.
PREMIUM, DEPOSIT, GUARANTEE_DEPOSIT, COMMISSION, PREMIUM_EXPENSE = range(5)
EXPENSE, CHARGE, COI, CORRIDOR, SURRENDER_CHARGE, Q, LAPSE, EMPTY_LAPSE = range(5, 13)
GUARANTEE_CHARGE, GUARANTEE_COI, YRT_RATE, TERMS = range(13, 17)

# facts[policy, ...]
COUNT, FUND, FACE, OPTION_B, GUARANTEE, GUARANTEE_END, GUARANTEE_GROWTH, MINIMAL, YRT_SHARE, LOANED, FACTS = range(11)

# market[..., month, scenario], and then out[..., month, scenario]
GROWTH, ANNIVERSARY_GROWTH, LAPSE_MULTIPLE, MARKET = range(4)
PREMIUMS, COMMISSIONS, EXPENSES, DEATHS, SURRENDERS, MATURITIES, CASH_ONLY = range(7)
IN_FORCE, FUNDS, LOANS, DIED, LEFT, DEPOSITS, CHARGES, INTEREST, RELEASED, YRT_PREMIUMS, YRT_CLAIMS, ALL = range(6, 18)

# The rows of `work` that follow the sums
_GROWTH, _ANNIVERSARY, _MULTIPLE, _WEIGHT, _END_WEIGHT, _ROWS = range(ALL, ALL + 6)


@inline
def _aligned(size: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 8)
    return spare[-np.int64(spare.ctypes.data) % 64 // 8 :]


@inline
def _load(source: Floats, row: Floats, width: np.uint64) -> None:
    for s in range(width):
        row[s] = source[s]


@inline
def _flush(row: Floats, total: Floats, width: np.uint64) -> None:
    for s in range(width):
        total[s] += row[s]
        row[s] = 0.0


@kernel
def project(
    terms: Floats,
    facts: Floats,
    calendar: Ints,
    prices: Floats,
    market: Floats,
    out: Floats,
    detail: tuple[Floats, Floats, Floats] | None,
) -> None:
    """Add the policies' flows to `out`. With `detail`, a probe's arrays, all rows are filled; otherwise only cash."""
    policies, scenarios = len(facts), out.shape[2]
    slots = 2 if detail is None else 3
    sums = CASH_ONLY if detail is None else ALL
    work = _aligned(_ROWS * ROW)
    state = _aligned(BATCH * slots * ROW)
    balance = np.zeros(BATCH)

    for first in range(0, policies, BATCH):
        batch = min(BATCH, policies - first)
        months = 0
        for p in range(first, first + batch):
            months = max(months, calendar[p, END] - calendar[p, START])

        for tile in range(0, scenarios, TILE):
            width = np.uint64(min(TILE, scenarios - tile))
            for b in range(batch):
                balance[b] = facts[first + b, GUARANTEE]
                for slot in range(slots):
                    for s in range(np.int64(width)):
                        state[(b * slots + slot) * ROW + s] = facts[first + b, slot] if slot <= FUND else 0.0

            for t in range(months):
                _load(market[GROWTH, t, tile:], work[_GROWTH * ROW :], width)
                _load(market[LAPSE_MULTIPLE, t, tile:], work[_MULTIPLE * ROW :], width)
                if detail is not None:
                    _load(market[ANNIVERSARY_GROWTH, t, tile:], work[_ANNIVERSARY * ROW :], width)
                    if len(detail[0]):
                        _load(detail[0][t, tile:], work[_WEIGHT * ROW :], width)
                        _load(detail[0][t + 1, tile:], work[_END_WEIGHT * ROW :], width)

                for b in range(batch):
                    p = first + b
                    month = calendar[p, START] + t
                    if month >= calendar[p, END]:
                        continue
                    year, last = month // 12, month == calendar[p, END] - 1

                    # What does not depend on the scenario.
                    period, paid_to = calendar[p, PERIOD], calendar[p, PAID_TO]
                    paying = 1.0 if month >= paid_to and month % period == 0 else 0.0
                    premium, deposit = paying * terms[p, year, PREMIUM], paying * terms[p, year, DEPOSIT]
                    commission = paying * terms[p, year, COMMISSION]
                    expense = paying * terms[p, year, PREMIUM_EXPENSE] + terms[p, year, EXPENSE] * prices[t]
                    deduct = 1.0 if month > calendar[p, DEDUCTED] else 0.0
                    change, coi = deposit - deduct * terms[p, year, CHARGE], deduct * terms[p, year, COI]
                    face, option_b, corridor = facts[p, FACE], facts[p, OPTION_B], terms[p, year, CORRIDOR]
                    q, surrender_charge = terms[p, year, Q], terms[p, year, SURRENDER_CHARGE]
                    lapse = 0.0 if last else terms[p, year, LAPSE]
                    empty_lapse = 0.0 if last else terms[p, year, EMPTY_LAPSE]

                    shadow = balance[b] + paying * terms[p, year, GUARANTEE_DEPOSIT]
                    shadow -= deduct * terms[p, year, GUARANTEE_CHARGE]
                    at_risk = face if option_b else max(face - shadow, 0.0)
                    shadow -= deduct * terms[p, year, GUARANTEE_COI] * at_risk
                    if shadow < 0 and -shadow <= MADE_GOOD * terms[p, year, PREMIUM] * 12 / period + 0.005:
                        shadow = 0.0
                    balance[b] = shadow * facts[p, GUARANTEE_GROWTH]
                    held = shadow >= 0 and month < facts[p, GUARANTEE_END]
                    least_fund = -np.inf if held else 0.0
                    minimal = facts[p, MINIMAL] if held else -1.0
                    anniversary = 1.0 if month % 12 == 11 else 0.0
                    yrt_share, yrt_rate, loaned = facts[p, YRT_SHARE], terms[p, year, YRT_RATE], facts[p, LOANED]

                    own = np.uint64(b * slots * ROW)
                    if detail is None:  # noqa: SIM102
                        # Most months of most guaranteed policies: an empty fund ends nothing, the benefit is level
                        # and the surrender charge has gone. This is the loop below, less the steps that do nothing.
                        if held and not (last or option_b or surrender_charge):
                            for s in range(width if premium else np.uint64(0)):
                                work[np.uint64(PREMIUMS * ROW) + s] += state[own + s] * premium
                                work[np.uint64(COMMISSIONS * ROW) + s] += state[own + s] * commission
                            for s in range(width):
                                alive, fund = state[own + s], state[own + np.uint64(ROW) + s] + change
                                benefit = max(face, corridor * fund)
                                fund = max(fund - coi * (benefit - fund), 0.0) * work[np.uint64(_GROWTH * ROW) + s]
                                dynamic = min(lapse * work[np.uint64(_MULTIPLE * ROW) + s], 1.0)
                                died = alive * q
                                lapsed = (alive - died) * (empty_lapse if fund <= minimal else dynamic)
                                state[own + s], state[own + np.uint64(ROW) + s] = alive - died - lapsed, fund
                                work[np.uint64(EXPENSES * ROW) + s] += alive * expense
                                work[np.uint64(DEATHS * ROW) + s] += died * benefit
                                work[np.uint64(SURRENDERS * ROW) + s] += lapsed * fund
                            continue
                    for s in range(width):
                        opening, opening_fund = state[own + s], state[own + np.uint64(ROW) + s]
                        fund = opening_fund + change
                        benefit = max(face + option_b * max(fund, 0.0), corridor * fund)
                        fund -= coi * (benefit - fund)
                        alive = opening if fund >= least_fund else 0.0
                        invested = max(fund, 0.0)
                        growth = work[np.uint64(_GROWTH * ROW) + s]
                        if detail is not None:
                            growth += anniversary * work[np.uint64(_ANNIVERSARY * ROW) + s]
                        fund = invested * growth
                        cash_value = max(fund - surrender_charge, 0.0)
                        dynamic = min(lapse * work[np.uint64(_MULTIPLE * ROW) + s], 1.0)
                        died = alive * q
                        lapsed = (alive - died) * (empty_lapse if cash_value <= minimal else dynamic)
                        closing = alive - died - lapsed
                        state[own + s], state[own + np.uint64(ROW) + s] = closing, fund

                        work[np.uint64(PREMIUMS * ROW) + s] += alive * premium
                        work[np.uint64(COMMISSIONS * ROW) + s] += alive * commission
                        work[np.uint64(EXPENSES * ROW) + s] += alive * expense
                        work[np.uint64(DEATHS * ROW) + s] += died * benefit
                        work[np.uint64(SURRENDERS * ROW) + s] += lapsed * cash_value
                        if detail is not None:
                            staying = 0.0 if last else closing
                            ceded = yrt_share * max(benefit - invested, 0.0)
                            work[np.uint64(IN_FORCE * ROW) + s] += staying
                            work[np.uint64(FUNDS * ROW) + s] += staying * fund
                            work[np.uint64(LOANS * ROW) + s] += staying * fund * loaned
                            work[np.uint64(DIED * ROW) + s] += died
                            work[np.uint64(LEFT * ROW) + s] += (opening - alive) + lapsed + (closing - staying)
                            work[np.uint64(DEPOSITS * ROW) + s] += alive * deposit
                            work[np.uint64(CHARGES * ROW) + s] += alive * (opening_fund + deposit - invested)
                            work[np.uint64(INTEREST * ROW) + s] += alive * invested * (growth - 1)
                            released = (opening - alive) * opening_fund + (died + lapsed + closing - staying) * fund
                            work[np.uint64(RELEASED * ROW) + s] += released
                            work[np.uint64(YRT_PREMIUMS * ROW) + s] += alive * ceded * yrt_rate
                            work[np.uint64(YRT_CLAIMS * ROW) + s] += died * ceded
                            paid = died * benefit + lapsed * cash_value + (closing - staying) * fund
                            state[own + np.uint64(2 * ROW) + s] += (
                                alive * (commission + expense - premium) * work[np.uint64(_WEIGHT * ROW) + s]
                                + paid * work[np.uint64(_END_WEIGHT * ROW) + s]
                            )

                    base = b * slots * ROW
                    if last:
                        for s in range(np.int64(width)):
                            work[MATURITIES * ROW + s] += state[base + s] * state[base + ROW + s]
                            if detail is not None:
                                detail[1][p] += state[base + 2 * ROW + s]
                    if detail is not None:  # noqa: SIM102 (numba prunes only a bare test for None)
                        if t % 12 == 11 and t // 12 < detail[2].shape[1] and not last:
                            for s in range(np.int64(width)):
                                detail[2][p, t // 12, 0, tile + s] = state[base + s]
                                detail[2][p, t // 12, 1, tile + s] = state[base + ROW + s]
                                detail[2][p, t // 12, 2, tile + s] = balance[b]

                for row in range(sums):
                    _flush(work[row * ROW :], out[row, t, tile:], width)
