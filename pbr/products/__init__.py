"""Each kind of contract: its terms, and its month as named formulas."""
