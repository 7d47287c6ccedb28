"""A traditional policy's outflows less its inflows, under weights by month. With no `Weights`, the value is 0."""

from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats
from pbr.compiler.definitions import Input
from pbr.products.contracts import formula


@dataclass(frozen=True)
class Weights:
    """Each field is the input of that name."""

    weight_at_start: Floats
    weight_at_end: Floats
    weight_of_dividend_base: Floats
    premiums_kept: float = 1.0
    """The share that coinsurance leaves, as is the next."""
    benefits_kept: float = 1.0
    treaties_counted: float = 0.0
    """The weight of the flows of treaties that have formulas."""


def _input(name: str, by_month: bool) -> Input:
    if by_month:
        return Input(name, lambda block: np.zeros(block.economy.months), "month", "factor", "")
    return Input(name, lambda _: 0.0, "nothing", "share", "")


INPUTS = tuple(_input(name, name.startswith("weight")) for name in Weights.__dataclass_fields__)
BY_SCENARIO = tuple(
    replace(each, supply=lambda block: np.zeros((block.economy.months, 1)), by="scenario")
    for each in INPUTS
    if each.name in ("weight_at_start", "weight_at_end")
)
"""For a plan that is projected on each scenario. Otherwise the scenarios' weights are added up first."""


@formula(unit="dollars")
def weighted_cost(
    premiums: float,
    commissions: float,
    expenses: float,
    deaths: float,
    surrenders: float,
    maturities: float,
    dividends: float,
    dividend_base: float,
    weight_at_start: float,
    weight_at_end: float,
    weight_of_dividend_base: float,
    premiums_kept: float,
    benefits_kept: float,
) -> float:
    """The month's part of the value."""
    benefits = weight_at_end * (deaths + surrenders + maturities + dividends) + weight_of_dividend_base * dividend_base
    return weight_at_start * (commissions + expenses - premiums_kept * premiums) + benefits_kept * benefits
