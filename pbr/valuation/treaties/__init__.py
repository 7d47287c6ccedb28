"""What treaties ask of the valuation policy by policy: their checks and their figures."""
