"""Writing a finished valuation to its store."""
