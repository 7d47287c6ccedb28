"""Term, whole life and endowment."""
