"""Mortality and rate tables."""
