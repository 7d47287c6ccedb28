"""The store of a cash flow test."""
