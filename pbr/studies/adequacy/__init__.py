"""Asset adequacy analysis by cash flow testing (VM-30), on the valuation's own liability and asset models."""
