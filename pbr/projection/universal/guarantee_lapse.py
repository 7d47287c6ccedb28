"""Lapses while a secondary guarantee holds a policy that has little or no cash value (VM-20 §9.D.5)."""

import numpy as np

from pbr.arrays import Floats, Money
from pbr.products.contracts import by_policy, by_policy_year, formula
from pbr.projection.block import Block


@by_policy_year(unit="yearly rate")
def guarantee_lapse_rate(block: Block) -> Floats:
    """By `assumptions.guarantee_lapse`, with its margin and the manual's grading."""
    assumed, policies, needed = block.assumptions, block.policies, block.needed
    assert assumed.guarantee_lapse is not None
    margin = assumed.margins.lapse.by_year(policies, needed)
    rates = block.rules.on_guarantee(policies, block.calendar, needed, assumed.guarantee_lapse, margin, block.date)
    return np.minimum(rates * assumed.lapse_multiple, 1.0)


@by_policy(unit="dollars")
def minimal_value(block: Block) -> Money:
    """The greatest cash value that counts as minimal."""
    assert block.assumptions.guarantee_lapse is not None
    return block.assumptions.guarantee_lapse.minimal_value * block.policies.face_amount


@formula(unit="share")
def lapse_chance(
    standard: float, guarantee_holds: bool, value_given_up: float, minimal_value: float, guarantee_lapse_rate: float
) -> float:
    """At a minimal cash value the guarantee's own rate takes the place of all other rules."""
    held = guarantee_holds and value_given_up <= minimal_value
    return 1 - (1 - guarantee_lapse_rate) ** (1 / 12) if held else standard
