"""The in-force: reading it, and checking each row against the plans and the law."""
