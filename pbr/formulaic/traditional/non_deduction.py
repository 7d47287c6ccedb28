"""The reserve for premiums that a death leaves unpaid. Unconfirmed: we saw the rule in no text.

A reserve on yearly net premiums takes the year's whole premium as received, even in the year of death.
"""

import numpy as np

from pbr.arrays import Floats, Money
from pbr.formulaic.cases import Case
from pbr.formulaic.crvm import ROUNDING
from pbr.formulaic.present_values import Discounting
from pbr.law.bases import Basis


def share_lost(case: Case) -> Floats:
    """Of a year's premium, on average: the instalments after a death, and any refund of the one that was paid."""
    instalments = case.policies.premium_mode
    unpaid = (instalments - 1) / (2 * instalments) * (not case.plan.deducts_unpaid_premiums)
    refunded = 1 / (2 * instalments) * ("death" in (case.plan.refund_unearned_premium or ()))
    return (unpaid + refunded) * (case.schedule.premium_years > 1)


def reserve(case: Case, basis: Basis, net_premium: Money) -> Money:
    """Net level term cover for that share of each net premium. Each run of level premiums pays for its own."""
    held, share = np.zeros(len(case.policies)), share_lost(case)
    rows = np.flatnonzero((share > 0) & (case.clock.current(case.schedule.premium) > 0))
    if not len(rows):
        return held
    gross = case.schedule.premium[rows]
    life = Discounting.of(basis.q[rows], basis.interest[rows], immediate=case.valuation.immediate)
    cost = life.cost(share[rows, None] * np.fmax(net_premium[rows], 0.0) * (gross > 0))
    ends = np.abs(np.diff(gross, axis=1, append=0.0)) > ROUNDING * gross
    net = life.uniform_premiums(cost, gross, np.zeros(len(rows)), ends)
    held[rows] = case.clock.take(rows).reserve(life.value(cost - net), net, floored=True)
    return held
