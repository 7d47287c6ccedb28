"""Deposits that are credited the declared rate, under `dividends.deposit_rate = "declared"`."""

from pbr.arrays import Floats
from pbr.assumptions.behaviour import Crediting
from pbr.products.contracts import by_year_and_scenario
from pbr.projection.block import Block


@by_year_and_scenario(unit="yearly rate")
def current_deposit_rate(block: Block) -> Floats:
    """The declared rate, less `dividends.deposit_spread`."""
    crediting, dividends = block.assumptions.crediting, block.assumptions.dividends
    assert crediting is not None and dividends is not None
    return block.economy.once(Crediting.declared, crediting) - dividends.deposit_spread
