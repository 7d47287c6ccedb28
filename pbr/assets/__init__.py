"""Holdings, credit and investment strategies."""
