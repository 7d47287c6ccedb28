"""A participating policy on claim takes the dividend on what is left of it, in cash."""

from pbr.products.contracts import formula


@formula(unit="dollars")
def dividends(standard: float, on_claim: float, share_still_on_claim: float, dividend: float) -> float:
    """With those of the policies on claim."""
    return standard + on_claim * share_still_on_claim * dividend


@formula(unit="dollars")
def dividend_base(
    standard: float, on_claim: float, share_still_on_claim: float, participating_value: float, anniversary: bool
) -> float:
    """With the cash values of the policies on claim."""
    return standard + (on_claim * share_still_on_claim * participating_value if anniversary else 0.0)
