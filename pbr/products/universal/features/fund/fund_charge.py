"""A charge that is a share of the fund. It is the last part of the monthly deduction, so the fund can always pay it."""

import numpy as np

from pbr.arrays import Floats
from pbr.products.contracts import Contracts, by_policy_year, formula
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.rates import current_account


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.guaranteed.fund_charge is not None


@by_policy_year(unit="monthly rate")
def fund_charge_rate(block: Contracts[UniversalPlan]) -> Floats:
    """A twelfth of today's yearly share, and at most of the guaranteed one."""
    return np.asarray(current_account(block.plan, block.policies, block.needed).fund_charge)


@formula(unit="dollars")
def fund_charge(fund_before_charge: float, fund_charge_rate: float, deduction_due: bool) -> float:
    """The month's charge, on what the other charges have left."""
    return fund_before_charge * (fund_charge_rate if deduction_due else 0.0)


@formula(unit="dollars", keeps="fund_before_charge")
def invested(standard: float, fund_charge: float) -> float:
    """The fund that earns interest."""
    return standard - fund_charge
