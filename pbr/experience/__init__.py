"""Experience studies: exposures, actual-to-expected ratios and credibility."""
