"""Reserves for annuities and guaranteed interest contracts, by the commissioners annuity reserve method."""

from pbr.formulaic.annuities.valuation import value

__all__ = ["value"]
