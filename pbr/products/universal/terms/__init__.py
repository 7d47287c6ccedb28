"""Sections of a universal life plan, each with the figures that it gives a policy."""
