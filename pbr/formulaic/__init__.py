"""Formulaic reserves and nonforfeiture values."""
