"""Mortality, behaviour, expenses and margins, for any chapter of the Valuation Manual."""
