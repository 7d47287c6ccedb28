"""On a variable policy, the loaned part of the fund is in the general account."""

from pbr.products.contracts import formula


@formula(unit="dollars")
def unloaned_fund(invested: float, loaned_fund: float) -> float:
    """What is in the funds and the fixed account once the month's charges are taken."""
    return invested - loaned_fund


@formula(unit="dollars")
def unloaned_value(account_value: float, loaned_fund: float, loaned_growth: float) -> float:
    """The same at the month's end."""
    return max(account_value - loaned_fund * loaned_growth, 0.0)
