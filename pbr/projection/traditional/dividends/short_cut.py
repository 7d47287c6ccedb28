"""Excess interest that is paid in cash is linear in the declared rate, so it can be added to a block's sums later."""

from pbr.products.contracts import formula


@formula(unit="dollars")
def excess_dividend() -> float:
    """Left to `TraditionalBook.on_scenarios`, which pays it on `dividend_base`."""
    return 0.0
