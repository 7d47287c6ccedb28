"""The universal life projection in plain numpy, on the kernel's own inputs: a policy by scenario array each month."""

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.projection import universal_kernel as k


def project(terms: Floats, facts: Floats, calendar: Ints, prices: Floats, market: Floats) -> Floats:
    """Premiums, commissions, expenses, deaths, surrenders and maturities, by month and scenario."""
    out = np.zeros((k.CASH_ONLY, *market.shape[1:]))
    start, end, period, paid_to, deducted = calendar.T[:, :, None]
    fact = facts.T[:, :, None]
    count, fund = (np.repeat(fact[column], market.shape[2], axis=1) for column in (k.COUNT, k.FUND))
    shadow = fact[k.GUARANTEE]
    for t in range(int((end - start).max())):
        month = np.minimum(start + t, end - 1)
        term = terms[np.arange(len(terms)), month[:, 0] // 12].T[:, :, None]
        paying, deduct, last = (month >= paid_to) & (month % period == 0), month > deducted, month == end - 1

        shadow = shadow + paying * term[k.GUARANTEE_DEPOSIT] - deduct * term[k.GUARANTEE_CHARGE]
        at_risk = np.where(fact[k.OPTION_B], fact[k.FACE], np.maximum(fact[k.FACE] - shadow, 0))
        shadow = shadow - deduct * term[k.GUARANTEE_COI] * at_risk
        shadow[(shadow < 0) & (shadow >= -k.MADE_GOOD * term[k.PREMIUM] * 12 / period - 0.005)] = 0
        held = (shadow >= 0) & (month < fact[k.GUARANTEE_END])
        shadow = shadow * fact[k.GUARANTEE_GROWTH]

        fund += paying * term[k.DEPOSIT] - deduct * term[k.CHARGE]
        benefit = np.maximum(fact[k.FACE] + fact[k.OPTION_B] * np.maximum(fund, 0), term[k.CORRIDOR] * fund)
        fund -= deduct * term[k.COI] * (benefit - fund)
        count *= (fund >= 0) | held
        fund = np.maximum(fund, 0) * market[k.GROWTH, t]
        cash_value = np.maximum(fund - term[k.SURRENDER_CHARGE], 0)
        dynamic = np.minimum(term[k.LAPSE] * ~last * market[k.LAPSE_MULTIPLE, t], 1)
        lapse = np.where(cash_value <= np.where(held, fact[k.MINIMAL], -1), term[k.EMPTY_LAPSE] * ~last, dynamic)

        out[k.PREMIUMS, t] = (paying * term[k.PREMIUM])[:, 0] @ count
        out[k.COMMISSIONS, t] = (paying * term[k.COMMISSION])[:, 0] @ count
        out[k.EXPENSES, t] = (paying * term[k.PREMIUM_EXPENSE] + term[k.EXPENSE] * prices[t])[:, 0] @ count
        out[k.DEATHS, t] = term[k.Q][:, 0] @ (count * benefit)
        count *= 1 - term[k.Q]
        lapsed = count * lapse
        out[k.SURRENDERS, t] = (lapsed * cash_value).sum(axis=0)
        count -= lapsed
        ending = np.flatnonzero(last)
        out[k.MATURITIES, t] = (count[ending] * fund[ending]).sum(axis=0)
        count[ending] = 0
    return out
