"""The month of a guarantee's account that has several sets of terms, two buckets, or a loan to stay above."""

import numpy as np

from pbr.arrays import Floats, Ints, Money
from pbr.jit import inline, kernel

ABOVE, LOAD, EXCESS_LOAD, CHARGE, COI, GROWTH = range(6)
NEGATIVE, OWN = 0, 1
"""The first two sets of terms. The tiers follow."""
HALF_A_CENT = 0.005


@inline
def _tier(terms: Floats, balance: float) -> int:
    if balance < -HALF_A_CENT:
        return NEGATIVE
    tier = OWN
    while tier + 1 < len(terms) and balance > terms[tier + 1, ABOVE] + HALF_A_CENT:
        tier += 1
    return tier


@inline
def _growth(terms: Floats, balance: float, banded: bool) -> float:
    """What a dollar of the whole balance becomes in a month."""
    tier = _tier(terms, balance)
    if not banded or tier <= OWN:
        return terms[tier, GROWTH]
    growth = terms[OWN, GROWTH]
    for band in range(OWN + 1, tier + 1):
        growth += (terms[band, GROWTH] - terms[band - 1, GROWTH]) * (1.0 - terms[band, ABOVE] / balance)
    return growth


@kernel
def roll(
    terms: Floats,
    bucket: Floats,
    target: Money,
    premium: Money,
    face: Money,
    kept: Floats,
    mode: Ints,
    loan: Money,
    loan_growth: float,
    risk_discount: float,
    untaken: float,
    lowest_basis: float,
    banded: bool,
    excess_first: bool,
    bucket_from_year: int,
    policy: Ints,
    scale: Floats,
    start: Ints,
    stop: Ints,
    before: Floats,
    after: Floats,
    balance: Money,
    excess: Money,
    margin: Money,
) -> None:
    """Move each `balance`, of which `excess` is in the excess bucket, through the months from `start` to before `stop`.

    The arrays from `policy` on have a row for each roll, and the others one for each policy. `terms` is by policy,
    year, set and figure, and `bucket` by policy, year and figure, with no years if there is no such bucket.
    The bucket takes all premium from `bucket_from_year` on or, if that is 0, what is over the `target`.
    A roll earns interest for `before` of a month before `start`, and for `after` of its last month.
    `margin` gets the least by which the balance, after a deduction, is over the `loan`, which is as it stood at issue.
    """
    last_year, has_bucket = terms.shape[1] - 1, bucket.shape[1] > 0
    for n in range(len(policy)):
        i, total, second, least = policy[n], balance[n], excess[n], np.inf
        period, owed, paid = 12 // mode[i], loan[i] * loan_growth ** start[n], 0.0

        months = before[n] + (after[n] - 1.0 if start[n] >= stop[n] else 0.0)
        if months != 0.0:
            t = min(max(start[n] - 1, 0) // 12, last_year)
            total = (total - second) * _growth(terms[i, t], total, banded) ** months
            second *= bucket[i, t, GROWTH] ** months if has_bucket else 1.0
            total += second

        for t in range(start[n] // 12, (stop[n] + 11) // 12):
            year, paid, instalment = terms[i, t], 0.0, scale[n] * premium[i, t] / mode[i]
            for month in range(max(start[n], 12 * t), min(stop[n], 12 * t + 12)):
                if instalment != 0.0 and month % period == 0:
                    tier = _tier(year, total)
                    over = min(max(paid + instalment - target[i, t], 0.0), instalment)
                    net_over = over * (1.0 - year[tier, EXCESS_LOAD])
                    net = (instalment - over) * (1.0 - year[tier, LOAD]) + net_over
                    to_bucket = net * (t + 1 >= bucket_from_year) if bucket_from_year else net_over
                    total += net
                    second = min(second + to_bucket, max(total, 0.0)) if has_bucket else 0.0
                    paid += instalment

                tier = _tier(year, total)
                charge = year[tier, CHARGE]
                basis = max(total - (1.0 - untaken) * charge, lowest_basis)
                at_risk = max(risk_discount * (face[i] + (1.0 - kept[i]) * basis) - basis, 0.0)
                deduction = charge + year[tier, COI] * at_risk
                if second > 0.0:
                    its_own = charge + bucket[i, t, COI] * at_risk
                    share = 1.0 if second >= its_own else second / its_own
                    if not excess_first:
                        basic = total - second
                        share = min(share, 0.0 if basic >= deduction else 1.0 - basic / deduction)
                    total -= (1.0 - share) * deduction + share * its_own
                    second = max(min(second - share * its_own, total), 0.0)
                else:
                    total -= deduction
                least, owed = min(least, total - owed), owed * loan_growth

                growth, its_growth = _growth(year, total, banded), bucket[i, t, GROWTH] if has_bucket else 1.0
                if month + 1 == stop[n]:
                    growth, its_growth = growth ** after[n], its_growth ** after[n]
                total, second = (total - second) * growth + second * its_growth, second * its_growth
        balance[n], excess[n], margin[n] = total, second, least
