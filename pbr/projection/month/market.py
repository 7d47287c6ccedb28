"""The figures of a scenario that a formula may read."""

import numpy as np

from pbr.arrays import Floats
from pbr.assumptions.behaviour import Crediting
from pbr.compiler.definitions import Input
from pbr.products.contracts import by_year_and_scenario
from pbr.projection.block import Block
from scenarios.source import MATURITIES


@by_year_and_scenario(unit="yearly rate")
def declared_rate(block: Block) -> Floats:
    """By `assumptions.crediting`, at the start of each projection year; 0 for a plan that has no such rule."""
    crediting, economy = block.assumptions.crediting, block.economy
    if crediting is None:
        return np.zeros((-(-economy.months // 12), 1))
    return economy.once(Crediting.declared, crediting)


def _treasury(place: int, years: float) -> Input:
    def supply(block: Block) -> Floats:
        return block.economy.treasury[:-1, place]

    name = f"treasury_{years:g}y" if years >= 1 else f"treasury_{12 * years:g}m"
    return Input(name, supply, "scenario", "yearly rate", "The par yield at the month's start.", public=True)


TREASURY_YIELDS = tuple(_treasury(place, years) for place, years in enumerate(MATURITIES))
"""`treasury_3m` to `treasury_30y`."""
