"""Jobs built on a valuation. They use its tasks and its storing."""
