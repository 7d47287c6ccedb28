"""What a partial withdrawal takes from a secondary guarantee's account."""

from pbr.products.contracts import formula, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.features.fund.withdrawals import Block, terms_of, withdrawals_of
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    terms = withdrawals_of(plan)
    return terms is not None and terms.guarantee in ("amount", "pro_rata")


@of_plan(unit="flag")
def guarantee_falls_pro_rata(block: Block) -> bool:
    """Whether the account falls by the share of the fund that is withdrawn, and not by the amount."""
    return terms_of(block).guarantee == "pro_rata"


@formula(unit="dollars")
def taken_from_guarantee(
    shadow_before_withdrawal: float, withdrawal: float, share_of_fund_paid: float, guarantee_falls_pro_rata: bool
) -> float:
    """At the month's end."""
    return max(shadow_before_withdrawal, 0.0) * share_of_fund_paid if guarantee_falls_pro_rata else withdrawal


@formula(unit="dollars", keeps="shadow_before_withdrawal")
def shadow_account(standard: float, taken_from_guarantee: float) -> float:
    """The guarantee's account at the month's end, after any withdrawal. It may be negative."""
    return standard - taken_from_guarantee
