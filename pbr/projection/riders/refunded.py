"""Where a traditional policy gives back its unearned premium, its riders' is given back too."""

from pbr.products.contracts import formula


@formula(unit="dollars")
def unearned_premium(standard: float, yearly_rider_premium: float, months_unearned: int) -> float:
    """With the riders'."""
    return standard + yearly_rider_premium * months_unearned / 12
