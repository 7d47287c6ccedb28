"""Interest rate swaps, caps and floors that are held on the valuation date (VM-20 §7.K.1)."""
