"""The projection of term, whole life and endowment policies."""
