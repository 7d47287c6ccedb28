"""The projection of universal life policies."""
