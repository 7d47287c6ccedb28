"""A charge for accelerated benefits that is taken on the amount at risk, with the cost of insurance."""

import numpy as np

from pbr.arrays import Floats
from pbr.formulaic.attached import accelerated
from pbr.products.contracts import by_policy_year, formula
from pbr.projection.block import Block
from pbr.projection.riders.claims import terms_of
from pbr.projection.riders.schedules import base_of


@by_policy_year(unit="monthly rate")
def acceleration_charge_rate(block: Block) -> Floats:
    """On each dollar at risk."""
    dollar = np.ones(len(block.policies))
    return accelerated.premiums(block.once(base_of), block.once(terms_of), dollar, current=True) / 12


@formula(unit="dollars")
def acceleration_charge(deduction_due: bool, acceleration_charge_rate: float, amount_at_risk: float) -> float:
    """The month's."""
    return (acceleration_charge_rate if deduction_due else 0.0) * amount_at_risk


@formula(unit="dollars")
def fund_after_cost(standard: float, acceleration_charge: float) -> float:
    """Less that charge too."""
    return standard - acceleration_charge
