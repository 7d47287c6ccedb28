"""The projection of a fund that earns a credited rate: a deferred annuity or a guaranteed interest contract.

In each month a premium is added and expenses are paid; interest is credited; then come deaths, surrenders, the
withdrawal of a contract year's end, and maturity. The arrays are laid out as in `universal_kernel`, for its reasons.
"""

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.jit import kernel
from pbr.projection.calendar_kernel import END, PAID_TO, PERIOD, START

TILE = 64
BATCH = 256

# terms[contract, contract year, ...]: the first four are modal amounts, and the rates are monthly.
PREMIUM, DEPOSIT, COMMISSION, PREMIUM_EXPENSE, EXPENSE, Q, LAPSE, ON_DEATH, ON_SURRENDER, TERMS = range(10)

# facts[contract, ...]: the rate now guaranteed lasts until the contract month GUARANTEE_END.
COUNT, FUND, GUARANTEE_END, GUARANTEED_RATE, GUARANTEED_GROWTH, WITHDRAWN, FACTS = range(7)

# reserve[contract, projection year, ...]: for one contract, max(PER_DOLLAR × fund + FIXED, LEAST × fund)
PER_DOLLAR, FIXED, LEAST = range(3)

# out[..., month, scenario], and then market[..., month, scenario]
PREMIUMS, COMMISSIONS, EXPENSES, DEATHS, SURRENDERS, IN_FORCE, FUNDS, DIED, LEFT = range(9)
DEPOSITS, INTEREST, RELEASED, RESERVES, ALL = range(9, 14)
RATE, GROWTH, COMPETITOR, MARKET = range(4)


@kernel
def project(
    terms: Floats,
    facts: Floats,
    calendar: Ints,
    reserve: Floats,
    prices: Floats,
    market: Floats,
    dynamic: tuple[float, float, float, float],
    out: Floats,
    matured: Floats,
) -> None:
    """Add the flows to `out`, and write the count and the fund of each contract's survivors at maturity to `matured`.

    `dynamic` holds the threshold, per_point, least and most of `DynamicLapse`, whose `multiple` is repeated here
    because contracts differ in their credited rates.
    """
    contracts, scenarios = len(facts), out.shape[2]
    threshold, per_point, least, most = dynamic
    work = np.zeros((ALL + MARKET) * TILE)
    state = np.zeros(BATCH * 2 * TILE)

    for first in range(0, contracts, BATCH):
        batch = min(BATCH, contracts - first)
        months = 0
        for p in range(first, first + batch):
            months = max(months, calendar[p, END] - calendar[p, START])

        for tile in range(0, scenarios, TILE):
            width = min(TILE, scenarios - tile)
            for b in range(batch):
                for s in range(width):
                    state[2 * b * TILE + s] = facts[first + b, COUNT]
                    state[(2 * b + 1) * TILE + s] = facts[first + b, FUND]

            for t in range(min(months, out.shape[1])):
                for row in range(MARKET):
                    for s in range(width):
                        work[(ALL + row) * TILE + s] = market[row, t, tile + s]

                for b in range(batch):
                    p = first + b
                    month = calendar[p, START] + t
                    if month >= calendar[p, END]:
                        continue
                    year, last = month // 12, month == calendar[p, END] - 1

                    paying = 1.0 if month >= calendar[p, PAID_TO] and month % calendar[p, PERIOD] == 0 else 0.0
                    premium, deposit = paying * terms[p, year, PREMIUM], paying * terms[p, year, DEPOSIT]
                    commission = paying * terms[p, year, COMMISSION]
                    expense = paying * terms[p, year, PREMIUM_EXPENSE] + terms[p, year, EXPENSE] * prices[t]
                    q, on_death, on_surrender = (
                        terms[p, year, Q],
                        terms[p, year, ON_DEATH],
                        terms[p, year, ON_SURRENDER],
                    )
                    lapse, stays = (0.0, 0.0) if last else (terms[p, year, LAPSE], 1.0)
                    withdrawn = stays * facts[p, WITHDRAWN] if month % 12 == 11 else 0.0
                    guaranteed = month < facts[p, GUARANTEE_END]
                    own_rate, own_growth = facts[p, GUARANTEED_RATE], facts[p, GUARANTEED_GROWTH]

                    own = np.uint64(2 * b * TILE)
                    for s in range(np.uint64(width)):
                        opening, invested = state[own + s], state[own + np.uint64(TILE) + s] + deposit
                        rate, growth = (
                            work[np.uint64((ALL + RATE) * TILE) + s],
                            work[np.uint64((ALL + GROWTH) * TILE) + s],
                        )
                        fund = invested * (own_growth if guaranteed else growth)
                        gap = work[np.uint64((ALL + COMPETITOR) * TILE) + s] - (own_rate if guaranteed else rate)
                        beyond = gap - min(max(gap, -threshold), threshold)
                        multiple = min(max(1 + per_point * 100 * beyond, least), most)
                        died = opening * q
                        lapsed = (opening - died) * min(lapse * multiple, 1.0)
                        closing, taken = opening - died - lapsed, fund * withdrawn
                        staying = stays * closing
                        state[own + s], state[own + np.uint64(TILE) + s] = closing, fund - taken

                        work[np.uint64(PREMIUMS * TILE) + s] += opening * premium
                        work[np.uint64(COMMISSIONS * TILE) + s] += opening * commission
                        work[np.uint64(EXPENSES * TILE) + s] += opening * expense
                        work[np.uint64(DEATHS * TILE) + s] += died * fund * on_death
                        work[np.uint64(SURRENDERS * TILE) + s] += lapsed * fund * on_surrender + closing * taken
                        work[np.uint64(IN_FORCE * TILE) + s] += staying
                        work[np.uint64(FUNDS * TILE) + s] += staying * (fund - taken)
                        work[np.uint64(DIED * TILE) + s] += died
                        work[np.uint64(LEFT * TILE) + s] += lapsed + (closing - staying)
                        work[np.uint64(DEPOSITS * TILE) + s] += opening * deposit
                        work[np.uint64(INTEREST * TILE) + s] += opening * (fund - invested)
                        work[np.uint64(RELEASED * TILE) + s] += (
                            died + lapsed + closing - staying
                        ) * fund + closing * taken

                    counts, funds = 2 * b * TILE, (2 * b + 1) * TILE
                    if last:
                        for s in range(width):
                            matured[0, p, tile + s] = state[counts + s]
                            matured[1, p, tile + s] = state[counts + s] * state[funds + s]
                    elif t % 12 == 11:
                        per_dollar, fixed = reserve[p, t // 12, PER_DOLLAR], reserve[p, t // 12, FIXED]
                        least_share = reserve[p, t // 12, LEAST]
                        for s in range(width):
                            held = max(per_dollar * state[funds + s] + fixed, least_share * state[funds + s])
                            work[RESERVES * TILE + s] += state[counts + s] * held

                for row in range(ALL):
                    for s in range(width):
                        out[row, t, tile + s] += work[row * TILE + s]
                        work[row * TILE + s] = 0.0
