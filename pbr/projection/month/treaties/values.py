"""What treaties add to a traditional policy's `weighted_cost`, for the test of profits after a level period."""

from pbr.products.contracts import formula


@formula(unit="dollars")
def ceded_dividend_base(coinsured_share: float, dividend_base: float) -> float:
    """The cash values on which reinsurers pay the excess interest dividend."""
    return coinsured_share * dividend_base


@formula(unit="dollars")
def with_yrt(
    standard: float,
    yrt_premiums: float,
    yrt_benefits: float,
    weight_at_start: float,
    weight_at_end: float,
    treaties_counted: float,
) -> float:
    """The month's part of the value, after yearly renewable term."""
    return standard + treaties_counted * (weight_at_start * yrt_premiums - weight_at_end * yrt_benefits)


@formula(unit="dollars")
def with_coinsurance(
    standard: float,
    coinsurance_premiums: float,
    coinsurance_benefits: float,
    weight_at_start: float,
    weight_at_end: float,
    treaties_counted: float,
) -> float:
    """The month's part of the value, after coinsurance."""
    return standard + treaties_counted * (weight_at_start * coinsurance_premiums - weight_at_end * coinsurance_benefits)


@formula(unit="dollars")
def with_withheld_funds(standard: float, withheld_flows: float, weight_at_end: float, treaties_counted: float) -> float:
    """The month's part of the value, after interest on what is withheld."""
    return standard - treaties_counted * weight_at_end * withheld_flows
