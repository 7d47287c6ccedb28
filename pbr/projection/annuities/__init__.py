"""The projection of annuities and guaranteed interest contracts."""
