"""Universal life: fixed, variable and indexed."""
