"""One yearly indexed account's credit on an anniversary that falls a few days after the valuation date.

The projection starts on that anniversary, so month 1 brings the credit and the payoff of its options.
"""

import numpy as np

from pbr.arrays import Money
from pbr.products.contracts import by_policy, formula
from pbr.products.policies import Policies
from pbr.products.universal.features import index
from pbr.products.universal.features.index import Block, account_of, guaranteed_this_year, years_options
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return index.applies(plan, policies)


@by_policy(unit="dollars")
def skipped_payoff(block: Block) -> Money:
    """What one policy's options pay on an anniversary in the few days by which the valuation date is moved forward."""
    return block.calendar.skips_anniversary * years_options(block) * block.policies.account_value


@by_policy(unit="dollars")
def skipped_credit(block: Block) -> Money:
    """That anniversary's credit: the floor and that payoff, and at least the guarantee."""
    rate = np.maximum(account_of(block).floor + years_options(block), guaranteed_this_year(block))
    return block.calendar.skips_anniversary * rate * block.policies.account_value


@formula(unit="dollars")
def account_value(standard: float, skipped_credit: float, month: int) -> float:
    """One policy's fund at the month's end. Month 1 has the credit of an anniversary that was skipped."""
    return standard + (skipped_credit if month == 1 else 0.0)


@formula(unit="dollars")
def credit_after_date(invested: float, growth: float, starts_on_an_anniversary: bool) -> float:
    """The month's credit, if a later in-force would not show it, being dated days before the anniversary."""
    return invested * (growth - 1) if starts_on_an_anniversary else 0.0


@formula(unit="dollars")
def option_payoffs(standard: float, covered: float, skipped_payoff: float, month: int) -> float:
    """With those of the skipped anniversary."""
    return standard + (covered * skipped_payoff if month == 1 else 0.0)
