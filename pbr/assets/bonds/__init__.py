"""The starting bonds, mortgages and structured securities of a bond file."""
