"""Holding another system's results by policy against ours."""
