"""Methods for policies issued before the Standard Nonforfeiture Law (215 ILCS 5/223(2)(b) and (c))."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Ints, Money, first_years, ratio
from pbr.formulaic.crvm import (
    LIMIT_PREMIUM_YEARS,
    Contract,
    Method,
    expense_allowance,
    net_level,
    net_premiums,
    prospective,
    renewal_premium,
)

SELECT_PERCENTAGES = (0.50, 0.65, 0.75, 0.85, 0.95)


def full_preliminary_term(contract: Contract) -> Method:
    """One year's term insurance, then a net level premium policy issued at one year older."""
    allowance = _preliminary_term_allowance(contract)
    return prospective(contract, net_premiums(contract, allowance), allowance)


def _preliminary_term_allowance(contract: Contract) -> Money:
    life = contract.discounting
    share = ratio(life.value(contract.cost)[:, 1], life.value(contract.gross)[:, 1])
    return np.maximum(share * contract.gross[:, 0] - contract.cost[:, 0], 0.0)


def illinois(contract: Contract) -> Method:
    """Full preliminary term, unless the plan costs more than 20-pay life.

    A dearer plan takes the allowance of 20-pay life and repays it within 20 years. That is the statute's reserve of
    20-pay life plus a pure endowment that reaches the net level reserve when either plan's premiums end.
    """
    renewal = renewal_premium(contract)
    dearer = renewal > contract.limit
    allowance = expense_allowance(renewal, contract.limit, contract.cost[:, 0])
    allowance = np.where(dearer, allowance, _preliminary_term_allowance(contract))
    return repaid_within(contract, allowance, np.where(dearer, LIMIT_PREMIUM_YEARS + 1, contract.gross.shape[1]))


def repaid_within(contract: Contract, allowance: Money, years: Ints) -> Method:
    """The net level method, with an allowance that the premiums of the first `years` repay."""
    repaying = contract.gross * first_years(years, contract.gross.shape[1])
    share = ratio(allowance, contract.discounting.value(repaying)[:, 0])
    net = net_level(contract).net_premium + share[:, None] * repaying
    net[:, 0] -= allowance
    return prospective(contract, net, allowance)


def select_rates(q: Floats) -> Floats:
    factors = np.ones(q.shape[1])
    factors[: len(SELECT_PERCENTAGES)] = SELECT_PERCENTAGES[: q.shape[1]]
    return np.where(q < 1, q * factors, q)


def select_and_ultimate(ultimate: Contract, select: Contract) -> Method:
    """The net level premium of the ultimate table, with benefits and premiums valued on `select_rates`.

    The saving in mortality over the first five years is the allowance.
    """
    method = prospective(select, net_level(ultimate).net_premium, np.zeros(len(select.cost)))
    allowance = np.maximum(-method.reserve[:, 0], 0.0)
    method.net_premium[:, 0] -= allowance
    method.reserve[:, 0] += allowance
    return replace(method, allowance=allowance)
