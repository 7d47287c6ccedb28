"""The user's rate tables."""
