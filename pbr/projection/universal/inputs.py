"""What the assumptions add to a universal life policy's month, and its value under weights."""

import numpy as np

from pbr.arrays import Floats
from pbr.products.contracts import by_month_and_scenario, by_policy_year, formula
from pbr.products.universal.features.refunds import refunds_of
from pbr.projection.block import Block


def _weights(block: Block) -> Floats:
    return np.zeros((block.economy.months + 1, 1)) if block.weights is None else block.weights


@by_policy_year(unit="share")
def assumed_refund_rate(block: Block) -> Floats:
    """By `assumptions.refund_election`, in a policy year that has a window."""
    refunds, election = refunds_of(block.plan), block.assumptions.refund_election
    if refunds is None or election is None:
        return np.zeros(block.needed.shape)
    return election.by_year(block.policies, block.needed & (refunds.shares(block.needed.shape[1]) > 0))


@by_month_and_scenario(unit="factor")
def weight_at_start(block: Block) -> Floats:
    """Of cash paid at the month's start."""
    return _weights(block)[:-1]


@by_month_and_scenario(unit="factor")
def weight_at_end(block: Block) -> Floats:
    """Of cash paid at the month's end."""
    return _weights(block)[1:]


@formula(unit="dollars")
def weighted_cost(
    premiums: float,
    commissions: float,
    expenses: float,
    deaths: float,
    surrenders: float,
    maturities: float,
    weight_at_start: float,
    weight_at_end: float,
) -> float:
    """The month's benefits and expenses less its premiums, each under its weight."""
    return weight_at_start * (commissions + expenses - premiums) + weight_at_end * (deaths + surrenders + maturities)
