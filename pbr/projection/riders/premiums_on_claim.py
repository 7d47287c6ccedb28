"""With no waiver, a policy on claim pays premiums in proportion to what is left of it."""

from pbr.products.contracts import formula


@formula(unit="policies")
def paying_on_claim(on_claim: float, in_cover: bool) -> float:
    """Each is counted by the share of it that is left."""
    return on_claim if in_cover else 0.0


@formula(unit="dollars")
def premiums(standard: float, paying_on_claim: float, premium: float) -> float:
    """With those paid on claim."""
    return standard + paying_on_claim * premium


@formula(unit="dollars")
def commissions(standard: float, paying_on_claim: float, commission: float) -> float:
    """With those on premiums paid on claim."""
    return standard + paying_on_claim * commission


@formula(unit="dollars")
def expenses(standard: float, paying_on_claim: float, premium_expense: float) -> float:
    """Likewise."""
    return standard + paying_on_claim * premium_expense
