"""A refund of premiums is net of partial withdrawals, and its limit follows the face amount that they leave."""

from pbr.products.contracts import Contracts, formula, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.features import refunds
from pbr.products.universal.features.fund.withdrawals import withdrawals_of
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return withdrawals_of(plan) is not None and refunds.refunds_of(plan) is not None


@of_plan(unit="share")
def greatest_refund_share(block: Contracts[refunds.Keys]) -> float:
    """Of the face amount."""
    assert block.plan.refunds is not None
    return block.plan.refunds.most


@formula(unit="dollars")
def greatest_refund(standard: float, greatest_refund_share: float, face_withdrawn: float) -> float:
    """The limit on a refund."""
    return standard - greatest_refund_share * face_withdrawn


@formula(unit="dollars")
def premiums_paid(standard: float, withdrawal: float) -> float:
    """All premiums paid since issue, less withdrawals."""
    return max(standard - withdrawal, 0.0)
