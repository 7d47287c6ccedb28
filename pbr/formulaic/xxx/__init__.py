"""Regulation XXX (NAIC Model 830) for term, whole life and endowment plans."""
