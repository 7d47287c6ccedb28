"""The Valuation Manual's principle-based reserve for life insurance."""
