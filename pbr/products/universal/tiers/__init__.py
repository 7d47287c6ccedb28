"""Terms that change with an amount: loads above a target premium, and shadow accounts with several sets of terms."""
