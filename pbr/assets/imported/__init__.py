"""Assets whose cash flows and values another system has projected (VM-20 §7.F.1)."""
