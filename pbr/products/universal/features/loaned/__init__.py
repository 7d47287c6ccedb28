"""How a loaned fund meets the plan's other features."""
