"""A surrender gets back its unearned premium."""

from pbr.products.contracts import formula


@formula(unit="dollars")
def surrenders(standard: float, lapsed: float, unearned_premium: float) -> float:
    """With the refund of unearned premium."""
    return standard + lapsed * unearned_premium
