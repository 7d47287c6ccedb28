"""Sorts, checks and compiles named formulas. It knows rows, months and scenarios, and nothing of insurance."""
