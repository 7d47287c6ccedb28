"""The premium that has been paid for later months, which some contracts give back."""

from pbr.products.contracts import formula


@formula(unit="months")
def months_unearned(policy_month: int, months_paid: int, months_between_premiums: int) -> int:
    """From this month's end to the first premium that is not paid."""
    next_due = ((policy_month - 1) // months_between_premiums + 1) * months_between_premiums
    return max(months_paid, next_due) - policy_month


@formula(unit="dollars")
def unearned_premium(modal_premium: float, months_unearned: int, months_between_premiums: int) -> float:
    """What one policy has paid for those months, with its loading and its fee."""
    return modal_premium * months_unearned / months_between_premiums
