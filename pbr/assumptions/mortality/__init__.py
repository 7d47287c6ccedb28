"""Anticipated and prudent estimate mortality (VM-20 §9.C)."""
