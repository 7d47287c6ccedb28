"""A stored result, projected again to show what it does not hold."""
