"""Mortality and lapse rates: first as the company anticipates them, then with their margins."""

import numpy as np

from pbr.arrays import Floats
from pbr.products.contracts import by_policy_year, formula
from pbr.projection.block import Block


def mortality_of(block: Block, *, margins: bool) -> Floats:
    mortality = block.assumptions.mortality
    if mortality is None or "mortality" not in block.decrements:
        return np.zeros(block.needed.shape)
    mortality = mortality if margins else mortality.model_copy(update={"margins": False, "multiple": 1.0})
    return mortality.prudent(block.policies, block.needed, block.date)


def lapses_of(block: Block) -> Floats:
    lapse = block.assumptions.lapse
    if lapse is None or "lapse" not in block.decrements:
        return np.zeros(block.needed.shape)
    return lapse.by_year(block.policies, block.needed)


@by_policy_year(unit="yearly rate")
def assumed_mortality(block: Block) -> Floats:
    """The anticipated rate of `[assumptions.mortality]`, for this life's rating and with any future improvement."""
    return mortality_of(block, margins=False)


@by_policy_year(unit="yearly rate")
def assumed_prudent_mortality(block: Block) -> Floats:
    """The same with its margins, graded to the industry table (VM-20 §9.C.7), times `mortality.multiple`."""
    return mortality_of(block, margins=True)


@by_policy_year(unit="share")
def company_share(block: Block) -> Floats:
    """The part of the prudent rate that comes from the company's own experience, and not the industry table."""
    mortality = block.assumptions.mortality
    return (
        np.ones(block.needed.shape)
        if mortality is None
        else mortality.company_share(block.policies, block.needed, block.date)
    )


@by_policy_year(unit="yearly rate")
def assumed_lapse(block: Block) -> Floats:
    """The anticipated rate of `assumptions.lapse`."""
    return lapses_of(block)


@by_policy_year(unit="factor")
def lapse_margin(block: Block) -> Floats:
    """`margins.lapse` times `lapse_multiple`."""
    return block.assumptions.margins.lapse.by_year(block.policies, block.needed) * block.assumptions.lapse_multiple


@formula(unit="yearly rate", bounds=(0.0, 1.0))
def mortality_rate(assumed_mortality: float) -> float:
    """Anticipated. Margins and grading come after."""
    return assumed_mortality


@formula(unit="yearly rate")
def prudent_mortality(
    mortality_rate: float, assumed_mortality: float, assumed_prudent_mortality: float, company_share: float
) -> float:
    """The rate that is projected. A rise in `mortality_rate` counts in full, and a fall in the company's share.

    So no formula defeats the grading to the industry table. A certain death stays certain.
    """
    change = mortality_rate - assumed_mortality
    counted = change if change > 0 else change * company_share
    margin = assumed_prudent_mortality / assumed_mortality if assumed_mortality > 0 else 1.0
    return 1.0 if assumed_mortality == 1 else min(max(assumed_prudent_mortality + counted * margin, 0.0), 1.0)


@formula(unit="yearly rate", bounds=(0.0, 1.0))
def lapse_rate(assumed_lapse: float) -> float:
    """Anticipated. The margin and the manual's rules come after."""
    return assumed_lapse


@formula(unit="yearly rate")
def prudent_lapse(lapse_rate: float, lapse_margin: float) -> float:
    """With its margin."""
    return min(lapse_rate * lapse_margin, 1.0)
