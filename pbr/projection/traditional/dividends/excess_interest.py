"""The part of a dividend that follows the declared rate."""

import numpy as np

from pbr.arrays import Floats
from pbr.assumptions.behaviour import Crediting
from pbr.assumptions.settings import Assumptions
from pbr.products.contracts import by_year_and_scenario, formula
from pbr.products.economy import Economy
from pbr.projection.block import Block


def _base_rate(assumptions: Assumptions) -> float:
    assert assumptions.dividends is not None and assumptions.dividends.base_rate is not None
    return assumptions.dividends.base_rate


def by_year(assumptions: Assumptions, economy: Economy) -> Floats:
    assert assumptions.crediting is not None
    return np.maximum(economy.once(Crediting.declared, assumptions.crediting) - _base_rate(assumptions), 0.0)


@by_year_and_scenario(unit="yearly rate")
def excess_interest(block: Block) -> Floats:
    """The declared rate's excess over `dividends.base_rate`."""
    return by_year(block.assumptions, block.economy)


@by_year_and_scenario(unit="yearly rate", public=True)
def dividend_rate(block: Block) -> Floats:
    """The dividend interest rate: the declared rate, and at least `dividends.base_rate`."""
    return _base_rate(block.assumptions) + by_year(block.assumptions, block.economy)


@formula(unit="dollars")
def excess_dividend(participating_value: float, excess_interest: float) -> float:
    """The excess interest on one policy's cash value."""
    return participating_value * excess_interest


@formula(unit="dollars")
def dividend(standard: float, excess_dividend: float) -> float:
    """With the excess interest."""
    return standard + excess_dividend
