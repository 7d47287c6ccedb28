"""The commissioners annuity reserve method for a guaranteed interest contract, which has no life contingency."""

import numpy as np

from pbr.arrays import Floats, Ints, Money
from pbr.products.annuities.plan import GuaranteedInterestContract
from pbr.products.annuities.terms import Deposit
from pbr.products.dates import elapsed
from pbr.products.policies import Policies


def changes_in_fund(plan: GuaranteedInterestContract, policies: Policies, now: Floats, years: Ints) -> Floats:
    """The share of today's fund that each calendar year added. The issue-year basis gives it all to the year of issue.

    A contract is one deposit, so the later changes are the interest that it has compounded.
    """
    issued = years >= policies.issue_year[:, None]
    reached = issued.astype(float)
    if plan.fund_basis == "change_in_fund" and not plan.interest_paid:
        year_ends = (years + 1 - 1970).astype("datetime64[Y]").astype("datetime64[D]") - np.timedelta64(1, "D")
        then = elapsed(policies.issue_date[:, None], year_ends[None, :], 12)
        reached *= (1 + policies.credited_rate[:, None]) ** np.minimum(then - now[:, None], 0)
    return np.diff(reached, axis=1, prepend=0.0)


def present_values(
    plan: GuaranteedInterestContract, deposit: Deposit, shares: Floats, interest: Floats, now: Floats
) -> Money:
    """The value at `now` of taking the fund at each later year end, or -inf where the holder cannot.

    `shares` and `interest` have a column for each layer of the fund.
    """
    wait, discount = deposit.time - now[:, None], np.zeros(deposit.time.shape)
    for share, rate in zip(shares.T, interest.T, strict=True):
        if share.any():
            discount += share[:, None] * np.exp(-np.log1p(rate)[:, None] * wait)
    left, at_maturity = deposit.left & (wait > 0), deposit.time == deposit.matures[:, None]
    surrender = (deposit.balance - deposit.paid) * (1 - deposit.charge)
    values = np.cumsum(deposit.paid * left * discount, axis=1) + surrender * discount
    return np.where(left & (at_maturity | (plan.plan_type == "C")), values, -np.inf)
