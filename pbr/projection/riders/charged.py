"""Riders' charges on a universal life policy. They come from the fund, with the policy and unit charges."""

from pbr.products.contracts import formula


@formula(unit="dollars")
def rider_charge(deduction_due: bool, yearly_rider_premium: float) -> float:
    """Expected on one policy in the month."""
    return yearly_rider_premium / 12 if deduction_due else 0.0


@formula(unit="dollars")
def expense_charge(standard: float, rider_charge: float) -> float:
    """With the riders' charges."""
    return standard + rider_charge
