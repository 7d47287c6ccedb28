"""Coinsurance of indexed life. A reinsurer that pays its share of the index credits has that share of their hedge."""

from pbr.products.contracts import formula


@formula(unit="dollars")
def ceded_option_costs(coinsured_share: float, option_costs: float) -> float:
    """Expected from the reinsurers, at the month's start."""
    return coinsured_share * option_costs


@formula(unit="dollars")
def ceded_option_payoffs(coinsured_share: float, option_payoffs: float) -> float:
    """Expected to be passed on to them, at the month's end."""
    return coinsured_share * option_payoffs
