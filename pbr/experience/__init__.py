"""Experience studies: exposures, actual against expected, and credibility, from a policy history."""
