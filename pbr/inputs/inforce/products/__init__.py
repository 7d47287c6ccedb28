"""Checks that are for one kind of product, or for one of its features."""
