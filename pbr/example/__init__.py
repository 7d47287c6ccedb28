"""A synthetic company, generated from a seed."""
