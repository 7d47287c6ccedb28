"""Monthly liability and asset cash flows."""
