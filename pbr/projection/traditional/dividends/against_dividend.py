"""Dynamic lapses that set the competitor's rate against the dividend interest rate."""

from pbr.products.contracts import formula


@formula(unit="yearly rate")
def compared_rate(dividend_rate: float) -> float:
    """What the owner sets against the competitor's rate."""
    return dividend_rate
