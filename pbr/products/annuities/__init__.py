"""Annuities and guaranteed interest contracts."""
