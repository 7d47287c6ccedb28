"""A product laid open: the formulas of a plan, and every figure of one policy."""
