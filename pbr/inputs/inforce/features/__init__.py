"""Checks of the columns and terms that only some plans have."""
