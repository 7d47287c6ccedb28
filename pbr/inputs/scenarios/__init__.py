"""The economic scenarios that a valuation asks for."""
