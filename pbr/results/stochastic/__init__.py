"""What the scenario reserves of a result say: their CTE, their tail and the benefit of pooling groups."""
