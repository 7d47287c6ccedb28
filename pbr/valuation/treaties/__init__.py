"""What treaties ask of the valuation policy by policy: their checks, their costs and their figures."""
