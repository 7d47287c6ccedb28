"""The Valuation Manual's chapters, and what they share."""
